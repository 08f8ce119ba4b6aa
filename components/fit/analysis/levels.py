"""The choices that name levels: the filter, the order of the occasions and the reference levels."""

from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.models import control_level, order_of_rows, specify
from structcov_core.phrases import quote

from .model_edits import lists_in
from .picks import Picks, unwrapped
from .state import Draft


def picks_of(draft: Draft) -> Picks:
    return Picks(draft.dataset.table, draft.keywords)


def factor_levels(draft: Draft) -> dict[str, list[str]]:
    """Return the levels of each column that the fixed effects take as a factor: those filtered, in their order."""
    picks, found = picks_of(draft), {}
    for variable in picks.model.fixed.variables:
        inner = unwrapped(variable)
        if inner.is_column and (inner is not variable or picks.is_text(inner.column)):
            found[inner.column] = levels_of(draft, inner.column)
    return {column: levels for column, levels in found.items() if len(levels) > 1}


def ordered_levels(draft: Draft, column: str) -> list[str]:
    """Return all of a column's levels, in the order that the fit takes."""
    if chosen := draft.keywords.get("order", {}).get(column):
        return list(chosen)
    levels, model = draft.dataset.levels.get(column, []), picks_of(draft).model
    return (order_of_rows(draft.dataset.table, model) if levels and column == model.time else None) or levels


def levels_of(draft: Draft, column: str) -> list[str]:
    levels = ordered_levels(draft, column)
    kept = draft.keywords.get("where", {}).get(column)
    return [level for level in levels if level in kept] or levels if isinstance(kept, list) else levels


def with_controls_as_reference(draft: Draft) -> None:
    """Compare with a level such as "placebo", wherever no other reference was chosen."""
    found = {column: control_level(levels) for column, levels in factor_levels(draft).items()}
    controls = {
        column: level for column, level in found.items() if level not in (None, levels_of(draft, column)[0])
    }
    draft.change({"reference": controls | draft.keywords.get("reference", {})})


def where(draft: Draft, value: object) -> None:
    kept: dict[str, list[str]] = {}
    for column, *levels in lists_in(value, "where"):
        kept.setdefault(column, []).extend(levels)
    draft.change({"where": kept})


def choose_level(part: str, draft: Draft, value: Any) -> None:
    """`value` gives a column its reference level, or the order of its levels."""
    chosen = Analysis(fit={part: value}).fit.get(part, {})
    draft.change({part: {**draft.keywords.get(part, {}), **chosen}})


def _still_applying(part: str, chosen: Any, levels: list[str]) -> Any:
    """Return as much of a choice for one column as its present levels allow, or None."""
    if not levels:  # too many to be listed, so the fit will judge
        return chosen
    if part == "where":
        # A value that the list lacks may be another spelling of a level, which the fit knows how to find.
        return ([each for each in chosen if each in levels] if isinstance(chosen, list) else None) or chosen
    return chosen if (set(chosen) == set(levels) if part == "order" else chosen in levels) else None


def drop_what_no_longer_applies(draft: Draft) -> None:
    """Say which choices the data no longer allow, and forget those for a column that has left the model."""
    names, known = draft.dataset.table.names, draft.dataset.levels
    for part, what in (("where", "filter on"), ("order", "order of"), ("reference", "reference level of")):
        kept = {}
        for name, chosen in draft.keywords.get(part, {}).items():
            if _is_known(draft, name) and (rest := _still_applying(part, chosen, known.get(name, []))):
                kept[name] = rest
            else:
                draft.notes.append(f"The {what} {quote(name)} no longer applies to these data.")
        draft.change({part: kept})
    model, factors = picks_of(draft).model, factor_levels(draft)
    unused = set(names) - {*model.covariates, model.time}
    order, reference = (draft.keywords.get(part, {}).items() for part in ("order", "reference"))
    draft.change(
        {
            "order": {name: levels for name, levels in order if name not in unused},
            "reference": {
                name: level
                for name, level in reference
                if level in factors.get(name, ()) or not known.get(name)
            },
        }
    )


def _is_known(draft: Draft, name: str) -> bool:
    """Settings written by hand may name a column loosely, or one that the table does not list, as `occasion`."""
    table = draft.dataset.table
    try:
        return name in table.names or bool(
            specify(table, {"columns": table.names[:1], "reference": {name: ""}})
        )
    except StructcovError:
        return False
