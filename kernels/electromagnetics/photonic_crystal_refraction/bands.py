"""Bands by plane waves. Lengths are in a, wave vectors in 2 pi / a, frequencies in c / a."""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import j1

from ... import Array

ROOT3 = math.sqrt(3)
LATTICES = {"square": np.eye(2), "hexagonal": np.array([[1, 0], [0.5, ROOT3 / 2]])}
PATHS = {
    "square": [(0, 0), (0.5, 0), (0.5, 0.5), (0, 0)],
    "hexagonal": [(0, 0), (0, 1 / ROOT3), (1 / 3, 1 / ROOT3), (0, 0)],
}
MAP_STEP = 1 / 64
_NEIGHBOURS = np.array(list(product([-1, 0, 1], repeat=2)))


class Design(NamedTuple):
    lattice: str
    radius: float
    inclusion: float
    background: float
    polarization: str
    cutoff: float
    bands: int


class Crystal:
    def __init__(self, design: Design) -> None:
        self.design, self.cell = design, LATTICES[design.lattice]
        self.area, self.reciprocal = np.linalg.det(self.cell), np.linalg.inv(self.cell).T
        self.top_speed = min(design.inclusion, design.background) ** -0.5
        span = np.arange(-int(design.cutoff) - 1, int(design.cutoff) + 2)
        waves = np.array(list(product(span, span))) @ self.reciprocal
        self.waves = waves[np.hypot(*waves.T) <= design.cutoff + 1e-9]
        x = (
            2
            * np.pi
            * design.radius
            * np.linalg.norm(self.waves[:, np.newaxis] - self.waves, axis=2)
            + 1e-100
        )
        rods = np.pi * design.radius**2 / self.area * 2 * j1(x) / x
        contrast = design.inclusion - design.background
        self.inverse_permittivity = np.linalg.inv(
            design.background * np.eye(len(x)) + contrast * rods
        )
        self._map: dict[tuple[int, int], Array] = {}

    def in_first_zone(self, k: Array) -> Array:
        near = k - (np.round(self.cell @ k) + _NEIGHBOURS) @ self.reciprocal
        return near[np.hypot(*near.T).argmin()]

    def _operator(self, k: Array) -> tuple[Array, Array]:
        """H, and the factors a with H = the sum of a eta a: |q| for TM, q's components for TE."""
        q = (self.in_first_zone(k) + self.waves).T
        factors = q if self.design.polarization == "TE" else np.hypot(*q)[np.newaxis]
        return factors.T @ factors * self.inverse_permittivity, q

    def frequencies(self, k: Array) -> Array:
        lowest = 0, self.design.bands - 1
        squares = eigh(
            self._operator(k)[0], eigvals_only=True, subset_by_index=lowest, check_finite=False
        )
        return np.sqrt(np.maximum(squares, 0))

    def band(self, number: int, k: Array) -> tuple[float, Array]:
        """One band's frequency and group velocity, over c."""
        operator, q = self._operator(k)
        square, vectors = eigh(operator, subset_by_index=(number, number), check_finite=False)
        frequency, mode = math.sqrt(max(square[0], 1e-300)), vectors[:, 0]
        if self.design.polarization == "TE":
            return frequency, (q * mode) @ (self.inverse_permittivity @ mode) / frequency
        length = np.hypot(*q) + 1e-300
        return frequency, (q / length * mode) @ (
            self.inverse_permittivity @ (length * mode)
        ) / frequency

    def estimate(self, k: Array) -> tuple[Array, float]:
        """All bands at the nearest node of a map of the zone, and how far off they can be.

        The map fills in as it is used, and serves every frequency, angle and face.
        """
        x, y = self.in_first_zone(k)
        wedge = np.pi / 2 if self.design.lattice == "square" else np.pi / 3
        turn = abs((math.atan2(y, x) + wedge / 2) % wedge - wedge / 2)
        place = math.hypot(x, y) / MAP_STEP * np.array([math.cos(turn), math.sin(turn)])
        node = round(place[0]), round(place[1])
        if node not in self._map:
            self._map[node] = self.frequencies(MAP_STEP * np.array(node))
        return self._map[node], self.top_speed * MAP_STEP * math.dist(place, node)


crystal_of = lru_cache(4)(Crystal)


@lru_cache(4)
def along_path(design: Design, points: int) -> Array:
    """The bands round the irreducible zone, `points` to a leg: (path, band)."""
    steps = np.arange(3 * points + 1) / points
    path = np.transpose(
        [np.interp(steps, range(4), part) for part in np.transpose(PATHS[design.lattice])]
    )
    return np.array([crystal_of(design).frequencies(k) for k in path])
