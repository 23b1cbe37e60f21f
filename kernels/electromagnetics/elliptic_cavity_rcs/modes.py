"""The modes of an elliptic guide of unit semi-major axis, by the Rayleigh-Ritz method.

Unlike a search for the zeros of Mathieu functions, it cannot miss a mode, and includes the circle.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import eval_jacobi

from ... import Array
from ...numerics.panels import gauss_panels


class Family(NamedTuple):
    """The modes of one kind and one symmetry, sampled on a quarter of the ellipse."""

    is_te: bool
    odd_in_x: bool  # of the potential
    odd_in_y: bool
    cutoffs: Array
    d_dx: Array  # the potential's gradient over the cutoff, times the weight: (mode, node)
    d_dy: Array


class Modes(NamedTuple):
    x: Array
    y: Array
    families: list[Family]


@lru_cache(2)
def modes_of(aspect: float, degree: int) -> Modes:
    """Those that polynomials of this degree resolve. `aspect` is the minor axis over the major."""
    radius, radial_weights = gauss_panels([0, 1], degree + 12)
    turn = (np.arange(degree + 4) + 0.5) * np.pi / 2 / (degree + 4)
    weights = np.outer(
        radial_weights * radius, np.full(len(turn), 2 * np.pi * aspect / len(turn))
    ).ravel()
    families = []
    for is_te, odd_in_x, odd_in_y in product([True, False], repeat=3):
        values, d_dx, d_dy = _basis(radius, turn, degree, is_te, odd_in_x, odd_in_y)
        d_dy /= aspect
        stiffness = d_dx * weights @ d_dx.T + d_dy * weights @ d_dy.T
        squares, vectors = eigh(stiffness, values * weights @ values.T)
        constant = int(is_te and not odd_in_x and not odd_in_y)
        kept = slice(constant, max(constant + 1, int(np.searchsorted(squares, degree**2))))
        cutoffs = np.sqrt(squares[kept])
        fields = ((vectors[:, kept] / cutoffs).T @ slope * weights for slope in (d_dx, d_dy))
        families.append(Family(is_te, odd_in_x, odd_in_y, cutoffs, *fields))
    return Modes(
        np.outer(radius, np.cos(turn)).ravel(),
        aspect * np.outer(radius, np.sin(turn)).ravel(),
        families,
    )


def _basis(
    r: Array, turn: Array, degree: int, is_te: bool, odd_in_x: bool, odd_in_y: bool
) -> Array:
    """Zernike polynomials on the unit disc, times 1 - r^2 for TM, and their two derivatives."""
    wall, argument, rows = int(not is_te), 2 * r**2 - 1, []
    cosine, sine = np.cos(turn), np.sin(turn)
    for m in range(odd_in_x + odd_in_y, degree + 1, 2):
        around = np.sin(m * turn) if odd_in_y else np.cos(m * turn)
        around_slope = m * (np.cos(m * turn) if odd_in_y else -np.sin(m * turn))
        for j in range((degree - m) // 2 + 1):
            polynomial = eval_jacobi(j, wall, m, argument)
            derivative = (
                2 * r * (j + wall + m + 1) * eval_jacobi(j - 1, wall + 1, m + 1, argument)
                if j
                else 0
            )
            envelope = r**m * (1 - r**2) ** wall
            radial = envelope * polynomial
            slope = envelope * derivative + radial * (m / r - 2 * wall * r / (1 - r**2))
            d_dx = np.outer(slope, around * cosine) - np.outer(radial / r, around_slope * sine)
            d_dy = np.outer(slope, around * sine) + np.outer(radial / r, around_slope * cosine)
            rows.append([np.outer(radial, around).ravel(), d_dx.ravel(), d_dy.ravel()])
    return np.array(rows).transpose(1, 0, 2).copy()


def spectra(modes: Modes, size: float, along_x: float, along_y: float) -> Array:
    """Int e exp(-i (along_x x + along_y y)) dS for modes with cutoff below `size`: (mode, 2)."""
    # Over the whole ellipse an even function keeps the cosine of a phase, an odd one -i its sine.
    in_x, in_y = (
        (np.cos(phase), np.sin(phase)) for phase in (along_x * modes.x, along_y * modes.y)
    )
    rows = []
    for family in modes.families:
        count, odd_x, odd_y = (
            np.searchsorted(family.cutoffs, size),
            family.odd_in_x,
            family.odd_in_y,
        )
        d_dx = (-1j) ** (1 - odd_x + odd_y) * (
            family.d_dx[:count] @ (in_x[not odd_x] * in_y[odd_y])
        )
        d_dy = (-1j) ** (1 + odd_x - odd_y) * (
            family.d_dy[:count] @ (in_x[odd_x] * in_y[not odd_y])
        )
        rows.append(np.stack([d_dy, -d_dx] if family.is_te else [d_dx, d_dy], axis=1))
    return np.concatenate(rows)
