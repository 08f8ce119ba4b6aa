"""The M-estimators, which one descent finds: Student's, Huber's, and the two Gaussian likelihoods."""

from ..theory import weights
from ..theory.laws import Law, Student
from ..theory.weights import Weights
from . import criteria
from .base import Estimator
from .criteria import Criterion
from .engines import Engine

_GAUSSIAN = weights.gaussian()  # one object, so that what is computed from it can be cached


class StudentT(Estimator):
    name, title, label, short = "t", "Student-t maximum likelihood", "Student t ML", "Student t"
    cited = "Lange, Little and Taylor, 1989"
    reference = (
        "Lange, K. L., Little, R. J. A. and Taylor, J. M. G. (1989). Robust "
        "statistical modeling using the t distribution. Journal of the American Statistical Association 84, 881–896."
    )

    df: float

    def criterion(self, engine: Engine) -> Criterion:
        return criteria.StudentT(engine, self.df)

    def weights(self, size: int, fullest: int) -> Weights:
        return weights.student(size, self.df)

    @property
    def law(self) -> Law:
        return Student(self.df)

    def __str__(self) -> str:
        return f"{self.title} ({self.df:g} degrees of freedom)"

    @property
    def in_words(self) -> str:
        return f"{self.label} with {self.df:g} degrees of freedom"

    @property
    def in_methods(self) -> str:
        return f"maximum likelihood under a t distribution with {self.df:g} degrees of freedom ({self.cited})"


class Huber(Estimator):
    name, title, label, short = "huber", "Huber's M-estimator", "Huber's M", "Huber"
    cited = "Huber, 1981"
    reference = "Huber, P. J. (1981). Robust Statistics. Wiley, New York."

    efficiency: float

    def criterion(self, engine: Engine) -> Criterion:
        return criteria.Huber(engine, self.efficiency)

    def weights(self, size: int, fullest: int) -> Weights:
        return weights.huber(size, self.efficiency)

    def __str__(self) -> str:
        return f"{self.title} (efficiency {self.efficiency:g})"

    @property
    def in_methods(self) -> str:
        return (
            f"Huber's M-estimator, tuned to {100 * self.efficiency:.3g}% efficiency at the normal distribution "
            f"({self.cited})"
        )


class ML(Estimator):
    name, title, label, short = "ml", "Maximum likelihood", "Gaussian ML", "ML"
    classical = True

    def criterion(self, engine: Engine) -> Criterion:
        return criteria.Gaussian(engine, self.restricted)

    def weights(self, size: int, fullest: int) -> Weights:
        return _GAUSSIAN

    @property
    def in_words(self) -> str:
        return self.short

    @property
    def in_methods(self) -> str:
        return "maximum likelihood under the normal distribution"


class REML(ML):
    """It has the limit law of ML."""

    name, title, label, short = "reml", "Restricted maximum likelihood", "REML", "REML"
    cited = "Patterson and Thompson, 1971"
    reference = (
        "Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block "
        "information when block sizes are unequal. Biometrika 58, 545–554."
    )
    restricted = True

    @property
    def in_methods(self) -> str:
        return f"restricted maximum likelihood ({self.cited})"
