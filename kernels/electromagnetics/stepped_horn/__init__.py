"""Match and patterns of a waveguide-fed box horn in a conducting flange.

A rectangular feed carrying TE10 opens abruptly into a larger section, which ends in an infinite
plane and radiates into vacuum. All metal is perfect. x runs along the width (the H-plane) and y
along the height (the E-plane). With the horn equal to the feed, this is the flanged open-ended
waveguide.

The tangential electric fields on the step and on the mouth are expanded in Gegenbauer polynomials
whose weights have the right singularity at the edges, with the exponent

    tau = (2 / pi) arctan sqrt(1 + 2 eps_in / eps_out) - 1/2.

A spectral component (p, q) in a medium eps has the admittance

    Y = [[k^2 eps - q^2, p q], [p q, k^2 eps - p^2]] / (i k g),    g = -i sqrt(k^2 eps - p^2 - q^2).

Summing it over the feed's modes gives the block F; over the horn's, with coth gL or -1 / sinh gL,
the blocks C; integrating it over the half-space gives X. Continuity of H, tested with the same
bases, is

    [[F + C11, C12], [C12^T, C22 + X]] [c1; c2] = [2 Y0 d; 0],    reflection = d . c1 - 1,

with d the projection on the feed's TE10 mode and Y0 its admittance. A centred feed needs a quarter
of the unknowns.

## Validation
The paper's reflections and nulls; the balance of power; a plain guide of any length; continuity
through a cutoff.

## Limits and departures from the paper
- Only TE10 incidence is kept. Horns up to about 5 wavelengths are in range, and the shortest need
  higher orders: at the limit the default leaves about 2e-3 in `reflection`.
- The paper has exp(+j omega t), so its phases are minus `reflection_phase`. It places the feed by a
  corner, and its tables give no position; a centred feed reproduces them.
- Its equation (2) has yy for xy and lacks a delta_0m, and its formula for the horn's overlap is
  garbled; plain projections replace them.
- The split of the half-space integral, the tail weights, Gegenbauer bases at the mouth (the paper
  has tau = 0 there), lossy filling and directivity are additions. The converged reflection of its
  filled horn is 0.66985, where it quotes 0.6748 from another method.
- Its horn 1.45 wavelengths wide is below the TE30 cutoff, and lies outside the ranges that it
  states for reflection and null. Its measured admittance was not available for comparison.
"""

import math

import numpy as np

from ... import (
    Array,
    Dimension,
    Medium,
    Output,
    Point,
    Results,
    integer,
    medium,
    real,
    require,
    warn_if,
)
from ...media.base import SPEED_OF_LIGHT
from .admittances import Aperture, Opening, endless_guide, far_fields, half_space, horn_section
from .apertures import Side, top_degrees

# Single terms are infinite at a cutoff or a cavity resonance, though the result is smooth there.
TRACE_OF_LOSS = 1e-9j
SLACK = 1 + 1e-9


