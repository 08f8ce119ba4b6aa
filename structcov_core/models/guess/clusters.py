"""The model to start from for measurements in clusters, which have no occasions."""

from ...limits import MAX_MEASUREMENTS
from . import sentences
from .columns import Column
from .points import MANY_LEVELS
from .proposal import Candidate
from .roles import MAX_CONDITIONS, Roles
from .writing import as_factors, fixed_effects, mixed_formula


def clusters_model(roles: Roles, response: Column) -> Candidate:
    grouping, cluster, inner = roles.grouping, roles.subject, roles.inner_unit
    conditions = [
        column
        for column in roles.varying
        if column not in (response, inner)
        and column.distinct <= MAX_CONDITIONS
        and not column.named("subject", "cluster", "counter")
        and (column.named("treatment", "arm") or (inner is None and grouping.replicates(column)))
    ]
    factors = [*filter(None, [roles.group]), *conditions]
    fixed = fixed_effects([], factors)
    sentence = (
        f"{int(grouping.all_sizes.sum()):,} measurements of {sentences.short(response.name)} from "
        f"{sentences.units(grouping.count, cluster, roles.group, 'clusters')}"
    )
    if inner:
        options = mixed_formula(response, fixed, [cluster, inner])
        sentence += f", with {sentences.short(inner.name)} nested in them"
    elif len(conditions) == 1 and grouping.replicates(conditions[0]):
        options = mixed_formula(
            response, fixed, [cluster, *conditions]
        )  # replicates share more than their cluster
        sentence += f", under each {sentences.short(conditions[0].name)}"
    else:
        options = {"subject": cluster.name, "response": response.name, "fixed": fixed}
        options["structure"] = "compound-symmetry"
    # So large a group is a treatment or a trait, unless its name says otherwise.
    too_large = grouping.all_sizes.max() > MAX_MEASUREMENTS and not cluster.named("subject", "cluster")
    points = 1.5 * grouping.differs_without_trend(response) - 4.0 * too_large
    perhaps_treatments = grouping.count < MANY_LEVELS and not cluster.named("subject", "cluster")
    crossed = inner is None and any(
        column.named("subject", "cluster") and grouping.is_design(column) for column in roles.varying
    )
    return Candidate(
        points, "clusters", options | as_factors(factors), sentence, perhaps_treatments or crossed
    )
