"""Dates written as text, with one order of day, month and year per column."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...types import Array, Mask

DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
MONTHS = {
    spelling: month
    for month, names in enumerate(
        [
            "january januar janvier janv januari enero",
            "february februar février févr februari febrero",
            "march märz mrz mars maart mrt marzo",
            "april avril abril",
            "may mai mei mayo",
            "june juni juin junio",
            "july juli juillet juil julio",
            "august août augustus agosto",
            "september sept septembre septiembre",
            "october oktober octobre octubre",
            "november novembre noviembre",
            "december dezember décembre diciembre",
        ],
        start=1,
    )
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_EPOCH = date(1970, 1, 1).toordinal()
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? |:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK)
    for form in (
        r"(?P<year>[12]\d{3})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<first>\d\d?)(?P<mark>[-/]|\. ?)(?P<middle>\d\d?)(?P=mark){_YEAR}",
        rf"{_DAY}[-/ ]?{_NAME}[-/, ]{{0,2}}{_YEAR}",
        rf"{_NAME}[- ]{_DAY}(?:, ?|[- ]){_YEAR}",
        rf"{_NAME}[- ](?P<year>[12]\d{{3}})",
    )
]
# A quick search of a whole column for anything that one of the forms could match.
_CANDIDATE = re.compile(r"\d(?:[-/.] ?\d\d?[-/.] ?\d|\d?\d?\d?[a-z]{3}\d\d)|[^\W\d]{3}\.?[-/, ]{1,2}\d")
Fields = dict[str, str | None]


@dataclass(frozen=True)
class Dates:
    """The reading of some distinct texts as dates."""

    days: Array  # since 1970; NaN where a text is no date
    written: Mask  # the texts that have the form of a date, be it 31 February
    order: str | None  # the order used, if any text needed one
    doubt: tuple[int, list[str]] | None  # a text that reads differently under orders that all fit
    mixed: bool  # some texts needed the order and others did not


def may_hold_dates(texts: list[str]) -> bool:
    lines = "\n".join(texts)
    return _CANDIDATE.search(lines) is not None and any(map(is_date, texts))


def is_date(text: str) -> bool:
    return _fields(text.lower()) is not None


def parse_dates(texts: list[str], order: str | None) -> Dates:
    """Read lower-case texts in the given `order`, or else in the one that makes most of them dates."""
    fields = [_fields(text) for text in texts]
    open_forms = [found for found in fields if found and "first" in found]
    orders = [order] if order else _usual_orders(open_forms)
    readings = {
        each: np.array([_days(found, each) if found else np.nan for found in fields]) for each in orders
    }
    failures = {each: np.isnan(days).sum() for each, days in readings.items()}
    best = [each for each in orders if failures[each] == min(failures.values())]
    days = readings[best[0]]
    differing = np.flatnonzero(np.any([np.abs(readings[each] - days) > 0 for each in best], axis=0))
    written = np.array([found is not None for found in fields], dtype=bool)
    return Dates(
        days,
        written,
        best[0] if open_forms else None,
        (int(differing[0]), best) if len(differing) else None,
        0 < len(open_forms) < written.sum(),
    )


def _usual_orders(open_forms: list[Fields]) -> list[str]:
    """Return the orders in which people write such dates: with dots, the month never comes first."""
    marks = {str(found["mark"])[0] for found in open_forms}
    orders = ["dmy"] if marks <= {"."} else ["dmy", "mdy"]
    if marks == {"-"} and all(len(str(found["year"])) == 2 for found in open_forms):
        orders.append("ymd")
    return orders


def _fields(text: str) -> Fields | None:
    for form in _FORMS:
        if match := form.fullmatch(text):
            found = match.groupdict()
            return found if found.get("name", "may") in MONTHS else None
    return None


def _days(found: Fields, order: str) -> float:
    def number(key: str) -> float:
        return float(found.get(key) or 0)

    if "first" in found:
        parts = dict(zip(order, map(number, ("first", "middle", "year")), strict=True))
        year, month, day = parts["y"], parts["m"], parts["d"]
    else:
        year, month = number("year"), MONTHS.get(found.get("name") or "") or number("month")
        day = number("day") if "day" in found else 1
    if year < 100:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    hour = number("hour") % 12 + 12 * (found["half"] == "pm") if found["half"] else number("hour")
    if hour > 24 or number("minute") >= 60 or number("second") > 60:
        return np.nan
    zone = (number("zone_hour") * 60 + number("zone_minute")) * (-1 if found["sign"] == "-" else 1)
    seconds = (hour * 60 + number("minute") - zone) * 60 + number("second")
    try:
        return date(int(year), int(month), int(day)).toordinal() - _EPOCH + seconds / 86400
    except ValueError:
        return np.nan


def date_texts(days: Array) -> list[str]:
    """Write dates in ISO form, with as much of the time of day as any of them needs."""
    milliseconds = np.round(days * 86_400_000).astype(np.int64)
    units = {"D": 86_400_000, "m": 60_000, "s": 1000, "ms": 1}
    unit = next(unit for unit, size in units.items() if not (milliseconds % size).any())
    moments = milliseconds.astype("datetime64[ms]").astype(f"datetime64[{unit}]")
    return [text.replace("T", " ") for text in np.datetime_as_string(moments).tolist()]
