"""The global minimum of a function of one variable."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from .. import Array


def global_minimum(
    function: Callable[[Any], Any], grid: Array, values: Array | None = None
) -> tuple[float, float]:
    """Where `function` is least within an ascending `grid`, and its value there.

    Every dip that the grid shows is refined. `values` are those on the grid, if already known.
    """
    values = np.array([function(x) for x in grid]) if values is None else values
    padded = np.concatenate([[np.inf], values, [np.inf]])
    candidates = [(values.min(), grid[values.argmin()])]
    for dip in np.flatnonzero((values < padded[:-2]) & (values <= padded[2:])):
        low, high = grid[max(dip - 1, 0)], grid[min(dip + 1, len(grid) - 1)]
        found: Any = minimize_scalar(
            function, bounds=(low, high), method="bounded", options={"xatol": 1e-9 * (high - low)}
        )
        candidates.append((found.fun, found.x))
    least, position = min(candidates)
    return float(position), float(least)
