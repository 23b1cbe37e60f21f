"""A plane wave on magnetised graphene strips over a layered substrate.

For tunable terahertz absorbers, polarisers and isolators. The strips lie in z = 0 and run along y;
the wave comes from z > 0, and a positive field points along +z. With Omega = omega + i / tau, W =
e^2 |E_F| / (pi hbar^2) and omega_B = e B v_F^2 / E_F, graphene has the Drude resistivity

    rho = [[-i Omega, omega_B], [-omega_B, -i Omega]] / W.

On a strip of width 2 l, J_x is expanded in sqrt(1 - u^2) U_j(u) and J_y in Legendre's P_j(u), with
u = x / l. Their spectra are B_j = J_(j+nu)(X) / X^nu, nu = 1 and 1/2. Floquet harmonic m sees the
admittances Yu above and Yd below, so G(m) = Sum over s and p of e e^T / (Yu + Yd), and Galerkin's
method gives

    [Sum_m B(m) G(m) B(m)^T + (period / l) rho Int(basis basis)] current = B(0) E0,

with E0 the field without strips. The sum does not depend on the graphene, so fields, Fermi energies
and relaxation times cost one small solve each.

## Validation
`layered_stack` when there are no strips; a plain Fourier series; the resonance of a free ribbon;
the uniform sheet; reciprocity and the balance of power; the paper's statements on resonances.

## Limits and departures from the paper
- This is the paper's surface-current method; its volume method and its patches are left out. Its
  spectra are figures, so no curve was compared.
- Interband transitions are left out: their reactance at 25 THz is 4.3% at 0.25 eV, and 1.3% at 0.45
  eV. The Fermi energy must be far above k T and hbar omega_B. The paper states no Fermi velocity.
- Its basis for J_x vanishes linearly at the edges, where the current goes as a square root, so it
  converges slowly, to about 1%. The basis here reaches 1e-5. Raise `order` when many plasmon
  wavelengths fit on a strip, or the gaps are narrow.
- It has E = sigma j for j = sigma E, and mislabels the Chebyshev bases, whose nu are 0 and 1. It
  measures the azimuth from the strips, but its results need it from x, as here.
"""

import math

import numpy as np
from scipy import constants

from ... import (
    Array,
    Dimension,
    Medium,
    Output,
    Point,
    Results,
    choice,
    integer,
    medium,
    real,
    require,
    warn_if,
)
from ...numerics.layers import Group, Layer, count_layers, flatten, stack
from .harmonics import Geometry, Harmonics, harmonics_of, overlaps

ORDERS = np.arange(-5, 6)
MOST_HARMONICS = 1_000_000
_BY_ORDER = ("diffraction_order", "outgoing_polarization")


