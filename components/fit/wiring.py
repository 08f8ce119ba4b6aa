"""This tab's job panels, with inputs and outputs by name.

A name is a component's id without "fit-", and then its property unless that is the value: "file.data".
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from dash import Dash, Input, Output, State, no_update

from structcov_core.errors import StructcovError

from ..hosting.store import Expired, new_key
from ..url_state import Values
from ..widgets.job_panel import JobPanel, Work
from .settings import SETTINGS

Changes = dict[str, Any]  # new values of some outputs; the others stay as they are


def address(name: str) -> tuple[str, str]:
    component, _, attribute = name.partition(".")
    return SETTINGS.id(component), attribute or "value"


def dependencies(
    outputs: Iterable[str] = (), inputs: Iterable[str] = (), states: Iterable[str] = ()
) -> list[Any]:
    return [
        *(Output(*address(name), allow_duplicate=True) for name in outputs),
        *(Input(*address(name)) for name in inputs),
        *(State(*address(name)) for name in states),
    ]


def connect(
    app: Dash,
    panel: JobPanel,
    plan: Callable[[Values], Work | None],
    refuse: Callable[[StructcovError], Changes],
    *,
    inputs: Sequence[str],
    states: Sequence[str] = (),
    outputs: Sequence[str],
) -> None:
    """Run `plan` when an input changes. Its work returns `Changes`.

    With "again.data" among the outputs, a key that leads nowhere, as after an upgrade of the server, has
    the fit repeated from the upload.
    """
    names = [name.removesuffix(".data") for name in (*inputs, *states)]

    def spread(changes: Changes) -> list[Any]:
        assert set(changes) <= set(outputs), set(changes) - set(outputs)
        return [changes.get(name, no_update) for name in outputs]

    def refuse_or_restart(error: StructcovError) -> list[Any]:
        restart = error.option == Expired.OPTION and "again.data" in outputs
        return spread({"again.data": new_key()} if restart else refuse(error))

    panel.register(
        app,
        inputs=dependencies(inputs=inputs, states=states),
        plan=lambda *values: plan(dict(zip(names, values, strict=True))),
        outputs=dependencies(outputs),
        draw=spread,
        refuse=refuse_or_restart,
        prevent_initial_call=True,
    )


def immediately(changes: Changes) -> Work:
    return Work(lambda progress: changes, quick=True)
