"""The volume integral equation on the cells with contrast, and the ways to iterate it."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

from ... import Array
from .contrast import Cells
from .green import convolve

RESTART = 100


class Equation:
    """A E = E - G * (chi E). Fields are (component, cell)."""

    def __init__(self, cells: Cells, spectrum: Array) -> None:
        self.cells, self.spectrum, self.products = cells, spectrum, 0
        self._places = np.flatnonzero(cells.filled)

    def polarisation(self, field: Array) -> Array:
        return np.einsum("abn,bn->an", self.cells.contrast, field)

    def on_grid(self, values: Array) -> Array:
        grid = np.zeros((3, self.cells.filled.size), complex)
        grid[:, self._places] = values
        return grid.reshape(3, *self.cells.filled.shape)

    def scattered(self, field: Array) -> Array:
        return convolve(self.spectrum, self.on_grid(self.polarisation(field)))

    def apply(self, field: Array) -> Array:
        self.products += 1
        return field - self.scattered(field).reshape(3, -1).take(self._places, 1)

    def solve(
        self, incident: Array, method: str, tolerance: float, most: int
    ) -> tuple[Array, bool]:
        """The field, and whether the stopping rule was met."""
        if not incident.size:
            return incident, True
        if method in ("minimal_residual", "richardson"):
            return self._descend(incident, method == "minimal_residual", tolerance, most)
        operator = LinearOperator(
            (incident.size,) * 2, lambda x: self.apply(x.reshape(3, -1)).ravel(), dtype=complex
        )  # type: ignore
        start = incident.ravel()
        if method == "gmres":
            restart = min(RESTART, most)
            field, failed = gmres(
                operator,
                start,
                start,
                rtol=tolerance,
                restart=restart,
                maxiter=math.ceil(most / restart),
            )
        else:
            field, failed = bicgstab(operator, start, start, rtol=tolerance, maxiter=most)
        return field.reshape(3, -1), not failed

    def _descend(
        self, incident: Array, weighted: bool, tolerance: float, most: int
    ) -> tuple[Array, bool]:
        """Step along the residual, as far as makes it least. The paper weights it by conj(chi)."""

        def weigh(values: Array) -> Array:
            return self.polarisation(values.conj()).conj() if weighted else values

        field, goal = incident.copy(), tolerance * np.linalg.norm(weigh(incident))
        residual = weigh(self.apply(field) - incident)
        for _ in range(most):
            if np.linalg.norm(residual) < goal:
                break
            image = weigh(self.apply(residual))
            step = np.vdot(image, residual) / np.vdot(image, image)
            field, residual = field - step * residual, residual - step * image
        return field, bool(np.linalg.norm(residual) < goal)
