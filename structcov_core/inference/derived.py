"""What is made from the components: the direction, the scale, the shares and the correlations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..structures import Crossed, Mixed, Structure
from ..structures.linear import Linear
from ..theory.maps import Mapped, direction, scale, shares
from ..types import Array
from .bounds import fisher_bounds, normal_bounds, t_margin
from .components import MOST_LOG, Components
from .small_sample import quadratic_forms

_ROUNDING = 1e-6  # by which a correlation on the boundary may pass ±1, or a variance there pass zero

_COLUMNS = ("quantity", "name", "estimate", "se", "lower", "upper", "se_adjusted")


class Found(NamedTuple):
    quantity: str
    entries: Mapped
    bounds: Array  # (2, m)
    errors: Array | None = None  # behind the bounds, unless they follow from the adjusted covariance matrix


def derived_columns(components: Components) -> dict[str, Any]:
    """Return the table's columns. A group with its own V has its own rows."""
    rows, method = [], components.estimate.method
    for label, own, member in components.structure.parts:
        stratum = _Stratum(components, own, member)
        for quantity, target, bounds, adjusted in stratum.quantities():
            errors = _errors(target.jacobian, components.covariance[own, own])
            if not method.corrected:
                adjusted, bounds = errors, normal_bounds(target.value, errors, method.confidence)
            elif adjusted is None:
                adjusted = _errors(target.jacobian, components.adjusted[own, own])
            lower, upper = np.minimum(bounds[0], target.value), np.maximum(bounds[1], target.value)
            names = [f"{label}: {name}" if label else name for name in target.names]
            rows += list(
                zip([quantity] * len(names), names, target.value, errors, lower, upper, adjusted, strict=True)
            )
    return dict(zip(_COLUMNS, zip(*rows, strict=True), strict=True))


def _errors(jacobian: Array, covariance: Array) -> Array:
    return np.sqrt(np.maximum(quadratic_forms(jacobian, covariance), 0))


def _pairs(structure: Structure) -> Iterator[tuple[int, int, int]]:
    """Yield the positions in θ of each covariance and of its two variances."""
    if isinstance(structure, Mixed):
        for block in structure.blocks:
            yield from (
                (block[i, j], block[i, i], block[j, j]) for i, j in np.argwhere(np.triu(block + 1, 1))
            )
        first = structure.count
        yield from ((first + a, first + b, first + c) for a, b, c in _pairs(structure.residual))
    elif isinstance(structure, Linear) and not structure.needs_basis:
        owner = structure.basis.argmax(axis=0)  # each entry of V is one component
        for position in np.flatnonzero(~structure.positive).tolist():
            i, j = np.argwhere(owner == position)[0]
            yield position, owner[i, i], owner[j, j]


def _correlation_name(covariance: str, first: str, second: str) -> str:
    if covariance.startswith("cov("):
        return "cor" + covariance.removeprefix("cov")
    return covariance if first == second else f"{first} and {second}"


def _intercepts_only(structure: Structure) -> bool:
    """Tell whether V is a variance for each level of grouping and σ²I, as the intraclass correlation needs."""
    if not (isinstance(structure, Mixed) and structure.plain):
        return False
    return all(
        len(each.terms) == 1 and np.allclose(structure.z @ each.columns, 1) for each in structure.effects
    )


def _intraclass_ratios(structure: Mixed) -> Iterator[tuple[str, Array, Array]]:
    """Yield the name of each intraclass correlation, and ones for the components of its numerator and denominator.

    Agreement counts the differences between the raters as error, and consistency leaves them out (McGraw and Wong,
    1996). The raters of one grouping are all those that it crosses.
    """
    groups, levels = {each.level: each.group for each in structure.effects}, structure.levels
    everything = np.ones(len(structure.components))
    for level, group in sorted(groups.items()):
        if not isinstance(structure, Crossed):
            name = "intraclass" if len(groups) == 1 else f"intraclass ({group})"
            yield name, np.append(levels <= level, 0.0), everything
            continue
        around, inside = structure.within[level, levels], structure.within[levels, level]
        if not (around | inside).all():
            yield f"intraclass, agreement ({group})", np.append(around, 0.0), everything
            yield (
                f"intraclass, consistency ({group})",
                np.append(around, 0.0),
                np.append(around | inside, 1.0),
            )


