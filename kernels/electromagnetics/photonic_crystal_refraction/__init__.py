"""Band gaps of a 2-D photonic crystal, and the beams refracted at its face.

The crystal is a square or hexagonal lattice of circular cylinders. With eta the inverse of the
matrix of its permittivity's Fourier coefficients, q = k + G and w = a / wavelength, the bands solve

    H v = w^2 v,    H = |q| eta |q'| (TM) or (q . q') eta (TE),

and the group velocity is v^T (dH/dk) v / (2 w). The path runs from the centre of the zone to the
middle of an edge, to a corner, and back.

The face runs along t = p a1 + q a2, and the inward normal is t turned by +90 degrees. A refracted
wave keeps the incident wave vector along t, and its band rises along the normal, so that its energy
flows inwards. One period along the normal is scanned for these, turning points included.

## Validation
Snell's law in a uniform medium; the long-wave limit; finite differences for the group velocity;
independently computed gaps and beams; a plain dense scan.

## Limits and departures from the paper
- A band that only touches the frequency counts as no wave, as at the zone's edge with no rods.
- It gives the directions of the beams, not the power in each. Media must be lossless, and are taken
  at `frequency`, for the band diagram too.
- TE converges slowly: 0.8% between cutoffs 7 and 14. See `truncation_error`.
- The paper describes the construction but gives no equations or numbers. Its three effects are all
  found: ordinary refraction at low frequency, negative refraction near the gap, and several beams
  at an oblique cut.
- It keeps the root whose group velocity leans along its wave vector. But a Bloch wave vector is
  defined only up to G, so the root to keep is the one whose energy leaves the face. Its two roots
  hold for one closed contour; overlapping bands can give more.
"""

import math

import numpy as np

from ... import (
    Dimension,
    Medium,
    Output,
    Point,
    Results,
    choice,
    integer,
    many,
    medium,
    real,
    require,
)
from ...media.base import SPEED_OF_LIGHT
from .bands import LATTICES, Design, along_path, crystal_of
from .refraction import refracted_waves

STORED_WAVES = 8


class PhotonicCrystalRefraction(Point):
    citation = (
        "L. A. Melnikov and I. A. Khromova, school-seminar proceedings, section 4, 40-41 (2004)"
    )
    # The crystal's map of bands is cached for all of its points; this keeps neighbours together.
    shares = ("angle",)

    frequency: float = real(7.49481145e13, "Hz", "the default is a / wavelength = 0.25", above=0)
    angle: float = real(
        0.5, "rad", "of incidence, positive towards t", above=-np.pi / 2, below=np.pi / 2
    )
    polarization: str = choice("TM", ["TM", "TE"], "E or H along the cylinders")
    lattice: str = choice(
        "square", list(LATTICES), "a1 = a (1, 0); a2 = a (0, 1) or a (1/2, sqrt(3)/2)"
    )
    lattice_constant: float = real(1e-6, "m", "a", above=0)
    radius: float = real(2e-7, "m", "of the cylinders, up to a / 2", least=0)
    inclusion: Medium = medium(8.9, "the cylinders; real and positive")
    background: Medium = medium(1, "between them; the same")
    ambient: Medium = medium(1, "outside the crystal; the same")
    surface: tuple[int, int] = many(
        integer(least=-100, most=100), [1, 0], "coprime [p, q]", length=2
    )
    gap_band: int = integer(1, "report the gap above this band", least=1)
    bands: int = integer(
        4, "kept; the top one must lie above frequency (discretisation)", least=2, most=100
    )
    plane_wave_cutoff: float = real(
        7, "", "the largest |G|, in 2 pi / a (discretisation)", least=3, most=20
    )
    scan_points: int = integer(
        40, "per 2 pi / a along the normal (discretisation)", least=6, most=10_000
    )
    path_points: int = integer(12, "per leg of the path (discretisation)", least=6, most=1000)

    outputs = {
        "wave_count": Output("refracted waves; 0 is total reflection"),
        "refraction_angle": Output(
            "of the first wave's energy flow, from the inward normal", "rad"
        ),
        "group_speed_ratio": Output("its group speed over c"),
        "wave_angles": Output("of all waves, by band and then by size of angle", "rad", ("wave",)),
        "wave_speed_ratios": Output("their group speeds over c", dims=("wave",)),
        "wave_bands": Output("their bands", dims=("wave",)),
        "gap_lower": Output("the top of band gap_band on the path", "Hz"),
        "gap_upper": Output("the bottom of the next", "Hz"),
        "gap_ratio": Output("their difference over their mean; 0 if the bands overlap"),
        "band_frequencies": Output("the band diagram", "Hz", ("path", "band")),
        "truncation_error": Output("relative change of the gap's edges with a 30% lower cutoff"),
    }
    dimensions = {
        "wave": Dimension("the first 8, padded with NaN"),
        "path": Dimension("0 and 3 are the zone's centre, 1 an edge and 2 a corner"),
        "band": Dimension("from 1"),
    }

    def check(self) -> None:
        require(
            self.radius <= self.lattice_constant / 2 * (1 + 1e-12),
            "radius",
            "must be at most half of lattice_constant",
        )
        require(
            math.gcd(*self.surface) == 1, "surface", "must be two integers with no common factor"
        )
        require(self.bands > self.gap_band, "bands", "must be more than gap_band")
        require(
            self.bands <= self.plane_wave_cutoff**2, "bands", "needs a higher plane_wave_cutoff"
        )
        for name in "inclusion", "background", "ambient":
            value = getattr(self, name).at(self.frequency)
            require(value.imag == 0 and value.real > 0, name, "must be lossless and positive")

    def compute(self) -> Results:
        inclusion, background, ambient = (
            float(x.at(self.frequency).real)
            for x in (self.inclusion, self.background, self.ambient)
        )
        radius, unit = self.radius / self.lattice_constant, SPEED_OF_LIGHT / self.lattice_constant
        design = Design(
            self.lattice,
            radius,
            inclusion,
            background,
            self.polarization,
            self.plane_wave_cutoff,
            self.bands,
        )
        diagram = unit * along_path(design, self.path_points)
        rough = unit * along_path(design._replace(cutoff=0.7 * design.cutoff), self.path_points)
        (lower, upper), rough_edges = (
            [x[:, self.gap_band - 1].max(), x[:, self.gap_band].min()] for x in (diagram, rough)
        )

        frequency, face = self.frequency / unit, np.array(self.surface) @ LATTICES[self.lattice]
        along_face = frequency * math.sqrt(ambient) * math.sin(self.angle)
        waves = refracted_waves(crystal_of(design), frequency, along_face, face, self.scan_points)
        bands, angles, speeds = np.transpose(
            [*waves, *[[np.nan] * 3] * STORED_WAVES][:STORED_WAVES]
        )
        return {
            "wave_count": len(waves),
            "refraction_angle": angles[0],
            "group_speed_ratio": speeds[0],
            "wave_angles": angles,
            "wave_speed_ratios": speeds,
            "wave_bands": bands,
            "gap_lower": lower,
            "gap_upper": upper,
            "gap_ratio": max(0, 2 * (upper - lower) / (upper + lower)),
            "band_frequencies": diagram,
            "path": np.arange(len(diagram)) / self.path_points,
            "band": np.arange(1, self.bands + 1),
            "truncation_error": np.max(np.abs(np.divide(rough_edges, [lower, upper]) - 1)),
        }