class GrapheneGrating(Point):
    citation = "A. M. Lerer, Radiotekhnika i Elektronika 69(11), 1053-1059 (2024)"
    shares = ("fermi_velocity", "relaxation_time", "fermi_energy", "magnetic_field", "polarization")

    frequency: float = real(1.5e12, "Hz", "warns when hbar omega passes 0.4 |E_F|", above=0)
    period: float = real(60e-6, "m", "of the grating", above=0)
    strip_width: float = real(40e-6, "m", "less than the period", least=0)
    fermi_energy: float = real(7.2097949e-20, "J", "E_F, 0.45 eV by default; negative for holes")
    relaxation_time: float = real(1e-12, "s", "tau", above=0)
    magnetic_field: float = real(0, "T", "B, along +z")
    fermi_velocity: float = real(1e6, "m/s", "v_F", above=0)
    angle: float = real(0, "rad", "of incidence, from the normal", least=0, below=np.pi / 2)
    azimuth: float = real(0, "rad", "of the plane of incidence, from x; 0 is across the strips")
    polarization: str = choice("p", ["s", "p"], "at normal incidence p has E along azimuth")
    ambient: Medium = medium(1, "where the wave comes from; lossless")
    layers: tuple[Layer | Group, ...] = stack(
        [{"medium": 3.1329, "thickness": 40e-6}], "under the strips, from the top"
    )
    substrate: Medium = medium(2.25, "the half-space under the layers", pec=True)
    order: int = integer(
        12, "basis functions for each component (discretisation)", least=4, most=60
    )
    harmonics: int | None = integer(
        None,
        "each side, even; max(600, 30 order period / strip_width) (discretisation)",
        least=10,
        most=MOST_HARMONICS,
    )

    outputs = {
        "reflectance": Output("in all orders and both polarisations", scale="power"),
        "transmittance": Output("the same, of the power that enters the substrate", scale="power"),
        "absorptance": Output("1 - reflectance - transmittance", scale="power"),
        "strip_absorptance": Output("the part lost in the graphene", scale="power"),
        "specular_reflectance": Output("in order 0, both polarisations", scale="power"),
        "cross_reflectance": Output("in order 0, the other polarisation", scale="power"),
        "cross_transmittance": Output("the same, transmitted", scale="power"),
        "faraday_rotation": Output(
            "of transmitted order 0 about +z; NaN if it does not travel", "rad"
        ),
        "order_reflectance": Output("by order", dims=_BY_ORDER, scale="power", optional=True),
        "order_transmittance": Output("by order", dims=_BY_ORDER, scale="power", optional=True),
        "energy_error": Output("balance of power; it shows faults, not truncation"),
        "truncation_error": Output("change of R or T without the last two basis functions"),
    }
    dimensions = {
        "diffraction_order": Dimension("from -5 to 5"),
        "outgoing_polarization": Dimension("of an order", labels=("s", "p")),
    }

    def check(self) -> None:
        count_layers(self.layers)
        ambient = self.ambient.at(self.frequency)
        require(ambient.imag == 0 and ambient.real > 0, "ambient", "must be lossless and positive")
        require(self.strip_width < self.period, "strip_width", "must be less than period")
        require(self.fermi_energy != 0, "fermi_energy", "cannot be 0 in the Drude model")
        require(all(x.coherent for x in flatten(self.layers)), "layers", "must all be coherent")
        require(self._harmonics() % 2 == 0, "harmonics", "must be even")
        require(self._harmonics() <= MOST_HARMONICS, "strip_width", "is too small a part of period")

    def memory(self) -> int:
        return (1500 + 150 * self.order) * self._harmonics()

    def _harmonics(self) -> int:
        narrowness = self.period / self.strip_width if self.strip_width else 0
        return self.harmonics or max(600, 2 * math.ceil(15 * self.order * narrowness))

    def _geometry(self) -> Geometry:
        frequency, k = self.frequency, 2 * np.pi * self.frequency / constants.c
        layers = tuple(
            (complex(x.medium.at(frequency)), k * x.thickness)
            for x in flatten(self.layers)
            if x.thickness
        )
        substrate = None if self.substrate.is_pec else complex(self.substrate.at(frequency))
        ambient = float(self.ambient.at(frequency).real)
        return Geometry(
            k * self.period, k * self.strip_width / 2, self.angle, self.azimuth, ambient, layers,
            substrate, self.order, self._harmonics(),
        )  # fmt: skip

    def _resistivity(self) -> Array:
        """Over the impedance of vacuum."""
        omega, energy = 2 * np.pi * self.frequency, abs(self.fermi_energy)
        cyclotron = constants.e * self.magnetic_field * self.fermi_velocity**2 / self.fermi_energy
        warn_if(
            constants.hbar * omega > 0.4 * energy, "interband transitions matter at this frequency"
        )
        warn_if(
            constants.hbar * abs(cyclotron) > 0.4 * energy, "Landau levels matter in this field"
        )
        warn_if(energy < 3 * constants.k * 300, "the Fermi energy is not far above k T at 300 K")
        weight = (
            constants.e**2 * energy / (np.pi * constants.hbar**2) * constants.mu_0 * constants.c
        )
        drag = 1 / self.relaxation_time - 1j * omega
        return np.array([[drag, cyclotron], [-cyclotron, drag]]) / weight

    def compute(self) -> Results:
        geometry, incident = self._geometry(), "sp".index(self.polarization)
        if geometry.substrate is None and not geometry.layers:
            return self._shorted(incident)
        waves, size = harmonics_of(geometry), 2 * self.order
        centre, power_in = waves.centre, waves.above[incident, waves.centre].real
        bare = 2 * power_in * waves.impedance[incident, centre]
        currents, ohmic = np.zeros((2, size), complex), np.zeros((size, size))
        if self.strip_width:
            # truncation_error is blind to this, as both of its solutions use the same harmonics.
            few = geometry.harmonics * self.strip_width < 5 * self.order * self.period
            warn_if(few, "too few harmonics to resolve the current on a strip; raise harmonics")
            ohmic = (
                self._resistivity()[:, np.newaxis, :, np.newaxis] * overlaps(self.order)
            ).reshape(size, size)
            ohmic *= 2 * self.period / self.strip_width
            drive = (
                waves.spectra[..., centre] * waves.directions[incident, :, centre, np.newaxis]
            ).ravel() * bare
            # A second solution, with two functions fewer for each component, gauges the first.
            for current, kept in zip(currents, (self.order, self.order - 2), strict=True):
                used = np.flatnonzero(np.arange(size) % self.order < kept)
                current[used] = np.linalg.solve(
                    (waves.matrix + ohmic)[np.ix_(used, used)], drive[used]
                )

        field, reflected, transmitted = _powers(waves, currents[0], incident, bare)
        _, *rough = _powers(waves, currents[1], incident, bare)
        reflectance, transmittance = reflected.sum(), transmitted.sum()
        in_strips = np.real(currents[0].conj() @ ohmic @ currents[0]) / power_in
        downward = np.sum(np.abs(field) ** 2 * waves.below.real * waves.weights) / power_in
        return {
            "reflectance": reflectance,
            "transmittance": transmittance,
            "absorptance": 1 - reflectance - transmittance,
            "strip_absorptance": in_strips,
            "specular_reflectance": reflected[:, centre].sum(),
            "cross_reflectance": reflected[1 - incident, centre],
            "cross_transmittance": transmitted[1 - incident, centre],
            "faraday_rotation": _rotation(waves, geometry.substrate, field[:, centre], incident),
            "order_reflectance": reflected[:, centre + ORDERS].T,
            "order_transmittance": transmitted[:, centre + ORDERS].T,
            "diffraction_order": ORDERS,
            "energy_error": abs(1 - reflectance - in_strips - downward),
            "truncation_error": max(
                abs(rough[0].sum() - reflectance), abs(rough[1].sum() - transmittance)
            ),
        }

    def _shorted(self, incident: int) -> Results:
        """Strips that lie on a conductor carry no current."""
        mirror = np.outer(ORDERS == 0, np.arange(2) == incident) * 1.0
        return dict.fromkeys(self.outputs, 0.0) | {
            "reflectance": 1.0,
            "specular_reflectance": 1.0,
            "faraday_rotation": np.nan,
            "order_reflectance": mirror,
            "order_transmittance": 0 * mirror,
            "diffraction_order": ORDERS,
        }


