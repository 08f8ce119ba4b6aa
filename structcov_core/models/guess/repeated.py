"""The model to start from for repeated measures with a row per measurement."""

from dataclasses import replace

import numpy as np

from ...limits import MAX_OCCASIONS, MAX_UNSTRUCTURED_OCCASIONS
from . import sentences
from .columns import Column
from .points import is_schedule
from .proposal import Candidate
from .roles import Roles
from .writing import as_factors, fixed_effects, mixed_formula

_MAX_VISITS = 8  # more times are drawn as a trend, not as a mean each
_LEAST_TIMES_FOR_SLOPE = 5
_SUBJECTS_PER_COMPONENT = 5
# With fewer subjects seen at all occasions, a robust fit can lose the far corners of V.
_COMPLETE_PER_COMPONENT, _COMPLETE_SHARE = 2, 0.1
_CLUSTERS_FOR_NESTING = 20  # the clusters become the subjects, of which a robust fit needs about this many


def repeated_model(roles: Roles, time: Column, response: Column) -> Candidate:
    grouping, subject, second = roles.grouping, roles.subject, roles.second_factor
    scheduled = is_schedule(grouping, time) and time.distinct <= MAX_OCCASIONS
    replicated = not grouping.tells_apart(time)
    unstructured = scheduled and not replicated and _affords_unstructured(roles, time, response)
    visits = (
        scheduled
        and time.distinct <= _MAX_VISITS
        and (unstructured or time.named("visit", "treatment", "arm"))
    )
    trend = time.kind != "text" and not visits
    sloped = trend and (time.distinct >= _LEAST_TIMES_FOR_SLOPE or (replicated and not second))

    fixed = fixed_effects([*filter(None, [time, roles.group, second])], _baseline(roles, time, response))
    factors = as_factors([None if trend else time, roles.group, second])
    options = {"subject": subject.name, "time": time.name, "response": response.name, "fixed": fixed}
    structure = "unstructured" if unstructured else "random-slope" if sloped else "compound-symmetry"
    sentence = (
        f"{sentences.units(grouping.count, subject, roles.group)}, with {sentences.short(response.name)} "
        f"measured {'more than once ' * (replicated and not second)}at {sentences.times(time, scheduled)}"
    )
    # An unstructured fit points out a stray second row at one time; random effects take it for a replicate.
    strays = not (replicated or unstructured) and grouping.cells(time).max() > 1
    nameless = not (scheduled or subject.named("subject", "cluster") or time.named("time", "visit", "age"))
    plain = Candidate(0.0, "long", options | factors | {"structure": structure}, sentence, strays or nameless)

    def nested(outer: Column, inner: Column, addition: str, joint: str = "/") -> Candidate:
        formula = mixed_formula(response, fixed, [outer, inner], time if sloped else None, joint)
        return replace(plain, options=formula | factors, sentence=sentence + addition)

    if second:
        name = sentences.short(second.name)
        within = nested(subject, second, f", under each {name}")
        if not (second.named("arm", "trait") or (second.named("cluster") and subject.named("subject"))):
            return within
        # A subject has one arm, sex or centre, so ids may be reused. An unstructured fit refuses, and says so.
        return replace(
            plain,
            options=plain.options | {"structure": "unstructured"},
            sentence=f"{sentence}; the same ids occur in each {name}",
            doubtful=True,
            variations=(nested(second, subject, f", with other subjects in each {name}", ":"), within),
        )
    if replicated and not trend:
        return nested(subject, time, "")
    if not (outer := roles.outer_unit):
        return plain
    inside = nested(outer, subject, f", within {sentences.units(outer.distinct, outer, None, 'clusters')}")
    runs_of_a_subject = outer.named("subject") and not subject.named("subject")
    if runs_of_a_subject or (outer.distinct >= _CLUSTERS_FOR_NESTING and not unstructured):
        return replace(inside, variations=(plain,))
    return replace(plain, variations=(inside,))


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
