"""The compiled particle-in-cell step.

Grids are indexed [y, x] and have ghost cells on every side, which positions count too. Item [j, i]
is Ex at (i + 1/2, j), Ey at (i, j + 1/2) and Bz at (i + 1/2, j + 1/2).
"""

import math
from typing import Any

import numpy as np

from ... import Array
from ...numerics.jit import jit, jit_inline

GHOSTS = 2
# Unsigned indices spare numba its test for negative ones, which would keep loops scalar.
_index: Any = np.uint64
_ONE = _index(1)


@jit
def _half_step_magnetic(ex: Array, ey: Array, bz: Array, courant: float, periodic: bool) -> None:
    top, right = bz.shape[0] - GHOSTS - 1, bz.shape[1] - GHOSTS - 1
    for j in range(GHOSTS, top):
        for i in range(_index(GHOSTS), _index(right)):
            bz[j, i] += courant / 2 * (ex[j + 1, i] - ex[j, i] - ey[j, i + _ONE] + ey[j, i])
        bz[j, GHOSTS - 1], bz[j, right] = bz[j, GHOSTS], bz[j, right - 1]
    below, above = (top - 1, GHOSTS) if periodic else (GHOSTS, top - 1)
    for i in range(bz.shape[1]):
        bz[GHOSTS - 1, i], bz[top, i] = bz[below, i], bz[above, i]
        ey[GHOSTS - 1, i], ey[top, i] = ey[below, i], ey[above, i]


@jit_inline
def _bilinear(grid: Any, x: float, y: float) -> float:
    i, j = int(x), int(y)
    right, up = x - i, y - j
    i, j = _index(i), _index(j)
    lower = grid[j, i] + right * (grid[j, i + _ONE] - grid[j, i])
    upper = grid[j + _ONE, i] + right * (grid[j + _ONE, i + _ONE] - grid[j + _ONE, i])
    return lower + up * (upper - lower)


@jit
def _push(
    fields: Array, particles: Array, count: int, kick: float, courant: float, work: Array
) -> None:
    """Boris's rule. Leaves each particle's move, in cells, in the first two rows of `work`."""
    ex, ey, bz = fields[0], fields[1], fields[2]
    x, y, momentum_x, momentum_y = particles[0], particles[1], particles[2], particles[3]
    along, across, magnetic = work[0], work[1], work[2]
    for n in range(count):
        along[n] = kick * _bilinear(ex, x[n] - 0.5, y[n])
        across[n] = kick * _bilinear(ey, x[n], y[n] - 0.5)
        magnetic[n] = kick * _bilinear(bz, x[n] - 0.5, y[n] - 0.5)
    for n in range(count):
        ux, uy = momentum_x[n] + along[n], momentum_y[n] + across[n]
        tangent = magnetic[n] / math.sqrt(1 + ux * ux + uy * uy)
        norm = 1 / (1 + tangent * tangent)
        cosine, sine = (1 - tangent * tangent) * norm, 2 * tangent * norm
        ux, uy = cosine * ux + sine * uy + along[n], cosine * uy - sine * ux + across[n]
        momentum_x[n], momentum_y[n] = ux, uy
        reach = courant / math.sqrt(1 + ux * ux + uy * uy)
        along[n], across[n] = reach * ux, reach * uy


@jit_inline
def _deposit_segment(
    flow: Array, i: int, j: int, x: float, y: float, dx: float, dy: float, charge: float
) -> None:
    """The current of a straight move from (x, y) within the cell (i, j)."""
    right, up = x + dx / 2 - i, y + dy / 2 - j
    i, j = _index(i), _index(j)
    flow[0, j, i] += charge * dx * (1 - up)
    flow[0, j + _ONE, i] += charge * dx * up
    flow[1, j, i] += charge * dy * (1 - right)
    flow[1, j, i + _ONE] += charge * dy * right


