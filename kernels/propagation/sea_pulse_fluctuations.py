"""How a short echo from the sea, seen at nadir, fluctuates.

A lidar or a low radar altimeter lights a spot of radius a with a pulse of duration tp. Ripples make
speckle, and long waves move the echo in time. The sea is Gaussian and long-crested, with the height
spectrum B / K^3 above km = 2 pi / peak_wavelength. Then, with X = km |x|,

    h = sqrt(B / 2) / km,    th = 2 h / c,    alpha = tp / (2 th),    p = 1 + alpha^2
    eta(x) = cos X - X sin X + X^2 Ci(X)                         (correlation of heights)
    J = p / sqrt(p^2 - eta^2) exp(T^2 / p - T^2 / (p + eta)),    T = delay / th

With < > the mean over separations x that are normal with standard deviation a,

    scintillation_index       = 2 <J> - 1
    energy_variance           = <alpha / sqrt(p - eta)>
    intensity_correlation     = <J [exp(-lag^2 / (4 th^2 (p - eta))) + exp(-lag^2 / tp^2)]> / <2 J>
    pulse_to_pulse_covariance = <J(x + displacement)> - 1

The carrier frequency drops out.

## Validation
Limits for small and large spots; adaptive quadrature; simulated seas, with a delay and a
displacement.

## Limits and departures from the paper
- It assumes Kirchhoff scattering, many glints in the spot, and a wavefront that is flat over it.
  Satellite altimeters break the last; there is a warning when `curvature_parameter` exceeds 0.3.
  The paper's results for a curved front, eqs. (9) and (12), are damaged in print and left out.
- Between two pulses the speckle is independent and the long waves are frozen.
- The formulas are derived afresh, as the available text confuses tp with th and garbles constants.
  They equal eq. (10) and the paper's energy formula. In eq. (11) the first exponent needs 4 th^2
  and the second tp^2. Eq. (13) integrates over half the line, which fails with a displacement.
- The sharp cut-off of the spectrum, and so eta, and the dependence on `delay` are additions.
"""

from functools import lru_cache

import numpy as np
from scipy.special import sici

from .. import Array, Output, Point, Results, real, require, warn_if
from ..media.base import SPEED_OF_LIGHT
from ..numerics.panels import gauss_panels

_REACH = 7.0  # of the weight exp(-s^2)


class SeaPulseFluctuations(Point):
    citation = "A. G. Slutsky, I. G. Yakushkin, Izv. VUZ Radiofizika 33(10), 1103-1110 (1990)"

    pulse_duration: float = real(1e-9, "s", "tp; the field goes as exp(-t^2 / tp^2)", above=0)
    spot_radius: float = real(5, "m", "a; the intensity goes as exp(-r^2 / a^2)", above=0)
    peak_wavelength: float = real(50, "m", "of the longest sea wave", above=0)
    spectrum_level: float = real(2e-3, "", "B in the one-sided height spectrum B / K^3", above=0)
    delay: float = real(0, "s", "of the sample from the centre of the mean echo; within 4 th")
    lag: float = real(1e-9, "s", "between two samples, which lie either side of the delay")
    displacement: float = real(0, "m", "of the spot between two pulses, across the crests")
    altitude: float = real(1000, "m", "used for curvature_parameter only", above=0)

    outputs = {
        "scintillation_index": Output("variance of the intensity over its squared mean"),
        "energy_variance": Output("the same for the energy of the whole echo"),
        "intensity_correlation": Output("mean product of two samples, over that at zero lag"),
        "pulse_to_pulse_covariance": Output("of the intensities, over the squared mean"),
        "rms_height": Output("of the sea", "m"),
        "pulse_ratio": Output("alpha: the pulse's duration over the spread of delays"),
        "curvature_parameter": Output("a^2 / (altitude c tp); should be below 0.3"),
    }
    shares = ("pulse_duration", "delay", "lag")

    @property
    def sea_height(self) -> float:
        return np.sqrt(self.spectrum_level / 2) * self.peak_wavelength / (2 * np.pi)

    @property
    def delay_spread(self) -> float:
        return 2 * self.sea_height / SPEED_OF_LIGHT

    def check(self) -> None:
        latest = 4 * self.delay_spread
        require(abs(self.delay) <= latest, "delay", f"must be within {latest:.3g} s for this sea")
        require(
            self.spot_radius <= 2000 * self.peak_wavelength,
            "spot_radius",
            "must be at most 2000 times peak_wavelength",
        )

    def compute(self) -> Results:
        curvature = self.spot_radius**2 / (self.altitude * SPEED_OF_LIGHT * self.pulse_duration)
        warn_if(curvature > 0.3, "the wavefront is not flat over the spot; raise the altitude")
        alpha = self.pulse_duration / (2 * self.delay_spread)
        spread, lateness = 1 + alpha**2, (self.delay / self.delay_spread) ** 2

        def joint(deficit: Array) -> Array:
            """J, from 1 - eta."""
            difference, total = alpha**2 + deficit, spread + 1 - deficit
            return (
                spread / np.sqrt(difference * total) * np.exp(lateness * (1 / spread - 1 / total))
            )

        wavenumber = 2 * np.pi / self.peak_wavelength
        spot = wavenumber * self.spot_radius
        deficit, weights = _height_pairs(spot, 0.0)
        moved, moved_weights = _height_pairs(spot, wavenumber * abs(self.displacement))
        pairs = weights * joint(deficit)
        waves = np.exp(-((self.lag / (2 * self.delay_spread)) ** 2) / (alpha**2 + deficit))
        speckle = np.exp(-((self.lag / self.pulse_duration) ** 2))
        return {
            "scintillation_index": 2 * pairs.sum() - 1,
            "energy_variance": weights @ (alpha / np.sqrt(alpha**2 + deficit)),
            "intensity_correlation": pairs @ (waves + speckle) / (2 * pairs.sum()),
            "pulse_to_pulse_covariance": moved_weights @ joint(moved) - 1,
            "rms_height": self.sea_height,
            "pulse_ratio": alpha,
            "curvature_parameter": curvature,
        }


@lru_cache(maxsize=4)
def _height_pairs(spot: float, shift: float) -> tuple[Array, Array]:
    """Samples of 1 - eta, and weights, for pairs of points in two spots. Lengths are times km."""
    stretch = np.sqrt(2) * spot
    coincident = -shift / stretch
    width = min(0.5, 1.5 / stretch)  # resolves both the weight and the waves
    # A short pulse makes a sharp peak where the two points coincide.
    graded = coincident + np.outer([-width, width], 0.5 ** np.arange(44)).ravel()
    even = np.linspace(-_REACH, _REACH, int(2 * _REACH / width) + 2)
    nodes, weights = gauss_panels(np.union1d(even, graded[np.abs(graded) < _REACH]), 8)
    deficit = _correlation_deficit(np.abs(stretch * (nodes - coincident)))
    return deficit, weights * np.exp(-(nodes**2)) / np.sqrt(np.pi)


def _correlation_deficit(phase: Array) -> Array:
    """1 - eta, without cancellation at either end."""
    phase = np.maximum(phase, 1e-100)
    near = 2 * np.sin(phase / 2) ** 2 + phase * np.sin(phase) - phase**2 * sici(phase)[1]
    far = 1 + 2 * np.sin(phase) / phase - 6 * np.cos(phase) / phase**2
    return np.where(phase < 1000, near, far)
