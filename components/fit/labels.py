"""The labels of the controls whose keywords the core names in its messages."""

import re

LABELS = {
    "sheet": "Sheet",
    "delimiter": "Delimiter",
    "decimal": "Decimal mark",
    "dates": "Order of dates",
    "missing": "Codes for a missing value",
    "header": "Line of the column names",
    "rows": "Lines of the data",
    "encoding": "Encoding",
    "keep_case": "Labels that differ in case are different",
    "subject": "Subject",
    "time": "Time",
    "response": "Response",
    "columns": "Columns",
    "where": "Keep only the rows with",
    "order": "Order of the occasions",
    "exclude": "Exclude",
}
_KEYWORD = f"({'|'.join(LABELS)})"
# What stands in double quotes is the user's own text, and is matched only to be passed over.
_NAMED = re.compile(rf""""[^"]*"|'{_KEYWORD}'|(?:(?<=\b[Ss]et )|(?<=set delimiter or )){_KEYWORD}\b""")


def for_the_page(message: object) -> str:
    """Return a message of the core with each keyword called as its control is: set “Lines of the data” to 2-64."""

    def relabelled(found: re.Match[str]) -> str:
        keyword = found[1] or found[2]
        return f"“{LABELS[keyword]}”" if keyword else found[0]

    return _NAMED.sub(relabelled, str(message).replace(", as in --where ", ", as in "))