class SteppedHorn(Point):
    citation = "M. B. Manuilov, Izv. VUZ Radiofizika 46(2) (2003)"
    shares = ("feed_offset_x", "feed_offset_y", "horn_length")

    frequency: float = real(9.4e9, "Hz", "above the feed's TE10 cutoff", above=0)
    feed_width: float = real(0.02286, "m", "along x", above=0)
    feed_height: float = real(0.01016, "m", "along y", above=0)
    horn_width: float = real(0.0526, "m", "at least the feed's", above=0)
    horn_height: float = real(0.0144, "m", "at least the feed's", above=0)
    horn_length: float = real(0.029, "m", "L, at least 0.02 of the horn's larger side", above=0)
    feed_offset_x: float = real(0, "m", "the feed's centre less the horn's")
    feed_offset_y: float = real(0, "m", "the same along y")
    feed_medium: Medium = medium(1, "the feed's filling; real, 1 or more")
    horn_medium: Medium = medium(1, "the horn's filling; its real part 1 or more")
    pattern_points: int = integer(181, "angles from -pi/2 to pi/2", least=2, most=10_000)
    feed_order: int = integer(8, "top degree at the step (discretisation)", least=2, most=20)
    mouth_order: int = integer(12, "top degree at the mouth (discretisation)", least=2, most=30)
    spectral_limit: int = integer(
        400,
        "largest Bessel argument summed; 2 order^2 or more (discretisation)",
        least=8,
        most=10_000,
    )

    outputs = {
        "reflection": Output("of TE10's transverse E, at the step", complex=True, scale="field"),
        "reflection_magnitude": Output("its modulus", scale="field"),
        "reflection_phase": Output("its argument", "rad"),
        "radiated_fraction": Output("radiated over incident power", scale="power"),
        "directivity": Output("on the axis, over that of an isotropic source", scale="power"),
        "aperture_efficiency": Output("directivity pi / (k^2 a b); over 1 for a small mouth"),
        "h_plane_pattern": Output("directivity in the plane y = 0", dims=("angle",), scale="power"),
        "e_plane_pattern": Output("directivity in the plane x = 0", dims=("angle",), scale="power"),
        "truncation_error": Output("change of reflection without the top two degrees"),
    }
    dimensions = {"angle": Dimension("from the axis, towards +x or +y", "rad")}

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi * self.frequency / SPEED_OF_LIGHT

    def check(self) -> None:
        for side, axis in ("width", "x"), ("height", "y"):
            feed, horn = getattr(self, f"feed_{side}"), getattr(self, f"horn_{side}")
            require(feed <= horn * SLACK, f"horn_{side}", f"must be at least feed_{side}")
            reach = feed + 2 * abs(getattr(self, f"feed_offset_{axis}"))
            require(reach <= horn * SLACK, f"feed_offset_{axis}", "puts the feed outside the horn")
        long_enough = 50 * SLACK * self.horn_length >= max(self.horn_width, self.horn_height)
        require(long_enough, "horn_length", "must be at least 0.02 of the horn's larger side")
        feed, horn = self._permittivities()
        require(feed.imag == 0 and feed.real >= 1, "feed_medium", "must be real, and 1 or more")
        require(horn.imag >= 0 and horn.real >= 1, "horn_medium", "needs Re >= 1 and Im >= 0")
        travels = self.wavenumber * math.sqrt(feed.real) * self.feed_width > np.pi
        require(travels, "frequency", "is below the feed's TE10 cutoff; raise it")
        enough = self.spectral_limit >= 2 * max(self.feed_order, self.mouth_order) ** 2
        require(enough, "spectral_limit", "must be at least twice the square of each order")

    def memory(self) -> int:
        step = self.horn_width * self.horn_height / (self.feed_width * self.feed_height)
        space = (1 + 10 / (self.wavenumber * self.horn_width)) * (
            1 + 10 / (self.wavenumber * self.horn_height)
        )
        unknowns = 2 * (self.feed_order + 1) ** 2 + 2 * (self.mouth_order + 1) ** 2
        return int(8 * self.spectral_limit**2 * max(step, space) + 200 * unknowns**2)

    def _permittivities(self) -> tuple[complex, complex]:
        return complex(self.feed_medium.at(self.frequency)), complex(
            self.horn_medium.at(self.frequency)
        )

    def _apertures(self) -> tuple[Aperture, Aperture]:
        """The step and the mouth, in units of 1 / k."""
        feed, horn = (permittivity.real for permittivity in self._permittivities())
        step = self.wavenumber * self.feed_width, self.wavenumber * self.feed_height
        mouth = self.wavenumber * self.horn_width, self.wavenumber * self.horn_height
        # TE10 makes E_y even both ways, so N is odd along x and even along y.
        parities = None if self.feed_offset_x else 1, None if self.feed_offset_y else 0
        edges = [
            0.5 if b <= a * SLACK else _edge_exponent(feed, horn)
            for a, b in zip(step, mouth, strict=True)
        ]
        step_x, step_y = (
            Side(self.feed_order, *pair) for pair in zip(edges, parities, strict=True)
        )
        mouth_x, mouth_y = (Side(self.mouth_order, _edge_exponent(horn, 1), x) for x in parities)
        return Aperture((step_x, step_y), step, self.spectral_limit), Aperture(
            (mouth_x, mouth_y), mouth, self.spectral_limit
        )

    def compute(self) -> Results:
        k, (feed, horn), (step, mouth) = self.wavenumber, self._permittivities(), self._apertures()
        needed = math.sqrt(horn.real) * max(mouth.size) / 2 + 2
        warn_if(
            self.mouth_order < needed - 1,
            "mouth_order is low for so wide a horn; see truncation_error",
        )

        in_feed = Opening(step, step.size)
        in_horn = Opening(step, mouth.size, (k * self.feed_offset_x, k * self.feed_offset_y))
        blocks = horn_section(
            in_horn, Opening(mouth, mouth.size), horn + TRACE_OF_LOSS, k * self.horn_length
        )
        blocks[0][0] += endless_guide(in_feed, feed + TRACE_OF_LOSS)
        blocks[1][1] += half_space(mouth)
        system, split = np.block(blocks), len(blocks[0][0])

        x, y = in_feed.sampled([1, 0])
        fed = np.outer(x.parallel[:, -1], y.normal[:, 0]).ravel()
        te10 = np.pad(fed, (split - len(fed), len(system) - split))
        admittance = math.sqrt(feed.real - (np.pi / step.size[0]) ** 2)
        field = _solve_scaled(system, 2 * admittance * te10)
        lower = np.concatenate(
            [top_degrees(x.sides) <= x.sides[0].order - 2 for x in (step, mouth)]
        )
        rough = _solve_scaled(system[np.ix_(lower, lower)], 2 * admittance * te10[lower])

        reflection, on_mouth = te10 @ field - 1, field[split:]
        radiated = np.real(on_mouth.conj() @ half_space(mouth) @ on_mouth)
        angles, to_far_field = far_fields(mouth, self.pattern_points)
        h_plane, e_plane = np.sum(np.abs(to_far_field @ on_mouth) ** 2, axis=1) / (np.pi * radiated)
        return {
            "reflection": reflection,
            "reflection_magnitude": abs(reflection),
            "reflection_phase": np.angle(reflection),
            "radiated_fraction": radiated / admittance,
            "directivity": h_plane[-1],
            "aperture_efficiency": h_plane[-1] * np.pi / math.prod(mouth.size),
            "h_plane_pattern": h_plane[:-1],
            "e_plane_pattern": e_plane[:-1],
            "angle": angles,
            "truncation_error": abs(te10[lower] @ rough - 1 - reflection),
        }


def _edge_exponent(inside: float, outside: float) -> float:
    return 2 / np.pi * math.atan(math.sqrt(1 + 2 * inside / outside)) - 0.5


def _solve_scaled(system: Array, source: Array) -> Array:
    """The bases have arbitrary sizes, which would mislead the pivoting."""
    scale = np.abs(system.diagonal()) ** -0.5
    return scale * np.linalg.solve(system * np.outer(scale, scale), scale * source)
