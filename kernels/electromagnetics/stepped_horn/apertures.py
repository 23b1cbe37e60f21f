"""Bases for the field on a rectangular aperture, and sums over their spectra. Here k = 1."""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ... import Array
from ...numerics.bessel import bessel_ladder


class Side(NamedTuple):
    """The functions along one side: N for the field normal to its ends, T for the parallel one."""

    order: int
    edge: float  # tau
    parity: int | None  # if the field is symmetric: of the degrees of N. Those of T have the other

    def degrees(self) -> tuple[Array, Array]:
        every = np.arange(self.order + 1)
        return (
            (every, every)
            if self.parity is None
            else (every[self.parity :: 2], every[1 - self.parity :: 2])
        )

    def spectra(self, width: float, wavenumber: Array) -> tuple[Array, Array]:
        """The transforms of N and of T, each as (degree, wavenumber)."""
        s = np.maximum(np.abs(wavenumber) * width / 2, 1e-7)
        bessel = bessel_ladder(self.edge, self.order + 2, s)
        degree = np.arange(self.order + 1)[:, np.newaxis]
        scale = width * np.where(wavenumber < 0, (-1j) ** degree, 1j**degree) / s**self.edge
        normal, parallel = self.degrees()
        return (scale * bessel[:-1])[normal], (scale * (degree + 1) * bessel[1:] / s)[parallel]


class Sampled(NamedTuple):
    """A side's functions at some wavenumbers."""

    wavenumbers: Array
    normal: Array
    parallel: Array


def in_guide(side: Side, width: float, centre: float, guide: float, highest: int) -> Sampled:
    """Projections on the cosines (N) and sines (T) of a guide, for modes up to `highest`."""
    modes, normal, parallel = _in_unit_guide(side, width / guide, centre / guide, highest)
    return Sampled(np.pi * modes / guide, np.sqrt(guide) * normal, np.sqrt(guide) * parallel)


@lru_cache(64)
def _in_unit_guide(
    side: Side, width: float, centre: float, highest: int
) -> tuple[Array, Array, Array]:
    modes = (
        np.arange(highest + 1) if side.parity is None else np.arange(side.parity, highest + 1, 2)
    )
    shift = np.exp(1j * np.pi * modes * centre) * np.sqrt(2 - (modes == 0))
    normal, parallel = side.spectra(width, np.pi * modes)
    return modes, np.real(normal * shift), np.imag(parallel * shift)


def couple(
    left: tuple[Sampled, Sampled],
    right: tuple[Sampled, Sampled],
    permittivity: complex,
    weights: Array,
) -> Array:
    """The sum of conj(left) [[eps - q^2, p q], [p q, eps - p^2]] right, times `weights`.

    Unknowns are those of E_x, then those of E_y. `weights` is a table over (p, q), or a list if p
    and q go in pairs. Complex spectra stand for all four signs of p and q.
    """
    p, q = left[0].wavenumbers, left[1].wavenumbers
    in_space = np.iscomplexobj(left[0].normal)
    factors = [
        [(1, permittivity - q**2), (p, -q if in_space else q)],
        [None, (permittivity - p**2, 1)],
    ]
    blocks: list[list[Any]] = [[None, None], [None, None]]
    for row, column in product(range(2), repeat=2):
        if row > column and left is right:
            blocks[row][column] = blocks[column][row].T
            continue
        pairs = []
        for axis, factor in enumerate(factors[min(row, column)][max(row, column)]):
            first = left[axis].normal if axis == row else left[axis].parallel
            second = right[axis].normal if axis == column else right[axis].parallel
            products = first.conj()[:, np.newaxis] * second
            pairs.append((np.imag if in_space and row != column else np.real)(products) * factor)
        along_x, along_y = (pair.reshape(-1, pair.shape[-1]) for pair in pairs)
        summed = (along_x * weights if weights.ndim == 1 else along_x @ weights) @ along_y.T
        (a, b, _), (c, d, _) = pairs[0].shape, pairs[1].shape
        blocks[row][column] = summed.reshape(a, b, c, d).transpose(0, 2, 1, 3).reshape(a * c, b * d)
    return np.block(blocks)


def top_degrees(sides: tuple[Side, Side]) -> Array:
    """The higher of the two degrees of each unknown."""
    (normal_x, parallel_x), (normal_y, parallel_y) = (side.degrees() for side in sides)
    return np.concatenate(
        [np.maximum.outer(normal_x, parallel_y), np.maximum.outer(parallel_x, normal_y)], None
    )
