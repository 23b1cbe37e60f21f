"""Energies, charge and Gauss's law, from the final state of a particle-in-cell run."""

import numpy as np

from ... import Array
from .loops import GHOSTS


def components(fields: Array) -> tuple[Array, Array, Array]:
    """Ex, Ey and Bz without ghosts, each with both of the edges that it lies on."""
    ex, ey, bz = fields[:, GHOSTS:-GHOSTS, GHOSTS:-GHOSTS]
    return ex[:, :-1], ey[:-1], bz[:-1, :-1]


def kinetic_energies(particles: Array) -> Array:
    """gamma - 1, by species and particle."""
    square = particles[:, 2] ** 2 + particles[:, 3] ** 2
    return square / (1 + np.sqrt(1 + square))


def field_energy(fields: Array, courant: float) -> float:
    """The form that the leapfrog conserves, with B from the half steps on either side of E."""
    ex, ey, bz = components(fields)
    next_bz = bz + courant * (np.diff(ex, axis=0) - np.diff(ey, axis=1))
    electric = np.trapezoid(ex**2, axis=0).sum() + np.trapezoid(ey**2, axis=1).sum()
    return float(electric + (bz * next_bz).sum()) / 2


def charge_density(
    particles: Array, inside: Array, rows: int, columns: int, periodic: bool
) -> Array:
    """Ions less electrons at the nodes [y, x], in particles a cell."""
    charge = np.zeros((rows if periodic else rows + 1, columns + 1))
    for sign, species, count in zip((-1, 1), particles, inside, strict=True):
        (right, up), corner = np.modf(species[:2, :count] - GHOSTS)
        i, j = corner.astype(int)
        for row, row_share in (j, 1 - up), (j + 1, up):
            for column, share in (i, 1 - right), (i + 1, right):
                np.add.at(charge, (row % len(charge), column), sign * row_share * share)
    return charge


def gauss_residual(fields: Array, charge: Array, cell: float, periodic: bool) -> float:
    """The largest |div E - rho|, two cells clear of open edges."""
    ex, ey, _ = components(fields)
    divergence = np.diff(ex[:-1], axis=1) + (ey - np.roll(ey, 1, axis=0))[:, 1:-1]
    residual = (divergence / cell - charge[: len(ey), 1:-1])[:, 1:-1]
    return float(np.abs(residual if periodic else residual[2:-1]).max(initial=0))
