"""Running Fourier transforms on a closed surface and on a slice, and what follows from them."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ... import Array
from ...numerics.jit import jit
from .grid import E, Grid, H
from .sources import box_around, line_length


class Surface(NamedTuple):
    """Tangential E and H that lie together on a box round the region, H as a mean of two cells."""

    places: Array  # (pair, E or H, the two cells)
    components: Array  # (pair, E or H)
    areas: Array  # signed, so that area x E x H flows outwards
    heights: Array  # z of E's cell, and of H's two
    starts: Array  # of each plane's pairs


def surface(grid: Grid, start: int, stop: int, axes: list[int]) -> Surface:
    """The faces across `axes`, on planes from `start` to `stop`."""
    low, high = box_around(grid, 2)
    found = [np.empty((11, 0))]
    for axis, (outward, node), turn in product(axes, [(-1, low), (1, high)], (1, 2)):
        electric, magnetic = (axis + turn) % 3, (axis - turn) % 3
        spans = [
            np.arange(max(low[x], 0), min(high[x] + (x != electric), grid.counts[x]))
            for x in range(3)
        ]
        spans[axis] = node[[axis]]
        spans[0] = spans[0][(spans[0] >= start) & (spans[0] < stop)]
        cells = np.array(np.meshgrid(*spans, indexing="ij")).reshape(3, -1)
        behind = cells - (np.arange(3) == axis)[:, np.newaxis]
        on_edge = (cells[magnetic] == low[magnetic]) | (cells[magnetic] == high[magnetic])
        e, h = (
            grid.place(E + electric, cells, start),
            [grid.place(H + magnetic, x, start) for x in (cells, behind)],
        )
        area = outward * (3 - 2 * turn) * np.where(on_edge, 0.5, 1)
        found.append(
            np.array(
                np.broadcast_arrays(
                    e, e, *h, electric, magnetic, area, cells[2], cells[2], behind[2], cells[0]
                )
            )
        )
    table = np.hstack(found)
    table = table[:, np.argsort(table[10], kind="stable")].T
    whole = table.astype(np.int64)
    starts = np.searchsorted(table[:, 10], np.arange(start, stop + 1))
    return Surface(
        whole[:, :4].reshape(-1, 2, 2).copy(), whole[:, 4:6], table[:, 6], whole[:, 7:10], starts
    )


@jit
def accumulate(flat: Array, places: Array, phases: Array, sums: Array) -> None:
    """Add the fields at `places` times their `phases`, which are real and imaginary in turn."""
    for pair in range(len(places)):
        for side in range(2):
            value = flat[places[pair, side, 0]] + flat[places[pair, side, 1]]
            for term in range(phases.shape[1]):
                sums[pair, side, term] += value * phases[side, term]


def plane_totals(
    grid: Grid, box: Surface, sums: Array, line: Array, wavenumbers: Array, index: float
) -> Array:
    """For each plane and frequency: the power out through faces below z = 0 and above it, that with
    the incident wave added, and the far field towards -z in x and y.

    `line` is the transform of the drive; `wavenumbers` are the background's, per cell.
    """
    totals = np.zeros((len(box.starts) - 1, 5, len(wavenumbers)), complex)
    for total, part in zip(totals, map(slice, box.starts, box.starts[1:]), strict=True):
        e, h = (sums[part].astype(float).view(complex) / 2).transpose(1, 0, 2)
        (electric, magnetic), z = box.components[part].T[..., np.newaxis], box.heights[part].T
        area, upper = box.areas[part, np.newaxis], z[0, :, np.newaxis] > grid.counts[2] / 2
        outflow = area * np.real(e * h.conj())
        incident_h = (line[line_length(grid) + z[1]] + line[line_length(grid) + z[2]]) / 2
        with_incident = (e + (electric == 0) * line[z[0]]) * (
            h + (magnetic == 1) * incident_h
        ).conj()
        # The equivalent currents are J = -area H along E's axis, and M = -area E along H's.
        delay = -area * np.exp(1j * wavenumbers * (z[0, :, np.newaxis] + (electric == 2) / 2))
        far_x = delay * ((electric == 0) * h / index - (magnetic == 1) * e)
        far_y = delay * ((electric == 1) * h / index + (magnetic == 0) * e)
        total[:] = np.sum(
            [outflow * ~upper, outflow * upper, area * np.real(with_incident), far_x, far_y], axis=1
        )
    return totals
