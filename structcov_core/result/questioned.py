"""The part of a fit that answers questions about its mean."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..inference.alignment import aligned
from ..inference.grid import At, Combinations, Grid
from ..inference.means import Means, estimated_means
from ..inference.questions.answer import Answer, answer_to
from ..inference.questions.asking import asked
from ..inference.questions.contrasts import Weights, contrast, curve, slopes
from ..inference.questions.prediction import predictions
from ..inference.questions.question import Question
from ..inference.wald import wald_tests
from ..options import SWITCH
from ..tables.table import Table, as_table
from .fitted import Fitted


class Questioned(Fitted):
    @cached_property
    def _grid(self) -> Grid:
        # At the times and covariates of the whole study, so that a screened fit can stand beside any other.
        return Grid(self._study)

    @cached_property
    def _combinations(self) -> Combinations:
        return Combinations(self._study, self._uncertainty)

    @property
    def compared(self) -> tuple[str, ...]:
        """The factors and the 0/1 columns whose groups can be compared, the one in the highest interaction first."""
        return tuple(each.name for each in self._grid.compared)

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance matrix of β, by term. Its diagonal is `se_adjusted` squared."""
        terms, each = pd.Index(self._study.terms, name="term"), np.eye(len(self._study.terms))
        se = self._uncertainty.contrasts(each).se_adjusted
        return pd.DataFrame(self._uncertainty.correlations(each) * np.outer(se, se), terms, list(terms))

    def tests(self, type: int = 2) -> pd.DataFrame:
        """Return a Wald test of type 2 or 3 for each term: term, f, df_numerator, df_denominator, p."""
        return wald_tests(self._kept, self._uncertainty, type)

    def means(
        self,
        by: str | None = None,
        at: At = None,
        *,
        pairs: str | None = None,
        family: str | None = None,
        adjust: str = "holm",
    ) -> Means:
        """Return the means at each occasion, with the differences between the groups of `by` or over time.

        Args:
            by: one of `compared`.
            at: covariates are held at their medians, unless this is "mean" or gives some one value or several, as
                {"BASE": "mean", "age": [40, 60], "visit": "week 8"}.
            pairs: "all", or each group against the "reference".
            family: what `p_adjusted` covers: the whole "table", or each "occasion".
            adjust: "holm", "dunnett", "tukey" or "none". Dunnett's is by default for each group against the
                reference at each occasion, and Tukey's is for all pairs there.
        """
        return estimated_means(self._grid, self._combinations, by, at, pairs, family, adjust)

    def answer(self, question: Question | None = None) -> Answer:
        """Return the answer to a question, or to the one that the design suggests."""
        return answer_to(self._grid, self._combinations, asked(self._grid, self._combinations, question))

    def contrast(self, weights: Weights) -> pd.DataFrame:
        """Return a weighted sum of the means: estimate, se_adjusted, df, p, lower, upper.

        {"arm": {"High": 0.5, "Low": 0.5, "Placebo": -1}, "week": {6: 0.5, 8: 0.5}} weighs them by the products.
        Other columns are treated as in `means`, and the occasions count equally unless they are named.
        """
        return contrast(self._grid, self._combinations, weights)

    def slopes(self, of: str, by: str | None = None, at: At = None) -> pd.DataFrame:
        """Return each group's slope per unit of a column: group, estimate, se_adjusted, df, p, lower, upper.

        Unless `at` says where, a covariate's is taken at its median and averaged over the occasions, and the
        time's is the average from the first occasion to the last.
        """
        return slopes(self._grid, self._combinations, of, by, at)

    def curve(
        self, of: str | None = None, by: str | None = None, at: At = None, points: int = 60
    ) -> pd.DataFrame:
        """Return each group's mean along a column: group, value, estimate, se_adjusted, df, lower, upper.

        It is the time, or without one the first covariate. A time that is a factor gives its occasions only. The
        table's `attrs` hold the column, `of`, and a `note` on what was held.
        """
        return curve(self._grid, self._combinations, of, by, at, points)

    def predict(
        self, rows: pd.DataFrame | Table | None = None, *, random: bool = False, new: bool = False
    ) -> pd.DataFrame:
        """Return estimate, se_adjusted, df, lower and upper on the model's scale, under the index of the `rows`.

        Args:
            rows: one for each measurement. By default those that were fitted, with NaN where one was not used.
            random: add the predicted random effects, which are zero for a new group. Their error widens the interval.
            new: give the interval for a new measurement, and not for its mean.

        A value outside the data's range gives a warning, and so does a row that gets no prediction.
        """
        random, new = SWITCH.plain(random, "random"), SWITCH.plain(new, "new")
        table = None if rows is None else as_table(rows, self._study.origin.conventions)
        columns = predictions(self._grid, self._combinations, self._kept, table, random, new)
        return aligned(self._study, columns) if table is None else pd.DataFrame(columns, table.origin.index)
