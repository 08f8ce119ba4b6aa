"""How many subjects a study of two arms needs, and what robustness costs in it."""

from .dirty import FAULTS, Dirty, dirty_power
from .plans import ANALYSES, Plan, plan
from .protocol import assumptions, protocol_text, script
from .trial import MOST_MEMBERS, MOST_RATIO, TARGETS

__all__ = [
    "ANALYSES",
    "FAULTS",
    "MOST_MEMBERS",
    "MOST_RATIO",
    "TARGETS",
    "Dirty",
    "Plan",
    "assumptions",
    "dirty_power",
    "plan",
    "protocol_text",
    "script",
]
