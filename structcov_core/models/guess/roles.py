"""The parts that the columns play, once one of them is taken for the subject."""

from collections.abc import Sequence
from functools import cached_property

from .columns import Column
from .points import FEW_LEVELS, find_time, subject_points
from .repetition import Grouping
from .writing import likeliest_group

MAX_CONDITIONS = 12  # a column with more levels is no factor of the design
_LEAST_CLUSTERS = 5  # fewer tell next to nothing of a variance


class Roles:
    def __init__(self, grouping: Grouping, columns: Sequence[Column]) -> None:
        self.grouping, self.subject = grouping, grouping.column
        # Text that differs on every row can play no part, and is costly to sort.
        others = [
            each for each in columns if each is not self.subject and not (each.kind == "text" and each.unique)
        ]
        self.constant = [other for other in others if grouping.constant(other)]
        self.varying = [other for other in others if grouping.varies(other)]
        self.time, time_points = find_time(grouping, self.varying)
        self.points = subject_points(grouping, self.constant)
        if self.time and (
            self.points > 0 or grouping.tells_apart(self.time)
        ):  # a time alone makes no subject
            # Of two crossed columns, that with more levels is the likelier subject.
            self.points += time_points + 0.5 * (grouping.count > grouping.levels(self.time))

    def nests_with(self, other: "Roles") -> bool:
        return self.subject in other.constant or other.subject in self.constant

    @cached_property
    def group(self) -> Column | None:
        subjects = len(self.grouping.sizes)
        known = [column for column in self.constant if self.grouping.holding(column) >= 0.9 * subjects]
        return likeliest_group(known, self.grouping.count, coded=True)

    @cached_property
    def second_factor(self) -> Column | None:
        """The column that tells apart the rows which share a subject and a time."""
        grouping, time = self.grouping, self.time
        if time is None or grouping.tells_apart(time):
            return None
        factors = (
            column
            for column in self.varying
            if column is not time
            and column.distinct <= MAX_CONDITIONS
            and (column.kind == "text" or grouping.replicates(column))
            and not column.named("counter")
        )
        return next((column for column in factors if grouping.tells_apart(time, column)), None)

    @cached_property
    def changing_treatment(self) -> Column | None:
        """The treatment that subjects get at some times and not at others, as in a crossover trial."""
        grouping, time = self.grouping, self.time
        treatments = (
            column
            for column in self.varying
            if column not in (time, self.second_factor)
            and column.named("treatment")
            and column.distinct <= (FEW_LEVELS if column.kind == "text" else 2)
            and column.filled >= 0.9 * column.rows
        )
        return next((each for each in treatments if time and not grouping.determines(time, each)), None)

    @property
    def quantity(self) -> Column | None:
        """The column that says what was measured, if the table stacks several quantities."""
        for column in self.varying:
            named = column.named("parameter") or (column is self.second_factor and column.named("quantity"))
            if named and column.kind == "text" and column is not self.time:
                return column
        return None

    @cached_property
    def outer_unit(self) -> Column | None:
        """The column of the smallest clusters that the subjects lie in."""
        units = [
            column
            for column in self.constant
            if column.named("subject", "cluster")
            and _LEAST_CLUSTERS <= column.distinct < self.grouping.count
            and column.filled == column.rows
        ]
        return max(units, key=lambda column: column.distinct, default=None)

    @property
    def inner_unit(self) -> Column | None:
        """The column that parts each subject into smaller clusters."""
        grouping = self.grouping
        for column in self.varying:
            numbered = column.counts_from_one and not column.named("treatment", "arm", "trait")
            unit = column.named("subject", "cluster") or (numbered and grouping.replicates(column))
            if unit and column.discrete and 2 * len(grouping.cells(column)) <= len(grouping.rows):
                return column
        return None
