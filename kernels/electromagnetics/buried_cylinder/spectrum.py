"""Sommerfeld integrals over the horizontal wavenumber q, for air above flat ground."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ... import Array, ConvergenceError
from ...numerics.jit import jit
from ...numerics.panels import gauss_panels

DECAY = 30.0  # nepers, after which the integrand no longer counts
PANEL_PHASE = 12.0  # radians, which 12 Gauss nodes integrate to about 1e-12
MOST_PANELS = 20_000


class Path(NamedTuple):
    """Nodes along a contour that passes the branch points. Summing f x weights gives <f>."""

    q: Array
    weights: Array
    in_air: Array  # the vertical wavenumbers
    in_soil: Array

    @property
    def reflection(self) -> Array:
        return (self.in_air - self.in_soil) / (self.in_air + self.in_soil)

    def through_surface(self, height: float) -> Array:
        """Weights for the way between an antenna and the ground just under the surface."""
        return self.weights * 2 / (self.in_air + self.in_soil) * np.exp(1j * self.in_air * height)

    def off_underside(self) -> Array:
        """Weights for a wave from below that the surface sends back down."""
        return -self.weights * self.reflection / self.in_soil


def path_for(
    air: float, soil: complex, across: float, height: float, depths: tuple[float, float]
) -> Path:
    """For waves that go at most `across`, exactly `height` in air, and within `depths` in soil."""
    dip = min(air / 2, 2 / max(across, 1e-300))
    edges = _panel_edges(air, soil, dip, across, height, *depths)
    if len(edges) > MOST_PANELS:
        raise ConvergenceError("the antennas are too far off, or the body too near the surface")
    s, weights = gauss_panels(edges, 12)
    bend = np.tanh(2 * s / air)
    q, slope = s - 1j * dip * bend, 1 - 2j * dip / air * (1 - bend**2)
    q, weights = np.concatenate([q, -q]), np.tile(0.25j / np.pi * weights * slope, 2)
    return Path(q, weights, np.sqrt(air**2 - q**2), np.sqrt(soil**2 - q**2))


@jit
def _panel_edges(
    air: float,
    soil: complex,
    dip: float,
    across: float,
    height: float,
    shallowest: float,
    deepest: float,
) -> Array:
    edges, count, width = np.zeros(MOST_PANELS + 1), 1, air
    q, in_air, in_soil = 0j, air + 0j, soil
    least = in_soil.imag * shallowest
    while count <= MOST_PANELS and in_air.imag * height + in_soil.imag * shallowest < least + DECAY:
        width = min(2 * width, 0.7 * abs(q - air), 0.7 * abs(q - soil))
        while True:
            s = edges[count - 1] + width
            end = complex(s, -dip * math.tanh(2 * s / air))
            above, below = cmath.sqrt(air**2 - end**2), cmath.sqrt(soil**2 - end**2)
            # Far into the tail only the shallowest way counts.
            depth = (
                min(deepest, shallowest + DECAY / (in_soil.imag - soil.imag + 1e-300))
                if count > 1
                else deepest
            )
            if (
                width * across + abs(above - in_air) * height + abs(below - in_soil) * abs(depth)
                < PANEL_PHASE
            ):
                break
            width *= 0.75
        edges[count], count, q, in_air, in_soil = s, count + 1, end, above, below
    return edges[:count]


def surface_wave(air: float, soil: complex, offset: float, heights: float) -> complex:
    """u at the receiver from the bare ground. `heights` is the sum of the antennas'."""
    path = path_for(air, soil, offset, heights, (0.0, 0.0))
    phase = np.exp(1j * (path.q * offset + path.in_air * heights))
    return complex(np.sum(path.weights * path.reflection / path.in_air * phase))
