"""A fitted model as a whole: refits of it, and its summary."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ..display import Block, Displayed, Section, side_by_side
from ..errors import StructcovError
from ..estimation.m_estimators import REML
from ..estimation.method import METHOD_OPTIONS, Method
from ..inference.bootstrap import bootstrap
from ..inference.comparison import Comparison, compare
from ..inference.monitoring import Monitoring, monitor
from ..inference.questions import Question, asked
from ..models.abilities import require
from ..models.matrices.variables import named
from ..summary import summary
from ..types import Progress
from .listed import Listed
from .questioned import Questioned

FORMAT = 1


class Fit(Questioned, Listed, Displayed):
    """What `fit` returns. It prints as a summary, and `to_dict` gives the same as plain data.

    `offers` holds the names of what its design allows. Crossed effects allow none of those that need independent
    subjects, and `method` is then the one that was used.
    """

    def values_of(self, column: str) -> list[Any]:
        """Return a covariate's number or a factor's level at each of the `measurements`."""
        found = named(column, self._grid.predictors, "no effect of the model", "column")
        observed = self._study.layout.observed
        values = np.broadcast_to(found.values, observed.shape)[self._places(observed)]
        if found.factor is None:
            return list(values.tolist())
        return [found.levels[place] for place in np.searchsorted(found.level_values, values).tolist()]

    def bootstrap(
        self,
        replicates: int = 999,
        seed: int | None = None,
        progress: Progress | None = None,
        *,
        question: Question | None = None,
    ) -> pd.DataFrame:
        """Return fast and robust bootstrap intervals: kind, name, estimate, se, lower, upper.

        A `question` adds its rows, whose kind is "question".
        """
        uncertainty = self._of_subjects("bootstrap")
        seed = self.method.seed if seed is None else seed
        rows = None if question is None else asked(self._grid, self._combinations, question)
        return bootstrap(self._kept, uncertainty, replicates, seed, progress, rows)

    def monitor(self, progress: Progress | None = None) -> Monitoring:
        """Refit at breakdown points from 0.50 down to 0.05: by MM if this fit is, and else by S."""
        require(self._study.design, "monitor")
        return monitor(self._kept, self._inherited, self._screening.among_kept(self._listed), progress)

    def compare(self, progress: Progress | None = None) -> Comparison:
        """Fit every structure, and rank them by a robust criterion."""
        require(self._study.design, "compare")
        return compare(self._kept, self._inherited, progress)

    def refit(self, *, progress: Progress | None = None, **changes: Any) -> "Fit":
        """Fit the same data with another structure, estimator, tuning, inference or screen.

        Kenward and Roger's inference does not follow to another estimator than REML. Tuning that the new
        estimator ignores is left out of its `options`, and comes back in a further refit.
        """
        study, keywords = self._study, self._keywords
        name = changes.pop("structure", self.structure)
        basis = changes.pop("basis", keywords.basis if name == self.structure else None)
        if name != self.structure or basis is not keywords.basis:
            study = study.with_structure(name, basis)
            written = study.specification.keywords(wide=keywords.columns is not None)
            keywords = replace(
                keywords, **(written if keywords.formula else {"structure": name, "basis": basis})
            )
        if unknown := changes.keys() - METHOD_OPTIONS.keys():
            raise StructcovError(
                f"A refit cannot change '{min(unknown)}'. Call fit with the data.", min(unknown)
            )
        method = replace(self._inherited, **self._inherited.switch(**changes))
        refitted = Fit(study, keywords, method, progress)
        refitted._inherited = replace(replace(self._inherited, **changes), inference=method.inference)
        return refitted

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "estimator": self.estimator,
            "inference": self.method.inference,
            "structure": self.structure,
            "structure_title": self.structure_title,
            "formula": self.formula,
            "removed": list(self.removed),
            "n_subjects": self.n_subjects,
            "n_observations": self.n_observations,
            "occasions": list(self.occasions),
            "converged": self.converged,
            "warnings": list(self.warnings),
            "assumption": self.assumption,
            "fixed": self.fixed.to_dict("records"),
            "components": self.components.to_dict("records"),
            "derived": self.derived.to_dict("records"),
            "covariance": None if self.covariance is None else self.covariance.tolist(),
            "covariances": {group: matrix.tolist() for group, matrix in self.covariances.items()},
            "levels": self.levels.to_dict("records"),
            "crossed": self.crossed,
            "subjects": self.subjects.to_dict("records") if "subjects" in self.offers else [],
            "wild_levels": self.wild_levels.to_dict("records"),
            "set_aside": self.set_aside.to_dict("records"),
            "checks": [asdict(check) for check in self.checks],
            "minus_2_loglik": self.minus_2_loglik,
            "real_breakdown": self.real_breakdown,
            "efficiency": self.efficiency,
            "sensitivity": self.sensitivity,
            "options": self.options,
        }

    def beside(self, other: "Fit | None" = None) -> Displayed:
        """Return the estimates beside another fit's. By default that is REML, with no screen."""
        other = other or self.refit(estimator=REML.name, screen=False, inference=Method.inference)
        own, theirs = (
            [block for block in each.blocks() if isinstance(block, Section) and "estimate" in block.keys]
            for each in (self, other)
        )
        names = self.method.short, other.method.short
        doubts = [
            f"Warning ({each.method.short}): {warning}" for each in (self, other) for warning in each.warnings
        ]
        return side_by_side(names, [*doubts, *own], theirs)

    def blocks(self) -> list[Block]:
        return summary(self.to_dict(), str(self.method))
