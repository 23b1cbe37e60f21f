"""Scattering of a plane wave by an arbitrary 3-D dielectric or plasma body.

For hail, lenses, tissue and plasma clouds up to several wavelengths across, in vacuum. The incident
wave is 1 V/m, with zero phase at the origin. On a cubic grid, in the cells that have a contrast
chi,

    E - G * (chi E) = E0

is solved by iteration, with the convolution by FFT. A cell cut by a surface with normal n has
chi = (M - 1) I + (H - M) n n, from the mean M and the harmonic mean H of its permittivity. The
`filtered` Green tensor is limited to the band that the grid carries; the `integrated` one is the
integral over a cell. With p = h^3 chi E and lengths in 1 / k,

    F(n) = (I - n n) Sum p exp(-i n.r) / (4 pi),    scattering = Int |F|^2,
    extinction = Im Sum conj(E0).p,                 absorption = Im Sum conj(E).p.

## Validation
The Mie series (`miepython`); `fdtd` on a box and a cylinder; the balance of power; reciprocity; the
solvers against each other.

## Limits and departures from the paper
- The paper's scheme is `green = "integrated"`, `subsamples = 1` and `solver = "minimal_residual"`;
  the defaults and the FFTs are later improvements. Its iteration never lets the residual grow, and
  is proved to converge for Im eps > 0, but it stalls with sub-sampled cells. `richardson` is the
  same without its weight, and has no such proof.
- A high or negative permittivity is slower and less accurate: at 16 cells across, scattering is 7%
  off for 70 + 60i and 5.5% for -2 + 0.3i. `energy_balance` tests the solve, not the grid.
  With a negative permittivity and little or no loss, the iteration often fails; see `converged`.
- The extinction of a lossless body is lost in the solve's error when k R is about 0.01 or less.
  Lower `tolerance`, or add the scattering and absorption, which stay accurate.
- Its 5 to 10 iterations hold only for its weakest sphere, and others take up to 79. On its 8^3
  grid, cross sections are 4 to 33% high, not within 2%; and that grid cannot be recovered from its
  text. Its long cylinder, plasma ellipsoid and thin plate were not compared.
- Its equation (19) needs the incident field on the right, (28) the whole cell and a delta_ln, and
  (33) -1 / (kR)^2 for -i / (kR)^2. Its sigma is |F|^2, without the radar factor 4 pi.
"""

import math

import numpy as np

from ... import (
    Array,
    Dimension,
    Output,
    Point,
    Results,
    choice,
    integer,
    many,
    real,
    record,
    require,
    warn_if,
)
from ...media.base import SPEED_OF_LIGHT
from ...numerics.bodies import AXES
from ...numerics.panels import gauss_panels
from .contrast import SHAPES, Graded, bounding_box, cells_of, counts_of
from .equation import RESTART, Equation
from .green import FORMS, spectra_of

_SPHERE = [{"shape": "sphere", "radius": 0.01, "medium": 2.56}]
_SOLVERS = "bicgstab", "gmres", "minimal_residual", "richardson"


