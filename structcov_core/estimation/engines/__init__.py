"""Engines compute the sums over subjects. Each is fast for one kind of design, and all have one interface."""

from ...models.design import Design
from .base import Engine, Geometry, Residuals
from .chain import ChainEngine
from .dense import DenseEngine
from .effects import EffectsEngine
from .stratified import StratifiedEngine
from .tiles import TileEngine

__all__ = ["Engine", "Geometry", "Residuals", "engine_for"]

# Tiles invert V once for each pattern of missed occasions. With more patterns, the other engines are quicker.
_MANY_PATTERNS = 16
# With more numbers in X than this, the effects engine saves memory: it stores a between-subject column once for each
# subject, and tiles store it once for each measurement.
_LARGE_X = 2_000_000


def engine_for(design: Design) -> Engine:
    structure = design.structure
    if design.stratum is not None:
        return StratifiedEngine(design, [engine_for(part) for _, _, part in design.strata])
    irregular = design.own_sites or len(design.patterns.masks) > _MANY_PATTERNS
    if structure.plain and (irregular or design.x.size > _LARGE_X):
        return EffectsEngine(design)
    if structure.markov and irregular:
        return ChainEngine(design)
    return DenseEngine(design) if design.own_sites else TileEngine(design)
