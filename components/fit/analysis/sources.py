"""The edits that bring other data or other settings. A new file starts a new analysis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.estimation import RECOMMENDED
from structcov_core.export import Analysis
from structcov_core.models import parse_model, specify
from structcov_core.structures import Independent

from ...hosting.backends import Unavailable
from ..data.dialect import reading_keywords, reading_values
from ..setters import editor
from ..settings import OWN, SETTINGS
from ..stored import Source, fetch
from .levels import with_controls_as_reference
from .method import METHOD, method_keywords, method_values
from .picks import design_of
from .state import Draft, State

_NAMES_A_MODEL = {"response", "columns", "formula"}
_LONGEST_NAME = 255


def empty() -> State:
    """Return the state that waits for an upload."""
    return State(analysis=Analysis(fit=method_keywords(method_values(RECOMMENDED))))


def _method(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in METHOD}


def _chosen_structure(draft: Draft) -> dict[str, Any]:
    """A structure that was chosen before the design was settled, as by a link, is meant for these data."""
    state, chosen = (
        draft.state,
        {name: draft.keywords[name] for name in ("structure", "basis") if name in draft.keywords},
    )
    same_data = state.columns == draft.dataset.fingerprint
    unguessed = (
        same_data
        and state.asking
        and chosen.get("structure") != draft.dataset.suggested(state.analysis.design)
    )
    return chosen if unguessed or not state.columns else {}


def take_reading(draft: Draft, place: object) -> None:
    """Start from one of the ways to read the table's design. Only the method stays."""
    readings = draft.dataset.readings
    if type(place) is not int or not 0 <= place < len(readings):
        raise StructcovError("Pick one of the readings that are offered.")
    guess = readings[place]
    keywords = {**guess.options, **_method(draft.keywords)}
    if "formula" not in keywords:
        keywords = {"structure": draft.dataset.suggested(guess.kind), **keywords, **_chosen_structure(draft)}
    # Whether a formula has a time is for its fit to find out.
    design = design_of(keywords, None if "formula" in keywords else guess.kind)
    analysis = Analysis(draft.analysis.read, keywords, design, draft.analysis.classical)
    draft.set(analysis=analysis, asking=False, columns=draft.dataset.fingerprint)
    if not draft.dataset.source.example:
        with_controls_as_reference(draft)


def example(draft: Draft, value: object) -> None:
    name, before = SETTINGS["example"].check(value), draft.state
    if name == before.example:
        return
    draft.new_data = True
    if name == OWN:
        draft.state = before.own or empty()
        return
    # An example opens on the paper's estimator, unless another was chosen for the example before it.
    from_own = before.example == OWN
    method = method_keywords(method_values({} if from_own else before.analysis.fit))
    analysis = Analysis(fit=method, classical=before.analysis.classical)
    draft.state = State(
        Source(name, example=True), analysis, waiting=before.waiting, own=before if from_own else before.own
    )
    take_reading(draft, 0)


def _uploaded(value: object, zone: str) -> tuple[str, str]:
    if not isinstance(value, dict) or not isinstance(value.get("key"), str):
        raise StructcovError("The file did not arrive. Choose it again.", zone)
    return str(value.get("name", ""))[:_LONGEST_NAME] or "data", value["key"]


def upload(draft: Draft, value: object) -> None:
    name, key = _uploaded(value, "file")
    before = draft.state if draft.state.example == OWN else draft.state.own or empty()
    waiting = draft.state.waiting or before.waiting
    draft.state, draft.new_data = replace(before, source=Source(name, upload=key), waiting=waiting), True
    if waiting and _take_settings(draft, waiting) is None:
        return
    if before.source and before.columns:
        # Which lines hold the data is a fact of one file, and would cut a longer one short.
        same_file = name == before.source.name
        draft.analyse(
            read={key: each for key, each in before.analysis.read.items() if same_file or key != "rows"}
        )
        if before.source.catalog:
            draft.set(source=replace(before.source, name=name, upload=key))
        if _readable(draft) and draft.dataset.fingerprint == before.columns:
            again = editor("Start afresh", "afresh", None, "link")
            kept = ["This file has the same columns as the last, so your analysis is kept. ", again]
            draft.notes += [] if before.asking else [kept]
            return
        draft.set(source=Source(name, upload=key))
        draft.analyse(read={})
        if _readable(draft):
            draft.set(analysis=empty().analysis)
    _start_if_other_columns(draft)


def _readable(draft: Draft) -> bool:
    try:
        return bool(draft.dataset)
    except Unavailable:
        raise
    except StructcovError:
        return False


def _start_if_other_columns(draft: Draft) -> None:
    if not _readable(draft) or draft.dataset.fingerprint == draft.state.columns:
        return
    take_reading(draft, 0)
    draft.set(asking=not draft.dataset.readings[0].sure)
    draft.new_data = True


def afresh(draft: Draft, value: object) -> None:
    draft.set(analysis=replace(empty().analysis, read=draft.analysis.read), columns="")
    _start_if_other_columns(draft)


def catalog(draft: Draft, value: object) -> None:
    name, key = _uploaded(value, "catalog")
    if draft.state.source is None or draft.state.source.example:
        raise StructcovError("Upload the SAS file first.", "catalog")
    draft.set(source=replace(draft.state.source, catalog=name, catalog_upload=key))


def read_otherwise(name: str, draft: Draft, value: object) -> None:
    draft.analyse(read=reading_keywords(reading_values(draft.analysis.read) | {name: value}))
    if draft.state.source:
        _start_if_other_columns(draft)


def settings(draft: Draft, value: object) -> None:
    try:
        loaded = Analysis.from_json(fetch(_uploaded(value, "saved")[1], bytes))
        method_values(loaded.fit)
        if "formula" in loaded.fit:
            parse_model(loaded.fit["formula"])  # a faulty one is this file's fault, not that of the data
    except Unavailable:
        raise
    except StructcovError as error:
        raise StructcovError(str(error), "saved") from None
    if not loaded.fit.keys() & _NAMES_A_MODEL:
        draft.change(dict.fromkeys(METHOD) | dict(loaded.fit))
        draft.analyse(read=loaded.read if draft.state.example == OWN else {}, classical=loaded.classical)
    elif draft.state.source is None:
        draft.set(waiting=loaded)
        draft.notes.append("The settings are loaded. Now upload the file that they were made for.")
    elif (obstacle := _take_settings(draft, loaded)) is not None:
        draft.set(waiting=loaded)
        draft.notes.append(
            f"The loaded settings do not suit these data. {obstacle} They will be used once you upload the file "
            "that they were made for."
        )


def _take_settings(draft: Draft, loaded: Analysis) -> StructcovError | None:
    """Make them the analysis, or return why they cannot be, and leave all as it was."""
    before = draft.state
    read = loaded.read if before.example == OWN else {}
    draft.set(analysis=replace(loaded, read=read, design=design_of(loaded.fit, loaded.design)))
    # Only the columns are judged here. A level or a filter that no longer applies gets a note.
    model = {name: each for name, each in loaded.fit.items() if name not in ("order", "reference", "basis")}
    try:
        specify(draft.dataset.table, model if "formula" in model else model | {"structure": Independent.name})
    except Unavailable:
        raise
    except StructcovError as error:
        draft.state = before
        return error
    draft.set(waiting=None, asking=False, columns=draft.dataset.fingerprint)
    draft.change(method_keywords(method_values(loaded.fit)))
    return None
