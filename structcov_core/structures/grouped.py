"""One structure with components of its own in each group of subjects."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..types import Array
from .base import Structure


class PerGroup(Structure):
    """θ holds the groups' components one after the other. V is block-diagonal, with each group's matrix once."""

    def __init__(self, member: Structure, groups: Sequence[str]) -> None:
        super().__init__(member.occasions)
        self.member, self.groups, self.k = member, tuple(groups), member.k * len(groups)
        self.name, self.title = member.name, member.title
        self.confined, self.boundary_note = member.confined, member.boundary_note
        self.components = tuple(f"{group}: {name}" for group in groups for name in member.components)
        self.scales = np.tile(member.scales, len(groups))
        self.positive = np.tile(member.positive, len(groups))
        self.cones = tuple(own.start + cone for _, own, _ in self.parts for cone in member.cones)

    @property
    def parts(self) -> list[tuple[str, slice, Structure]]:
        count = len(self.member.components)
        return [
            (group, slice(i * count, (i + 1) * count), self.member) for i, group in enumerate(self.groups)
        ]

    def _corners(self) -> list[tuple[slice, slice]]:
        """Return each group's components, and its rows of V."""
        k = self.member.k
        return [(own, slice(i * k, (i + 1) * k)) for i, (_, own, _) in enumerate(self.parts)]

    def matrix(self, theta: Array) -> Array:
        matrix = np.zeros((*theta.shape[:-1], self.k, self.k))
        for own, rows in self._corners():
            matrix[..., rows, rows] = self.member.matrix(theta[..., own])
        return matrix

    def jacobian(self, theta: Array) -> Array:
        jacobian = np.zeros((*theta.shape, self.k, self.k))
        for own, rows in self._corners():
            jacobian[..., own, rows, rows] = self.member.jacobian(theta[..., own])
        return jacobian

    def nearest(self, matrix: Array) -> Array:
        return np.concatenate(
            [self.member.nearest(matrix[..., rows, rows]) for _, rows in self._corners()], -1
        )

    def mean_variances(self, theta: Array) -> Array:
        return np.concatenate([self.member.mean_variances(theta[own]) for _, own, _ in self.parts])

    def start(self, spread: Array) -> Array:
        return np.tile(self.member.start(spread), len(self.groups))

    def conditioned(self, z_factor: Array | None) -> tuple[Self, Array]:
        member, theta_map = self.member.conditioned(z_factor)
        return type(self)(member, self.groups), np.kron(np.eye(len(self.groups)), theta_map)

    def doubts(self, theta: Array) -> list[str]:
        return [
            f"In {group}: {doubt}" for group, own, _ in self.parts for doubt in self.member.doubts(theta[own])
        ]
