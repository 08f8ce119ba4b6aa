"""The controls as a view of the analysis: for each by name, the properties that make it true."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

from structcov_core.estimation import Method
from structcov_core.examples import EXAMPLES
from structcov_core.structures import STRUCTURES

from ...url_state import as_text
from .. import naming
from ..data.dialect import reading_values
from ..data.preview import other_readings, preview_table, with_ids
from ..data.reading import sheets_of
from ..settings import SUGGESTED
from ..stored import Fitted
from . import question
from .levels import factor_levels, ordered_levels, picks_of
from .method import METHOD, method_values, preset_of
from .model_edits import slope_name
from .picks import SHAPES, Picks, joined
from .state import Draft

Controls = dict[str, dict[str, Any]]

_MAX_LISTED = 1000
_MAX_FILTERED = 60  # levels of a column by which rows can be picked
_MAX_PAIRED, _MAX_TRIPLED = 40, 10  # effects whose interactions are offered
_SEARCHED = 10  # a list with more entries gets a search box
_DETECTED = ("delimiter", "header", "rows", "encoding")
_SINGLE = ("subject", "time", "response", "covariance_by", "time_shape")
_SEVERAL = ("columns", "fixed", "interactions", "nested", "crossed", "slopes", "categorical", "where")


def form(draft: Draft, read: bool, fitted: Fitted | None) -> dict[str, Any]:
    """`read` tells whether there is a table."""
    analysis, keywords = draft.analysis, draft.keywords
    method = method_values(keywords)
    values = {
        **reading_values(analysis.read),
        **method,
        "example": draft.state.example,
        "preset": preset_of(method),
        "classical": analysis.classical,
        "shape": analysis.design or "long",
        "times": as_text(keywords.get("times", ""), ", "),
        "basis": _matrices(keywords.get("basis", ())),
        "formula": "",
        "transform": None,
    }
    controls: Controls = {name: {"value": value} for name, value in values.items()}
    controls |= {name: _picker(None, ()) for name in _SINGLE} | {name: _picker([], ()) for name in _SEVERAL}
    controls |= {
        "structure": _picker(keywords.get("structure", SUGGESTED), _structures("Suggested")),
        "seeded": {
            "hidden": "seed"
            in Method(**{name: keywords[name] for name in METHOD if name in keywords}).ignored
        },
        **{
            name: {"hidden": True}
            for name in ("preview", "asking", "shaping", *(f"{part}-field" for part in question.PARTS))
        },
        "random": {"hidden": False},
        **{part: _picker(None, ()) for part in question.PARTS},
        "asked": {"children": None},
        "source": {"children": None},
        "table": {"children": None},
    }
    for name, properties in (_sheets(draft, read) | (_of_the_table(draft, fitted) if read else {})).items():
        controls[name] = controls.get(name, {}) | properties
    return {"controls": controls, "levels": _levels(draft) if read else {}}


def _picker(value: Any, labels: Mapping[str, str] | Iterable[str]) -> dict[str, Any]:
    """A picker drops a value that its list lacks, so the list always has it."""
    listed = dict(labels) if isinstance(labels, Mapping) else {name: name for name in labels}
    for chosen in value if isinstance(value, list) else [] if value is None else [value]:
        listed.setdefault(chosen, chosen)
    options = [{"value": each, "label": label} for each, label in listed.items()]
    return {"value": value, "options": options}


def _matrices(basis: Any) -> str:
    return "\n\n".join(
        "\n".join(" ".join(repr(x).removesuffix(".0") for x in row) for row in matrix) for matrix in basis
    )


def _structures(suggestion: str, without: str | None = None) -> dict[str, str]:
    return {SUGGESTED: suggestion} | {
        name: each.title for name, each in STRUCTURES.items() if name != without
    }


def _sheets(draft: Draft, read: bool) -> Controls:
    source, asked = draft.state.source, draft.analysis.read.get("sheet")
    names = draft.dataset.table.sheets if read else sheets_of(source) if source else ()
    placeholder = draft.dataset.table.dialect.sheet if read else None
    return {
        "sheets": {"hidden": len(names) < 2 and asked is None},
        "sheet": _picker(asked, names[:_MAX_LISTED]) | {"placeholder": placeholder or "Choose"},
    }


def _of_the_table(draft: Draft, fitted: Fitted | None) -> Controls:
    picks, dataset = picks_of(draft), draft.dataset
    example, dialect = EXAMPLES.get(draft.state.example), dataset.table.dialect
    glance = with_ids(dataset.glance, sum(picks.model.groups, ()))
    detected = reading_values({name: getattr(dialect, name) for name in _DETECTED})
    controls: Controls = {
        name: {
            "placeholder": "Does not apply"
            if getattr(dialect, name) is None
            else f"Detected: {detected[name]}"
        }
        for name in _DETECTED
    }
    others = None if draft.state.asking else other_readings(dataset.readings, draft.keywords)
    controls |= {
        "preview": {"hidden": False},
        "source": {"children": example.title if example else dataset.source.name},
        "table": {"children": [others, *preview_table(example, glance, len(dataset.table.names))]},
        "formula": {"value": fitted.fit.formula if fitted else draft.keywords.get("formula", "")},
        "where": _where(draft),
    }
    if draft.new_data or draft.state.asking:
        controls["preview"]["open"] = draft.state.asking or any(column.problem for column in glance.columns)
    if fitted and fitted.answer:
        words = naming.shortened(fitted.answer.words.question, 160)
        controls |= {"asking": {"hidden": False}, "asked": {"children": naming.capitalised(words)}}
        for part, (value, labels) in question.shown(fitted.answer).items():
            controls |= {part: _picker(value, labels), f"{part}-field": {"hidden": False}}
    return (
        controls
        | _roles(picks, draft.analysis.design)
        | _effects(picks)
        | _covariance(picks, dataset.suggested(draft.analysis.design))
    )


def _roles(picks: Picks, design: str | None) -> Controls:
    names, model = picks.table.names[:_MAX_LISTED], picks.model
    searchable = {"searchable": len(names) > _SEARCHED}
    subject = picks.chain[0] if picks.chain[0] in picks.table.names else None
    return {
        "subject": _picker(subject, names) | searchable | {"clearable": design in ("wide", "unrelated")},
        "time": _picker(None if picks.wide else model.time, names) | searchable,
        "response": _picker(None if picks.wide else picks.measured.name or None, names) | searchable,
        "columns": _picker(list(picks.keywords.get("columns", ())), names),
        "transform": {"value": model.transform},
    }


def _free_columns(picks: Picks) -> list[str]:
    """Return the columns that have no part yet that rules out being an effect."""
    taken = {picks.chain[0], *picks.model.response.columns, *picks.keywords.get("columns", ())}
    clock = [str(picks.model.time)] if picks.wide and picks.model.time else []
    return [*clock, *(name for name in picks.table.names[:_MAX_LISTED] if name not in taken)]


def _effects(picks: Picks) -> Controls:
    fixed, free = picks.model.fixed, _free_columns(picks)
    terms = [[picks.name(each) for each in term] for term in fixed.terms]
    main, crossed = [term[0] for term in terms if len(term) == 1], [term for term in terms if len(term) > 1]
    offered = [*combinations(main[:_MAX_PAIRED], 2), *combinations(main[:_MAX_TRIPLED], 3), *crossed]
    distinct = {frozenset(term): term for term in offered}.values()
    plain = (picks.name(each) for each in picks.model.variables if not picks.on_clock(each))
    numeric = [name for name in plain if name in picks.table.names and not picks.is_text(name)]
    return {
        "fixed": _picker(main, free) | {"searchable": len(free) > _SEARCHED},
        "interactions": _picker(
            list(map(joined, crossed)), {joined(term): " × ".join(term) for term in distinct}
        ),
        "intercept": {"value": ["yes"] if fixed.intercept else []},
        "categorical": _picker(picks.factors, numeric),
        "time_shape": _picker(picks.shape, SHAPES) | {"placeholder": "As in the formula"},
        "shaping": {"hidden": not (picks.clock and picks.has_times)},
    }


def _covariance(picks: Picks, suggested: str) -> Controls:
    name, free = picks.structure, _free_columns(picks)
    if picks.beside_random:
        serial = {
            key: f"Random effects + {each.title}"
            for key, each in STRUCTURES.items()
            if each.random_powers is None
        }
        structure = _picker(name or SUGGESTED, {SUGGESTED: "Random effects"} | serial)
    else:
        titles = _structures(f"{STRUCTURES[suggested].title} (suggested)", without=suggested)
        structure = _picker(SUGGESTED if name == suggested else name, titles)
    groups = [each for each in free if each != picks.model.time]
    return {
        "structure": structure,
        "covariance_by": _picker(picks.model.by, groups),
        "nested": _picker(list(picks.chain[1:]), groups),
        "crossed": _picker([":".join(each.group) for each in picks.crossed], groups),
        "slopes": _picker([slope_name(picks, each) for each in picks.slopes or ()], free),
        "random": {"hidden": picks.slopes is None},
    }


def _where(draft: Draft) -> dict[str, Any]:
    listed = draft.dataset.levels.items()
    pairs = [(name, level) for name, levels in listed if 1 < len(levels) <= _MAX_FILTERED for level in levels]
    chosen = [
        (name, as_text(level))
        for name, levels in draft.keywords.get("where", {}).items()
        for level in (levels if isinstance(levels, list) else [levels])
    ]
    labels = {joined(pair): " = ".join(pair) for pair in (*pairs[:_MAX_LISTED], *chosen)}
    return _picker(list(map(joined, chosen)), labels)


def _levels(draft: Draft) -> dict[str, Any]:
    """assets/fit/levels.js draws these two lists."""
    picks, chosen = picks_of(draft), draft.keywords.get("reference", {})
    time = picks.model.time
    order: dict[str, Any] | None = None
    if draft.analysis.design == "wide" and picks.wide:
        order = {"levels": list(draft.keywords["columns"])}
    elif time and (picks.is_text(time) or picks.shape == "occasion") and not picks.wide:
        order = {"column": time, "levels": ordered_levels(draft, time)}
    references = [
        {"column": column, "levels": levels, "chosen": chosen.get(column, levels[0])}
        for column, levels in factor_levels(draft).items()
    ]
    return {"order": order, "references": references}
