"""Absorption and scattering by the cloud's particles."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import elliprd

from ... import Array
from ...numerics.panels import gauss_panels

ICE_DENSITY, WATER_DENSITY = 917.0, 1000.0
# The small dimension is factor * D^power, both in micrometres.
_SHAPE_LAWS = {"plate": (2.02, 0.449), "needle": (1.099, 0.611), "sphere": (1.0, 1.0)}


class Optics(NamedTuple):
    """Coefficients per metre; pairs are for horizontal and vertical dipoles.

    Results run over the given direction cosines for v, then again for h.
    """

    isotropic: float
    absorption: tuple[float, ...]
    scattering: tuple[float, ...]

    def extinction(self, cosine: Array | float) -> Array:
        return self.isotropic + _patterns(cosine) @ np.add(self.absorption, self.scattering)

    def albedo(self, cosine: Array | float) -> Array:
        return _patterns(cosine) @ self.scattering / self.extinction(cosine)

    def phase_matrix(self, outgoing: Array | float, incoming: Array) -> Array:
        strength = np.multiply(self.scattering, [3 / 8, 3 / 4])
        return _patterns(outgoing) * strength @ _patterns(incoming).T


def _patterns(cosine: Array | float) -> Array:
    """The vectors u and w, as columns."""
    square = np.atleast_1d(cosine) ** 2
    horizontal_dipoles = np.concatenate([square, np.ones_like(square)])
    return np.stack([horizontal_dipoles, 1 - horizontal_dipoles], axis=1)


def droplet_absorption(wavenumber: float, water: complex) -> float:
    """Per unit of liquid water content."""
    return 3 * wavenumber / WATER_DENSITY * ((water - 1) / (water + 2)).imag


@lru_cache(maxsize=256)
def crystal_optics(
    wavenumber: float, ice: complex, habit: str, modal_size: float, rise: float, tail: float
) -> tuple[Array, Array, float]:
    """Absorption and scattering per unit of ice water content, and the size parameter."""
    # In (a / b) (D / modal_size)^b the highest moment needed is a gamma law of this shape.
    shape = (rise + 8) / tail
    largest = ((shape + 10 * np.sqrt(shape) + 30) * tail / rise) ** (1 / tail)
    log_size, weights = gauss_panels(np.linspace(np.log(1e-4), np.log(largest), 101), 8)
    size = modal_size * np.exp(log_size)
    number = weights * np.exp((rise + 1) * log_size - rise / tail * np.exp(tail * log_size))

    factor, power = _SHAPE_LAWS[habit]
    aspect = np.minimum(factor * (size / 1e-6) ** (power - 1), 1)
    across, upright = (aspect, 1.0) if habit == "needle" else (1.0, aspect)
    volume = np.pi / 6 * size**3 * across**2 * upright
    # Carlson's integral has none of the cancellation of the elementary forms near a sphere.
    vertical = across**2 * upright / 3 * elliprd(across**2, across**2, upright**2)
    depolarization = np.array([(1 - vertical) / 2, vertical])
    polarizability = volume * (ice - 1) / (1 + depolarization * (ice - 1))

    number /= ICE_DENSITY * number @ volume
    absorption = wavenumber * polarizability.imag @ number
    scattering = wavenumber**4 / (6 * np.pi) * np.abs(polarizability) ** 2 @ number
    mean_size = float(np.average(size, weights=number * volume**2))
    return absorption, scattering, wavenumber * mean_size / 2
