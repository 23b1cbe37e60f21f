"""The Bloch waves that share a frequency and a wave vector along the face."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.optimize import brentq

from ... import Array, warn_if
from .bands import Crystal

# A truncated basis makes the bands jump a little at the edge of the zone.
JUMP = 0.003


def refracted_waves(
    crystal: Crystal, frequency: float, along_face: float, face: Array, scan_points: int
) -> list[tuple[int, float, float]]:
    """The band, angle and speed of each wave that carries energy into the crystal."""
    tangent = face / np.hypot(*face)
    normal = np.array([-tangent[1], tangent[0]])
    period = np.hypot(*face) / crystal.area
    count = math.ceil(scan_points * period - 1e-9)
    # One period holds every wave once. The odd start keeps the scan off lines of symmetry.
    scan = (np.arange(count + 1) + 0.382) * period / count
    estimates, errors = zip(
        *(crystal.estimate(along_face * tangent + s * normal) for s in scan), strict=True
    )
    excess = np.array(estimates) - frequency
    warn_if(
        excess[:, -1].min() < 0,
        "the top band lies below the frequency, so waves are missed; raise bands",
    )

    # No band is steeper than light, which clears most of the scan without solving anything.
    clearance = np.abs(excess) - np.array(errors)[:, np.newaxis] - JUMP * frequency
    doubtful = clearance[:-1] + clearance[1:] < crystal.top_speed * period / count
    waves = []
    for band in range(excess.shape[1]):

        @cache
        def probe(s: float, band: int = band) -> tuple[float, float, float]:
            value, velocity = crystal.band(band, along_face * tangent + s * normal)
            return value - frequency, float(velocity @ normal), float(velocity @ tangent)

        for step in np.flatnonzero(doubtful[:, band]):
            for s in _rising_zeros(probe, scan[step], scan[step + 1]):
                _, inward, sideways = probe(s)
                waves.append((band + 1, math.atan2(sideways, inward), math.hypot(sideways, inward)))
    return sorted(waves, key=lambda wave: (wave[0], round(abs(wave[1]), 9), wave[1]))


Probe = Callable[[float], tuple[float, float, float]]  # the excess, and its slope


def _rising_zeros(probe: Probe, low: float, high: float) -> Iterator[float]:
    (before, slope_before, _), (after, slope_after, _) = probe(low), probe(high)
    if before < 0 <= after:
        yield _zero(probe, low, high)
    elif before * after > 0 and before * slope_before < 0 < after * slope_after:
        # The band turns back within the step, and may cross twice.
        if min(abs(before / slope_before), abs(after / slope_after)) > 2 * (high - low):
            return
        turn = float(brentq(lambda s: probe(s)[1], low, high, xtol=1e-7))  # type: ignore
        if probe(turn)[0] * before < 0:
            yield _zero(probe, low, turn) if before < 0 else _zero(probe, turn, high)


def _zero(probe: Probe, low: float, high: float) -> float:
    """Newton's method, kept within a bracket."""
    s = min(low, high, key=lambda end: abs(probe(end)[0]))
    for _ in range(60):
        excess, slope, _ = probe(s)
        if abs(excess) <= 1e-11 * abs(slope) or high - low < 1e-12:
            break
        low, high = (s, high) if excess < 0 else (low, s)
        s = (
            s - excess / slope
            if slope > 0 and low < s - excess / slope < high
            else (low + high) / 2
        )
    return s
