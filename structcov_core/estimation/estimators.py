"""From a design and a method to the estimate."""

from dataclasses import dataclass

import numpy as np

from ..models.capacity import check_enough, real_breakdown
from ..models.design import Design
from ..types import Array, Progress
from . import cone
from .batched import one_thread
from .candidates import TOLERANCE, Candidates
from .conditioning import condition
from .criteria import Criterion, SCriterion
from .descent import MAX_STEPS, Tick, descend, ticker
from .engines import Engine, Geometry, engine_for
from .method import Method
from .pilot import pilot
from .refusals import check_separable, sound
from .restarts import may_have_other_optima, other_starts
from .search import search
from .solution import Solution
from .step import assess

_FREE_STEPS = 100  # a free fit that needs more is on its way to a singular V
_LOWER = 1e-8  # of the objective: a smaller gain is the same minimum, reached again


@dataclass(frozen=True)
class Estimate(Solution):
    """The estimate for independent subjects."""

    engine: Engine

    def squares(self, geometry: Geometry | None = None) -> Array:
        """Return the squared distances, by the engine's slots."""
        engine, q = self.engine, self.engine.design.q
        residuals = engine.residuals(geometry or engine.geometry(self.point[None, q:]), self.point[None, :q])
        squares: Array = np.maximum(residuals.squares[0], 0.0)
        return squares

    def criterion(self) -> Criterion:
        """Return what `point` minimises."""
        estimator = self.method.tuned
        if estimator.two_steps and self.s_point is not None:
            return estimator.second_criterion(self.engine, self.s_point[self.engine.design.q :])
        return estimator.criterion(self.engine)


@one_thread()
def estimate(
    design: Design, method: Method, *, effort: int = 1, progress: Progress | None = None
) -> Estimate:
    """Return the estimate. `effort` multiplies the length of the S-estimator's search."""
    if progress:
        progress(0.0)
    exact = check_enough(design, method.breakdown if method.high_breakdown else None)
    units, tick = condition(design), ticker(progress)
    engine = engine_for(units.design)
    # A candidate that overflows or leaves the positive definite matrices is found out by its objective.
    with np.errstate(all="ignore"):
        check_separable(engine)
        criterion, real = method.tuned.criterion(engine), None
        if isinstance(criterion, SCriterion):
            stakes = engine.by_subject(criterion.loss.maximum * engine.count)
            real = real_breakdown(design, stakes, exact, method.breakdown)
        first = final = sound(_minimum(criterion, method, effort, tick), engine, method)
        if method.tuned.two_steps:
            criterion = method.tuned.second_criterion(engine, first.point[0, design.q :])
            final = sound(settle(criterion, first.point, tick), engine, method)
    return Estimate(
        method,
        units,
        engine=engine,
        point=final.point[0],
        s_point=first.point[0] if method.high_breakdown else None,
        objective=float(first.objective[0]),
        converged=bool(first.converged[0] and final.converged[0]),
        on_boundary=criterion.confined and _on_edge(engine, final),
        real_breakdown=real,
    )


def _minimum(criterion: Criterion, method: Method, effort: int, tick: Tick | None) -> Candidates:
    """Search for the S-estimate, or descend from the pilot to any other."""
    engine = criterion.engine
    if not isinstance(criterion, SCriterion):
        first = pilot(engine)
        return _best_of_several(
            criterion, settle(criterion, np.append(first.beta, first.theta)[None], tick), tick
        )
    found = search(criterion, method, effort, tick)
    # The search stayed in the cone, which this structure may leave.
    freed = cone.applies(engine.design) and not criterion.confined and _on_edge(engine, found)
    return settle(criterion, found.point, tick) if freed else found


def _best_of_several(criterion: Criterion, found: Candidates, tick: Tick | None) -> Candidates:
    """Return the minimum that was found, or a lower one that another start leads to."""
    design = criterion.engine.design
    if not (criterion.has_objective and may_have_other_optima(design, found.point[0, : design.q])):
        return found
    others = descend(criterion, assess(criterion, other_starts(criterion.engine)), race=True, tick=tick)
    objectives = np.where(others.converged, others.objective, np.inf)
    best = int(objectives.argmin())
    return others[best : best + 1] if objectives[best] < found.objective[0] - _LOWER else found


def _on_edge(engine: Engine, found: Candidates) -> bool:
    return bool(cone.outside(engine.design.structure, found.point[:, engine.design.q :], cone.EDGE)[0])


def settle(criterion: Criterion, start: Array, tick: Tick | None, tolerance: float = TOLERANCE) -> Candidates:
    """Descend. If a free descent finds no minimum, confine the random effects to a covariance matrix."""
    may_confine = cone.applies(criterion.engine.design) and not criterion.confined
    steps = _FREE_STEPS if may_confine else MAX_STEPS
    found = descend(criterion, assess(criterion, start), tolerance=tolerance, steps=steps, tick=tick)
    if may_confine and not (found.converged[0] or (found.size[0] <= tolerance and not found.collapsed[0])):
        criterion.confined = True
        return settle(criterion, start, tick, tolerance)
    return found
