"""A laser pulse on a thin plasma layer, by relativistic particle-in-cell in one or two dimensions.

The pulse travels along +x with E along y, and meets a cold layer of electrons and singly charged
ions. In units of 1/omega, c/omega, m c omega/e and the critical density,

    dEx/dt = dBz/dy - Jx      dEy/dt = -dBz/dx - Jy      dBz/dt = dEx/dy - dEy/dx
    du/dt = (q/m) (E + v x B)                            u = gamma v

The fields lie on a Yee grid of square cells. Particles are clouds the size of a cell, pushed by
Boris's rule, and their current is deposited by the charge-conserving zigzag rule. The left edge
injects a0 envelope(t) sin(t) exp(-y^2/waist^2). Open edges absorb waves to first order, and remove
the particles that cross them. Gaps, layer and width are rounded to whole cells.

## Validation
Plane wave: the exact motion of free electrons, and the reflectance of a slab for a weak pulse.
Two dimensions: the diffraction of a Gaussian beam against its angular spectrum; a wide beam against
the plane wave; open edges against a wider box; Gauss's law and the energy balance, also while
particles leave.

## Limits and departures from the paper
- **The defaults are not converged**, and `energy_error` does not show it, since the particles hold
  under 1 % of the energy. The mean electron energy rises from about 17 MeV to about 50 MeV between
  100 and 800 cells a wavelength, and depends on `courant` too. Sweep `cells_per_wavelength`
  whenever a0 >> 1 and the layer is dense, as the example `laser_plasma_pic-resolution` does.
  The paper's 30 MeV is thus matched in order of magnitude only.
- A plasma lowers the stable step, so a dense or thick layer can blow up with `courant` at its
  limit. The grid also heats a cold dense layer over a long run. Both show in `energy_error`, with a
  warning above 5 %.
- An open edge reflects (1 - cos)/(1 + cos) of a field that meets it obliquely, so keep the beam
  clear of the sides. A particle that leaves takes its charge with it.
- The paper's update of H has two minus signs where the second must be a plus, its current is half
  a step off centre, and one of its formulas swaps the time labels of E and H.
- It gives no beam width, grid, pulse length, carrier phase, ion species or injection. It names a
  modified leapfrog and plain cloud-in-cell, for which the rules above stand in.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.constants import c, e, epsilon_0, m_e

from ... import (
    Array,
    Dimension,
    Output,
    Results,
    State,
    Stepper,
    choice,
    integer,
    real,
    require,
    warn_if,
)
from .diagnostics import charge_density, field_energy, gauss_residual, kinetic_energies
from .loops import GHOSTS, march

_REST_ENERGY = m_e * c**2 / e  # in eV
_PUSHES_PER_ADVANCE = 5e6


class _Grid(NamedTuple):
    """Sizes in cells, and the normalised cell and time step."""

    front: int
    layer: int
    columns: int
    rows: int
    steps: int
    cell: float
    dt: float


class LaserPlasmaPic(Stepper):
    citation = (
        "V. N. Kornienko and V. A. Cherepenin, school-seminar proceedings, section 4, 12-13 (2004)"
    )

    frequency: float = real(2.99792458e14, "Hz", "of the carrier", least=1, most=1e20)
    field_amplitude: float = real(2.998e14, "V/m", "incident peak on the axis", above=0, most=1e20)
    pulse_shape: str = choice("rectangular", ("rectangular", "sin2"), "envelope of the field")
    pulse_duration: float = real(2e-14, "s", "full length of the envelope", above=0)
    beam_waist: float = real(0, "m", "1/e field radius at the left edge; 0: plane wave", least=0)
    electron_density: float = real(1e27, "m^-3", "the ions have the same", above=0, most=1e35)
    layer_thickness: float = real(1e-6, "m", "the layer fills the whole width", above=0)
    ion_mass_ratio: float = real(1836.15267, "", "ion over electron mass", least=1)
    duration: float = real(2e-14, "s", "from when the pulse reaches the layer", above=0)
    front_gap: float = real(1e-6, "m", "vacuum before the layer", above=0)
    back_gap: float = real(7e-6, "m", "vacuum behind the layer", above=0)
    width: float = real(8e-6, "m", "at least 4 waists; unused for a plane wave", above=0)
    transverse_boundary: str = choice(
        "periodic", ("periodic", "open"), "a plane wave is always periodic"
    )
    cells_per_wavelength: int = integer(100, "the resolution", least=20, most=100_000)
    particles_per_cell: int = integer(4, "of each species", least=1, most=10_000)
    courant: float = real(0.67, "", "c dt/dx; below 0.707 for a beam", above=0, most=1)

    dimensions = {
        "x": Dimension("distance from the layer's front face", "m"),
        "y": Dimension("distance from the beam's axis", "m"),
    }
    outputs = {
        "normalized_amplitude": Output("a0 = e E/(m c omega)"),
        "density_ratio": Output("electron density over the critical one"),
        "mean_electron_energy": Output("kinetic; one that left counts as it was on leaving", "eV"),
        "max_electron_energy": Output("kinetic, of the fastest electron", "eV"),
        "reflected_fraction": Output("of the injected energy, gone to the left", scale="power"),
        "transmitted_fraction": Output("of the injected energy, gone to the right", scale="power"),
        "side_fraction": Output("of the injected energy, gone by open sides", scale="power"),
        "particle_fraction": Output("kinetic over injected energy, both species", scale="power"),
        "escaped_fraction": Output("share of the electrons that have left"),
        "charge_density": Output("at the end", "C/m^3", ("x", "y"), optional=True),
        "energy_error": Output("outflow, field and kinetic over injected energy, less 1"),
        "gauss_error": Output("largest |div E - rho| over the layer's electron charge density"),
    }

    def check(self) -> None:
        thick_enough = self.layer_thickness >= self._cell_size * (1 - 1e-9)
        require(thick_enough, "layer_thickness", "is under a cell; raise cells_per_wavelength")
        if self.beam_waist:
            require(self.width >= 4 * self.beam_waist * (1 - 1e-9), "width", "is under 4 waists")
            require(self.beam_waist >= 2 * self._cell_size, "beam_waist", "is under two cells")
            require(self.courant < 0.707, "courant", "must be below 0.707 for a finite beam")
        require(self._grid.steps <= 1e9, "duration", "takes over 1e9 steps; shorten it")

    @property
    def _omega(self) -> float:
        return 2 * math.pi * self.frequency

    @property
    def _cell_size(self) -> float:
        return c / self.frequency / self.cells_per_wavelength

    @property
    def _amplitude(self) -> float:
        return e * self.field_amplitude / (m_e * c * self._omega)

    @property
    def _density(self) -> float:
        return self.electron_density * e**2 / (epsilon_0 * m_e * self._omega**2)

    @property
    def _periodic(self) -> bool:
        return self.transverse_boundary == "periodic" or not self.beam_waist

    @property
    def _grid(self) -> _Grid:
        lengths = self.front_gap, self.layer_thickness, self.back_gap, self.width
        front, layer, back, rows = (max(1, round(x / self._cell_size)) for x in lengths)
        cell = 2 * math.pi / self.cells_per_wavelength
        span = front * cell + self._omega * self.duration
        steps = math.ceil(span / (self.courant * cell))
        rows = rows if self.beam_waist else 1
        return _Grid(front, layer, front + layer + back, rows, steps, cell, span / steps)

    @property
    def _particles(self) -> int:
        """Of each species."""
        return self._grid.layer * self._grid.rows * self.particles_per_cell

    def memory(self) -> int:
        grid = self._grid
        return 120 * (grid.columns + 5) * (grid.rows + 5) + 200 * self._particles

    def start(self) -> State:
        grid, per_cell = self._grid, self.particles_per_cell
        particles = np.zeros((2, 4, self._particles))  # electrons, ions; x, y in cells, ux, uy
        along = GHOSTS + grid.front + (np.arange(grid.layer * per_cell) + 0.5) / per_cell
        particles[:, 0] = np.tile(along, grid.rows)
        particles[:, 1] = np.repeat(GHOSTS + 0.5 + np.arange(grid.rows), len(along))
        return {
            "step": np.array(0),
            "fields": np.zeros((3, grid.rows + 2 * GHOSTS + 1, grid.columns + 2 * GHOSTS + 1)),
            "particles": particles,
            "inside": np.full(2, self._particles),  # those that left are kept after these
            "flux": np.zeros(4),  # injected; out by the left, the right and the sides
        }

    def _incident(self, time: Array) -> Array:
        length = self._omega * self.pulse_duration
        envelope = np.sin(np.pi * time / length) ** 2 if self.pulse_shape == "sin2" else 1
        return np.where(time < length, self._amplitude * envelope * np.sin(time), 0)

    def advance(self, state: State) -> float:
        grid, step = self._grid, int(state["step"])
        work = 2 * self._particles + state["fields"].size / 20
        stop = min(step + math.ceil(min(_PUSHES_PER_ADVANCE / work, grid.steps / 8)), grid.steps)
        across = (np.arange(grid.rows) + 0.5 - grid.rows / 2) * self._cell_size
        march(
            state["fields"],
            state["particles"],
            state["inside"],
            state["flux"],
            self._incident((np.arange(step, stop) + 0.5) * grid.dt),
            np.exp(-((across / (self.beam_waist or 1)) ** 2)),
            np.array([-1, 1 / self.ion_mass_ratio]) * grid.dt / 2,
            np.array([-1, 1]) * self._density / self.particles_per_cell * grid.cell,
            grid.dt / grid.cell,
            self._periodic,
        )
        state["step"][...] = stop
        return stop / grid.steps

    def _warn(self, energy_error: float) -> None:
        grid = self._grid
        warn_if(
            abs(energy_error) > 0.05,
            "energy is out of balance by over 5 %; lower courant and raise cells_per_wavelength",
        )
        warn_if(
            self._amplitude < 1e-10,
            "a0 is under 1e-10, where rounding hides the particles' motion; raise field_amplitude",
        )
        warn_if(
            self._amplitude * grid.dt > 1,
            "a0 omega dt is above 1; sweep cells_per_wavelength to see whether results converge",
        )
        warn_if(
            self._density * grid.cell**2 > 1,
            "the skin depth is under a cell; raise cells_per_wavelength",
        )
        warn_if(
            abs(grid.layer * self._cell_size / self.layer_thickness - 1) > 0.02,
            "rounding to whole cells changes layer_thickness by over 2 %",
        )

    def finish(self, state: State) -> Results:
        grid, fields, courant = self._grid, state["fields"], self._grid.dt / self._grid.cell
        weight = self._density / self.particles_per_cell
        electrons, ions = kinetic_energies(state["particles"])
        # Energies are per cell area.
        kinetic = weight * (electrons.sum() + self.ion_mass_ratio * ions.sum())
        injected, left, right, sides = state["flux"] * courant
        injected = injected or np.nan  # a pulse shorter than half a step
        total = left + right + sides + kinetic + field_energy(fields, courant)
        charge = weight * charge_density(
            state["particles"], state["inside"], grid.rows, grid.columns, self._periodic
        )
        residual = gauss_residual(fields, charge, grid.cell, self._periodic)
        results = {
            "normalized_amplitude": self._amplitude,
            "density_ratio": self._density,
            "mean_electron_energy": _REST_ENERGY * electrons.mean(),
            "max_electron_energy": _REST_ENERGY * electrons.max(),
            "reflected_fraction": left / injected,
            "transmitted_fraction": right / injected,
            "side_fraction": sides / injected,
            "particle_fraction": kinetic / injected,
            "escaped_fraction": 1 - state["inside"][0] / self._particles,
            "energy_error": total / injected - 1,
            "gauss_error": residual / self._density,
        }
        self._warn(results["energy_error"])
        if not self.wants("charge_density"):
            return results
        return results | {
            "charge_density": charge.T * (e * self.electron_density / self._density),
            "x": (np.arange(grid.columns + 1) - grid.front) * self._cell_size,
            "y": (np.arange(len(charge)) - grid.rows / 2) * self._cell_size * (grid.rows > 1),
        }
