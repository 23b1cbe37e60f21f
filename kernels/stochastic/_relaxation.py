"""Diffusion in one variable by its slowest modes, and the time that a history takes to relax."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .. import Array


def decay_modes(
    log_density: Array, step: float, count: int, odd: bool = False
) -> tuple[Array, Array]:
    """Rates and modes of W_t = (w (W / w)')' on equal cells, with no flux at the ends.

    `log_density` is ln w. Modes are those of W / sqrt(w), as unit columns. With `odd`, W vanishes
    at the left end instead.
    """
    ratios = np.exp(np.diff(log_density) / 2)
    diagonal = np.append(ratios, 0) + np.append(2 * odd, 1 / ratios)
    rates, modes = eigh_tridiagonal(
        diagonal, -np.ones(len(ratios)), select="i", select_range=(0, count - 1)
    )
    if not odd:
        rates[0] = 0  # probability is conserved
    return rates / step**2, modes


def relaxation_time(time: Array, deviation: Array) -> float:
    """The integral of a history's distance from its final value, over its greatest."""
    size = np.abs(deviation)
    return float(np.trapezoid(size, time) / size.max())
