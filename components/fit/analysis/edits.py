"""Every change that a visitor can make to the analysis, by the name of its control or button."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.estimation import Method
from structcov_core.export import Analysis
from structcov_core.limits import MAX_OCCASIONS
from structcov_core.models import Specification, parse_model
from structcov_core.structures import CompoundSymmetry, family
from structcov_core.tables import read_basis

from ...url_state import Number, Several
from ..data.dialect import READING
from ..settings import OWN, SETTINGS, SUGGESTED
from ..stored import fetch
from . import exclusions, levels, question, sources
from .levels import picks_of
from .method import CLASSICAL, METHOD, PRESETS, method_keywords, method_values, preset_of
from .model_edits import MODEL_EDITS, names_in, with_structure
from .picks import DESIGNS, design_of
from .state import Draft, State

_TIMES = Several("times", "The times", [], Number("times", "Each time", 0, -1e15, 1e15), MAX_OCCASIONS)
_ROW_PER_SUBJECT = ("wide", "unrelated")
_OF_THE_MODEL = (
    *("formula", "subject", "time", "response", "columns", "times", "fixed", "transform", "categorical"),
    *("structure", "basis", "covariance_by"),
)


def _specified(draft: Draft, model: Specification) -> None:
    """Make it the model of the analysis."""
    keywords = model.keywords(wide="columns" in draft.keywords)
    if keywords["subject"] not in draft.dataset.table.names:  # the rows themselves, or still to be chosen
        keywords["subject"] = None
    # The levels are chosen by their own controls, and an unfinished model has not read them.
    draft.change({name: value for name, value in keywords.items() if name in _OF_THE_MODEL})
    draft.set(asking=False)


def _pick(name: str, draft: Draft, value: object) -> None:
    before = levels.factor_levels(draft)
    _specified(draft, MODEL_EDITS[name](picks_of(draft), value))
    if levels.factor_levels(draft).keys() - before.keys():
        levels.with_controls_as_reference(draft)


def _structure(draft: Draft, value: object) -> None:
    name = SETTINGS["structure"].check(value)
    if not draft.state.columns:
        draft.change({"structure": None if name == SUGGESTED else name})
        return
    picks, suggested = picks_of(draft), draft.dataset.suggested(draft.analysis.design)
    _specified(
        draft,
        with_structure(picks, name if name != SUGGESTED else None if picks.beside_random else suggested),
    )


def _use(draft: Draft, value: object) -> None:
    """Put a structure in the place of the whole covariance model, as the comparison of structures did."""
    picks = picks_of(draft)
    _specified(draft, picks.model.with_structure(family(value).name, min(picks.model.groups, key=len)))


def _basis(draft: Draft, text: object) -> None:
    content = text if isinstance(text, bytes) else str(text or "").encode(errors="replace")
    draft.change({"basis": read_basis(content).tolist() if content.strip() else None})


def _basis_file(draft: Draft, upload: object) -> None:
    _basis(draft, fetch(upload.get("key") if isinstance(upload, dict) else None, bytes))


def _formula(draft: Draft, text: object) -> None:
    """A formula says all of the model. The time that was picked stays if the formula uses it."""
    if not isinstance(text, str) or not text.strip():
        raise StructcovError("Write a formula, such as y ~ arm*week + (week | id).", "formula")
    formula, before, picks = " ".join(text.splitlines()), draft.keywords, picks_of(draft)
    model, keywords = parse_model(formula), dict.fromkeys(_OF_THE_MODEL)
    if picks.wide and picks.measured.columns[0] in model.response.columns:
        keywords |= {name: before.get(name) for name in ("columns", "times")}
    elif model.time is None and before.get("time") in model.covariates:
        keywords["time"] = before["time"]
    draft.change(
        keywords | {"formula": formula, "basis": before.get("basis") if model.family.needs_basis else None}
    )
    draft.analyse(design=design_of(draft.keywords, None))
    draft.set(asking=False)
    levels.with_controls_as_reference(draft)


def _design(draft: Draft, value: object) -> None:
    if value not in list(DESIGNS):
        raise StructcovError("Pick from the list.", "shape")
    design, before, picks = str(value), draft.analysis.design, picks_of(draft)
    kinds = [guess.kind for guess in draft.dataset.readings]
    by_rows = {each in _ROW_PER_SUBJECT for each in (before, design)}
    if by_rows == {False}:
        if design == "clusters":
            _specified(draft, _timeless(picks.model))
    elif by_rows == {True, False} and design in kinds:
        sources.take_reading(draft, kinds.index(design))
    else:
        kept = (
            {name: draft.keywords.get(name) for name in ("columns", "subject")} if by_rows == {True} else {}
        )
        draft.change(dict.fromkeys(_OF_THE_MODEL) | kept | {"structure": draft.dataset.suggested(design)})
    draft.analyse(design=design, question={})
    draft.set(asking=False)


def _timeless(model: Specification) -> Specification:
    """The time's column may stay as an ordinary effect, but no structure can use it."""
    model = replace(model, time=None, coding=replace(model.coding, names={}, bare=False))
    if len(model.groups) > 1:
        return model if model.family.plain else replace(model, residual=None, basis=None)
    return replace(model.with_structure(CompoundSymmetry.name, model.groups[0]), replicates=False)


