"""The keywords of `read_table` that say how a file is read. It judges their values itself, knowing the file."""

from ..options import SWITCH, TEXT, WHOLE, Kind, Option, is_label, is_text, is_whole, list_of

CODES = Kind("a list of codes", list_of(is_label))
_SHEET = Kind("a name or a number", lambda value: is_text(value) or is_whole(value))

READ_OPTIONS = {
    "sheet": Option(_SHEET, "a workbook's sheet, by name or by number from 1"),
    "encoding": Option(TEXT, "such as utf-8 or cp1252"),
    "delimiter": Option(TEXT, "one character, or tab, semicolon, bar, comma or space"),
    "header": Option(WHOLE, "the line or row with the column names, from 1; 0 if there is none", "LINE"),
    "rows": Option(TEXT, "the lines or rows with the data, as 4-99, 4- or -99", "FROM-TO"),
    "decimal": Option(TEXT, '"." or ",", for columns that are valid under both', "MARK"),
    "dates": Option(TEXT, "dmy, mdy or ymd", "ORDER"),
    "missing": Option(
        CODES,
        "codes for a missing value. Among numbers they add to the usual spellings, such as NA; among labels "
        "they replace them",
        "CODE",
    ),
    "keep_case": Option(SWITCH, "keep apart labels and ids that differ only in letter case", default=False),
}
