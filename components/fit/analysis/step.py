"""One step of the tab: a state and some edits in, the next state and all that shows it out.

A change succeeds whole or changes nothing. assets/fit/state.js is the browser's half.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from dash import Dash, html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.export import describe_study
from structcov_core.structures import CompoundSymmetry
from structcov_core.types import Progress

from ...hosting.backends import Unavailable
from ...hosting.store import Expired
from ...hosting.visitor import visitor_store
from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import naming, refusals
from ..data.preview import invitation, question
from ..labels import for_the_page
from ..setters import editor
from ..stored import Fitted
from ..views.registry import withheld
from ..views.verdict import verdict
from ..wiring import Changes, connect, immediately
from . import fitting, sources
from .edits import apply
from .form import form
from .levels import drop_what_no_longer_applies
from .model_edits import MODEL_EDITS
from .state import Draft, Incomplete, State

PANEL = JobPanel("fit", "Working")

_MOST_EDITS = 100
_NO_CHANGE = ("link", "refit", "undo")  # nothing for Undo to take back
# These start another analysis, or build up a list tick by tick. They are taken even if there is no fit yet.
_ALWAYS_TAKEN = (*_NO_CHANGE, "example", "file", "reading", "afresh", "shape", "columns", "where")
# A refusal of these may be a step on the way to a model that can be fitted.
_CAN_INSIST = (*MODEL_EDITS, "structure", "saved")
_TYPED = ("formula", "basis")
_SHOWN = ("answer.children", "result.data", "study.children", "no-data.children")


@dataclass(frozen=True)
class Edit:
    number: int  # the browser counts them, and sends each until a reply has dealt with it
    kind: str
    value: Any
    insists: bool = False


@dataclass
class Outcome:
    draft: Draft
    history: list[dict[str, Any]] = field(default_factory=list)  # the state before each edit, for Undo
    fitted: Fitted | None = None
    result: dict[str, Any] | None = None  # by which the browser asks for its views
    error: StructcovError | None = None  # why there is no fit
    read: bool = False  # whether there is a table
    deferred: bool = False  # new data are shown first, and fitted by the next request
    continued: bool = False  # this is that request, so the notes on those data stay


def register(app: Dash) -> None:
    outputs = ["next.data", "problem.data", "notes.children", *_SHOWN]
    connect(app, PANEL, _plan, _refused, inputs=["edits.data"], outputs=outputs)


def _plan(values: Values) -> Work | None:
    asked = values["edits"]
    try:
        edits = [
            Edit(int(e["number"]), str(e["kind"]), e.get("value"), bool(e.get("insists")))
            for e in asked["edits"]
        ]
    except (TypeError, KeyError, ValueError, OverflowError, AttributeError):
        return None
    if not 0 < len(edits) <= _MOST_EDITS:
        return None
    if any(edit.kind == "remove" for edit in edits):
        visitor_store().remove_all()
        draft = Draft(sources.empty())
        draft.notes.append("Your uploads and results have been erased from the server.")
        return immediately(_shown(Outcome(draft), edits[-1].number))
    try:
        state = State.from_browser(asked["state"]) if asked.get("state") else sources.empty()
    except StructcovError:
        if edits[0].kind != "link":
            raise
        state = sources.empty()  # what the browser remembers is of another release
    return Work(step, (state, edits), quick=True)


def step(state: State, edits: list[Edit], progress: Progress) -> Changes:
    """Try the edits together. If that is refused, take those of them that succeed one by one."""
    last, outcome, refusal = edits[-1].number, None, None
    try:
        return _shown(_attempt(state, edits, progress), last)
    except Unavailable:
        raise
    except StructcovError as error:
        refusal = error, edits[-1]
    history: list[dict[str, Any]] = []
    for edit in edits if len(edits) > 1 else ():
        try:
            outcome = _attempt(state, [edit], progress)
        except StructcovError as error:
            refusal = error, edit
        else:
            state, history = outcome.draft.state, history + outcome.history
    changes: Changes = (
        _shown(replace(outcome, history=history), last) if outcome else {"next.data": {"done": last}}
    )
    changes["next.data"]["typed"] = refusal[1].kind if refusal[1].kind in _TYPED else None
    return changes | {"problem.data": _problem(*refusal)}


def _attempt(state: State, edits: list[Edit], progress: Progress) -> Outcome:
    outcome = Outcome(draft := Draft(state), continued=all(edit.kind == "refit" for edit in edits))
    for edit in edits:
        before = draft.state
        apply(draft, edit.kind, edit.value)
        if edit.kind not in _NO_CHANGE and (before.source, before.analysis, before.asking) != (
            draft.state.source,
            draft.analysis,
            draft.state.asking,
        ):
            outcome.history.append({"number": edit.number, "state": before.for_browser()})
    draft.state.check_size()
    try:
        outcome.read = draft.state.source is not None and bool(draft.dataset)
        outcome.deferred = outcome.read and draft.new_data and not draft.dataset.source.example
        if outcome.read:
            drop_what_no_longer_applies(draft)
        if outcome.read and not (draft.state.asking or outcome.deferred):
            outcome.fitted = fitting.fit_of(draft, progress, outcome.continued)
    except Unavailable:
        raise
    except StructcovError as error:
        taken = draft.new_data or all(edit.insists or edit.kind in _ALWAYS_TAKEN for edit in edits)
        if state.fitted and not (taken or isinstance(error, Incomplete | Expired)):
            raise
        outcome.error = error
    if outcome.fitted:
        outcome.result = fitting.kept(outcome.fitted, draft.state.dataset) | {
            "withheld": withheld(outcome.fitted)
        }
    draft.set(fitted=outcome.result and outcome.result["key"])
    draft.state.check_size()  # again, since a fit notes where each exclusion lies
    return outcome


def _shown(outcome: Outcome, done: int) -> Changes:
    draft, fitted, error = outcome.draft, outcome.fitted, outcome.error
    shown: Changes = dict.fromkeys(_SHOWN)
    if fitted:
        study = naming.shortened(describe_study(fitted.fit, fitted.by, fitted.unrelated), 200)
        shown |= {
            "answer.children": verdict(fitted),
            "result.data": outcome.result,
            "study.children": f"{naming.capitalised(study)}.",
        }
    elif error and outcome.read:
        shown["answer.children"] = _no_fit(draft, error)
    elif error:
        shown["no-data.children"] = refusals.refusal(error, "The data could not be read.")
    elif not outcome.read:
        shown["no-data.children"] = invitation()
    elif draft.state.asking:
        shown["no-data.children"] = question(draft.dataset.readings)
    following = {
        "done": done,
        "form": form(draft, outcome.read, fitted),
        "state": draft.state.for_browser(),
        "history": outcome.history,
        "deferred": fitted.looked is None if fitted else outcome.deferred and not draft.state.asking,
    }
    if draft.notes or not outcome.continued:
        shown["notes.children"] = [html.P(note) for note in draft.notes] or None
    return shown | {"next.data": following} | refusals.beside_control(error)


def _no_fit(draft: Draft, error: StructcovError) -> list[Component]:
    shown = [refusals.refusal(error, "No fit yet.")]
    if (
        error.option in ("structure", "breakdown")
        and draft.keywords.get("structure") != CompoundSymmetry.name
    ):
        simpler = editor(f"Try {CompoundSymmetry.title.lower()}", "use", CompoundSymmetry.name, "button")
        shown.append(html.P(simpler))
    return shown


def _problem(error: StructcovError, edit: Edit) -> dict[str, Any]:
    """The refusal stands beside the control that was used, whichever part of the model it names."""
    message: list[Any] = [f"{for_the_page(error)} ", html.Strong("Nothing was changed.")]
    if edit.kind in _CAN_INSIST and (edit.kind, error.option) != ("saved", "saved"):
        message += [" ", editor("Change it anyway", edit.kind, edit.value, "link", insists=True)]
    return {"option": edit.kind, "message": message}


def _refused(error: StructcovError) -> Changes:
    """The work itself was stopped, as by the server's limits. The browser drops all the edits that it held."""
    return {"next.data": {}, "problem.data": {"option": None, "message": f"{error} Nothing was changed."}}