def _columns(draft: Draft, value: object) -> None:
    """Each column keeps its time. If a new one has none, they all lose theirs."""
    columns, before = names_in(value, "columns"), draft.keywords
    times = dict(zip(before.get("columns", ()), before.get("times", ()), strict=False))
    if times and not times.keys() >= set(columns):
        _times(draft, None)
        draft.notes.append(
            "The times of the columns are cleared, since the new one has none. Give them again."
        )
    draft.change(
        {
            "columns": columns,
            "times": [times[name] for name in columns] if "times" in draft.keywords else None,
        }
    )
    draft.set(asking=False)


def _times(draft: Draft, value: object) -> None:
    times, picks = _TIMES.check(value), picks_of(draft)
    if not times and picks.shape in ("line", "curve"):
        _pick("time_shape", draft, "occasion")
    draft.change({"times": times})


def _method(draft: Draft, changes: dict[str, Any]) -> None:
    values = method_values(draft.keywords) | changes
    applies = Method(values["estimator"], inference=values["inference"]).inference_applies
    if not applies and "inference" not in changes:
        values["inference"] = SETTINGS["inference"].default
    draft.change(method_keywords(values))


def _tune(name: str, draft: Draft, value: object) -> None:
    _method(draft, {name: value})


def _at_breakdown(draft: Draft, value: object) -> None:
    """An estimator that has no breakdown point to choose gives way to one that has."""
    estimator = Method(method_values(draft.keywords)["estimator"]).at_breakdown(
        SETTINGS["breakdown"].check(value)
    )
    _method(draft, {"estimator": estimator.estimator, "breakdown": value})


def _preset(draft: Draft, value: object) -> None:
    if value not in list(PRESETS):
        raise StructcovError("Pick from the list.", "preset")
    _method(draft, PRESETS[str(value)][1])


def _keywords(draft: Draft, value: object) -> None:
    """Change keywords of `fit`, as the remedy of a check does."""
    if not isinstance(value, dict):
        raise StructcovError("There is no such change. Reload the page.")
    Analysis(fit=value)
    draft.change(value)
    _method(draft, {})


def _classical(draft: Draft, value: object) -> None:
    draft.analyse(classical=SETTINGS["classical"].check(value))


def _link(draft: Draft, values: object) -> None:
    """Follow a link's settings. For the visitor's own data, one that makes no choice leaves the analysis as it is."""
    draft.new_data = True
    if not isinstance(values, dict):  # as after a reload
        return
    link = SETTINGS.check(values)
    if link["example"] != OWN and link["example"] == draft.state.example:
        sources.example(draft, OWN)  # so that the example starts afresh
    sources.example(draft, link["example"])
    choices = [name for name in (*METHOD, "classical", "structure") if link[name] != SETTINGS[name].default]
    if choices or link["example"] != OWN:
        _method(draft, {name: link[name] for name in METHOD})
        _classical(draft, link["classical"])
    if "structure" in choices:
        _structure(draft, link["structure"])


def _undo(draft: Draft, earlier: object) -> None:
    before, draft.state = draft.state, State.from_browser(earlier)
    draft.new_data = draft.state.source != before.source


EDITS: dict[str, Callable[[Draft, Any], None]] = {
    "link": _link,
    "undo": _undo,
    "refit": lambda draft, value: None,
    "example": sources.example,
    "file": sources.upload,
    "catalog": sources.catalog,
    "saved": sources.settings,
    "reading": sources.take_reading,
    "afresh": sources.afresh,
    **{name: partial(sources.read_otherwise, name) for name in READING},
    "shape": _design,
    "columns": _columns,
    "times": _times,
    **{name: partial(_pick, name) for name in MODEL_EDITS},
    "structure": _structure,
    "use": _use,
    "basis": _basis,
    "basis-file": _basis_file,
    "formula": _formula,
    "where": levels.where,
    **{part: partial(levels.choose_level, part) for part in ("order", "reference")},
    "exclude": exclusions.add,
    "include": exclusions.remove,
    **{name: partial(_tune, name) for name in METHOD},
    "at_breakdown": _at_breakdown,
    "preset": _preset,
    "keywords": _keywords,
    "classical": _classical,
    **{part: partial(question.ask, part) for part in question.PARTS},
}


def apply(draft: Draft, kind: str, value: object) -> None:
    if kind not in EDITS:
        raise StructcovError("There is no such change. Reload the page.")
    EDITS[kind](draft, value)
    draft.tuned |= kind in (*METHOD, "preset", "at_breakdown")
    # "Classical" promises lme4's answer, and lme4 keeps the variances of random effects from going negative.
    chosen = kind in ("preset", "structure") and preset_of(method_values(draft.keywords)) == CLASSICAL
    if chosen and draft.state.columns and picks_of(draft).model.family.random_powers:
        model, asking = picks_of(draft).model, draft.state.asking
        if all(model.groups[0]) and all(model.response.columns):
            _specified(draft, model.constrained())
            draft.set(asking=asking)
