"""What a design allows. Fits refuse by this, and the page chooses its views by it."""

from ..errors import StructcovError
from ..limits import MAX_MEASUREMENTS
from .design import Design

_REML = "Choose the estimator 'reml', and for a robust fit turn the screen on (screen=True, or --screen)."
_SATTERTHWAITE = "Choose the inference 'model', which gives Satterthwaite's degrees of freedom."
_CHANGE_TERMS = "Change the formula's random terms, and compare the fits' −2 log-likelihoods."

# Each needs independent subjects. Its name -> what it is, the way forward without it, and the keyword at fault.
_OF_SUBJECTS = {
    "subjects": ("A subject's distance", "Look at `measurements`, `random_effects` and `wild_levels`.", None),
    "covariance": ("A covariance structure within subjects", _CHANGE_TERMS, "structure"),
    "compare": ("A comparison of the structures", _CHANGE_TERMS, "structure"),
    "monitor": (
        "A path along the breakdown point",
        "Compare the fits with and without the screen.",
        "estimator",
    ),
    "bootstrap": ("The fast and robust bootstrap", "Use the fit's own intervals.", "estimator"),
    "sandwich": ("The sandwich", _SATTERTHWAITE, "inference"),
    "box": ("The sandwich", _SATTERTHWAITE, "inference"),
    "kenward-roger": ("Kenward and Roger's adjustment, as it is computed here,", _SATTERTHWAITE, "inference"),
    "robust estimators": ("An S-, MM-, t or Huber estimator", _REML, "estimator"),
}
ABILITIES = frozenset(_OF_SUBJECTS)


def offered_by(design: Design) -> frozenset[str]:
    if design.crossed:
        return frozenset()
    return ABILITIES - {"kenward-roger"} if design.k > MAX_MEASUREMENTS else ABILITIES


def require(design: Design, ability: str) -> None:
    if ability not in offered_by(design):
        what, remedy, option = _OF_SUBJECTS[ability]
        cause = "needs independent subjects, and crossed random effects leave none"
        if not design.crossed:
            cause = f"allows a subject {MAX_MEASUREMENTS:,} measurements, and one has {design.k:,}"
        raise StructcovError(f"{what} {cause}. {remedy}", option)
