"""What each region presents to the apertures that bound it. Here k = 1."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erf, erfc, erfi

from ... import Array
from ...numerics.jit import jit
from ...numerics.panels import gauss_panels
from ...numerics.simd import outgoing_root
from .apertures import Sampled, Side, couple, in_guide

Pair = tuple[float, float]


class Aperture(NamedTuple):
    sides: tuple[Side, Side]
    size: Pair
    spectral_limit: int


class Opening(NamedTuple):
    """An aperture at the end of a guide."""

    aperture: Aperture
    guide: Pair
    offset: Pair = (0.0, 0.0)

    def sampled(self, highest: list[int]) -> tuple[Sampled, Sampled]:
        along = zip(
            self.aperture.sides, self.aperture.size, self.guide, self.offset, highest, strict=True
        )
        x, y = (
            in_guide(side, width, guide / 2 + offset, guide, top)
            for side, width, guide, offset, top in along
        )
        return x, y

    def cuts(self) -> list[int]:
        spacings = (np.pi / guide for guide in self.guide)
        return [
            _cut(self.aperture, *pair) for pair in zip(self.aperture.size, spacings, strict=True)
        ]


def _cut(aperture: Aperture, width: float, spacing: float) -> int:
    """The first even index at which the Bessel argument reaches the spectral limit."""
    return 2 * math.ceil(aperture.spectral_limit / (width * spacing) - 1e-9)


def _add_tail(
    weights: Array, aperture: Aperture, sampled: tuple[Sampled, Sampled], halves: list[float]
) -> Array:
    """The rest of the sum falls as a known power of the cut, so its outer half can stand for it."""
    power = 1 + 2 * min(side.edge for side in aperture.sides)
    rows, columns = (
        np.searchsorted(x.wavenumbers, half * (1 + 1e-12))
        for x, half in zip(sampled, halves, strict=True)
    )
    weights[rows:] /= 1 - 2**-power
    weights[:rows, columns:] /= 1 - 2**-power
    return weights


@lru_cache(8)
def endless_guide(opening: Opening, permittivity: complex) -> Array:
    x, y = sampled = opening.sampled(opening.cuts())
    halves = [
        np.pi * cut / guide / 2 for cut, guide in zip(opening.cuts(), opening.guide, strict=True)
    ]
    weights = _inverse_roots(x.wavenumbers, y.wavenumbers, permittivity)
    return couple(
        sampled, sampled, permittivity, _add_tail(weights, opening.aperture, sampled, halves)
    )


def horn_section(
    step: Opening, mouth: Opening, permittivity: complex, length: float
) -> list[list[Array]]:
    """The blocks of its two ends. Only modes that get across differ from an endless guide's."""
    reach = math.sqrt(abs(permittivity) + (20 / length) ** 2)
    highest = [8 * math.ceil(reach * guide / np.pi / 8) for guide in step.guide]
    near, far = step.sampled(highest), mouth.sampled(highest)
    inverse = _inverse_roots(near[0].wavenumbers, near[1].wavenumbers, permittivity)
    passage = np.exp(1j * length / inverse)
    crossing = 2 * inverse * passage / np.expm1(2j * length / inverse)  # with -1 / sinh gL
    echo = -crossing * passage  # with coth gL - 1
    across = couple(near, far, permittivity, crossing)
    return [
        [endless_guide(step, permittivity) + couple(near, near, permittivity, echo), across],
        [across.T, endless_guide(mouth, permittivity) + couple(far, far, permittivity, echo)],
    ]


@jit
def _inverse_roots(p: Array, q: Array, permittivity: complex) -> Array:
    """One over the axial wavenumber of each mode."""
    table = np.empty((len(p), len(q)), np.complex128)
    for m in range(len(p)):
        for n in range(len(q)):
            root, power = outgoing_root(permittivity - (p[m] ** 2 + q[n] ** 2))
            table[m, n] = complex(root.real / power, -root.imag / power)
    return table


@lru_cache(4)
def half_space(mouth: Aperture) -> Array:
    """erf and erfc split 1 / g into a smooth part, and a compact one with the branch point."""
    return (_smooth_part(mouth) + _singular_part(mouth)) / (4j * np.pi**2)


def _in_space(mouth: Aperture, p: Array, q: Array) -> tuple[Sampled, Sampled]:
    x, y = (
        Sampled(at, *side.spectra(width, at))
        for side, width, at in zip(mouth.sides, mouth.size, (p, q), strict=True)
    )
    return x, y


def _smooth_part(mouth: Aperture) -> Array:
    """By the trapezium rule, which is exact to 1e-10 at these steps."""
    steps = [2 * np.pi / (width + 10) for width in mouth.size]
    p, q = (
        step * np.arange(_cut(mouth, width, step) + 1)
        for width, step in zip(mouth.size, steps, strict=True)
    )
    squared = np.add.outer(p**2 - 1, q**2)
    g = np.sqrt(np.abs(squared)) + 1e-150
    weights, near = 4 * steps[0] * steps[1] / g, squared < 36
    weights[near] *= np.where(squared[near] > 0, erf(g[near]), erfi(g[near]))
    weights[0] /= 2
    weights[:, 0] /= 2
    sampled = _in_space(mouth, p, q)
    return couple(sampled, sampled, 1.0, _add_tail(weights, mouth, sampled, [p[-1] / 2, q[-1] / 2]))


def _singular_part(mouth: Aperture) -> Array:
    """In polar form with g as the radial variable, which removes the branch point."""
    count = 2 * math.ceil(1.3 * math.hypot(*mouth.size) + 8)
    t, step = gauss_panels([0, 1], count)
    g, dg = np.concatenate([-1j * t, 5 * t]), np.concatenate([1j * step, 5 * step])
    radius, azimuth = np.sqrt(1 + np.real(g**2)), np.pi * (np.arange(count // 2) + 0.5) / count
    sampled = _in_space(
        mouth, *(np.outer(radius, part(azimuth)).ravel() for part in (np.cos, np.sin))
    )
    return couple(sampled, sampled, 1.0, np.repeat(erfc(g) * dg * 4 * np.pi / count, len(azimuth)))


@lru_cache(4)
def far_fields(mouth: Aperture, count: int) -> tuple[Array, Array]:
    """Angles, and the far field of each unknown: (plane, polarisation, angle, unknown).

    The planes are H and E, and after the angles comes the axis.
    """
    angles = np.linspace(-np.pi / 2, np.pi / 2, count)
    theta = np.append(angles, 0)
    lean, planes = -np.sin(theta), []
    for plane, (x, y) in enumerate(
        [_in_space(mouth, lean, 0 * lean), _in_space(mouth, 0 * lean, lean)]
    ):
        e_x, e_y = (
            np.einsum("ia,ja->aij", *pair).reshape(len(theta), -1)
            for pair in ((x.normal, y.parallel), (x.parallel, y.normal))
        )
        fields = np.array([np.hstack([e_x, 0 * e_y]), np.hstack([0 * e_x, e_y])])
        fields[1 - plane] *= np.cos(theta)[:, np.newaxis]
        planes.append(fields)
    return angles, np.array(planes)
