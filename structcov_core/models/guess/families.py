"""Which columns of a table with a row per subject hold one quantity, measured several times."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ...types import Array
from .columns import Column
from .vocabulary import NUMBER, names_a_moment, stem

_ANONYMOUS = ("x", "v", "var", "col", "column", "pc", "f")  # what programs call columns that have no name
_ALIKE = 3.0  # one quantity changes its level or its spread by less than this factor between occasions
_CORRELATED = 0.3  # the rank correlation of neighbouring occasions is seldom lower
_NAMED, _LIKE_UNITS, _RELATED = 3.0, 2.0, 1.5  # points for a common name, common units and correlation


def families(measured: Sequence[Column], in_study: bool, with_ids: bool) -> list[tuple[float, list[Column]]]:
    """Return sets of columns with the points for their being repeated measures, the likeliest first.

    `in_study` says that the table has ids or arms, as a matrix of unlike variables seldom does. Any two columns
    may be alike by chance, so a pair is taken by its values alone only `with_ids`.
    """
    by_stem = defaultdict(list)
    for column in measured:
        if names_a_moment(column.name) or NUMBER.search(column.name):
            by_stem[stem(column.name)].append(column)
    named = [
        (_name_points(root, family, measured), family) for root, family in by_stem.items() if len(family) > 1
    ]
    if len(measured) > 1 and all(len(family) < len(measured) for _, family in named):
        shared_start = len({column.name[:2] for column in measured}) == 1
        named.append((1.5 if shared_start else -0.5, list(measured)))
    if in_study and not any(points >= _NAMED for points, _ in named):
        runs = (run for run in _runs(measured) if (2 if with_ids else 3) <= len(run) < len(measured))
        named += [(0.5 * (len(run) > 2), run) for run in runs]
    scored = [(points + _value_points(family) + 0.75 * in_study, family) for points, family in named]
    return sorted(scored, key=lambda pair: (-pair[0], -len(pair[1])))


def _runs(measured: Sequence[Column]) -> list[list[Column]]:
    """Part the columns where two neighbours differ in their units or are not correlated, whatever their names."""
    runs: list[list[Column]] = []
    for column in (each for each in measured if not each.named("age", "trait")):
        if runs and _value_points([runs[-1][-1], column]) == _LIKE_UNITS + _RELATED:
            runs[-1].append(column)
        else:
            runs.append([column])
    return runs


def _name_points(root: str, family: Sequence[Column], measured: Sequence[Column]) -> float:
    longer = 0.5 * (len(family) > 2)
    if all(names_a_moment(column.name) for column in family):
        return 5.0 + longer
    if root in _ANONYMOUS and not times_in_names(family):
        beside_a_response = any(column.named("response") for column in measured if column not in family)
        return -2.0 if beside_a_response else 0.0
    return _NAMED + longer


def _value_points(family: Sequence[Column]) -> float:
    """Weigh the evidence of common units and of correlation between neighbouring columns."""
    values = pd.DataFrame({position: column.sample for position, column in enumerate(family)})
    levels = values.median().to_numpy()
    spreads = (
        (values - levels).abs().clip(upper=(values - levels).abs().quantile(0.9), axis=1).mean().to_numpy()
    )
    ranks = values.rank()
    pairs = [list(pair) for pair in pairwise(range(len(family)))]
    neighbours = pd.Series([ranks[pair].corr().iloc[0, 1] for pair in pairs], dtype=float).fillna(0)
    alike = np.mean([_alike(levels[pair], spreads[pair]) for pair in pairs])
    units = _LIKE_UNITS if alike > 0.75 else 0.0 if alike > 0.5 else -_LIKE_UNITS
    if neighbours.min() < -_CORRELATED:
        return units - _RELATED
    return units + _RELATED * bool(neighbours.median() > _CORRELATED)


def _alike(levels: Array, spreads: Array) -> bool:
    near = np.ptp(levels) <= _ALIKE * spreads.max() or 0 < levels.max() <= _ALIKE / 2 * levels.min()
    return bool(near and spreads.max() <= _ALIKE * spreads.min())


def times_in_names(family: Sequence[Column]) -> list[float]:
    """Return the numbers in names such as week0, week4 and week12, unless they merely count the columns."""
    found = [[float(number.replace(",", ".")) for number in NUMBER.findall(column.name)] for column in family]
    if (
        len({len(numbers) for numbers in found}) > 1
        or len({NUMBER.sub("", each.name) for each in family}) > 1
    ):
        return []
    changing = [list(numbers) for numbers in zip(*found, strict=True) if len(set(numbers)) > 1]
    times = changing[0] if len(changing) == 1 else []
    return times if times == sorted(set(times)) and times != list(range(1, len(times) + 1)) else []
