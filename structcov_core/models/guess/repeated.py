"""The model to start from for repeated measures with a row per measurement."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...limits import MAX_OCCASIONS, MAX_UNSTRUCTURED_OCCASIONS
from ...tables.columns.sequence import Succession
from ..formula import FACTOR, Expression, joined
from ..shapes import FEW_OCCASIONS, Shape, curve_in
from . import sentences
from .columns import Column
from .course import shape_of_time
from .points import is_schedule
from .proposal import Candidate
from .roles import Roles
from .vocabulary import occasion_order
from .writing import as_factors, crossed_effects, mixed_formula

_LEAST_TIMES_FOR_SLOPE = 5
_SUBJECTS_PER_COMPONENT = 5
# With fewer subjects seen at all occasions, a robust fit can lose the far corners of V.
_COMPLETE_PER_COMPONENT, _COMPLETE_SHARE = 2, 0.1
# At times of their own, fewer subjects are too few for a robust fit of a curve, unless G is constrained as in lme4.
_SUBJECTS_PER_CURVE = 20
_CLUSTERS_FOR_NESTING = 20  # the clusters become the subjects, of which a robust fit needs about this many


@dataclass(frozen=True)
class _Mean:
    """The course over time, crossed with some factors, beside a baseline and a treatment that changes."""

    time: Column
    shape: Shape | None  # None is a line
    distinct: int  # times
    crossing: list[Column]
    baseline: list[Column]
    treatment: list[Column]

    def keywords(self, time_as_number: bool = False) -> dict[str, Any]:
        """Return `fixed` and `categorical`. A formula with a random slope needs the `time_as_number` too."""
        course, factors = Expression.of(self.time.name), [*self.crossing, *self.treatment]
        if self.shape == "curve":
            course = curve_in(course, self.distinct)
        elif self.shape and time_as_number:
            course = course.inside(FACTOR)
        elif self.shape:
            factors.insert(0, self.time)
        fixed = crossed_effects(course, self.crossing, [*self.baseline, *self.treatment])
        return {"fixed": fixed} | as_factors(factors)


def repeated_model(roles: Roles, time: Column, response: Column) -> Candidate:
    grouping, subject, second = roles.grouping, roles.subject, roles.second_factor
    scheduled = is_schedule(grouping, time) and time.distinct <= MAX_OCCASIONS
    replicated = not grouping.tells_apart(time)
    unstructured = scheduled and not replicated and _affords_unstructured(roles, time, response)
    visits = time.kind == "text" or (
        scheduled
        and time.distinct <= FEW_OCCASIONS
        and (unstructured or time.distinct == 2 or time.named("visit", "treatment", "arm"))
    )
    crossing = [*filter(None, [roles.group, second])]
    shape = "occasions" if visits else shape_of_time(grouping, time, response, crossing, scheduled)
    treatment = [each for each in [roles.changing_treatment] if each and each is not response]
    mean = _Mean(time, shape, grouping.levels(time), crossing, _baseline(roles, time, response), treatment)
    # Several rows at each of a few occasions call for the classical analysis of variance, which has no slopes.
    in_cells = replicated and shape == "occasions"
    sloped = not (visits or in_cells) and (
        time.distinct >= _LEAST_TIMES_FOR_SLOPE or (replicated and not second)
    )

    found = _succession(roles, time)
    # An order that is in doubt is left to the fit, which takes the same and warns of it.
    order = (
        {} if found.unknown or found.levels in (None, time.levels) else {"order": {time.name: found.levels}}
    )
    options = (
        {"subject": subject.name, "time": time.name, "response": response.name} | mean.keywords() | order
    )
    structure = "unstructured" if unstructured else "random-slope" if sloped else "compound-symmetry"
    sentence = (
        f"{sentences.units(grouping.count, subject, roles.group)}, with {sentences.short(response.name)} "
        f"measured {'more than once ' * (replicated and not second)}at "
        f"{sentences.times(time, found.levels or time.levels if scheduled else [])}"
        + ", in an order that the file does not settle"
        * found.unknown
    )
    # An unstructured fit points out a stray second row at one time; random effects take it for a replicate.
    strays = not (replicated or unstructured) and grouping.cells(time).max() > 1
    nameless = not (scheduled or subject.named("subject", "cluster") or time.named("time", "visit", "age"))
    doubtful = strays or nameless or found.unknown
    plain = Candidate(0.0, "long", options | {"structure": structure}, sentence, doubtful)

    def mixed(levels: list[Column], addition: str = "", joint: str = "/") -> Candidate:
        keywords = mean.keywords(time_as_number=sloped)
        formula = mixed_formula(response, keywords.pop("fixed"), levels, time if sloped else None, joint)
        return replace(plain, options=formula | keywords | order, sentence=sentence + addition)

    if second:
        name = sentences.short(second.name)
        within = mixed([subject, second], f", under each {name}")
        # The formula alone would not tell the time from a second factor that is numbered.
        within = replace(within, options=within.options | {"time": time.name})
        if in_cells:  # each factor is judged against how the subjects differ in it
            own = f" + (1 | {joined((subject.name, time.name))})"
            within = replace(within, options=within.options | {"formula": within.options["formula"] + own})
        if not (second.named("arm", "trait") or (second.named("cluster") and subject.named("subject"))):
            return within
        # A subject has one arm, sex or centre, so ids may be reused. An unstructured fit refuses, and says so.
        return replace(
            plain,
            options=plain.options | {"structure": "unstructured"},
            sentence=f"{sentence}; the same ids occur in each {name}",
            doubtful=True,
            variations=(mixed([second, subject], f", with other subjects in each {name}", ":"), within),
        )
    if in_cells:
        return mixed([subject, time])
    groups = roles.group.distinct if roles.group else 1
    few_for_a_curve = shape == "curve" and not scheduled and grouping.count < _SUBJECTS_PER_CURVE * groups
    if few_for_a_curve or (
        sloped and grouping.replicates(time)
    ):  # a formula takes replicates without a warning
        plain = mixed([subject])
    if not (outer := roles.outer_unit):
        return plain
    inside = mixed([outer, subject], f", within {sentences.units(outer.distinct, outer, None, 'clusters')}")
    runs_of_a_subject = outer.named("subject") and not subject.named("subject")
    if runs_of_a_subject or (outer.distinct >= _CLUSTERS_FOR_NESTING and not unstructured):
        return replace(inside, variations=(plain,))
    return replace(plain, variations=(inside,))


def _succession(roles: Roles, time: Column) -> Succession:
    if time.kind != "text" or not time.levels:
        return Succession()
    subjects = pd.factorize(roles.subject.values)[0]
    return occasion_order(time.name, time.table.labels(time.name), subjects)


def _affords_unstructured(roles: Roles, time: Column, response: Column) -> bool:
    grouping = roles.grouping
    measured = ~np.isnan(grouping.values(response))
    occasions = len(np.unique(grouping.codes(time)[measured]))
    components = occasions * (occasions + 1) / 2
    complete = grouping.count * np.mean(np.bincount(grouping.groups, measured) >= occasions)
    return bool(
        occasions <= MAX_UNSTRUCTURED_OCCASIONS
        and grouping.count >= _SUBJECTS_PER_COMPONENT * components
        and complete >= max(_COMPLETE_PER_COMPONENT * components, _COMPLETE_SHARE * grouping.count)
    )


def _baseline(roles: Roles, time: Column, response: Column) -> list[Column]:
    """Return the baseline as a covariate, unless it is itself one of the measurements."""
    grouping = roles.grouping
    for column in roles.constant:
        known = grouping.holding(column) == len(grouping.sizes)
        if column.named("baseline") and column.measures and known and column is not roles.group:
            values, measured = grouping.values(column), grouping.values(response)
            first = grouping.values(time) == np.nanmin(grouping.values(time))
            copied = (measured == values) | ((measured == 0) & response.named("change"))
            return [] if copied[first].mean() > 0.5 else [column]
    return []
