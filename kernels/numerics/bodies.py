"""Solid shapes, as the 3-D solvers take them."""

from typing import Any

import numpy as np

from .. import Array, Medium, Record, choice, many, medium, real

AXES = ("x", "y", "z")


def point(default: Any, doc: str) -> Any:
    return many(real(unit="m"), default, doc, length=3)


def extent(default: Any, doc: str) -> Any:
    return many(real(unit="m", above=0), default, doc, length=3, spread=True)


class Body(Record):
    center: tuple[float, float, float] = point([0, 0, 0], "its centre")
    medium: Medium = medium(doc="its material", pec=True)

    def half_size(self) -> Array:
        """Of its bounding box."""
        raise NotImplementedError

    def _from_surface(self, offsets: list[Array]) -> Array:
        raise NotImplementedError

    def distance(self, x: Array, y: Array, z: Array) -> Array:
        """From the surface, negative inside. Never more in size than the true distance."""
        return self._from_surface(
            [along - middle for along, middle in zip((x, y, z), self.center, strict=True)]
        )

    def bounds(self) -> Array:
        return np.array(self.center) + np.outer([-1, 1], self.half_size())


class Sphere(Body):
    radius: float = real(unit="m", doc="its radius", above=0)

    def half_size(self) -> Array:
        return np.full(3, self.radius)

    def _from_surface(self, offsets: list[Array]) -> Array:
        return np.sqrt(sum(offset**2 for offset in offsets)) - self.radius


class _Sized(Body):
    size: tuple[float, float, float] = extent(..., "its full extent along x, y and z")

    def half_size(self) -> Array:
        return np.array(self.size) / 2


class Box(_Sized):
    def _from_surface(self, offsets: list[Array]) -> Array:
        x, y, z = (
            np.abs(offset) - half for offset, half in zip(offsets, self.half_size(), strict=True)
        )
        return np.maximum(np.maximum(x, y), z)


class Ellipsoid(_Sized):
    def _from_surface(self, offsets: list[Array]) -> Array:
        scaled = sum(
            (offset / half) ** 2 for offset, half in zip(offsets, self.half_size(), strict=True)
        )
        return (np.sqrt(scaled) - 1) * min(self.size) / 2


class Cylinder(Body):
    radius: float = real(unit="m", doc="its radius", above=0)
    length: float = real(unit="m", doc="its length", above=0)
    axis: str = choice("z", AXES, "the direction of its axis")

    def half_size(self) -> Array:
        return np.where(np.array(AXES) == self.axis, self.length / 2, self.radius)

    def _from_surface(self, offsets: list[Array]) -> Array:
        along = offsets.pop(AXES.index(self.axis))
        return np.maximum(
            np.hypot(offsets[0], offsets[1]) - self.radius, np.abs(along) - self.length / 2
        )


def sub_cells(count: int) -> Array:
    """Offsets of the centres of count^3 parts of a unit cell: (axis, part)."""
    return (np.indices((count,) * 3).reshape(3, -1) + 0.5) / count - 0.5


def layering(values: Array, count: int) -> Array:
    """How much of the variation over `sub_cells`, the last axis, lies along each of x, y and z.

    This finds the normal of a sheet through the middle of a cell, where the gradient vanishes.
    """
    cubes = values.reshape(*values.shape[:-1], count, count, count)
    spreads = np.array([cubes.mean(others).var(-1) for others in [(-2, -1), (-3, -1), (-3, -2)]])
    return (spreads + 1e-30) / (spreads + 1e-30).sum(0)
