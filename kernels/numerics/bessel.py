"""Many Bessel functions for the price of a few."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import hankel1, jv

from .. import Array
from .jit import jit

DEGREE = 14


def bessel_ladder(lowest: float, count: int, x: Array) -> Array:
    """J of the orders lowest, lowest + 1, ... at positive `x`: (order, x)."""
    orders, values = lowest + np.arange(count)[:, np.newaxis], np.empty((count, len(x)))
    values[-2:] = jv(orders[-2:], x)
    for rung in range(count - 2, 0, -1):  # downwards, the recurrence is stable
        values[rung - 1] = 2 * orders[rung] / x * values[rung] - values[rung + 1]
    underflowed = np.abs(values[-2:]).max(0) < 1e-250
    values[:, underflowed] = jv(orders, x[underflowed])
    return values


def hankel_waves(wavenumber: complex, distances: Array) -> Array:
    """H0 and H1 of wavenumber x distances, to about 1e-14.

    SciPy's values at a few hundred distances are interpolated, which is far quicker for a matrix.
    """
    edges, furthest = [distances.min()], distances.max()
    while edges[-1] <= furthest:
        # Pieces keep clear of the singularity at zero, and hold at most two radians.
        edges.append(edges[-1] + min(2 / abs(wavenumber), 0.4 * edges[-1]))
    ends, nodes = np.array(edges), chebyshev.chebpts1(DEGREE + 1)
    arguments = wavenumber * (ends[:-1, np.newaxis] + np.outer(np.diff(ends), (nodes + 1) / 2))
    samples = np.array([hankel1(order, arguments) for order in (0, 1)])
    series = samples @ np.linalg.inv(chebyshev.chebvander(nodes, DEGREE)).T
    return _interpolate(ends, series, distances.ravel()).reshape(2, *distances.shape)


@jit
def _interpolate(ends: Array, series: Array, at: Array) -> Array:
    values, piece = np.empty((2, len(at)), np.complex128), 0
    for point in range(len(at)):
        while at[point] < ends[piece]:
            piece -= 1
        while at[point] >= ends[piece + 1]:
            piece += 1
        x = 2 * (at[point] - ends[piece]) / (ends[piece + 1] - ends[piece]) - 1
        previous, current, first, second = x, 1.0, 0j, 0j
        for term in range(DEGREE + 1):
            first, second = (
                first + current * series[0, piece, term],
                second + current * series[1, piece, term],
            )
            previous, current = current, 2 * x * current - previous
        values[0, point], values[1, point] = first, second
    return values
