"""Zeros of a complex function of two real unknowns, as in the start condition of an oscillator."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import Array


def real_pair_zeros(
    function: Callable[[Array, Array], Array], first: Any, second: Any, reach: float
) -> tuple[Array, Array]:
    """The zeros that Newton's method finds from many starts, in steps no longer than `reach`.

    Both unknowns should be of order one. Starts that do not converge are dropped.
    """
    points = (np.asarray(first) + 1j * np.asarray(second)).ravel()
    zeros = [points[:0]]
    nudge = 1e-7
    for _ in range(40):
        if not points.size:
            break
        trials = np.array([points, points + nudge, points + 1j * nudge])
        with np.errstate(all="ignore"):
            value, *nudged = function(trials.real, trials.imag)
            by_first, by_second = (np.array(nudged) - value) / nudge
            step = (by_second * value.conj()).imag - 1j * (by_first * value.conj()).imag
            step /= (by_first * by_second.conj()).imag
            size = np.abs(step)
            points = points + step * np.minimum(1, reach / size)
        zeros.append(points[size < 1e-9])
        points = points[(size >= 1e-9) & np.isfinite(points)]
    found = np.concatenate(zeros)
    return found.real, found.imag
