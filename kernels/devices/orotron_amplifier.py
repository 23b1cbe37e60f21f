"""Gain and saturation of an orotron amplifier: two open resonators on one electron beam.

One-dimensional relativistic large particles cross two stages and the drift between them. A stage
has the voltage V and the profile f = exp(-(z - L/2)^2/w^2)/(sqrt(pi) w). With U0 = m c^2/e,

    gamma' = f Re(V exp(-i theta))/U0         theta' = omega/v - 2 pi/period
    J = 2 I integral of f <exp(i theta)> dz
    V (1 - i d) + R J(V) = sqrt(8 R c P) in the first stage, and 0 in the second

Where this has several solutions, the one reached by raising the drive from zero is taken.

## Validation
Gain, efficiency and start currents against a separate implementation; the energy balance.

## Limits and departures from the paper
- The paper prints no equations or dimensions. The model is the standard one, and all defaults are
  ours, so its 2.5 kW cannot be checked. The peak of efficiency against drive does appear.
- Its space charge and transverse variation of the field are left out.
- At or above either start current the tube oscillates; power, gain and efficiency are then NaN.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.constants import c, e, m_e

from .. import Array, ConvergenceError, Output, Point, Results, integer, real, require, warn_if
from ..numerics.jit import jit
from ..numerics.panels import gauss_panels
from ..numerics.simd import sin_and_cos

_REST_VOLTAGE = m_e * c**2 / e
_RAMP = np.arange(1, 9) / 8  # of the drive's amplitude


@jit
def _cross(
    gamma: Array, theta: Array, kick: complex, profile: Array, dz: float, k0: float, grating: float
) -> complex:
    """RK4 through a stage, in place. `profile` is f at half steps, and `kick` is V/U0.

    Returns the integral of f <exp(i theta)>.
    """
    count = len(gamma)
    gain, slip = np.zeros(count), np.zeros(count)
    total_gain, total_slip = np.zeros(count), np.zeros(count)
    in_phase, quadrature = np.zeros(count), np.zeros(count)
    for step in range(len(profile) // 2):
        for stage in range(4):
            halves = (stage + 1) // 2
            ahead, field = halves * dz / 2, profile[2 * step + halves]
            weight = dz / 3 if halves == 1 else dz / 6
            for n in range(count):
                energy = gamma[n] + ahead * gain[n]
                sine, cosine = sin_and_cos(theta[n] + ahead * slip[n])
                gain[n] = field * (kick.real * cosine + kick.imag * sine)
                slip[n] = k0 * energy / math.sqrt(energy * energy - 1) - grating
                total_gain[n] += weight * gain[n]
                total_slip[n] += weight * slip[n]
                in_phase[n] += weight * field * cosine
                quadrature[n] += weight * field * sine
        for n in range(count):
            gamma[n], theta[n] = gamma[n] + total_gain[n], theta[n] + total_slip[n]
            total_gain[n] = total_slip[n] = 0.0
    return complex(in_phase.sum(), quadrature.sum()) / count


class _Beam(NamedTuple):
    gamma: float
    current: float
    wavenumber: float  # omega/c
    grating: float  # 2 pi/period

    def slip(self, gamma: Array | float) -> Array:
        return self.wavenumber * gamma / np.sqrt(np.square(gamma) - 1) - self.grating


class _Stage(NamedTuple):
    beam: _Beam
    length: float
    radius: float
    impedance: float
    detuning: float

    @property
    def steps(self) -> int:
        rate = max(4 * abs(float(self.beam.slip(self.beam.gamma))), 10 / self.radius)
        return max(200, math.ceil(self.length * rate))

    def profile(self, z: Array) -> Array:
        return np.exp(-(((z - self.length / 2) / self.radius) ** 2)) / (np.pi**0.5 * self.radius)

    def start_current(self) -> float:
        beam = self.beam
        z, weights = gauss_panels(np.linspace(0, self.length, self.steps + 1), 4)
        terms = weights * self.profile(z) * np.exp(1j * beam.slip(beam.gamma) * z)
        spectrum_slope = 2 * (terms.sum().conjugate() * (1j * z * terms).sum()).real
        feedback = beam.wavenumber / 2 * spectrum_slope / (beam.gamma**2 - 1) ** 1.5
        return _REST_VOLTAGE / (self.impedance * feedback) if feedback > 0 else math.inf

    def settle(self, electrons: Array, drive: float, guess: complex) -> tuple[complex, Array]:
        """The stage's voltage, and the electrons' gamma and theta as they leave."""
        beam, dz = self.beam, self.length / self.steps
        profile = self.profile(np.linspace(0, self.length, 2 * self.steps + 1))
        full_bunch, cold = 2 * beam.current * self.impedance, 1 - 1j * self.detuning

        def imbalance(voltage: complex) -> tuple[complex, Array]:
            leaving = electrons.copy()
            kick = complex(voltage / _REST_VOLTAGE)
            bunch = _cross(leaving[0], leaving[1], kick, profile, dz, beam.wavenumber, beam.grating)
            if not np.isfinite(leaving).all():
                raise ConvergenceError("the field stops electrons; lower input_power or current")
            return voltage * cold + full_bunch * bunch - drive, leaving

        voltage = guess or -imbalance(0j)[0] / cold
        for attempt in range(400):
            error, leaving = imbalance(voltage)
            if abs(error) < 1e-10 * abs(voltage) + 1e-13 * full_bunch:
                return voltage, leaving
            # Where a branch has ended, Newton's method circles; the cavity's own transient leaves.
            if attempt % 100 >= 20:
                voltage -= 0.3 * error / cold
                continue
            nudge = 1e-6 * abs(voltage) + 1e-8 * full_bunch
            by_real, by_imag = (imbalance(voltage + x * nudge)[0] - error for x in (1, 1j))
            step = complex((by_imag * error.conjugate()).imag, (error * by_real.conjugate()).imag)
            step *= nudge / (by_real * by_imag.conjugate()).imag
            voltage += step * min(1, abs(voltage / step) / 2)
        raise ConvergenceError("a stage has no steady voltage; lower input_power or current")


@lru_cache(maxsize=8)
def _modulated(stage: _Stage, drive: float, particles: int) -> list[Array]:
    """The electrons that leave the first stage, at each level of the rising drive."""
    phases = 2 * np.pi * np.arange(particles) / particles
    entering = np.array([np.full(particles, stage.beam.gamma), phases])
    voltage, beams = 0j, []
    for level in _RAMP:
        voltage, leaving = stage.settle(entering, float(level * drive), voltage)
        beams.append(leaving)
    return beams


class OrotronAmplifier(Point):
    citation = "V. V. Evdokimov and E. A. Myasin, school-seminar proceedings, section 4, 8-9 (2004)"
    shares = (
        "drift_length",
        "output_length",
        "output_field_radius",
        "output_impedance",
        "output_coupling",
        "output_detuning",
    )

    frequency: float = real(3.53e10, "Hz", "of the drive", above=0)
    voltage: float = real(2e4, "V", "of the beam", above=0)
    current: float = real(1, "A", "I; keep it below both start currents", above=0)
    period: float = real(2.22e-3, "m", "of the grating, used at its first harmonic", above=0)
    drift_length: float = real(0.02, "m", "gap between the stages", least=0)
    input_power: float = real(10, "W", "P, the available drive", above=0)
    input_length: float = real(0.03, "m", "L of the first stage", above=0)
    output_length: float = real(0.045, "m", "L of the second stage", above=0)
    input_field_radius: float = real(0.008, "m", "w, where its field has fallen by e", above=0)
    output_field_radius: float = real(0.011, "m", "w of the second stage", above=0)
    input_impedance: float = real(2000, "ohm", "R; loss and load take |V|^2/2R", above=0)
    output_impedance: float = real(1200, "ohm", "R of the second stage", above=0)
    input_coupling: float = real(0.5, "", "c, loaded over external Q", least=0, most=1)
    output_coupling: float = real(0.7, "", "c of the second stage", least=0, most=1)
    input_detuning: float = real(0, "", "d = 2 Q (f - f_cold)/f, loaded Q", least=-10, most=10)
    output_detuning: float = real(0, "", "d of the second stage", least=-10, most=10)
    particles: int = integer(64, "entry phases", least=16, most=4096)

    outputs = {
        "output_power": Output("into the load", "W", scale="power"),
        "gain": Output("output over input power", "dB"),
        "electronic_efficiency": Output("share of its kinetic energy that the beam loses"),
        "input_start_current": Output("infinite if the beam damps the stage", "A"),
        "output_start_current": Output("likewise, of the second stage", "A"),
        "energy_error": Output("beam power lost in the second stage over |V|^2/2R, less 1"),
    }

    def _stage(self, side: str) -> _Stage:
        gamma, wavenumber = 1 + self.voltage / _REST_VOLTAGE, 2 * np.pi * self.frequency / c
        beam = _Beam(gamma, self.current, wavenumber, 2 * np.pi / self.period)
        keys = "length", "field_radius", "impedance", "detuning"
        return _Stage(beam, *(getattr(self, f"{side}_{key}") for key in keys))

    def check(self) -> None:
        for side in "input", "output":
            problem = "spans too many field radii or turns of slip; check it, voltage and period"
            require(self._stage(side).steps <= 50_000, f"{side}_length", problem)

    def compute(self) -> Results:
        first, second = self._stage("input"), self._stage("output")
        starts = {
            "input_start_current": first.start_current(),
            "output_start_current": second.start_current(),
        }
        oscillates = self.current >= min(starts.values())
        warn_if(oscillates, "current is above a start current: the tube oscillates, gain is NaN")
        if oscillates:
            return dict.fromkeys(self.outputs, np.nan) | starts
        beam, voltage = first.beam, 0j
        drive = math.sqrt(8 * self.input_impedance * self.input_coupling * self.input_power)
        entering = leaving = np.empty(0)
        for gamma, theta in _modulated(first, drive, self.particles):
            entering = np.array([gamma, theta + beam.slip(gamma) * self.drift_length])
            voltage, leaving = second.settle(entering, 0, voltage)
        generated = np.abs(voltage) ** 2 / (2 * self.output_impedance) * (drive > 0)
        lost = self.current * _REST_VOLTAGE * (entering[0] - leaving[0]).mean()
        with np.errstate(divide="ignore", invalid="ignore"):
            return starts | {
                "output_power": self.output_coupling * generated,
                "gain": 10 * np.log10(self.output_coupling * generated / self.input_power),
                "electronic_efficiency": (beam.gamma - leaving[0].mean()) / (beam.gamma - 1),
                "energy_error": lost / generated - 1,
            }
