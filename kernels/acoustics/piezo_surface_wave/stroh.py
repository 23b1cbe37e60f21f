"""Surface waves from the impedance of a half-space, by Stroh's method."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm, schur
from scipy.optimize import brentq

from ... import Array, ConvergenceError, require
from ...numerics.minimum import global_minimum
from .crystals import STIFFNESS_UNIT, VACUUM, Crystal

DEPTHS = np.linspace(0, 5, 501)
_CLOSEST = 1e-11  # to the limiting velocity, relative


class Stroh:
    """The matrix N, whose eigenvalues are the p of the partial waves."""

    def __init__(self, moduli: Array, density: float) -> None:
        along, mixed, across = moduli[0, :, :, 0], moduli[0, :, :, 2], moduli[2, :, :, 2]
        compliance, size = np.linalg.inv(across), len(across)
        self.static = np.block(
            [
                [-compliance @ mixed.T, compliance],
                [mixed @ compliance @ mixed.T - along, -mixed @ compliance],
            ]
        )
        self.inertia = np.zeros_like(self.static)
        self.inertia[size : size + 3, :3] = density / STIFFNESS_UNIT * np.eye(3)

    def at(self, velocity: Any) -> Array:
        return self.static + np.multiply.outer(velocity**2, self.inertia)


@dataclass(frozen=True, eq=False)
class HalfSpace:
    stroh: Stroh
    limiting_velocity: float

    def decaying(self, velocity: float) -> tuple[Array, Array]:
        """A basis of the partial waves that decay with depth, and N on it, which is triangular.

        Unlike eigenvectors, a Schur basis survives repeated roots.
        """
        found: Any = schur(self.stroh.at(velocity), "complex", sort=lambda p: p.imag < 0)
        triangle, basis, count = found
        if count != 4:
            raise ConvergenceError("the partial waves that decay could not be told from the rest")
        return basis[:, :4], triangle[:4, :4]

    def impedance(self, velocity: float) -> Array:
        basis, _ = self.decaying(velocity)
        return 1j * basis[4:] @ np.linalg.inv(basis[:4])


class Film(NamedTuple):
    thickness: float  # in wavelengths
    density: float
    shear_velocity: float
    longitudinal_velocity: float

    def transfer(self, velocity: Any) -> Array:
        """From displacement and traction on top to those at the base."""
        return np.asarray(expm(-2j * np.pi * self.thickness * _film_stroh(self).at(velocity)))

    def impedance(self, velocity: float) -> Array:
        transfer = self.transfer(velocity)
        return -1j * transfer[3:, :3] @ np.linalg.inv(transfer[:3, :3])

    def resonates_below(self, velocity: float) -> bool:
        """Whether the impedance has a pole, which would break the count of waves."""
        if (4 * self.thickness) ** 2 * ((velocity / self.shear_velocity) ** 2 - 1) >= 1:
            return True  # a quarter of a shear wave fits
        transfer = self.transfer(np.linspace(0, velocity, 33))
        return bool((np.linalg.det(transfer[:, :3, :3]).real <= 0).any())


@lru_cache(maxsize=4)
def _film_stroh(film: Film) -> Stroh:
    shear = film.density * film.shear_velocity**2
    lame = film.density * film.longitudinal_velocity**2 - 2 * shear
    pairs = np.multiply.outer(np.eye(3), np.eye(3))
    stiffness = lame * pairs + shear * (pairs.transpose(0, 2, 1, 3) + pairs.transpose(0, 2, 3, 1))
    return Stroh(stiffness / STIFFNESS_UNIT, film.density)


class Wave(NamedTuple):
    velocity: float
    surface: Array  # the displacement, of unit length, and the potential
    decay_depth: float
    residual: float

    @property
    def shear_fraction(self) -> float:
        return abs(self.surface[1]) ** 2


@lru_cache(maxsize=16)
def cut(crystal: Crystal, azimuth: float, tilt: float, propagation: float) -> HalfSpace:
    def turn(angle: float, plane: slice) -> Array:
        matrix = np.eye(3)
        matrix[plane, plane] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        return matrix

    about_z, about_x = slice(0, 2), slice(1, 3)
    moduli = crystal.moduli(
        turn(propagation, about_z) @ turn(tilt, about_x) @ turn(azimuth, about_z)
    )

    def slowest_trace(angle: Any) -> Array:
        """rho V^2 along x1 of the slowest bulk wave at `angle` to it."""
        slope = np.tan(angle)[..., None, None]
        mixed = moduli[0, :, :, 2] + moduli[2, :, :, 0]
        full = moduli[0, :, :, 0] + slope * mixed + slope**2 * moduli[2, :, :, 2]
        stiffened = full[..., :3, :3] - full[..., :3, 3:] * full[..., 3:, :3] / full[..., 3:, 3:]
        return np.linalg.eigvalsh(stiffened)[..., 0]

    angles = np.linspace(-1.55, 1.55, 621)
    _, least = global_minimum(slowest_trace, angles, slowest_trace(angles))
    limit = np.sqrt(least * STIFFNESS_UNIT / crystal.density)
    return HalfSpace(Stroh(moduli, crystal.density), limit)


@lru_cache(maxsize=16)
def surface_waves(solid: HalfSpace, metal: Film | None) -> tuple[Wave, ...]:
    """All waves, slowest first, under `metal` or else on a free surface."""
    film = metal if metal and metal.thickness else None
    require(
        not (film and film.resonates_below(solid.limiting_velocity)),
        "relative_film_thickness",
        "lets so slow a film guide waves of its own; make it thinner",
    )

    # Near the limiting velocity, Y is smooth in the root of the distance from it.
    def velocity_at(margin: float) -> float:
        return solid.limiting_velocity * (1 - margin**2)

    @cache
    def eigensystem(margin: float) -> tuple[Array, Array]:
        """Eigenvalues of Y, and as columns the displacements and potentials that go with them."""
        impedance = solid.impedance(velocity_at(margin))
        potential = np.zeros(3) if metal else -impedance[3, :3] / (impedance[3, 3] - VACUUM)
        mechanical = impedance[:3, :3] + np.outer(impedance[:3, 3], potential)
        if film:
            mechanical += film.impedance(velocity_at(margin))
        values, vectors = np.linalg.eigh((mechanical + mechanical.conj().T) / 2)
        return values, np.vstack([vectors, potential @ vectors])

    def wave(rank: int) -> Wave:
        margin: Any = brentq(lambda x: eigensystem(x)[0][rank], _CLOSEST**0.5, 1, xtol=1e-14)
        values, vectors = eigensystem(margin)
        slowest_decay = np.abs(solid.decaying(velocity_at(margin))[1].diagonal().imag).min()
        residual = abs(values[rank]) / np.abs(values).max()
        return Wave(
            velocity_at(margin), vectors[:, rank], 1 / (2 * np.pi * slowest_decay), residual
        )

    return tuple(map(wave, range(np.count_nonzero(eigensystem(_CLOSEST**0.5)[0] < 0))))


def profile(solid: HalfSpace, wave: Wave) -> Array:
    """Moduli of the displacements and the potential at DEPTHS."""
    basis, triangle = solid.decaying(wave.velocity)
    step = expm(-2j * np.pi * wave.decay_depth * DEPTHS[1] * triangle)
    amplitudes = [np.linalg.solve(basis[:4], wave.surface)]
    for _ in DEPTHS[1:]:
        amplitudes.append(step @ amplitudes[-1])
    fields = np.abs(basis[:4] @ np.transpose(amplitudes))
    # A wave that is not piezoelectric has only rounding for a potential.
    fields[3] = fields[3] / fields[3].max() if fields[3].max() > 1e-9 else 0
    return fields