class VolumeScatterer(Point):
    citation = "A. B. Samokhin and S. P. Kulikov, Izv. VUZ Radiofizika 33(10), 1150-1161 (1990)"
    shares = ("solver", "polarization_angle")

    frequency: float = real(1e10, "Hz", "of the wave", above=0)
    bodies: tuple[Graded, ...] = many(
        record(*SHAPES, tag="shape"), _SPHERE, "later ones cover earlier ones", least=1, most=1000
    )
    incidence_polar: float = real(
        0, "rad", "of the direction of travel d, from +z", least=0, most=np.pi
    )
    incidence_azimuth: float = real(0, "rad", "of d, from +x")
    polarization_angle: float = real(
        0, "rad", "of E, from theta-hat towards phi-hat; by default E is along x"
    )
    cell_size: float | None = real(
        None,
        "m",
        "the lesser of 1/12 of the shortest wavelength and 1/16 of the extent (discretisation)",
        above=0,
    )
    subsamples: int = integer(
        8, "a cell's edge: 1, which is a staircase, or 4 to 16 (discretisation)", least=1, most=16
    )
    green: str = choice("filtered", list(FORMS), "form of the Green tensor (discretisation)")
    solver: str = choice("bicgstab", _SOLVERS, "the iteration")
    tolerance: float = real(1e-6, "", "of the relative residual (discretisation)", above=0)
    max_iterations: int = integer(
        2000,
        "of a pass; bicgstab and gmres make up to 6 passes, and gmres ends its restart of 100",
        least=1,
    )
    angle_points: int = integer(181, "of the patterns, from -pi to pi", least=2, most=100_000)

    outputs = {
        "extinction_cross_section": Output("from the forward wave", "m^2", scale="power"),
        "scattering_cross_section": Output("from the pattern", "m^2", scale="power"),
        "absorption_cross_section": Output("from the inner field", "m^2", scale="power"),
        "backscatter_cross_section": Output(
            "monostatic radar, both polarisations", "m^2", scale="power"
        ),
        "pattern_e_plane": Output(
            "|F|^2 in the plane of d and E", "m^2/sr", ("angle",), scale="power"
        ),
        "pattern_h_plane": Output(
            "|F|^2 in the plane of d and H", "m^2/sr", ("angle",), scale="power"
        ),
        "internal_field": Output(
            "E in the bounding box",
            "V/m",
            ("component", *AXES),
            complex=True,
            scale="field",
            optional=True,
        ),
        "energy_balance": Output("(scattering + absorption) / extinction - 1"),
        "residual": Output("the true relative residual at the end"),
        "converged": Output("1 if the solver's stopping rule was met, else 0"),
        "operator_products": Output("convolutions done"),
        "cell_count": Output("cells with contrast"),
    }
    dimensions = {
        "angle": Dimension("from the direction of travel", "rad"),
        "component": Dimension("of the field", labels=AXES),
        **{axis: Dimension("centres of the cells", "m") for axis in AXES},
    }

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi * self.frequency / SPEED_OF_LIGHT

    def _permittivities(self) -> Array:
        return np.array(
            [
                x.at(self.frequency)
                for body in self.bodies
                for x in (body.medium, body.medium_end)
                if x
            ]
        )

    def _side(self) -> float:
        index = max(1, math.sqrt(np.abs(self._permittivities()).max()))
        shortest = float(np.ptp(bounding_box(self.bodies), axis=0).min())
        return self.cell_size or min(2 * np.pi / (12 * index * self.wavenumber), shortest / 16)

    def check(self) -> None:
        values = self._permittivities()
        require(
            (values.imag >= 0) & (values != 0), "bodies", "need Im eps >= 0, and eps other than 0"
        )
        require(self.wavenumber * self._side() < 2, "cell_size", "must be under wavelength / pi")
        require(self.subsamples not in (2, 3), "subsamples", "must be 1, or from 4 to 16")

    def memory(self) -> int:
        return int(
            counts_of(self.bodies, self._side()).prod()
            * (3000 + 48 * RESTART * (self.solver == "gmres"))
        )

    def compute(self) -> Results:
        stalls = self.solver == "minimal_residual" and self.subsamples > 1
        warn_if(stalls, "minimal_residual stalls on sub-sampled cells; set subsamples = 1")
        k, side = self.wavenumber, self._side()
        warn_if(
            any(body.half_size().min() < 1.5 * side * (1 - 1e-9) for body in self.bodies),
            "a body is under 3 cells across; lower cell_size to see whether that matters",
        )
        cells = cells_of(self.bodies, self.frequency, side, self.subsamples)
        equation = Equation(cells, spectra_of(self.green, cells.filled.shape, k * side))
        travel, electric = self._directions()
        x, y, z = np.ix_(
            *(np.exp(1j * k * d * along) for d, along in zip(travel, cells.axes, strict=True))
        )
        arriving = np.multiply.outer(electric, x * y * z)
        incident = arriving[:, cells.filled]
        field, converged = equation.solve(
            incident, self.solver, self.tolerance, self.max_iterations
        )
        warn_if(not converged, "the iteration did not converge; see residual")
        residual = np.linalg.norm(equation.apply(field) - incident) / (
            np.linalg.norm(incident) or 1
        )

        dipoles = (k * side) ** 3 * equation.polarisation(field)
        extinction, absorption = (np.vdot(wave, dipoles).imag / k**2 for wave in (incident, field))
        centred, sources = (
            [k * (along - along.mean()) for along in cells.axes],
            equation.on_grid(dipoles / k),
        )
        scattering = _radiated(sources, centred)
        angle = np.linspace(-np.pi, np.pi, self.angle_points)
        e_plane, h_plane = (
            _intensity(
                sources, centred, np.outer(travel, np.cos(angle)) + np.outer(aside, np.sin(angle))
            )
            for aside in (electric, np.cross(travel, electric))
        )
        results = {
            "extinction_cross_section": extinction,
            "scattering_cross_section": scattering,
            "absorption_cross_section": absorption,
            "backscatter_cross_section": 4 * np.pi * e_plane[0],
            "pattern_e_plane": e_plane,
            "pattern_h_plane": h_plane,
            "angle": angle,
            "energy_balance": (scattering + absorption) / extinction - 1 if extinction else 0.0,
            "residual": residual,
            "converged": converged,
            "operator_products": equation.products,
            "cell_count": incident.shape[1],
        }
        unbalanced = abs(results["energy_balance"]) > 0.1
        warn_if(unbalanced, "energy_balance is off by over 10 %; lower cell_size or tolerance")
        if self.wants("internal_field"):
            results |= {
                "internal_field": arriving + equation.scattered(field),
                **dict(zip(AXES, cells.axes, strict=True)),
            }
        return results

    def _directions(self) -> tuple[Array, Array]:
        """Those of travel and of E."""
        polar, azimuth = self.incidence_polar, self.incidence_azimuth
        outward, up = np.array([math.cos(azimuth), math.sin(azimuth), 0]), np.array([0, 0, 1])
        theta_hat, phi_hat = math.cos(polar) * outward - math.sin(polar) * up, np.cross(up, outward)
        turn = self.polarization_angle
        return math.sin(polar) * outward + math.cos(polar) * up, math.cos(
            turn
        ) * theta_hat + math.sin(turn) * phi_hat


