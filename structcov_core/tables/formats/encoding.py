"""From bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import re

from ...errors import StructcovError
from ...phrases import quote
from .report import Report

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "mac_roman", "cp850"),
    *("gb18030", "big5", "cp932", "cp949"),
]
_NO_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
_SAMPLE = 65_536
# Decoding with surrogateescape leaves each byte that is not UTF-8 as a surrogate.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def to_utf8(data: bytes, encoding: str | None, report: Report) -> tuple[bytes, str]:
    """Return the text as UTF-8, and the encoding that it had."""
    encoding = _known(encoding) if encoding else _marked(data)
    if encoding is None:
        _refuse_binary(data)
    if encoding is None and data.isascii():
        encoding = "utf-8"
    else:
        text, encoding = (_decode(data, encoding), encoding) if encoding else _guess(data, report)
        data = text.replace("\ufeff", "").encode(errors="replace")
        _refuse_binary(data)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\n" not in data:
        data = data.replace("\u2028".encode(), b"\n").replace("\x85".encode(), b"\n")
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    return data.replace(b"\0", b" ").removesuffix(b"\x1a"), encoding


def _known(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        if name not in _NO_CHARACTER_SETS:
            "a".encode(name)  # fails for codecs such as zlib
            return name
    except (LookupError, ValueError):
        pass
    message = f"The encoding {quote(encoding)} is unknown. Use a name such as utf-8, utf-16 or cp1252."
    raise StructcovError(message, "encoding")


def _marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE]
    if len(sample) - len(sample.translate(None, _CONTROLS)) > len(sample) / 50:
        raise StructcovError(
            "The file is not a table: it is neither text, a workbook, nor an SPSS, Stata or SAS file. "
            "Save the table as CSV."
        )


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise StructcovError(
            f"Line {line} is not valid {encoding}. Set encoding to the one that the file has, or save the "
            "file again as UTF-8.",
            "encoding",
        ) from None


def _guess(data: bytes, report: Report) -> tuple[str, str]:
    try:
        return data.decode(), "utf-8"
    except UnicodeDecodeError as error:
        first = error.start
    line = data.count(b"\n", 0, first) + 1
    nearby = data[max(0, first - _SAMPLE) : first + _SAMPLE].decode(errors="replace")
    invalid = nearby.count("\ufffd")
    if len(nearby) - len(nearby.encode("ascii", "ignore")) > 3 * invalid:
        report.warnings.append(
            f"The file is UTF-8 but for stray bytes (first on line {line}), read as cp1252."
        )
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES), "utf-8"
    start = data.rfind(b"\n", max(0, first - 1000), first) + 1 or max(0, first - 1000)
    cells = [
        cell for cell in re.split(rb'[\n\r\t,;"]', data[start : start + _SAMPLE])[:-1] if not cell.isascii()
    ]
    for encoding in _likely_code_pages(list(dict.fromkeys(cells))):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        example = (
            f", which gives {quote(cells[0].decode(encoding, 'replace'))} on line {line}" if cells else ""
        )
        report.warnings.append(
            f"The file is not UTF-8 and was read as {encoding}{example}. If letters look wrong, set encoding."
        )
        return text, encoding
    raise AssertionError("latin-1 decodes all bytes")


def _likely_code_pages(cells: list[bytes]) -> list[str]:
    """Rank code pages by the cells that are not ASCII. The many that are would only blur the evidence."""
    sample = b" ".join(cells)
    western = sample.decode("cp1252", "replace")
    # Western text has its accents one or two at a time, and no symbols inside words.
    if not re.search(r"[^\0-\x7f]{3}|\ufffd|[a-zA-Z][\x80-\xac\xb6-\xbfƒ†‡ˆ‰‹›˜][a-z]", western):
        return ["cp1252", "latin-1"]
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    return [*(match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)), "cp1252", "latin-1"]