def _powers(
    waves: Harmonics, current: Array, incident: int, bare: complex
) -> tuple[Array, Array, Array]:
    """The field at the strips, and the powers up and down: (polarisation, harmonic)."""
    parts = (
        np.stack([current.real, current.imag]).reshape(2, 2, -1).transpose(1, 0, 2) @ waves.spectra
    )
    field = -np.sum(waves.directions * (parts[:, 0] + 1j * parts[:, 1]), axis=1) * waves.impedance
    field[incident, waves.centre] += bare
    upward = field.copy()
    upward[incident, waves.centre] -= 1
    scale = waves.weights / waves.above[incident, waves.centre].real
    return (
        field,
        np.abs(upward) ** 2 * waves.above.real * scale,
        np.abs(waves.passage * field) ** 2 * waves.substrate.real * scale,
    )


def _rotation(waves: Harmonics, substrate: complex | None, field: Array, incident: int) -> float:
    if substrate is None or substrate.real <= waves.squared[waves.centre]:
        return np.nan
    s, p = field * waves.passage[:, waves.centre]
    p *= np.sqrt(substrate) / waves.substrate[0, waves.centre]
    co, cross = (p, s) if incident else (s, -p)
    return math.atan2(2 * (cross * co.conjugate()).real, abs(co) ** 2 - abs(cross) ** 2) / 2
