"""A plan in words for a protocol, and as a script."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..estimation.references import cited_in
from ..phrases import enumerate_words
from .plans import Plan
from .trial import ARMS, Trial


def protocol_text(plan: Plan, *, transformed: bool = False) -> list[str]:
    """Return a paragraph on the sample size and the analysis to pre-specify, and then its references.

    If the values will be `transformed`, as by a logarithm, it says that its figures are on that scale.
    """
    trial, method = plan.trial, plan.method
    screen = (
        "An automatic screen will first compare each value with its prediction from the model and the "
        f"{trial.unit}'s other values, and set aside those beyond chance; they will be listed."
    )
    sentences = [
        f"We will enrol {plan.size_in_words}, {sum(plan.arms):,} in all.",
        f"That gives a power of {plan.power_in_words} to detect {plan.aim_in_words}.",
        assumptions(trial),
        "These figures are on the transformed scale on which the values will be analysed." * transformed,
        f"The primary analysis will be a linear model with {_model(trial)}.",
        screen * method.screen,
        f"Estimation will be by {method.tuned.in_methods}.",
        f"The test will use {method.inference_in_methods}.".replace("by subject", f"by {trial.unit}"),
        "The power was computed with structcov, for normal data, from the estimator's asymptotic variance and "
        "the noncentral t distribution.",
    ]
    paragraph = " ".join(filter(None, sentences))
    return [paragraph, *cited_in(paragraph)]


def _listed(values: Iterable[float], form: str = ".3g") -> str:
    words = [format(value, form) for value in values]
    return words[0] if len(set(words)) == 1 else enumerate_words(words, shown=len(words))


def assumptions(trial: Trial) -> str:
    sd = np.sqrt(trial.covariance.diagonal())
    correlations = trial.covariance / np.outer(sd, sd)
    listed = _listed(sd, ".4g")
    spread = f"standard deviations of {listed}" if " " in listed else f"a standard deviation of {listed}"
    if trial.target == "clusters":
        return (
            f"We assume {trial.retained.sum():.3g} members a cluster, {spread}, and an intraclass correlation of "
            f"{correlations[0, 1]:z.3g}."
        )
    between = correlations[np.triu_indices(trial.k, 1)]
    low, high, ends = (f"{value:z.2f}" for value in (between.min(), between.max(), correlations[0, -1]))
    related = (
        f"a correlation of {low} between any two occasions"
        if low == high
        else f"correlations of {low} to {high} between occasions ({ends} between the first and the last)"
    )
    dropout = (
        "We assume no dropout."
        if trial.retained.min() == 1
        else f"We expect {_listed(trial.retained, '.0%')} of the subjects to be seen at these times, with "
        "dropout completely at random."
    )
    return f"We assume measurements at the times {_listed(trial.times, 'g')}, with {spread}, and {related}. {dropout}"


def _model(trial: Trial) -> str:
    if trial.target == "clusters":
        return "a mean for each arm and a random intercept for each cluster"
    if not trial.structure.saturated:
        return "a line in time for each arm, and a random intercept and slope for each subject"
    slope = "; an arm's slope is that of the least-squares line through its means" * (trial.target == "slope")
    return f"a mean for each arm and occasion, and an unstructured covariance matrix{slope}"


def script(plan: Plan) -> str:
    """Return Python that repeats the plan, and defines its analysis."""
    trial = plan.trial
    design: dict[str, Any] = {"per_arm": plan.per_arm, "alpha": plan.alpha, "target": trial.target}
    if trial.target == "clusters":
        between, total = trial.covariance[0, 1], trial.covariance[0, 0]
        covariance, columns = (
            f"{between:.12g} + {total - between:.12g} * np.eye({trial.k})",
            "id (the cluster)",
        )
    else:
        rows = "".join(f"    {_short(row)},\n" for row in trial.covariance)
        covariance, columns = f"np.array([\n{rows}])", "id, time"
        design["times"] = _short(trial.times)
    if trial.retained.min() < 1:
        design["retained"] = _short(trial.retained)
    if trial.ratio != 1:
        design["ratio"] = trial.ratio
    return f'''import numpy as np

from structcov_core import fit, plan

analysis = {plan.analysis!r}
covariance = {covariance}
planned = plan(
    covariance,
    {plan.difference!r},
{_keywords(design, 4)}    **analysis,
)
print(planned)


def analyse(data):
    """`data` has a row for each measurement: {columns}, arm ("{ARMS[0]}" or "{ARMS[1]}") and y."""
    result = fit(
        data,
{_keywords(trial.model | {"confidence": round(1 - plan.alpha, 12)}, 8)}        **analysis,
    )
    return result.contrast({trial.contrast!r})
'''


def _short(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.12g}") for value in values]


def _keywords(keywords: Mapping[str, Any], indent: int) -> str:
    return "".join(f"{' ' * indent}{name}={value!r},\n" for name, value in keywords.items())
