"""Why there is no estimate: components that the data cannot tell apart, or a V that collapses."""

import numpy as np

from ..errors import StructcovError
from ..phrases import enumerate_words, quote
from ..structures import Mixed, Structure
from ..types import Array
from .candidates import Candidates
from .engines import Engine
from .method import Method

# The least eigenvalue of the information, scaled to a unit diagonal, that is not rounding.
_CONFOUNDED = 1e-10
_INVOLVED = 0.05  # a component's part in the combination that has no information
_SINGULAR = 1e-8  # V's health
_VANISHED = 1e-16  # of the largest variance


def check_separable(engine: Engine) -> None:
    """Refuse a mixed model in which some change of the components leaves every subject's V as it is."""
    design, structure = engine.design, engine.design.structure
    member = structure.parts[0][2]
    if not (design.own_sites or (isinstance(member, Mixed) and member.confined)):
        return  # on a grid, a named structure has been checked by the occasions seen together
    gram = engine.gram(
        engine.geometry(structure.start(np.ones(1))[None]), engine.by_block(engine.count)[None]
    )[0]
    check_informed(structure, gram, _CONFOUNDED)


def check_informed(structure: Structure, gram: Array, least: float) -> None:
    """Refuse if the information `gram`, scaled to a unit diagonal, has an eigenvalue below the `least`."""
    sizes = np.sqrt(np.abs(gram.diagonal()))
    sizes = np.where(sizes > _CONFOUNDED * sizes.max(), sizes, np.inf)
    values, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
    if values[0] < least:
        involved = [
            quote(structure.components[j], 60) for j in np.flatnonzero(np.abs(vectors[:, 0]) > _INVOLVED)
        ]
        cause = "cannot be told apart" if len(involved) > 1 else "cannot be estimated"
        by_arm = " For a variance in each arm, write its column as a factor, as in (factor(arm) | id)."
        raise StructcovError(
            f"In these data the component{'s' * (len(involved) > 1)} {enumerate_words(involved)} {cause}. A "
            "random effect needs several measurements in its groups, and a slope needs a value that changes "
            "within them. Remove a random term, or choose a simpler structure."
            + by_arm
            * any("cov(" in name for name in involved),
            "structure",
        )


def sound(found: Candidates, engine: Engine, method: Method) -> Candidates:
    """Return the candidate, unless its V has collapsed."""
    if found.objective[0] < np.inf and not found.collapsed[0]:
        _check_residual(engine, found.point[0, engine.design.q :])
        return found
    singular = engine.geometry(found.point[:, engine.design.q :]).health[0] < _SINGULAR
    if method.high_breakdown:
        remedy = (
            "Check for copied or derived values, or choose a lower breakdown point or a simpler structure."
        ) + " A response with only a few distinct values needs REML." * (not singular)
        raise StructcovError(f"{_robust_cause(found, engine, method, singular)} {remedy}", "breakdown")
    if singular:
        few = (
            "there are too few subjects"
            if engine.design.complete
            else "too few subjects were measured at all occasions"
        )
        raise StructcovError(
            "The covariance matrix turns singular: the responses are collinear (one occasion follows from the "
            f"others), a few extreme values dwarf the rest, or {few}. Remove any copied or derived occasion, or "
            "choose a simpler structure or the S-estimator.",
            "structure",
        )
    raise StructcovError(
        "The responses lie exactly on the fitted means, so this is an exact fit with no variance to estimate. "
        "Check the response column, or use fewer fixed effects.",
        "response",
    )


def _check_residual(engine: Engine, theta: Array) -> None:
    """Beside random effects, V can be positive definite although a variance of the residual is not positive."""
    structure = engine.design.structure
    if len(lost := np.flatnonzero(structure.positive & (theta <= 0))):
        raise StructcovError(
            f"The random effects leave nothing for the component {quote(structure.components[lost[0]])} of the "
            "residual. Choose a residual structure with one variance for all occasions, or remove a random term.",
            "structure",
        )


def _robust_cause(found: Candidates, engine: Engine, method: Method, singular: bool) -> str:
    design = engine.design
    most = f"at least {1 - method.breakdown:.0%} of the subjects" + " of a group" * (
        design.stratum is not None
    )
    if singular and not design.balanced:
        return (
            "The covariance matrix turns singular: the responses are collinear (an exact fit), or too few "
            "subjects were measured at all occasions for this structure."
        )
    if singular:
        return (
            f"{most.capitalize()} have collinear responses (one occasion follows from the others), so this is an "
            "exact fit with a singular covariance matrix."
        )
    variances = design.variances(found.point[0, design.q :]).min(axis=0)
    alone = variances.min() < _VANISHED * variances.max()
    where = f"At occasion number {variances.argmin() + 1}," if alone else "Here"
    return (
        f"{where} {most} tie or lie on the fitted means, so this is an exact fit with a robust scale of zero."
    )
