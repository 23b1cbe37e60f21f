"""Features of curves. Each function works along the last axis, over increasing `x`.

A curve with a gap has no trustworthy feature, so it gives NaN.
"""

import numpy as np

from ...kernels import Array


def peak(power: Array, x: Array, dip: bool) -> tuple[Array, Array, Array]:
    """Position, extreme value and full width at half power.

    A dip is measured halfway between its floor and the curve's highest value.
    """
    whole = np.asarray(np.isfinite(power).all(-1))
    ceiling = power.max(-1) if dip else np.zeros(power.shape[:-1])
    height = np.where(whole[..., None], ceiling[..., None] - power if dip else power, 0)
    top = height.argmax(-1)
    position, highest = _vertex(height, x, top)
    left, right = _edges(highest[..., None] / 2 - height, x, top, open_end=np.nan)
    extreme = ceiling - highest if dip else highest
    return tuple(np.where(whole, value, np.nan) for value in (position, extreme, right - left))  # type: ignore


def unwrap(phase: Array, x: Array) -> Array:
    """From the first of `x`, if that is monotonic, or else from its least."""
    order = np.arange(len(x)) if (np.diff(x) < 0).all() else np.argsort(x)
    return np.unwrap(phase[..., order])[..., np.argsort(order)]


def band(values: Array, x: Array, threshold: float) -> tuple[Array, Array]:
    """The ends of the stretch under `threshold` that holds the lowest value."""
    found = np.asarray(~np.isnan(values).any(-1) & (values < threshold).any(-1))
    excess = np.where(found[..., None], np.maximum(values - threshold, -1e300), -1.0)
    left, right = _edges(excess, x, excess.argmin(-1), open_end=None)
    return np.where(found, left, np.nan), np.where(found, right, np.nan)


def time_response(spectrum: Array, frequency: Array, window: Array, delay: Array) -> Array:
    """The sum of window x spectrum x exp(-2 pi i f t), scaled so that a lone echo keeps its size.

    `delay` must come from `delays`.
    """
    shifted = spectrum * window * np.exp(-2j * np.pi * (frequency - frequency[0]) * delay[0])
    return (
        np.fft.fft(shifted, len(delay)) * np.exp(-2j * np.pi * frequency[0] * delay) / window.sum()
    )


def delays(frequency: Array) -> Array:
    """One period of the response, oversampled four times, from an eighth of it before zero."""
    count, step = len(frequency), (frequency[-1] - frequency[0]) / (len(frequency) - 1)
    return (np.arange(4 * count) - count // 2) / (4 * count * step)


def _at(values: Array, index: Array) -> Array:
    return np.take_along_axis(values, index[..., None], -1)[..., 0]


def _vertex(height: Array, x: Array, top: Array) -> tuple[Array, Array]:
    """The top of the parabola through the highest sample and its neighbours."""
    middle = np.clip(top, 1, len(x) - 2)
    (x0, x1, x2), (y0, y1, y2) = (
        (x[middle + k] for k in (-1, 0, 1)),
        (_at(height, middle + k) for k in (-1, 0, 1)),
    )
    rise, fall = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    curvature = (fall - rise) / (x2 - x0)
    usable = (middle == top) & (curvature < 0)
    position = (x0 + x1) / 2 - rise / (2 * np.where(usable, curvature, -1))
    highest = y0 + (position - x0) * (rise + curvature * (position - x1))
    return np.where(usable, position, x[top]), np.where(usable, highest, _at(height, top))


def _edges(excess: Array, x: Array, centre: Array, open_end: float | None) -> list[Array]:
    """Where `excess` first reaches zero on each side of `centre`, by linear interpolation."""
    index, edges = np.arange(len(x)), []
    for side, end in (-1, 0), (1, len(x) - 1):
        distance = side * (index - centre[..., None])
        outer = np.where((excess >= 0) & (distance > 0), distance, len(x)).argmin(-1)
        crosses = (_at(excess, outer) >= 0) & (side * (outer - centre) > 0)
        inner = np.clip(outer - side, 0, len(x) - 1)
        with np.errstate(all="ignore"):
            share = _at(excess, inner) / (_at(excess, inner) - _at(excess, outer))
            crossing = x[inner] + share * (x[outer] - x[inner])
        edges.append(np.where(crosses, crossing, x[end] if open_end is None else open_end))
    return edges
