"""The volume integral equation on the cells with contrast, and the ways to iterate it."""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

from ... import Array
from ...numerics.jit import jit
from .contrast import Cells
from .green import convolve

RESTART = 100
MOST_CORRECTIONS = 6


class Equation:
    """A E = E - G * (chi E). Fields are (component, cell)."""

    def __init__(self, cells: Cells, spectra: dict[type, Array]) -> None:
        self.cells, self.spectra, self.products = cells, spectra, 0
        self._places = np.flatnonzero(cells.filled)

    def polarisation(self, field: Array) -> Array:
        return _times(self.cells.contrast, np.ascontiguousarray(field))

    def on_grid(self, values: Array, dtype: type = np.complex128) -> Array:
        grid = np.zeros((3, self.cells.filled.size), dtype)
        grid[:, self._places] = values
        return grid.reshape(3, *self.cells.filled.shape)

    def scattered(self, field: Array, dtype: type = np.complex128) -> Array:
        return convolve(self.spectra[dtype], self.on_grid(self.polarisation(field), dtype))

    def apply(self, field: Array, dtype: type = np.complex128) -> Array:
        self.products += 1
        return field - self.scattered(field, dtype).reshape(3, -1).take(self._places, 1)

    def solve(
        self, incident: Array, method: str, tolerance: float, most: int
    ) -> tuple[Array, bool]:
        """The field, and whether the stopping rule was met."""
        if not incident.size:
            return incident, True
        if method in ("minimal_residual", "richardson"):
            return self._descend(incident, method == "minimal_residual", tolerance, most)
        # Corrections are found with single-precision FFTs, which are twice as fast; whether they
        # suffice is judged in double.
        operator = LinearOperator((incident.size,) * 2, self._apply_roughly, dtype=complex)  # type: ignore
        field, goal = incident, tolerance * np.linalg.norm(incident)
        limits = {"maxiter": most}
        if method == "gmres":
            limits = {"restart": min(RESTART, most), "maxiter": math.ceil(most / RESTART)}
        for _ in range(MOST_CORRECTIONS):
            residual = (incident - self.apply(field)).ravel()
            if np.linalg.norm(residual) <= goal:
                return field, True
            iterate: Any = gmres if method == "gmres" else bicgstab
            size = np.linalg.norm(residual)
            correction, failed = iterate(
                operator, residual / size, rtol=max(0.8 * goal / size, 3e-7), **limits
            )
            field = field + size * correction.reshape(3, -1)
            if failed:
                break
        return field, False

    def _apply_roughly(self, flat: Array) -> Array:
        return self.apply(flat.reshape(3, -1), np.complex64).ravel()

    def _descend(
        self, incident: Array, weighted: bool, tolerance: float, most: int
    ) -> tuple[Array, bool]:
        """Step along the residual, as far as makes it least. The paper weights it by conj(chi)."""

        def weigh(values: Array) -> Array:
            return self.polarisation(values.conj()).conj() if weighted else values

        field, goal = incident.copy(), tolerance * np.linalg.norm(weigh(incident))
        residual: Any = weigh(self.apply(field) - incident)
        for _ in range(most):
            if np.linalg.norm(residual) < goal:
                break
            image = weigh(self.apply(residual))
            step = np.vdot(image, residual) / np.vdot(image, image)
            field, residual = field - step * residual, residual - step * image
        return field, bool(np.linalg.norm(residual) < goal)


@jit
def _times(tensors: Array, vectors: Array) -> Array:
    products = np.zeros_like(vectors)
    for row in range(3):
        for column in range(3):
            for cell in range(vectors.shape[1]):
                products[row, cell] += tensors[row, column, cell] * vectors[column, cell]
    return products
