"""One point's run: all that stays fixed, and the steps that change its state."""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.constants import c, mu_0
from scipy.interpolate import CubicSpline

from ... import Array, ConvergenceError, State, warn_if
from ...numerics.bodies import AXES
from ...numerics.lanes import LANES, aligned_zeros
from . import monitors, sources, yee
from .absorber import blank_memory, layers_across
from .filling import METAL
from .grid import E, H
from .materials import Materials

if TYPE_CHECKING:
    from . import Fdtd

CELLS_PER_ADVANCE = 1e8
PATIENCE = 300  # times the pulse and its crossing, after which a field that rings on is given up
_MORE_ROOM = "enlarge size, since an absorber can amplify a bound wave that reaches it"
MEMORIES = ("memory_x", "memory_y", "memory_z")


class Solver:
    def __init__(self, model: "Fdtd") -> None:
        self.model, self.grid, self.slab = model, model.grid, model.slab
        grid, span = self.grid, (self.slab.start, self.slab.stop)
        self.pulse = sources.Pulse(model.frequency, model.bandwidth)
        self.dtype = np.float32 if model.precision == "single" else np.float64
        materials = Materials(grid, model.background, model.bodies, model.frequency)
        self.background = float(materials.instantaneous[0])
        self.courant, self.time_step = materials.courant, materials.time_step
        densest = max(size for size in [1, *materials.sizes] if size < METAL)
        top_wavenumber = 2 * np.pi * model.frequency / c * math.sqrt(densest)
        warn_if(
            top_wavenumber * model.cell_size > 2 * np.pi / 8,
            "a wavelength has under 8 cells; lower cell_size",
        )
        points = [*model.probes, *[model.source_position] * (model.source == "dipole")]
        warn_if(
            any(map(materials.filling.is_near_metal, points)),
            "a dipole or probe within half a cell of metal loses up to half of its normal part",
        )
        speed, turn = (
            self.courant / math.sqrt(self.background),
            2 * np.pi * model.frequency * self.time_step,
        )
        x, y, z = (layers_across(axis, grid, *span, speed, turn, self.dtype) for axis in range(3))
        self.is_wave = model.source == "plane_wave"
        if self.is_wave:
            driven = sources.plane_wave(grid, *span)
        else:
            driven = sources.dipole(
                grid, *span, model.source_position, AXES.index(model.source_axis)
            )
        cells = np.array([*grid.counts[1:], *(kind == "periodic" for kind in grid.boundaries[1:])])
        flush = np.full(LANES, yee.FLUSH, self.dtype)
        self.scheme = yee.Scheme(
            cells, materials.coefficients(*span, self.dtype), (x, y, z), driven, flush
        )

        open_sides = grid.boundaries[:2].count("open")
        faces = {0: [2], 1: [], 2: [0, 1, 2]}[open_sides] if self.is_wave else []
        self.box = monitors.surface(grid, *span, faces)
        self.band = model.frequency + model.bandwidth * np.linspace(
            -0.5, 0.5, model.spectrum_points
        )
        self.frequencies = np.append(self.band, model.frequency)
        # The pulse has nothing above frequency + 2 bandwidths, so this leaves the band unaliased.
        self.stride = max(
            1, int(1 / (2 * model.frequency + 2.5 * model.bandwidth) / self.time_step)
        )
        self._place_probes()
        self.first_rows = {
            "fields": span[0],
            "slice": span[0],
            "polarisation": self._first_of(np.diff(self.scheme.coefficients.poles.starts[1:])),
            "surface": self._first_of(np.diff(self.box.starts)),
        } | {name: layers.first_row for name, layers in zip(MEMORIES, (x, y, z), strict=True)}

        crossing = math.hypot(*grid.counts) * model.cell_size * math.sqrt(self.background) / c
        self.lit_until = self.pulse.length + crossing
        self.last_step = math.ceil((model.duration or PATIENCE * self.lit_until) / self.time_step)
        self.check_every = max(10, int(self.pulse.width / 2 / self.time_step))

    def _first_of(self, per_plane: Array) -> int:
        return int(self.slab.gather(per_plane)[: self.slab.start].sum())

    def _place_probes(self) -> None:
        """Each rank reads the cells that it holds; they are joined in the order of their planes."""
        around = [
            self.grid.around(component, at) for at in self.model.probes for component in range(6)
        ]
        cells = np.hstack([np.empty((3, 0), int), *(corners for corners, _ in around)])
        self.probe_weights = np.array([weights for _, weights in around]).reshape(-1, 8, 1)
        order = np.argsort(cells[0], kind="stable")
        self.probe_order = np.argsort(order)
        own = order[(cells[0, order] >= self.slab.start) & (cells[0, order] < self.slab.stop)]
        self.probe_places = self.grid.place(own // 8 % 6, cells[:, own], self.slab.start)

    def start(self) -> State:
        planes, count = self.slab.stop - self.slab.start, len(self.frequencies)
        drive = np.zeros(2 * sources.line_length(self.grid) + 1)
        state = {
            "fields": aligned_zeros((planes + 2, 6, *self.grid.plane_shape), self.dtype),
            "polarisation": np.zeros((len(self.scheme.coefficients.gains), 3), self.dtype),
            "surface": np.zeros((len(self.box.places), 2, 2 * count), self.dtype),
            "slice": np.zeros((planes, self.grid.counts[2]), complex),
            "drive": drive,
            "drive_spectrum": np.zeros((len(drive), count), complex),
            "signals": np.zeros((len(self.probe_weights), 1)),
            "step": np.array(0),
            "energy": np.zeros(2),  # now, and at its peak
            "fraction": np.array(0.0),
        }
        return state | dict(zip(MEMORIES, map(blank_memory, self.scheme.layers), strict=True))

    def advance(self, state: State) -> float:
        first = int(state["step"])
        most = max(1, int(CELLS_PER_ADVANCE / np.prod(self.grid.counts)))
        last = min(first + most, (first // self.check_every + 1) * self.check_every, self.last_step)
        arrays = (
            tuple(state[name].reshape(-1) for name in MEMORIES),
            state["polarisation"],
            state["drive"],
        )
        fields, probed = state["fields"], np.empty((len(self.probe_places), last - first))
        for step in range(first, last):
            self._step(fields, arrays, step)
            probed[:, step - first] = fields.reshape(-1)[self.probe_places]
            if step % self.stride == 0:
                self._transform(state, step)
        if self.model.probes:
            corners = self.slab.gather(probed)[self.probe_order].reshape(-1, 8, last - first)
            state["signals"] = np.hstack([state["signals"], (corners * self.probe_weights).sum(1)])
        state["step"][...] = last
        return self._judge_progress(state)

    def _step(self, fields: Array, arrays: tuple, step: int) -> None:
        """From E at `step` to H half a step later, and E a whole one."""
        memories, polarisation, drive = arrays
        drive[-1] = self.pulse.at((step + 0.5) * self.time_step)
        if self.is_wave:
            sources.advance_line(drive[:-1], True, self.courant, self.background)
        self._share_e(fields)
        yee.sweep(self.scheme, fields, memories, polarisation, drive, True)
        self.slab.shift(fields[-2, H:], fields[0, H:], 1, self.grid.boundaries[0] == "periodic")
        yee.sweep(self.scheme, fields, memories, polarisation, drive, False)
        if self.is_wave:
            sources.advance_line(drive[:-1], False, self.courant, self.background)
            drive[0] = self.pulse.at((step + 1) * self.time_step)

    def _share_e(self, fields: Array) -> None:
        self.slab.shift(fields[1, :H], fields[-1, :H], -1, self.grid.boundaries[0] == "periodic")

    def _transform(self, state: State, step: int) -> None:
        phases = np.exp(
            2j * np.pi * self.time_step * np.outer([step + 1, step + 0.5], self.frequencies)
        )
        fields, count = state["fields"], sources.line_length(self.grid)
        monitors.accumulate(
            fields.reshape(-1),
            self.box.places,
            phases.view(float).astype(self.dtype),
            state["surface"],
        )
        for part, phase in zip((np.s_[:count], np.s_[count:]), phases, strict=True):
            state["drive_spectrum"][part] += np.outer(state["drive"][part], phase)
        if self.model.wants("field_slice"):
            _, rows, columns = self.grid.counts
            middle = fields[1:-1, E, [rows // 2 + 1, (rows + 1) // 2 + 1], 1 : columns + 1]
            state["slice"] += middle.astype(float).mean(1) * phases[0, -1]

    def _judge_progress(self, state: State) -> float:
        step, energy, decay = int(state["step"]), state["energy"], self.model.decay
        time, ends = step * self.time_step, step == self.last_step
        is_timed = self.model.duration is not None
        if ends or (step % self.check_every == 0 and not (is_timed and time > self.lit_until)):
            self._share_e(state["fields"])
            energy[0] = abs(self.slab.gather(yee.energies(self.scheme, state["fields"])).sum())
            if time <= self.lit_until:
                energy[1] = energy.max()
            elif not energy[0] <= 2 * energy[1]:
                raise ConvergenceError(f"the field grows without a source; {_MORE_ROOM}")
            if not is_timed and time > self.lit_until and energy[0] <= decay * energy[1]:
                return 1.0
        warn_if(ends and not is_timed, "the field rings on; see residual_energy, and set duration")
        if is_timed or ends:
            return step / self.last_step
        # A guess from how far the energy has fallen since the pulse went by.
        fallen = math.log((energy[0] + 1e-300) / (energy[1] + 1e-300)) / math.log(decay)
        expected = self.lit_until + max(self.lit_until, time - self.lit_until) * (
            1 / max(fallen, 0.3) - 1
        )
        guess = min(time / max(expected, 1.05 * time), 0.99)
        state["fraction"][...] = max(guess, state["fraction"] + (0.99 - state["fraction"]) * 1e-4)
        return float(state["fraction"])

    def finish(self, state: State) -> dict[str, object]:
        now, peak = state["energy"]
        results: dict[str, object] = {
            "residual_energy": now / peak if peak else np.nan,
            "steps": state["step"],
            "band": self.band,
        }
        if self.is_wave and self.grid.boundaries[:2].count("open") != 1:
            results |= self._spectra(state)
        # The dipole's moment is 1 A m.
        scale = 1 if self.is_wave else mu_0 * c / self.model.cell_size**2
        if self.model.probes:
            results |= self._signals(state, scale)
        if self.model.wants("field_slice"):
            results |= self._slice(state, scale)
        return results

    def _spectra(self, state: State) -> dict[str, object]:
        grid, line, index = self.grid, state["drive_spectrum"], math.sqrt(self.background)
        wavenumbers = 2 * np.pi * self.frequencies * index / c * grid.cell_size
        totals = monitors.plane_totals(grid, self.box, state["surface"], line, wavenumbers, index)
        below, above, with_incident, far_x, far_y = self.slab.gather(totals).sum(0)
        e, h = line[1], line[sources.line_length(grid) :][:2].mean(0)
        intensity = np.real(e * h.conj())
        if "open" not in grid.boundaries[:2]:
            incident = intensity * grid.counts[0] * grid.counts[1]
            back, on = (below.real / incident)[:-1], (above.real / incident)[:-1]
            warn_if(
                (np.minimum(back, on) < -0.02) | (back + on > 1.02),
                f"the spectra break the balance of energy; lengthen duration, or {_MORE_ROOM}",
            )
            return {"reflectance_spectrum": back, "transmittance_spectrum": on}
        sections = {
            "scattering": np.real(below + above) / intensity,
            "absorption": -with_incident.real / intensity,
            "backscatter": wavenumbers**2
            / (4 * np.pi)
            * (abs(far_x) ** 2 + abs(far_y) ** 2)
            / abs(e) ** 2,
        }
        results: dict[str, object] = {}
        for name, values in sections.items():
            results[f"{name}_cross_section"] = values[-1] * grid.cell_size**2
            results[f"{name}_cross_section_spectrum"] = values[:-1] * grid.cell_size**2
        return results

    def _signals(self, state: State, scale: float) -> dict[str, object]:
        end = int(state["step"]) * self.time_step
        # An automatic end is a power of two times the pulse's length, to be the same on any grid.
        window = self.model.duration or self.pulse.length * 2 ** math.ceil(
            math.log2(end / self.pulse.length)
        )
        time = np.linspace(0, window, self.model.time_points)
        signals = scale * state["signals"].reshape(len(self.model.probes), 2, 3, -1)
        steps, at = np.arange(signals.shape[-1]), time / self.time_step
        e, h = (
            CubicSpline(steps - side / 2, signals[:, side], axis=-1)(np.minimum(at, steps[-1]))
            * (at <= steps[-1] + 1e-6)
            for side in (0, 1)
        )
        return {"probe_e": e, "probe_h": h / (mu_0 * c), "time": time}

    def _slice(self, state: State, scale: float) -> dict[str, object]:
        grid, spectrum = self.grid, state["drive_spectrum"][:, -1]
        middle = grid.counts[2] // 2, (grid.counts[2] + 1) // 2
        source = (
            np.sqrt(spectrum[middle[1]] / spectrum[middle[0]]) * spectrum[middle[0]]
            if self.is_wave
            else spectrum[-1]
        )
        across, along = (
            slice(border, count - border)
            for border, count in zip(grid.borders[::2], grid.counts[::2], strict=True)
        )
        field = scale / source * self.slab.gather(state["slice"])[across, along]
        return {
            "field_slice": field,
            "x": grid.coordinates(E, 0)[across],
            "z": grid.coordinates(E, 2)[along],
        }
