"""What `inference="auto"` stands for. It depends on the design alone, so that no result chooses its own test."""

import numpy as np

from ...models.abilities import offered_by
from ...models.matrices.effects import between
from ...models.study import Study

# Subjects. With more, the sandwich's own F test has power enough, and does not lean on the model's weights for it.
_MOST_FOR_BOX = 100
# The largest group over the smallest. If a much smaller group also varies more, Box's test rejects too often.
_MOST_UNEVEN = 1.5


def automatic_inference(study: Study) -> str:
    """Return a sandwich wherever there is one: a wrong structure spoils the model's tests even between equal groups."""
    if "sandwich" not in offered_by(study.design):
        return "model"
    return "box" if study.design.n <= _MOST_FOR_BOX and _evenly_divided(study) else "sandwich"


def _evenly_divided(study: Study) -> bool:
    """Whether each factor, and each number with two values, divides the subjects into groups of like size."""
    effects = study.model.fixed
    for expression in effects.formula.variables:
        if between(values := study.values[expression]):
            sizes = np.unique(values[:, 0], return_counts=True)[1]
            divides = effects.variables[expression].levels or len(sizes) == 2
            if divides and sizes.max() > _MOST_UNEVEN * sizes.min():
                return False
    return True
