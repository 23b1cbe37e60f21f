"""Two opposed light beams that write a common waveguide in a photopolymer.

Equal, mutually incoherent two-dimensional Gaussian beams enter opposite faces at x = 0, lean to +x
and cross midway. The exposure H raises the index for good. The second beam mirrors the first, so

    dA/dz = (i/2k) d2A/dx2 + i k delta (1 - exp(-H^gamma)) A
    A(x, 0) = A0 = exp(-x^2/a^2 + i k x sin alpha)
    dH/d(dose) = |A(x, z)|^2 + |A(x, L - z)|^2
    coupling = |integral of A(x, L) A0 dx|^2 / (integral of |A0|^2 dx)^2

The march in z is by symmetric split-step FFT, in a window with absorbing margins, and that in dose
by the midpoint rule. One run gives the coupling at every dose up to the last.

## Validation
The exact coupling and path of an undisturbed Gaussian beam; exposed values from a separate
implementation.

## Limits and departures from the paper
- Past a dose of about 0.5 the channel is multimode: the coupling oscillates and converges slowly.
  Check it by doubling `dose_steps`. The polymer is lossless.
- Trapping ends between tilts of 2 and 3 degrees, where the paper has 2. Its estimate of that angle,
  eq. (6), is left out, since its critical intensity is not defined closely enough.
- Its eq. (8) makes the beams parallel; to cross they need equal signs of k_x. Its eq. (7) is
  conjugated here, and holds only if k is the wavenumber in the medium.
- The measure of coupling, the dose and the scheme are supplied. The gap follows from its
  2 L/(k a^2) = 2.5.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.constants import c

from .. import Array, Dimension, Output, Results, State, Stepper, integer, real, require, warn_if
from ..numerics.jit import jit
from ..numerics.simd import exp_and_expm1, sin_and_cos


@jit
def _refract(field: Array, hardening: Array, phase: float, margin: Array, intensity: Array) -> None:
    """Pass one slice, whose H^gamma is `hardening`, and record the intensity there."""
    for n in range(len(field)):
        sine, cosine = sin_and_cos(-phase * exp_and_expm1(-hardening[n])[1])
        value = field[n] * complex(margin[n] * cosine, margin[n] * sine)
        field[n], intensity[n] = value, value.real**2 + value.imag**2


class _Window(NamedTuple):
    x: Array
    entering: Array
    half_diffraction: Array  # over half a slice, for each plane wave
    margin: Array  # the amplitude that the absorber leaves, per slice


class PhotopolymerBeamTrapping(Stepper):
    citation = "A. L. Lonin and S. N. Mensov, Izv. VUZ Radiofizika 46(2), 104-110 (2003)"

    frequency: float = real(c / 0.63e-6, "Hz", "of the light", above=0)
    monomer_index: float = real(1.4, "", "refractive index before exposure", least=1)
    index_contrast: float = real(0.01, "", "delta, its largest relative rise", least=0, most=0.03)
    contrast_exponent: float = real(4, "", "gamma, of the exposure curve", least=1, most=8)
    waist: float = real(7e-6, "m", "a, the 1/e field half-width at the face", above=0)
    gap: float = real(855e-6, "m", "L, between the faces", above=0)
    tilt: float = real(0.0175, "rad", "alpha, of each beam in the medium", least=0, most=0.1)
    dose: float = real(0.5, "", "one beam's peak intensity x time/H0", least=0, most=2)
    grid_points: int = integer(512, "across the window", least=32, most=65536)
    axial_steps: int = integer(400, "keep k delta dz under 0.3", least=4, most=100_000)
    dose_steps: int = integer(160, "double it to check a result", least=1, most=100_000)

    dimensions = {"dose_so_far": Dimension("dose, from 0 to the last")}
    outputs = {
        "coupling": Output("share of one beam in the other port's mode", scale="power"),
        "initial_coupling": Output("the same before exposure", scale="power"),
        "best_coupling": Output("the largest at any dose so far", scale="power"),
        "coupling_history": Output("the same at each dose", dims=("dose_so_far",), scale="power"),
        "exit_centroid": Output("of the first beam at the far face", "m"),
        "peak_conversion": Output("largest 1 - exp(-H^gamma)"),
        "power_loss": Output("share taken by the window's absorber; the error indicator"),
    }

    @property
    def _wavenumber(self) -> float:
        return 2 * math.pi * self.frequency * self.monomer_index / c

    @property
    def _full_phase(self) -> float:
        """Of one slice of fully converted polymer."""
        return self._wavenumber * self.index_contrast * self.gap / self.axial_steps

    @property
    def _half_width(self) -> float:
        spread = math.hypot(self.waist, 2 * self.gap / (self._wavenumber * self.waist))
        return self.gap * math.tan(self.tilt) + 6 * spread

    def check(self) -> None:
        steepest = self._wavenumber * math.sin(self.tilt) + 4 / self.waist
        needed = math.ceil(2 * self._half_width * steepest / math.pi)
        require(self.grid_points >= needed, "grid_points", f"must be over {needed} for this beam")

    def memory(self) -> int:
        return 48 * self.grid_points * self.axial_steps

    @cached_property
    def _window(self) -> _Window:
        k, dz, edge = self._wavenumber, self.gap / self.axial_steps, self._half_width
        x = np.linspace(-edge, edge, self.grid_points, endpoint=False)
        transverse = 2 * np.pi * np.fft.fftfreq(len(x), 2 * edge / len(x))
        depth = np.maximum(np.abs(x) / edge - 0.8, 0) / 0.2
        return _Window(
            x=x,
            entering=np.exp(-((x / self.waist) ** 2) + 1j * k * x * math.sin(self.tilt)),
            half_diffraction=np.exp(-0.25j * transverse**2 * dz / k),
            margin=np.exp(-0.02 * k * depth**2 * dz),
        )

    def _march(self, exposure: Array) -> tuple[Array, Array]:
        """The first beam at the far face, and the intensity of both beams in every slice."""
        window, phase = self._window, self._full_phase
        diffraction, margin = window.half_diffraction**2, window.margin
        hardening, intensity = exposure**self.contrast_exponent, np.empty_like(exposure)
        spectrum = np.fft.fft(window.entering) * window.half_diffraction
        field = np.empty_like(spectrum)
        for slice_hardening, slice_intensity in zip(hardening, intensity, strict=True):
            np.fft.ifft(spectrum, out=field)
            _refract(field, slice_hardening, phase, margin, slice_intensity)
            np.fft.fft(field, out=spectrum)
            spectrum *= diffraction
        return np.fft.ifft(spectrum / window.half_diffraction), intensity + intensity[::-1]

    def _coupling(self, leaving: Array) -> float:
        mode = self._window.entering
        return float(abs((leaving * mode).sum() / (np.abs(mode) ** 2).sum()) ** 2)

    def start(self) -> State:
        return {
            "step": np.array(0),
            "exposure": np.zeros((self.axial_steps, self.grid_points)),
            "history": np.zeros(self.dose_steps),
        }

    def advance(self, state: State) -> float:
        exposure, increment = state["exposure"], self.dose / self.dose_steps
        leaving, intensity = self._march(exposure)
        state["history"][state["step"]] = self._coupling(leaving)
        exposure += increment * self._march(exposure + increment / 2 * intensity)[1]
        state["step"] += 1
        return int(state["step"]) / self.dose_steps

    def finish(self, state: State) -> Results:
        warn_if(self._full_phase > 0.3, "k delta dz is above 0.3; raise axial_steps")
        warn_if(self._wavenumber * self.waist < 10, "k a is under 10: the beam is not paraxial")
        guided = self._wavenumber * math.sqrt(2 * self.index_contrast)
        coarse = 2 * self._half_width / self.grid_points * guided > math.pi
        warn_if(coarse, "the grid cannot hold the steepest guided rays; raise grid_points")
        window, leaving = self._window, self._march(state["exposure"])[0]
        history, power = np.append(state["history"], self._coupling(leaving)), np.abs(leaving) ** 2
        return {
            "coupling": history[-1],
            "initial_coupling": history[0],
            "best_coupling": history.max(),
            "coupling_history": history,
            "dose_so_far": np.linspace(0, self.dose, len(history)),
            "exit_centroid": np.average(window.x, weights=power),
            "peak_conversion": -math.expm1(-(state["exposure"].max() ** self.contrast_exponent)),
            "power_loss": 1 - power.sum() / (np.abs(window.entering) ** 2).sum(),
        }
