"""Where our fit of a case differs from R's. A difference is either one that the manual states, or a fault."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from structcov_core import Fit
from structcov_core.inference.wald import EQUAL_MEANS, LACKS_MARGIN

from .cases import Case

CRITERION = 1e-3  # of −2 log-likelihood: optima that are closer are the same one
ESTIMATE = 0.01  # of its standard error
STATISTIC, DF = 0.01, 0.02  # the relative error of a standard error or an F, and of degrees of freedom

SMALLER_MODEL = "R leaves out columns"
LOWER_OPTIMUM = "lmer stops at a lower likelihood, and ours is on the boundary"
NOTED_TESTS = {EQUAL_MEANS: "a test without an intercept", LACKS_MARGIN: "type III without a margin"}
STATED = (SMALLER_MODEL, LOWER_OPTIMUM, *NOTED_TESTS.values())

Answer = dict[str, Any]


def differences(case: Case, ours: Fit, answer: Answer) -> set[str]:
    """Name each difference. It gets a name among the `STATED` only if the fit has the note that goes with it."""
    if "error" in answer:
        return {f"R fails: {answer['error']}"}
    if not ours.converged:
        return {"we do not converge"}
    gain, said = answer["criterion"] - ours.minus_2_loglik, " ".join(ours.warnings)
    if len(ours.fixed) > len(answer["fixed"]) and "fits a smaller model" in said and gain > 0:
        return {SMALLER_MODEL}
    if gain < -CRITERION:
        return {"our likelihood is worse"}
    if gain > CRITERION:
        return {LOWER_OPTIMUM if case.peer == "lmer" and "boundary" in said else "our likelihood is better"}
    found = set(_in_rows("coefficients", ours.fixed.set_index("term"), answer["fixed"]))
    if case.peer == "lmer":
        means = ours.means("arm", at="mean").means.drop_duplicates("group", keep="last")
        estimable = {arm: row for arm, row in answer["means"].items() if row[0] is not None}
        found |= {*_in_rows("means", means.set_index("group"), estimable), *_in_tests(ours, answer["tests"])}
    return found


def _close(ours: Any, theirs: Any, share: float) -> bool:
    """An F near zero is held to three decimals only, and a missing test equals a missing test."""
    return bool(np.allclose(ours, np.array(theirs, dtype=float), rtol=share, atol=1e-3, equal_nan=True))


def _in_rows(what: str, ours: Any, theirs: dict[str, list[float]]) -> Iterator[str]:
    if list(ours.index) != list(theirs):
        yield f"the names of the {what}"
    elif theirs:
        estimate, se, df = np.array(list(theirs.values()), dtype=float).T
        if not (np.abs(ours.estimate - estimate) < ESTIMATE * se).all():
            yield f"the {what}"
        if not (_close(ours.se_adjusted, se, STATISTIC) and _close(ours.df, df, DF)):
            yield f"the intervals of the {what}"


def _in_tests(ours: Fit, theirs: dict[str, list[float]]) -> Iterator[str]:
    for row in ours.tests(type=3).itertuples():
        f, numerator, denominator = theirs[row.term]
        same = row.df_numerator == (numerator or 0) and _close(row.f, f, STATISTIC)
        if not (same and _close(row.df_denominator, denominator, DF)):
            yield NOTED_TESTS.get(row.note, f"the test of {row.term}")


def adjustment_gaps(ours: Fit, answer: Answer) -> Iterator[tuple[str, float, float]]:
    """Yield each inference that R gave, with the largest relative gap in a standard error and in its df."""
    for inference, theirs in dict(answer.get("adjustments", ())).items():
        fixed = ours.refit(inference=inference).fixed
        se, df = (
            np.abs(own / theirs[key] - 1).max() for own, key in ((fixed.se_adjusted, "se"), (fixed.df, "df"))
        )
        yield inference + ", singular" * (answer["singular"] and inference != "sandwich"), se, df
