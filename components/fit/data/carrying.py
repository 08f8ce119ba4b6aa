"""Which choices outlast a new reading of the data: loaded settings first, and else the visitor's own."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.models import specify
from structcov_core.structures import Independent
from structcov_core.tables import Table

from ...url_state import Values
from ..model import picked, pickers
from ..settings import OWN
from ..wiring import Changes


def carried_choices(
    values: Values, table: Table, columns: list[Values], picked_for: Values
) -> tuple[Changes | None, str | None]:
    """Return the pickers' values, unless the guess stands, and a note on settings that do not apply."""
    note = None
    if values["wanted"]:
        wanted = Analysis(fit=values["wanted"]).fit
        try:
            return _applied(wanted, table, picked_for["guess"]["shape"]) | {"wanted.data": None}, None
        except StructcovError as error:
            note = (
                f"The loaded settings do not suit these data. {error} Their model will be picked once you "
                "upload the file that they were made for."
            )
    with suppress(StructcovError):
        own, shape = _own_choices(values, picked_for)
        if own:
            return _applied(_with_known_levels(own, columns), table, shape), note
    return None, note


def _applied(keywords: Mapping[str, Any], table: Table, shape: object) -> Changes:
    """Return the pickers' values, or refuse keywords that name a column which the table lacks."""
    specify(table, keywords if "formula" in keywords else {**keywords, "structure": Independent.name})
    return picked.data_values(keywords, table, shape)


def _own_choices(values: Values, now: Values) -> tuple[Mapping[str, Any] | None, object]:
    """Return what assets/fit/memory.js has just recalled, or else the visitor's correction of the last guess.

    A mere guess is not carried to another file, and neither is an exclusion, whose value may have been mended.
    """
    before = values["picked-for"] if isinstance(values["picked-for"], dict) else {}
    file = values["file"] if values["example"] == OWN else {}
    if file.get("choices") and now["recalled"] != before.get("recalled"):
        return Analysis(fit=file["choices"]).fit, file.get("shape")
    if before.get("upload") != now["upload"]:
        values = values | {"exclude": []}
    elif before.get("taken") != now["taken"]:
        return None, None
    corrected = before.get("example") == values["example"] and pickers.present(values) != before.get("guess")
    return pickers.data_keywords(values) if corrected else None, values["shape"]


def _with_known_levels(keywords: Mapping[str, Any], columns: list[Values]) -> Values:
    """Drop what speaks of levels or columns that a new version of the file no longer has."""
    levels = {column["name"]: set(column["levels"]) for column in columns}
    order, reference, where = (keywords.get(name, {}).items() for name in ("order", "reference", "where"))
    return {
        **keywords,
        "order": {name: listed for name, listed in order if set(listed) == levels.get(name)},
        "reference": {name: level for name, level in reference if level in levels.get(name, ())},
        "where": {name: kept for name, kept in where if name in levels},
    }
