"""The one way a tab runs work that may be slow: at once if it is quick, else with progress and Cancel.

The browser's half is assets/_widgets/job_panel.js. It sends the requests itself, because Dash tells a page
nothing of a callback request that got lost.
"""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate
from flask import Response, abort, g, request
from plotly.io.json import to_json_plotly

from structcov_core.errors import StructcovError
from structcov_core.models import memory_guard

from ..hosting.bodies import check_size
from ..hosting.faults import explain
from ..hosting.jobs import INTERRUPTED, Jobs, Status
from ..hosting.store import Expired
from ..hosting.visitor import visitor_jobs

# Work said to be quick becomes a job after all once it has used this much of a web worker's processor time.
QUICK_SECONDS = 1.5
# So does a model that needs more than this, since only a job's memory is limited.
QUICK_BYTES = 20_000_000
# How long a request waits for a job that it has just started.
BLINK_SECONDS = 0.25

_in_request = ContextVar("in_request", default=False)


@dataclass(frozen=True)
class Work:
    """The call `function(*arguments, progress=...)`. Unless it is quick, all of it must pickle."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    quick: bool = False


def leave_to_a_job() -> None:
    """From work that was said to be quick: it is not, so start it again as a job. Within a job this does nothing."""
    if _in_request.get():
        raise _NotQuick


def triggered() -> list[str]:
    """Within a plan: the inputs that changed, as "id.property". Empty when the page has just loaded."""
    return [str(name) for name in g.triggered]


@dataclass(frozen=True)
class JobPanel:
    name: str
    label: str  # what is going on, such as "Fitting"

    def layout(self) -> html.Div:
        """Return the panel, whose progress lies over what follows it. Put it in a stack, before the results."""
        facts: dict[str, Any] = {"data-label": self.label}
        panel = html.Div(id=f"{self.name}-job", className="job-panel", disable_n_clicks=True, **facts)
        return html.Div(
            [panel, dcc.Store(f"{self.name}-reply")], className="job-holder", disable_n_clicks=True
        )

    def register(
        self,
        app: Dash,
        *,
        inputs: Sequence[Input | State],
        plan: Callable[..., Work | None],
        outputs: Sequence[Output],
        draw: Callable[[Any], Sequence[Any]],
        refuse: Callable[[StructcovError], Sequence[Any]] | None = None,
        prevent_initial_call: bool = False,
    ) -> None:
        """Run `plan(*inputs)` whenever an input changes, and fill `outputs` with `draw(result)`.

        A plan supersedes the job before it. It may return None to start nothing new, or raise
        PreventUpdate to let that job go on. Bad input fills the outputs with `refuse(error)`; without
        `refuse`, the panel shows the message.
        """
        exchange = _Exchange(len(inputs), plan, draw, refuse)
        route = f"{app.config.routes_pathname_prefix}_work/{self.name}"
        app.server.add_url_rule(route, f"work-{self.name}", exchange.answer, methods=["POST"])
        app.clientside_callback(  # type: ignore[no-untyped-call]
            f"(...values) => window.structcovJobs.request({json.dumps(self.name)}, values)",
            Output(f"{self.name}-reply", "clear_data"),  # never set, but it makes Dash call this on mounting
            *inputs,
            prevent_initial_call=prevent_initial_call,
        )
        app.clientside_callback(  # type: ignore[no-untyped-call]
            f"() => window.structcovJobs.outputs({json.dumps(self.name)})",
            list(outputs),
            Input(f"{self.name}-reply", "data"),
            prevent_initial_call=True,
        )


class _NotQuick(BaseException):
    """Not an Exception, so that no handler inside the work swallows it."""


@dataclass(frozen=True)
class _Exchange:
    """The server's half. A request is {values, triggered, job?}, {job} or {job, cancel}."""

    input_count: int
    plan: Callable[..., Work | None]
    draw: Callable[[Any], Sequence[Any]]
    refuse: Callable[[StructcovError], Sequence[Any]] | None

    def answer(self) -> Response:
        try:
            check_size()
        except StructcovError as error:
            return _as_json(self._failure(Status.from_error(error)))
        asked = request.get_json()
        if not isinstance(asked, dict):
            abort(400)
        values, g.triggered = asked.get("values"), asked.get("triggered", [])
        if values is not None and not (isinstance(values, list) and len(values) == self.input_count):
            abort(400)
        jobs, job = visitor_jobs(), asked.get("job")
        try:
            if values is not None:
                reply = self._start(jobs, self.plan(*values), job)
            elif asked.get("cancel"):
                jobs.cancel(job)
                reply = {"state": "cancelled"}
            else:
                reply = self._report(jobs, job, jobs.status(job))
        except PreventUpdate:
            reply = {"state": "unchanged"}
        except Exception as error:
            if job is not None:
                with suppress(StructcovError):
                    jobs.cancel(job)
            reply = self._failure(Status.from_error(explain(error)))
        return _as_json(reply)

    def _start(self, jobs: Jobs, work: Work | None, superseded: object) -> dict[str, Any]:
        if superseded is not None:
            jobs.cancel(superseded)
        if work is None:
            return {"state": "idle"}
        if work.quick:
            with suppress(_NotQuick):
                return _filled("done", self.draw(_run_here(work)))
        job = jobs.submit(work.function, *work.arguments)
        deadline = time.monotonic() + BLINK_SECONDS
        while (status := jobs.status(job)).pending and status.place <= 1 and time.monotonic() < deadline:
            time.sleep(0.02)
        return self._report(jobs, job, status)

    def _report(self, jobs: Jobs, job: object, status: Status) -> dict[str, Any]:
        if status.state == "done":
            try:
                result = jobs.store.get(job)
            except Expired:  # it gave way, or the server was upgraded, since the job ended
                return self._failure(Status("failed", message=INTERRUPTED, retry=True))
            return _filled("done", self.draw(result))
        if status.state == "failed":
            return self._failure(status)
        return {"state": status.state, "job": job, "progress": status.progress, "place": status.place}

    def _failure(self, status: Status) -> dict[str, Any]:
        if self.refuse is None or status.retry:
            return asdict(status)
        return _filled("refused", self.refuse(StructcovError(status.message, status.option)))


def _run_here(work: Work) -> Any:
    deadline = time.thread_time() + QUICK_SECONDS

    def progress(share: float) -> None:
        if time.thread_time() > deadline:
            raise _NotQuick

    def guard(needed: int) -> None:
        if needed > QUICK_BYTES:
            raise _NotQuick

    token = _in_request.set(True)
    try:
        with memory_guard(guard):
            return work.function(*work.arguments, progress=progress)
    finally:
        _in_request.reset(token)


def _as_json(reply: dict[str, Any]) -> Response:
    return Response(to_json_plotly(reply), mimetype="application/json")


def _filled(state: str, outputs: Sequence[Any]) -> dict[str, Any]:
    unchanged = [index for index, value in enumerate(outputs) if isinstance(value, type(no_update))]
    return {"state": state, "outputs": list(outputs), "unchanged": unchanged}
