"""The Lorenz oscillator, built from three RC filters and two multipliers.

With ideal parts, and V0 volts for one Lorenz unit,

    (RC/sigma) dX/dt = Y - X
    RC dY/dt         = X (r - Z/V0) + offset_y - Y
    (RC/beta) dZ/dt  = X Y/(beta V0) + offset_z - Z

RK4 advances the state and one tangent vector, whose mean growth after the transient is the largest
Lyapunov exponent. RC, and V0 if there are no offsets, only rescale the results.

## Validation
The stable fixed point and its Jacobian; the accepted exponent of the Lorenz attractor; the paper's
voltage swings.

## Limits and departures from the paper
- The paper's formula for sigma is upside down: with its parts it gives 0.1.
- It shows r = 28 only and trims the offsets out. The diagnostics are ours.
- Chaotic trajectories differ between implementations; only their statistics compare.
- A run that diverges gives NaN and a warning.
"""

import math

import numpy as np

from .. import Array, Batch, Dimension, Output, Results, many, real, require, warn_if
from ..numerics.jit import jit, jit_inline

Triple = tuple[float, float, float]
_BLOCKS, _MAXIMA = 20, 64
_LANES = 8  # circuits that step together, so that the processor's vectors fill


@jit_inline
def _ahead(point: Triple, step: float, slope: Triple) -> Triple:
    return point[0] + step * slope[0], point[1] + step * slope[1], point[2] + step * slope[2]


@jit_inline
def _slopes(point: Triple, tangent: Triple, circuit: tuple[float, ...]) -> tuple[Triple, Triple]:
    (x, y, z), (dx, dy, dz) = point, tangent
    sigma, beta, rayleigh, offset_y, offset_z = circuit
    return (
        (sigma * (y - x), x * (rayleigh - z) + offset_y - y, x * y + beta * (offset_z - z)),
        (sigma * (dy - dx), dx * (rayleigh - z) - x * dz - dy, dx * y + x * dy - beta * dz),
    )


@jit
def _step(lanes: Array, dt: float) -> None:
    """One RK4 step. `lanes` holds rows of `_LANES`: the point, the tangent, and the circuit."""
    for n in range(_LANES):
        point = lanes[n], lanes[n + _LANES], lanes[n + 2 * _LANES]
        tangent = lanes[n + 3 * _LANES], lanes[n + 4 * _LANES], lanes[n + 5 * _LANES]
        ratios = lanes[n + 6 * _LANES], lanes[n + 7 * _LANES], lanes[n + 8 * _LANES]
        circuit = (*ratios, lanes[n + 9 * _LANES], lanes[n + 10 * _LANES])
        p1, t1 = _slopes(point, tangent, circuit)
        p2, t2 = _slopes(_ahead(point, dt / 2, p1), _ahead(tangent, dt / 2, t1), circuit)
        p3, t3 = _slopes(_ahead(point, dt / 2, p2), _ahead(tangent, dt / 2, t2), circuit)
        p4, t4 = _slopes(_ahead(point, dt, p3), _ahead(tangent, dt, t3), circuit)
        point = _ahead(point, dt / 6, _ahead(_ahead(p1, 1.0, p4), 2.0, _ahead(p2, 1.0, p3)))
        tangent = _ahead(tangent, dt / 6, _ahead(_ahead(t1, 1.0, t4), 2.0, _ahead(t2, 1.0, t3)))
        lanes[n], lanes[n + _LANES], lanes[n + 2 * _LANES] = point
        lanes[n + 3 * _LANES], lanes[n + 4 * _LANES], lanes[n + 5 * _LANES] = tangent


