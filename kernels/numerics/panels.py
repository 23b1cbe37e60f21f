"""Composite Gauss-Legendre quadrature."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import roots_legendre

from .. import Array

_rule = cache(roots_legendre)


def gauss_panels(edges: Any, order: int) -> tuple[Array, Array]:
    """Nodes and weights, `order` of them between each pair of neighbouring `edges`."""
    nodes, weights = _rule(order)
    column = np.asarray(edges, float)[:, np.newaxis]
    half_width = np.diff(column, axis=0) / 2
    return (column[:-1] + half_width * (1 + nodes)).ravel(), (half_width * weights).ravel()
