"""The part of a fit that lists its subjects and its measurements."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inference.alignment import aligned, with_ids
from ..inference.outlyingness import subject_p_values
from ..models.exclusion import exclusion, level_exclusion
from ..models.factors import names_at
from ..types import Array, Indices, Mask
from .fitted import Fitted


class Listed(Fitted):
    @cached_property
    def _subject_p(self) -> Array:
        return subject_p_values(self._of_subjects("subjects"))

    @property
    def subjects(self) -> pd.DataFrame:
        """A row for each subject: id, occasions, distance, cutoff, weight, outlier, p, set_aside."""
        uncertainty = self._of_subjects("subjects")
        columns = {
            "occasions": self._kept.design.sizes,
            "distance": self._distances,
            "cutoff": self._cutoffs,
            "weight": uncertainty.engine.by_subject(uncertainty.weights),
            "outlier": self._outliers,
            "p": self._subject_p,
        }
        listed = {name: each[self._listed] for name, each in self._screening.subject_columns(columns).items()}
        return pd.DataFrame({"id": names_at(self._study.layout.subjects, self._listed)} | listed)

    @property
    def measurements(self) -> pd.DataFrame:
        """A row for each measurement: id, occasion, time, response, fitted, residual, standardised.

        Then expected and expected_sd, given the subject's other kept measurements, set_aside, and the row of the data.
        Under crossed effects they are given all other kept measurements, and `crossed` names the other levels.
        """
        return self._measurements(*self._places(self._study.layout.observed))

    @property
    def set_aside(self) -> pd.DataFrame:
        """A row for each measurement that the screen set aside: id, occasion, response, expected, p, reason."""
        places = self._places(self._screening.screened.aside)
        return self._screening.set_aside(self._measurements(*places), *places)

    @property
    def wild_levels(self) -> pd.DataFrame:
        """A row for each group that the screen set aside whole, such as an item: level, id, measurements, p."""
        return self._screening.wild_levels.table.copy()

    @property
    def fitted(self) -> "pd.Series[float]":
        """The fitted means under the index of the data, with NaN in the rows that were not used."""
        return self._aligned("fitted", self._study.layout.y - self._screening.residuals[0])

    @property
    def residuals(self) -> "pd.Series[float]":
        """Likewise the responses less those means, on the model's scale."""
        return self._aligned("residual", self._screening.residuals[0])

    def _aligned(self, name: str, values: Array) -> "pd.Series[float]":
        return aligned(self._study, {name: values[self._study.layout.observed]})[name]

    def with_ids(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table such as `subjects` with the data's own column of ids in place of `id`, ready to merge."""
        return with_ids(self._study, table)

    def _places(self, chosen: Mask) -> tuple[Indices, Indices]:
        who, when = np.nonzero(chosen[self._listed])
        return self._listed[who], when

    def _measurements(self, who: Indices, when: Indices) -> pd.DataFrame:
        layout = self._study.layout
        codes = layout.occasion_codes[who, when]
        return pd.DataFrame(
            {
                "id": names_at(layout.subjects, who),
                **({"crossed": layout.other_levels(who, when)} if self.crossed else {}),
                "occasion": names_at(layout.occasion.levels, codes),
                "time": layout.times[codes],
                **self._screening.measurement_columns(who, when),
                "row": layout.rows[who, when] + 1,
            }
        )

    def as_recorded(self, values: ArrayLike) -> Array:
        """Return values of the response as the data would hold them: with a transformation undone, if it can be."""
        numbers = np.asarray(values, dtype=float)
        undone = self._study.specification.response.solved(numbers)
        return numbers if undone is None else undone

    def place(self, row: int) -> str:
        """Say where a `row` of the measurements is, as its file counts: "line 228"."""
        return self._study.origin.place(row - 1)

    def exclusion(
        self, id: str, occasion: str | None = None, row: int | None = None, *, level: str | None = None
    ) -> dict[str, list[str]]:
        """Return the entry of `exclude` for a subject, for one of its `measurements`, or for a group of a `level`."""
        return level_exclusion(self._study, level, id) if level else exclusion(self._study, id, occasion, row)

    @property
    def patterns(self) -> pd.DataFrame:
        """The patterns of missed occasions, the commonest first: subjects, observed."""
        patterns = self._study.design.patterns
        counts = np.bincount(patterns.index)
        order = np.argsort(-counts, kind="stable")
        return pd.DataFrame(
            {"subjects": counts[order], "observed": list(map(tuple, patterns.masks[order].tolist()))}
        )

    def groups(self, factor: str) -> list[str]:
        """Return each subject's level of one of the `factors`, in the order of `subjects`."""
        variable = self._study.factor(factor)
        return [(variable.levels or ())[code] for code in self._study.groups(variable)[self._listed].tolist()]
