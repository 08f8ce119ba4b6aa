"""Two layouts of the subjects behind one interface, so that the estimators need know of neither."""

from ...models.design import Design
from .base import Engine, Geometry, Residuals
from .effects import EffectsEngine
from .tiles import TileEngine

__all__ = ["Engine", "Geometry", "Residuals", "engine_for"]

_MANY_PATTERNS = 32


def engine_for(design: Design) -> Engine:
    if design.times is not None and (design.own_times or len(design.patterns.masks) > _MANY_PATTERNS):
        return EffectsEngine(design)
    return TileEngine(design)
