"""Layouts of the subjects behind one interface, so that the estimators need know of none of them."""

from ...models.design import Design
from .base import Engine, Geometry, Residuals
from .chain import ChainEngine
from .dense import DenseEngine
from .effects import EffectsEngine
from .stratified import StratifiedEngine
from .tiles import TileEngine

__all__ = ["Engine", "Geometry", "Residuals", "engine_for"]

# Tiles invert V once for each pattern of missed occasions. Beyond this many, using V's form is quicker.
_MANY_PATTERNS = 16
# Tiles hold X whole, while the effects engine holds a between-subject column once for each subject.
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
