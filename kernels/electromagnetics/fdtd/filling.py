"""How the bodies fill the cells: mixtures at edges, and the parts of edges and faces in metal."""

from collections.abc import Sequence
from functools import reduce
from itertools import compress, product
from typing import Any

import numpy as np

from ... import Array, warn_if
from ...numerics.bodies import Body, layering, sub_cells
from .grid import Grid, H

SUBSAMPLES, METAL_SAMPLES = 4, 16
METAL = 1e4  # beyond this permittivity no cell resolves the skin


class Filling:
    """Materials are numbered from the background, 0. `sizes` are their permittivities' moduli."""

    def __init__(self, grid: Grid, bodies: Sequence[Body], sizes: Array) -> None:
        self.grid, self.sizes, self.has_metal = grid, sizes, bool((sizes >= METAL).any())
        self.bodies = [
            _onto_grid(body, grid) if size >= METAL else body
            for body, size in zip(bodies, sizes[1:], strict=True)
        ]

    def is_near_metal(self, point: Sequence[float]) -> bool:
        """Whether interpolation at a point would reach across a metal's surface."""
        reach, metals = 0.5 * self.grid.cell_size, compress(self.bodies, self.sizes[1:] >= METAL)
        return any(abs(body.distance(*np.array(point))) < reach for body in metals)

    def edges(self, component: int, x: int) -> tuple[Array, Array]:
        """The materials' shares in a plane's edges, (material, y, z); the lengths outside metal."""
        top, (y, z), centres = self._survey(component, x)
        shares = (top == np.arange(len(self.sizes))[:, np.newaxis, np.newaxis]).astype(float)
        lengths = np.ones(top.shape)
        if len(y):
            clear, averaged = self._clear(centres, [component]), self._average(component, centres)
            mixed = (clear > 0) & np.isfinite(averaged).all(0)
            shares[:, y[mixed], z[mixed]] = averaged[:, mixed]
            lengths[y[mixed], z[mixed]] = clear[mixed]
        return shares, lengths

    def faces(self, axis: int, x: int, least_per_length: float) -> Array:
        """The areas clear of metal of a plane's faces across `axis` (Dey and Mittra).

        An area is kept above `least_per_length` times its free perimeter, for stability.
        """
        top, (y, z), centres = self._survey(H + axis, x)
        areas, spanning = np.ones(top.shape), [(axis + 1) % 3, (axis + 2) % 3]
        steps = np.eye(3)[..., np.newaxis] * self.grid.cell_size / 2
        perimeter = sum(
            self._clear(centres + sign * steps[across], [along])
            for along, across in (spanning, spanning[::-1])
            for sign in (-1, 1)
        )
        free = np.maximum(self._clear(centres, spanning), least_per_length * perimeter)
        areas[y, z] = np.where(perimeter > 0, free, 1)
        return areas

    def _survey(self, component: int, x: int) -> tuple[Array, tuple[Array, Array], Array]:
        """The material at a component's places in a plane; those near a surface; their centres."""
        side = self.grid.cell_size
        along, rows, columns = (self.grid.coordinates(component, axis) for axis in range(3))
        top, cut = (
            np.zeros((len(rows), len(columns)), int),
            np.zeros((len(rows), len(columns)), bool),
        )
        for number, body in enumerate(self.bodies, 1):
            distance = self._distance(body, [along[x], rows[:, np.newaxis], columns])
            top[distance <= 1e-6 * side] = number
            cut |= np.abs(distance) < side
        seams = np.s_[: len(cut) * (x in (0, len(along) - 1))], np.s_[[0, -1]], np.s_[:, [0, -1]]
        for seam, boundary in zip(seams, self.grid.boundaries, strict=True):
            cut[seam] |= boundary == "periodic" and bool(self.bodies)
        y, z = np.nonzero(cut)
        return top, (y, z), np.array([np.full(len(y), along[x]), rows[y], columns[z]])

    def _distance(self, body: Body, points: Any) -> Array:
        """The lower side of a periodic axis is its upper side too."""
        grid, images = self.grid, []
        for along, count, boundary in zip(points, grid.counts, grid.boundaries, strict=True):
            on_side = boundary == "periodic" and np.abs(along / grid.cell_size + count / 2) < 1e-6
            images.append([along, np.where(on_side, -along, along)][: 1 + bool(np.any(on_side))])
        return reduce(np.minimum, (body.distance(*image) for image in product(*images)))

    def _spread(self, centres: Array, offsets: Array) -> Array:
        """Points round each centre, brought back into the region at periodic and metal sides."""
        grid = self.grid
        points = centres[..., np.newaxis] + grid.cell_size * offsets[:, np.newaxis]
        for along, period, boundary in zip(
            points, grid.counts * grid.cell_size, grid.boundaries, strict=True
        ):
            if boundary == "periodic":
                along -= period * np.floor(along / period + 0.5 + 1e-9)
            elif boundary == "pec":
                along[:] = np.maximum(along, -period - along)
        return points

    def _clear(self, centres: Array, axes: list[int]) -> Array:
        """The part outside metal of the unit segment or square along `axes`."""
        if not self.has_metal:
            return np.ones(centres.shape[1])
        offsets = np.zeros((3, METAL_SAMPLES ** len(axes)))
        offsets[axes] = (
            np.indices([METAL_SAMPLES] * len(axes)).reshape(len(axes), -1) + 0.5
        ) / METAL_SAMPLES - 0.5
        points = self._spread(centres, offsets)
        is_clear = np.full(points.shape[1:], self.sizes[0] < METAL)
        for body, size in zip(self.bodies, self.sizes[1:], strict=True):
            is_clear[self._distance(body, points) <= 1e-6 * self.grid.cell_size] = size < METAL
        return is_clear.mean(-1)

    def _average(self, component: int, centres: Array) -> Array:
        """Over each edge's cell: arithmetically along an interface, harmonically across it."""
        offsets = sub_cells(SUBSAMPLES)
        points = self._spread(centres, offsets)
        filled = np.zeros((len(self.sizes), *points.shape[1:]))
        filled[0] = 1
        for number, body in enumerate(self.bodies, 1):
            # A sub-cell may reach past the far face of a thin sheet.
            depth = 0.5 - body.distance(*points) * SUBSAMPLES / self.grid.cell_size
            thickness = 2 * body.half_size().min() * SUBSAMPLES / self.grid.cell_size
            cover = np.clip(depth, 0, 1) - np.clip(depth - thickness, 0, 1)
            filled *= 1 - cover
            filled[number] = cover
        filled[self.sizes >= METAL] = 0
        sizes = np.minimum(self.sizes, METAL)[:, np.newaxis]
        with np.errstate(all="ignore"):  # a cell that is all metal gives NaN
            filled /= filled.sum(0) + 1e-300
            values = (filled * sizes[..., np.newaxis]).sum(0)
            normal = (values * offsets[:, np.newaxis]).sum(-1) ** 2
            across = normal[component] / normal.sum(0)
            level = ~(normal.sum(0) > 1e-20 * values.mean(-1) ** 2)
            across[level] = layering(values[level], SUBSAMPLES)[component]
            parallel = filled.mean(-1) / filled.mean(-1).sum(0)
            series = parallel / sizes / (parallel / sizes).sum(0)
            high, low = (parallel * sizes).sum(0), (series * sizes).sum(0)
            # This blend of the two makes 1 / eps = across / low + (1 - across) / high.
            blend = across * high / (across * high + (1 - across) * low)
        return parallel + blend * (series - parallel)


def _onto_grid(body: Body, grid: Grid) -> Body:
    """Metal that lies between two planes of edges would short none of them, and vanish."""
    centre = np.array(body.center)
    nearest = (
        np.round(centre / grid.cell_size + grid.counts / 2) - grid.counts / 2
    ) * grid.cell_size
    missed = np.abs(nearest - centre) > body.half_size() + 1e-6 * grid.cell_size
    warn_if(missed, "metal thinner than a cell was moved onto the nearest plane of the grid")
    is_thin = body.half_size() < grid.cell_size / 2
    warn_if(is_thin.sum() > 1, "a wire thinner than a cell gets its width from cell_size")
    return body.from_checked(vars(body) | {"center": tuple(np.where(missed, nearest, centre))})
