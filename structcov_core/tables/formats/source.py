"""The bytes of a file, and the format that they reveal. The file's extension is never trusted."""

import io
import os
import re
import zipfile

from ...errors import StructcovError
from ...limits import MAX_UNPACKED_BYTES
from ...phrases import quote

Source = str | os.PathLike[str] | bytes | bytearray | memoryview

WORKBOOKS = ("xlsx", "xls", "ods")
STATISTICS_FILES = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xpt": "SAS"}

_SAS = rb"\0{12}\xc2\xea\x81"
_SIGNATURES = {
    "xls": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]@",
    "por": rb"(?s).{200,600}SPSSPORT",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": _SAS + rb"\x60",
    "xpt": rb"HEADER RECORD\*{7}LIB",
}
_SAVE = "Save the table as CSV or as an Excel workbook."
_NO_TABLES = {
    rb"%PDF-": f"a PDF document. {_SAVE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"an image. {_SAVE}",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        "a compressed file. Unpack it first; from R, save with write.csv."
    ),
    rb"PAR1\x15|ARROW1\0|SQLite format|\x89HDF|RD[AX][23]\n": f"another kind of data file. {_SAVE}",
    _SAS + rb"\x63": "a SAS catalog of formats. Choose the .sas7bdat file, and give this one as its catalog.",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": f"a web page or an XML document. {_SAVE}",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{]|\{\\rtf)': f"a JSON or RTF document. {_SAVE}",
}


def load(source: Source, limit: int, option: str | None = None) -> bytes:
    """Return the bytes of a file, without reading much more than `limit` of them."""
    if isinstance(source, bytes | bytearray | memoryview):
        data, size = bytes(source), len(source)
    elif isinstance(source, str | os.PathLike):
        try:
            with open(source, "rb") as file:
                size = os.fstat(file.fileno()).st_size  # 0 for a pipe
                data = file.read((size or limit) + 1) if size <= limit else b""
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "not a valid path"
            message = f"Cannot open {quote(os.fsdecode(source), 200)}: {cause}. Check the path."
            raise StructcovError(message, option) from None
    else:
        raise StructcovError(f"Give a path or the bytes of a file, not a {type(source).__name__}.", option)
    if max(size, len(data)) > limit:
        raise StructcovError(
            f"The file is larger than {limit // 10**6} MB, the limit. Keep only the part that you need.",
            option,
        )
    if not data:
        raise StructcovError("The file is empty. Save or export it again.", option)
    return data


def detect_format(data: bytes) -> str:
    """Return "text", one of WORKBOOKS or one of STATISTICS_FILES."""
    start = data[:1024]
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_format(data)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return name
    for signature, description in _NO_TABLES.items():
        if re.match(signature, start):
            raise StructcovError(f"The file is not a table but {description}")
    return "text"


def unpacked_size(workbook: bytes) -> int:
    """Return the size that a workbook, of a format already detected, declares for its contents."""
    if not workbook.startswith(b"PK"):
        return len(workbook)
    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(workbook)).infolist())


def _archive_format(data: bytes) -> str:
    if data.count(b"PK\x01\x02") > 20_000:  # listing a member costs far more memory than storing it
        raise StructcovError(f"The file is an archive of more parts than a workbook has. {_SAVE}")
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise StructcovError("The workbook is damaged or incomplete. Save it again.") from None
    if unpacked_size(data) > MAX_UNPACKED_BYTES:
        raise StructcovError(
            f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, the limit. "
            "Save the sheet that you need as CSV."
        )
    names = {member.filename.lower().replace("\\", "/") for member in members}
    if names & {"xl/workbook.xml", "xl/workbook.bin"}:
        return "xlsx"
    if "content.xml" in names:
        return "ods"
    raise StructcovError(f"The file is not a table but a ZIP archive or a document. Unpack it first. {_SAVE}")