class _Stratum:
    """One group's part of the `Components`."""

    def __init__(self, components: Components, own: slice, structure: Structure) -> None:
        self._components, self._own, self._structure = components, own, structure
        self._theta, self._centre = components.theta[own], components.centre[own]
        self._adjusted, self._df = components.adjusted[own, own], components.df[own]
        self._level = components.estimate.method.confidence

    def quantities(self) -> Iterator[Found]:
        yield self._direction()
        yield from self._scale()
        yield self._shares()
        yield from self._intraclass()
        yield from self._correlations()

    def _shift(self, target: Mapped) -> Array:
        shift: Array = target.jacobian @ (self._centre - self._theta)
        return shift

    def _plain_bounds(self, target: Mapped) -> Array:
        margin = t_margin(_errors(target.jacobian, self._adjusted), self._df.min(), self._level)
        bounds: Array = target.value + self._shift(target) + np.array([-margin, margin])
        return bounds

    def _logit_bounds(self, target: Mapped, least: Array | float = 0.0) -> Array:
        """Return t bounds on the logit scale, for values between `least` and 1. From −1 that is Fisher's z."""
        width, limits = 1 - least, np.finfo(float)
        place = np.clip((target.value - least) / width, limits.eps**2, 1 - limits.eps)
        steps = (self._plain_bounds(target) - target.value) / width
        bounds: Array = least + width * expit(logit(place) + steps / (place * (1 - place)))
        return bounds

    def _direction(self) -> Found:
        along, scales = direction(self._structure, self._theta), self._structure.scales
        bounds = self._logit_bounds(along, np.where(self._structure.positive, 0.0, -1.0))
        # Beside variances of zero a component has no error to first order, so their bounds give its own.
        alone = scales & (along.value > 1 - _ROUNDING)
        others = np.abs(self._plain_bounds(along)[:, scales & ~alone]).max(axis=0)
        bounds[0, alone] = 1 / np.sqrt(1 + others @ others)
        never_negative = self._components.never_negative()[self._own]
        return Found("direction", along, np.where(never_negative, np.maximum(bounds, 0), bounds))

    def _scale(self) -> Iterator[Found]:
        found = self._components.estimate
        design, unit = found.units.design, found.units.unit
        structure, working = design.member, found.point[design.q :][self._own]
        if design.own_sites or np.linalg.slogdet(structure.matrix(working))[0] <= 0:
            return
        # In the working components, since |V| loses its digits in times far from zero.
        size = scale(structure, working)
        size = Mapped(
            size.names, size.value * unit, size.jacobian @ self._components.back[self._own, self._own] * unit
        )
        yield Found(
            "scale",
            size,
            size.value * np.exp(np.minimum(self._plain_bounds(size) / size.value - 1, MOST_LOG)),
        )

    def _ratio_bounds(self, counted: Array, among: Array | float = 1.0) -> Array | None:
        """Return bounds for the share that some components make `among` others. Both are marked by ones."""
        parts = self._structure.mean_variances(self._theta) * np.array([counted, among - counted])
        if not parts.any(axis=1).all():
            return None
        bounds = self._components.share_bounds(parts, self._own)
        return np.clip(bounds, 0, 1) if bounds is not None and self._never_negative else bounds

    @property
    def _never_negative(self) -> bool:
        return bool(self._components.never_negative()[self._own][self._structure.scales].all())

    def _shares(self) -> Found:
        structure, found = self._structure, shares(self._structure, self._theta)
        bounds, levels = self._plain_bounds(found), _intercepts_only(structure)
        positions = np.flatnonzero(structure.mean_variances(self._theta))
        if structure.own_variances:
            # The F law is for independent mean squares, and the occasions' variances rise and fall together.
            bounds = np.where(structure.positive[positions], self._logit_bounds(found), bounds)
        else:
            for column in np.flatnonzero(levels | structure.positive[positions]):
                exact = self._ratio_bounds(1.0 * (np.arange(len(self._theta)) == positions[column]))
                if exact is not None:
                    bounds[:, column] = exact
        floor = np.where(self._components.never_negative()[self._own][positions], 0, -np.inf)
        return Found("share", found, np.clip(bounds, floor, 1 if self._never_negative else np.inf))

    def _intraclass(self) -> Iterator[Found]:
        """Yield, for each level, the correlation of two measurements in one of its groups."""
        structure = self._structure
        if not (isinstance(structure, Mixed) and _intercepts_only(structure)):
            return
        each_share = shares(structure, self._theta)
        for name, counted, among in _intraclass_ratios(structure):
            share = np.array([counted, among]) @ each_share.value
            slopes = np.array([counted, among]) @ each_share.jacobian
            ratio = share[:1] / share[1]
            found = Mapped((name,), ratio, (slopes[:1] - ratio * slopes[1]) / share[1])
            exact = self._ratio_bounds(counted, among)
            yield Found(
                "correlation",
                found,
                np.clip(self._plain_bounds(found), -1, 1) if exact is None else exact[:, None],
            )

    def _correlations(self) -> Iterator[Found]:
        """Yield the correlation that each covariance stands for, unless its variances give it none."""
        theta, names = self._theta, self._structure.components
        pairs = np.array(list(_pairs(self._structure)), dtype=np.intp).reshape(-1, 3)
        adds = self._structure.mean_variances(theta) * theta
        # Only a random effect's variance can vanish. An occasion's may be tiny just because of its unit.
        present = self._structure.positive | (adds > _ROUNDING * np.abs(adds).sum())
        pairs = pairs[present[pairs[:, 1:]].all(axis=1)]
        spreads = np.sqrt(theta[pairs[:, 1:]]).prod(axis=1)
        within = np.abs(theta[pairs[:, 0]]) <= spreads * (1 + _ROUNDING)
        pairs, spreads = pairs[within], spreads[within]
        if not len(pairs):
            return
        rho, slopes = np.clip(theta[pairs[:, 0]] / spreads, -1, 1), np.zeros((len(pairs), len(theta)))
        partials = np.column_stack([1 / spreads, -rho[:, None] / 2 / theta[pairs[:, 1:]]])
        np.add.at(slopes, (np.arange(len(pairs))[:, None], pairs), partials)
        found = Mapped(tuple(_correlation_name(*(names[j] for j in pair)) for pair in pairs), rho, slopes)
        # Fitting β shrinks all three alike, which leaves a correlation unbiased but less precise.
        growth = self._components.error_growth[self._own][pairs[:, 0]]
        se = _errors(slopes, self._components.covariance[self._own, self._own]) * growth
        yield Found(
            "correlation", found, fisher_bounds(rho, np.zeros(1), se, self._df[pairs[:, 0]], self._level), se
        )
