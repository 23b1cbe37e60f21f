"""What the three ways of solving for a buried body have in common."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import Array
from .spectrum import Path, path_for


class Outline(NamedTuple):
    shape: str
    half_width: float
    half_height: float
    depth: float

    def at(self, t: Array) -> tuple[Array, Array]:
        """x and y of the boundary, with the ground's surface at y = 0."""
        if self.shape == "ellipse":
            return self.half_width * np.cos(t), self.half_height * np.sin(t) - self.depth
        rise = 1 + np.sin(t)
        return self.half_width * np.cos(
            t
        ) * rise, self.half_height * rise - self.depth - self._cusp_drop()

    def _cusp_drop(self) -> float:
        """A drop's centre is the mean height of its boundary."""
        t = 2 * np.pi * (np.arange(4096) + 0.5) / 4096 - np.pi / 2
        speed = np.hypot(
            self.half_width * (np.cos(2 * t) - np.sin(t)), self.half_height * np.cos(t)
        )
        return self.half_height * float(np.average(1 + np.sin(t), weights=speed))

    @property
    def cover(self) -> float:
        return -float(self.at(np.array(np.pi / 2))[1])

    @property
    def reach(self) -> float:
        return self.half_width * (1 if self.shape == "ellipse" else 0.75 * 3**0.5)


class Scattered(NamedTuple):
    """The answers to some incident fields, which are the columns of the last two."""

    outgoing: Callable[[Path], Array]  # their upward spectra at the surface: (field, q)
    misfit: Array  # the error of a combination is the norm of this over that of `reference`
    reference: Array


class Body:
    """A body in the ground at one frequency."""

    rank_tolerance = 1e-11  # weaker incident fields than this are not solved for
    goal = np.inf  # of the error, for those that can refine themselves

    def __init__(self, outline: Outline, air: float, soil: complex, inside: complex) -> None:
        self.outline, self.air, self.soil, self.inside = outline, air, soil, inside

    @cached_property
    def echo_path(self) -> Path:
        """For waves that go from the body to the surface and back."""
        cover, height = self.outline.cover, 2 * self.outline.half_height
        return path_for(
            self.air, self.soil, 2 * self.outline.reach, 0.0, (2 * cover, 2 * (cover + height))
        )

    def scatter(self, path: Path, spectra: Array, refinement: float) -> Scattered:
        """Each column of `spectra` is an incident field, as amplitudes of exp(i q x - i w2 y)."""
        raise NotImplementedError