@jit
def _move(
    particles: Array, count: int, moves: Array, charge: float, flow: Array, periodic: bool
) -> int:
    """Move the particles, and add J dt to `flow`. Returns how many are still inside."""
    top, right = flow.shape[1] - GHOSTS - 1, flow.shape[2] - GHOSTS - 1
    # Backwards, so that one which leaves can swap places with one that has already moved.
    for n in range(count - 1, -1, -1):
        x, y = particles[0, n], particles[1, n]
        end_x, end_y = x + moves[0, n], y + moves[1, n]
        i, j, end_i, end_j = int(x), int(y), int(end_x), int(end_y)
        if i == end_i and j == end_j:
            _deposit_segment(flow, i, j, x, y, end_x - x, end_y - y, charge)
        else:
            relay_x = (x + end_x) / 2 if i == end_i else float(max(i, end_i))
            relay_y = (y + end_y) / 2 if j == end_j else float(max(j, end_j))
            _deposit_segment(flow, i, j, x, y, relay_x - x, relay_y - y, charge)
            rest_x, rest_y = end_x - relay_x, end_y - relay_y
            _deposit_segment(flow, end_i, end_j, relay_x, relay_y, rest_x, rest_y, charge)
        beside = not GHOSTS <= end_y < top
        if beside and periodic:
            end_y += top - GHOSTS if end_y < GHOSTS else GHOSTS - top
        particles[0, n], particles[1, n] = end_x, end_y
        if not GHOSTS <= end_x < right or (beside and not periodic):
            count -= 1
            for k in range(4):
                particles[k, n], particles[k, count] = particles[k, count], particles[k, n]
    return count


@jit
def _fold(flow: Array) -> None:
    """Add the current in the ghost rows to the rows of which they are periodic images."""
    rows = flow.shape[0] - 2 * GHOSTS - 1
    for j in range(flow.shape[0]):
        home = GHOSTS + (j - GHOSTS) % rows
        if home != j:
            for i in range(flow.shape[1]):
                flow[home, i] += flow[j, i]


@jit_inline
def _open_edge(old: float, drive: float, courant: float) -> float:
    return ((1 - courant) * old + 2 * courant * drive) / (1 + courant)


@jit
def _step_electric(
    fields: Array,
    flow: Array,
    flux: Array,
    incident: float,
    profile: Array,
    courant: float,
    periodic: bool,
) -> None:
    ex, ey, bz = fields[0], fields[1], fields[2]
    top, right = bz.shape[0] - GHOSTS - 1, bz.shape[1] - GHOSTS - 1
    for j in range(GHOSTS, top):
        if periodic or j > GHOSTS:
            for i in range(_index(GHOSTS), _index(right)):
                ex[j, i] += courant * (bz[j, i] - bz[j - 1, i]) - flow[0, j, i]
        for i in range(_index(GHOSTS + 1), _index(right)):
            ey[j, i] -= courant * (bz[j, i] - bz[j, i - _ONE]) + flow[1, j, i]
        injected, first, last = incident * profile[j - GHOSTS], ey[j, GHOSTS], ey[j, right]
        ey[j, GHOSTS] = _open_edge(first, 2 * injected - bz[j, GHOSTS], courant)
        ey[j, right] = _open_edge(last, bz[j, right - 1], courant)
        flux[0] += injected**2
        flux[1] += ((first + ey[j, GHOSTS]) / 2 - injected) ** 2
        flux[2] += ((last + ey[j, right]) / 2) ** 2
    for i in range(GHOSTS, right):
        if periodic:
            ex[top, i] = ex[GHOSTS, i]
        else:
            first, last = ex[GHOSTS, i], ex[top, i]
            ex[GHOSTS, i] = _open_edge(first, bz[GHOSTS, i], courant)
            ex[top, i] = _open_edge(last, -bz[top - 1, i], courant)
            flux[3] += ((first + ex[GHOSTS, i]) / 2) ** 2 + ((last + ex[top, i]) / 2) ** 2
    for j in range(GHOSTS, top + 1):
        ex[j, GHOSTS - 1], ex[j, right] = ex[j, GHOSTS], ex[j, right - 1]


@jit
def march(
    fields: Array,
    particles: Array,
    inside: Array,
    flux: Array,
    incident: Array,
    profile: Array,
    kicks: Array,
    charges: Array,
    courant: float,
    periodic: bool,
) -> None:
    """One step for each value of the `incident` field. `kicks` are q dt/2m of the species."""
    flow = np.empty((2, fields.shape[1], fields.shape[2]))
    work = np.empty((3, particles.shape[2]))
    for step in range(len(incident)):
        flow.fill(0.0)
        _half_step_magnetic(fields[0], fields[1], fields[2], courant, periodic)
        for kind in range(2):
            species = particles[kind]
            _push(fields, species, inside[kind], kicks[kind], courant, work)
            inside[kind] = _move(species, inside[kind], work, charges[kind], flow, periodic)
        _half_step_magnetic(fields[0], fields[1], fields[2], courant, periodic)
        if periodic:
            _fold(flow[0])
            _fold(flow[1])
        _step_electric(fields, flow, flux, incident[step], profile, courant, periodic)
