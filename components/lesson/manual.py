"""The lesson as a page of the manual."""

import textwrap

from ..widgets.terms import unmarked
from .steps import STEPS

_WIDTH = 120
_OPENING = """# The lesson

<!-- Written by `python -m scripts.lesson` from components/lesson/steps.py. -->

Robust estimation of a covariance matrix in about an hour, for students who know the multivariate normal law and
maximum likelihood (ML). Start the dashboard with `make run` and press **Lesson**: each step sets the controls, and its
words stand beside the picture. The links below open one step. On another server, keep the part from the `?` on."""
_CLOSING = "[The theory](theory.md) gives the formulas, and the functions that compute them."


def _wrapped(text: str) -> str:
    return textwrap.fill(unmarked(text), _WIDTH, break_on_hyphens=False)


def markdown() -> str:
    parts = [_OPENING]
    for number, step in enumerate(STEPS, 1):
        parts += [
            f"## {number}. {step.title}",
            f"[Open step {number}](http://127.0.0.1:8050/?tab=lesson&step={number})",
            _wrapped(step.text),
            _wrapped(f"*Try.* {step.question}"),
            "<details><summary>Answer</summary>",
            _wrapped(step.answer),
            "</details>",
        ]
    return "\n\n".join([*parts, _CLOSING]) + "\n"