@jit
def _run(
    lanes: Array, dt: float, skipped: int, block: int, swing: Array, growth: Array, maxima: Array
) -> None:
    """Fill `swing` (sums of z and x^2, three peaks, count of maxima), `growth` and `maxima`.

    The last is a ring buffer.
    """
    flat, earlier = lanes.reshape(-1), np.full((2, _LANES), np.nan)
    for step in range(-skipped, _BLOCKS * block):
        _step(flat, dt)
        if step % 64 == 0 or (step + 1) % block == 0:
            for n in range(_LANES):
                length = math.sqrt(lanes[3, n] ** 2 + lanes[4, n] ** 2 + lanes[5, n] ** 2)
                for row in range(3, 6):
                    lanes[row, n] /= length
                if step >= 0:
                    growth[step // block, n] += math.log(length)
        if step < 0:
            continue
        for n in range(_LANES):
            before, top, z = earlier[0, n], earlier[1, n], lanes[2, n]
            swing[0, n] += z
            swing[1, n] += lanes[0, n] ** 2
            for row in range(3):
                swing[2 + row, n] = max(swing[2 + row, n], abs(lanes[row, n]))
            if before < top and top > z:
                vertex = top + (z - before) ** 2 / (8 * ((top - before) + (top - z)))
                maxima[int(swing[5, n]) % _MAXIMA, n] = vertex
                swing[5, n] += 1
            earlier[0, n], earlier[1, n] = top, z


def _statistics(lanes: Array, transient: float, duration: float, step: float) -> Array:
    """Rows in Lorenz units, in the order of the outputs; the maxima come last."""
    block = math.ceil(duration / step / _BLOCKS)
    dt = duration / (_BLOCKS * block)
    swing, growth = np.zeros((6, _LANES)), np.zeros((_BLOCKS, _LANES))
    maxima = np.full((_MAXIMA, _LANES), np.nan)
    _run(lanes, dt, math.ceil(transient / dt), block, swing, growth, maxima)
    for n, count in enumerate(swing[5].astype(int)):
        maxima[:, n] = np.roll(maxima[:, n], -count if count > _MAXIMA else 0)
    with np.errstate(invalid="ignore", over="ignore"):
        rates, (mean_z, square_x) = growth / (block * dt), swing[:2] / (_BLOCKS * block)
        error = rates.std(axis=0, ddof=1) / math.sqrt(_BLOCKS)
        rows = np.vstack([rates.mean(axis=0), error, mean_z, np.sqrt(square_x), swing[2:5], maxima])
    return np.where(np.isfinite(lanes).all(axis=0), rows, np.nan)


class LorenzCircuit(Batch):
    citation = (
        "V. I. Ponomarenko and M. D. Prokhorov, Radiotekhnika i Elektronika 69(11), "
        "1126-1131 (2024)"
    )

    sigma: Array = real(10, "", "time constant of the Y filter over the X filter's", above=0)
    beta: Array = real(8 / 3, "", "time constant of the Y filter over the Z filter's", above=0)
    rayleigh: Array = real(28, "", "r; the circuit's bias is r/10 V", least=0, most=400)
    time_constant: Array = real(1e-3, "s", "RC of the Y filter", above=0)
    voltage_scale: Array = real(0.01, "V", "V0, before the tenfold amplifiers", above=0)
    offset_y: Array = real(0, "V", "of the multiplier at the Y filter")
    offset_z: Array = real(0, "V", "of the multiplier at the Z filter")
    initial_state: tuple[Array, ...] = many(real(), [1, 1, 1], "X, Y and Z in V0", length=3)
    transient: Array = real(100, "", "time discarded, in RC", above=0)
    duration: Array = real(1000, "", "time averaged, in RC", above=0)
    step: Array = real(0.005, "", "in RC", above=0, most=0.01)

    dimensions = {"maximum": Dimension("order in time, from 0")}
    outputs = {
        "lyapunov_exponent": Output("the largest", "1/s"),
        "lyapunov_error": Output("its standard error, from 20 blocks", "1/s"),
        "mean_z": Output("mean of Z", "V"),
        "rms_x": Output("root mean square of X", "V"),
        "peak_x": Output("largest |X|", "V"),
        "peak_y": Output("largest |Y|", "V"),
        "peak_z": Output("largest |Z|", "V"),
        "z_maxima": Output("the last 64 local maxima of Z, padded with NaN", "V", ("maximum",)),
    }

    def check(self) -> None:
        require(self.duration >= _BLOCKS * self.step, "duration", "must be at least 20 steps")
        steps = (self.transient + self.duration) / self.step
        require(steps <= 1e8, "duration", "takes over 1e8 steps with the transient; shorten it")

    def compute(self) -> Results:
        volt, second = self.voltage_scale, self.time_constant
        start, offsets = (*self.initial_state, 1, 0.5, 0.25), (self.offset_y, self.offset_z)
        circuit = self.sigma, self.beta, self.rayleigh, *(offset / volt for offset in offsets)
        arrays = np.broadcast_arrays(self.transient, self.duration, self.step, *start, *circuit)
        table = np.array(arrays, float).reshape(len(arrays), -1)
        rows = np.empty((7 + _MAXIMA, table.shape[1]))
        timings, groups = np.unique(table[:3].T, axis=0, return_inverse=True)
        for group, timing in enumerate(timings):
            members = np.flatnonzero(groups == group)
            for first in range(0, len(members), _LANES):
                points = np.resize(members[first : first + _LANES], _LANES)
                rows[:, points] = _statistics(np.ascontiguousarray(table[3:, points]), *timing)
        warn_if(np.isnan(rows[0]), "the integration diverged, and gave NaN; lower step")
        rows = rows.reshape(-1, *arrays[0].shape)
        scaled = [rate / second for rate in rows[:2]] + [swing * volt for swing in rows[2:7]]
        maxima = np.moveaxis(rows[7:], 0, -1) * np.expand_dims(volt, -1)
        results = dict(zip(self.outputs, [*scaled, maxima], strict=True))
        return results | {"maximum": np.arange(_MAXIMA)}
