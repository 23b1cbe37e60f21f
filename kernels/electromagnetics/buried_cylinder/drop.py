"""A drop, by the volume integral equation on two grids, since its cusp defeats discrete sources."""

import math

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from ... import Array, ConvergenceError
from ...numerics.bessel import hankel_waves
from .body import Body, Outline, Scattered
from .spectrum import Path

KRYLOV_VECTORS = 400
SUB_ROWS = 16
# Stands for ln(0) in a cell's own term, and makes the sum over a square lattice of high order.
LATTICE_LOG = -1.3105329


def cells_needed(outline: Outline, wavenumber: float) -> int:
    """Down the drop's height: 20 to a wavelength, and at least 80."""
    return max(80, math.ceil(20 * outline.half_height * wavenumber / np.pi))


class Drop(Body):
    rank_tolerance = 1e-4

    def __init__(
        self, outline: Outline, air: float, soil: complex, inside: complex, cells: int | None
    ) -> None:
        super().__init__(outline, air, soil, inside)
        self.cells = cells or cells_needed(outline, max(abs(soil), abs(inside)))

    def scatter(self, path: Path, spectra: Array, refinement: float) -> Scattered:
        grids = _Grid(self, self.cells), _Grid(self, 2 * self.cells)
        currents = [[grid.current(path, spectrum) for spectrum in spectra.T] for grid in grids]

        def on_each_grid(way: Path) -> list[Array]:
            return [grid.radiate(way, found) for grid, found in zip(grids, currents, strict=True)]

        def extrapolated(way: Path) -> Array:
            coarse, fine = on_each_grid(way)
            return (4 * fine - coarse) / 3  # the error goes as the square of the cell

        coarse, fine = (
            (x * path.through_surface(0))[:, abs(path.q) < self.air].T for x in on_each_grid(path)
        )
        return Scattered(extrapolated, (fine - coarse) / 3, fine)


class _Grid:
    def __init__(self, drop: Drop, rows: int) -> None:
        outline, soil = drop.outline, drop.soil
        side = 2 * outline.half_height / rows
        columns = 2 * math.ceil(outline.reach / side)
        self.x = (np.arange(columns) - (columns - 1) / 2) * side
        self.y = (np.arange(rows) + 0.5 - rows) * side - outline.cover
        sine = (np.arange(rows * SUB_ROWS) + 0.5) / (rows * SUB_ROWS) * 2 - 1
        extent = outline.half_width * np.sqrt(1 - sine**2) * (1 + sine)
        filled = (
            np.clip((extent - np.abs(self.x)[:, np.newaxis]) / side + 0.5, 0, 1)
            .reshape(columns, rows, -1)
            .mean(2)
        )
        self.inside = filled > 0
        self.contrast = (drop.inside**2 - soil**2) * side**2 * filled[self.inside]

        # The direct wave depends on y - y' and the surface's echo on y + y': a convolution and a
        # correlation, both by FFT.
        self.padded = tuple(fft.next_fast_len(2 * count) or 0 for count in (columns, rows))
        apart_x, apart_y = (fft.fftfreq(count, 1 / count) * side for count in self.padded)
        distance = np.maximum(np.hypot(apart_x[:, np.newaxis], apart_y), side)
        direct = 0.25j * hankel_waves(soil, distance)[0]
        direct[0, 0] = 0.25j - (np.euler_gamma + np.log(soil * side / 2) + LATTICE_LOG) / (
            2 * np.pi
        )
        way, summed_y = drop.echo_path, 2 * self.y[0] + side * np.arange(2 * rows - 1)
        echo = (
            np.exp(1j * np.outer(apart_x, way.q))
            * way.off_underside()
            @ np.exp(-1j * np.outer(way.in_soil, summed_y))
        )
        self.direct, self.echo = fft.fft2(direct), fft.fft2(echo, self.padded)

    def _spread(self, values: Array) -> Array:
        spread = np.zeros(self.inside.shape, complex)
        spread[self.inside] = values
        return spread

    def _total_less_scattered(self, field: Array) -> Array:
        spectrum = np.asarray(fft.fft2(self._spread(self.contrast * field), self.padded))
        spectrum = self.direct * spectrum + self.echo * spectrum[:, -np.arange(self.padded[1])]
        return field - np.asarray(fft.ifft2(spectrum))[: len(self.x), : len(self.y)][self.inside]

    def current(self, path: Path, spectrum: Array) -> Array:
        incident = (
            np.exp(1j * np.outer(self.x, path.q))
            * spectrum
            @ np.exp(-1j * np.outer(path.in_soil, self.y))
        )
        size = len(self.contrast)
        operator = LinearOperator((size, size), self._total_less_scattered, dtype=complex)  # type: ignore
        field, failed = gmres(
            operator, incident[self.inside], rtol=1e-5, restart=KRYLOV_VECTORS, maxiter=10
        )
        if failed:
            raise ConvergenceError("the drop is too many wavelengths across for its iteration")
        return self._spread(self.contrast * field)

    def radiate(self, way: Path, currents: list[Array]) -> Array:
        along, up = (
            np.exp(-1j * np.outer(self.x, way.q)),
            np.exp(-1j * np.outer(self.y, way.in_soil)),
        )
        return np.array([np.sum(along * (current @ up), axis=0) for current in currents])