def _intensity(sources: Array, axes: list[Array], directions: Array) -> Array:
    """|F|^2 along `directions`, (axis, direction). The sum over cells separates by axis."""
    x, y, z = (
        np.exp(-1j * np.outer(along, lean)) for along, lean in zip(axes, directions, strict=True)
    )
    total = np.array([np.einsum("xyd,yd->xd", np.tensordot(part, z, 1), y) for part in sources])
    total = np.sum(total * x, axis=1) / (4 * np.pi)
    return np.sum(np.abs(total - directions * np.sum(directions * total, axis=0)) ** 2, axis=0)


def _radiated(sources: Array, axes: list[Array]) -> float:
    count = int(math.hypot(*(along[-1] for along in axes))) + 8
    cosines, weights = gauss_panels([-1, 1], count)
    ring, total = np.exp(1j * np.pi * np.arange(2 * count) / count), 0.0
    for cosine, weight in zip(cosines, weights, strict=True):
        across = math.sqrt(1 - cosine**2) * ring
        # A ring of directions has one z component, so that axis is summed first.
        layer = (sources @ np.exp(-1j * cosine * axes[2]))[..., np.newaxis]
        directions = np.array([across.real, across.imag, np.full(len(ring), cosine)])
        total += (
            weight * np.pi / count * _intensity(layer, [*axes[:2], np.zeros(1)], directions).sum()
        )
    return total
