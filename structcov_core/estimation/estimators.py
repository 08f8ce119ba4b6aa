"""From a design and a method to the estimate."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from ..errors import StructcovError
from ..models.capacity import check_enough, exactly_fitted, real_breakdown
from ..models.design import Design
from ..types import Array, Progress
from . import cone
from .batched import one_thread
from .conditioning import Conditioned, condition
from .criteria import Criterion, Gaussian, Huber, MMCriterion, SCriterion, StudentT
from .descent import MAX_STEPS, Candidates, assess, descend
from .engines import Engine, Geometry, engine_for
from .method import Method
from .pilot import pilot
from .search import Tick, search

_EDGE = 1e-7


@dataclass(frozen=True)
class Estimate:
    """`beta` and `theta` are in the user's units. The points (β, θ) are in those of `units.design`."""

    method: Method
    units: Conditioned
    engine: Engine
    point: Array
    s_point: Array | None  # the S-estimate, of an S- or MM-estimator
    objective: float  # at `s_point` if there is one
    converged: bool
    on_boundary: bool  # the covariance matrix of the random effects is held at a singular one
    real_breakdown: float | None  # of an S- or MM-estimator, at this number of subjects

    @property
    def beta(self) -> Array:
        return self.units.beta_map @ self.point[: self.engine.design.q]

    @property
    def theta(self) -> Array:
        return self.units.theta_map @ self.point[self.engine.design.q :]

    def squares(self, geometry: Geometry | None = None) -> Array:
        """Return the squared distances, by the engine's slots."""
        engine, q = self.engine, self.engine.design.q
        residuals = engine.residuals(geometry or engine.geometry(self.point[None, q:]), self.point[None, :q])
        squares: Array = np.maximum(residuals.squares[0], 0.0)
        return squares

    def criterion(self) -> Criterion:
        """Return what `point` minimises."""
        if self.method.estimator == "mm" and self.s_point is not None:
            return MMCriterion(self.engine, self.method, self.s_point[self.engine.design.q :])
        return _first_criterion(self.engine, self.method)


def _first_criterion(engine: Engine, method: Method) -> Criterion:
    if method.high_breakdown:
        return SCriterion(engine, method)
    if method.classical:
        return Gaussian(engine, restricted=method.estimator == "reml")
    return StudentT(engine, method.df) if method.estimator == "t" else Huber(engine, method.efficiency)


@one_thread()
def estimate(
    design: Design, method: Method, *, effort: int = 1, progress: Progress | None = None
) -> Estimate:
    """Return the estimate. `effort` multiplies the length of the S-estimator's search."""
    if progress:
        progress(0.0)
    exact = exactly_fitted(design)
    check_enough(design, exact, method.breakdown if method.high_breakdown else None)
    units = condition(design)
    engine = engine_for(units.design)
    tick = _ticker(progress)
    # A candidate that overflows or leaves the positive definite matrices is found out by its objective.
    with np.errstate(all="ignore"):
        criterion = _first_criterion(engine, method)
        real = None
        if isinstance(criterion, SCriterion):
            stakes = engine.by_subject(criterion.loss.maximum * engine.count)
            real = real_breakdown(stakes, exact, method.breakdown)
            found = search(engine, method, effort, tick)
            if cone.applies(design) and cone.outside(found.point[:, design.q :], _EDGE)[0]:
                found = _settle(criterion, found.point, tick)
        else:
            first = pilot(engine)
            found = _settle(criterion, np.append(first.beta, first.theta)[None], tick)
        final = _sound(found, engine, method)
        s_point = found.point[0] if method.high_breakdown else None
        if method.estimator == "mm":
            criterion = MMCriterion(engine, method, found.point[0, design.q :])
            final = _sound(_settle(criterion, found.point, tick), engine, method)
    converged, objective = bool(found.converged[0] and final.converged[0]), float(found.objective[0])
    return Estimate(
        method, units, engine, final.point[0], s_point, objective, converged, criterion.confined, real
    )


def _settle(criterion: Criterion, start: Array, tick: Tick | None) -> Candidates:
    """Descend freely. If that finds no minimum, confine the random effects to a covariance matrix."""
    may_confine = cone.applies(criterion.engine.design)
    found = descend(criterion, assess(criterion, start), steps=100 if may_confine else MAX_STEPS, tick=tick)
    if found.converged[0] or not may_confine:
        return found
    criterion.confined = True
    found = descend(criterion, assess(criterion, start), tick=tick)
    criterion.confined = bool(cone.outside(found.point[:, criterion.engine.design.q :], _EDGE)[0])
    return found


def _ticker(progress: Progress | None) -> Tick | None:
    """Turn steps, whose number is not known in advance, into a share done."""
    steps = count(1)
    return None if progress is None else lambda: progress(1 - 0.93 ** next(steps))


def _sound(found: Candidates, engine: Engine, method: Method) -> Candidates:
    """Return the candidate, unless its V has collapsed."""
    if found.objective[0] < np.inf and not found.collapsed[0]:
        return found
    design = engine.design
    singular = engine.geometry(found.point[:, design.q :]).health[0] < 1e-8
    if method.high_breakdown:
        most = f"at least {1 - method.breakdown:.0%} of the subjects"
        variances = design.structure.matrix(found.point[0, design.q :]).diagonal()
        alone = variances.min() < 1e-16 * variances.max()
        where = f"At occasion number {variances.argmin() + 1}," if alone else "Here"
        cause = (
            f"{most.capitalize()} have collinear responses (one occasion follows from the others), so this is an "
            "exact fit with a singular covariance matrix."
            if singular
            else f"{where} {most} tie or lie on the fitted means, so this is an exact fit with a robust scale of zero."
        )
        remedy = (
            "Check for copied or derived values, or choose a lower breakdown point or a simpler structure."
        )
        if singular and not design.balanced:
            cause = (
                "The covariance matrix turns singular: the responses are collinear (an exact fit), or too few "
                "subjects were measured at all occasions for this structure."
            )
        raise StructcovError(f"{cause} {remedy}", "breakdown")
    if singular:
        few = (
            "there are too few subjects"
            if design.complete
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
