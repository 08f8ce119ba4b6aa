"""How this tab names things."""

from structcov_core import Fit
from structcov_core.structures import title_of

from .. import theme
from .settings import CLASSICAL

_SHORT = {"s": "S", "mm": "MM", "t": "Student t", "huber": "Huber"}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: object, width: int = 40) -> str:
    words = str(text)
    return words if len(words) <= width else words[: width - 1] + "…"


def in_figure(text: object, width: int = 40) -> str:
    """Return a user's text as a figure can show it."""
    return theme.plain(shortened(text, width))


def is_classical(fit: Fit) -> bool:
    return fit.estimator in CLASSICAL


def name_of(fit: Fit) -> str:
    return (
        f"Classical ({CLASSICAL[fit.estimator]})"
        if is_classical(fit)
        else f"Robust ({_SHORT[fit.estimator]})"
    )


def colour_of(fit: Fit) -> str:
    return theme.CLASSICAL if is_classical(fit) else theme.ROBUST


def _mean(fit: Fit) -> str:
    formula = fit.options["fixed"]
    return {None: "a mean for each occasion", "1": "one overall mean"}.get(formula, formula)


def model_line(fit: Fit) -> str:
    options = fit.options
    tuning = {
        "s": f"S-estimator with a breakdown point of {100 * options['breakdown']:.3g}%",
        "mm": f"MM-estimator with a breakdown point of {100 * options['breakdown']:.3g}%",
        "t": f"Student t ML with {options['df']:g} degrees of freedom",
        "huber": "Huber's M-estimator",
    }
    occasions = counted(len(fit.occasions), "occasion") if fit.occasions else "times of their own"
    return " · ".join(
        [
            f"{counted(fit.n_subjects, 'subject')}, {occasions}",
            f"Response: {shortened(', '.join(options['columns'] or [fit.response]), 80)}",
            f"Fixed effects: {shortened(_mean(fit), 300)}",
            title_of(fit.structure),
            tuning.get(fit.estimator) or CLASSICAL[fit.estimator],
        ]
    )
