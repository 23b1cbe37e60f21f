"""What is visible of a rough surface at grazing angles.

Smith's shadowing model for a Gaussian surface of rms height sigma and rms slope s, with the
statistics of the lit part. It is for one station, or for two on opposite sides in one vertical
plane. With F and f the standard normal distribution and density, each station has

    b = tan(angle) / s,    Lambda = f(b) / b - F(-b)

and a missing receiver has b = inf. With Lambda summed over the stations,

    visible_fraction = S = (F(b_1) - F(-b_2)) / (1 + Lambda)

Lit heights over sigma have the density (1 + Lambda) F^Lambda f, of mean m(Lambda). Lit slopes over
s are normal, cut to [-b_2, b_1]. Further,

    mean_blocking_distance = tau = sum over stations of sigma m(Lambda) / ((1 + Lambda) tan(angle))
    visible_correlation = exp(-(lag s / sigma)^2 / 2) [S + (1 - S) exp(-lag / (S tau))]

## Validation
The paper's values; exact moments at Lambda = 1; adaptive quadrature of the defining integrals; ray
tracing over a simulated profile.

## Limits and departures from the paper
- The model ignores correlation along the ray. At s = 0.2 and 1 to 10 degrees a simulated profile
  has 2 to 6 % less of it lit, and a mean lit height greater by 0.05 to 0.11 sigma.
- The paper calls tau the mean length of a shadow, but simulated shadows are 3 to 17 times longer.
  So `visible_correlation`, its heuristic, is only qualitative.
- For two stations the paper has F(b_1) F(b_2), as if the two limits on one slope were independent.
  At 1 degree that gives 0.0312, the form above 0.0076, and a simulation 0.0082.
- Its fits (6), (10) and (16) fail beyond Lambda = 11; the integrals are used instead. Its double
  integral for tau reduces exactly to the form above.
- Misprints: eq. (2) needs 2 - erfc in the denominator. The mean slope lacks its minus sign, and the
  second term of the slope variance a factor b; for two stations those terms add. The two-station
  form of fit (6) needs the exponent -1/3. The smaller Lambda belongs to the smaller slope.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import erf, erfcx, gammainc, log_ndtr

from .. import Array, Batch, Output, Results, real

_NORMAL_PEAK = 1 / np.sqrt(2 * np.pi)
_MOST_LAMBDA = 1e6  # the steepest surface, between two of the lowest stations


class RoughSurfaceShadowing(Batch):
    citation = "Yu. A. Chernov, Izv. VUZ Radiofizika 43(5) (2000)"

    rms_height: Array = real(1, "m", "of the whole surface", above=0)
    rms_slope: Array = real(0.2, "", "along the path", above=0, most=100)
    grazing_angle: Array = real(
        0.08726646, "rad", "of the transmitter, above the mean plane", least=1e-4, most=np.pi / 2
    )
    receiver_grazing_angle: Array | None = real(
        None, "rad", "of a receiver on the far side, if there is one", least=1e-4, most=np.pi / 2
    )
    lag: Array = real(1, "m", "where visible_correlation is reported", least=0)

    outputs = {
        "smith_lambda": Output("Lambda, summed over the stations"),
        "visible_fraction": Output("share of the surface that is lit", scale="power"),
        "visible_mean_height": Output("mean of the lit heights", "m"),
        "visible_rms_height": Output("standard deviation of the lit heights", "m"),
        "visible_mean_slope": Output("mean lit slope; positive rises towards the transmitter"),
        "visible_rms_slope": Output("standard deviation of the lit slopes"),
        "mean_blocking_distance": Output("to a ray's first obstacle; a free ray counts as 0", "m"),
        "visible_correlation": Output("heuristic correlation coefficient of the lit surface"),
    }

    def compute(self) -> Results:
        receiver_angle = self.receiver_grazing_angle
        near = _station(np.tan(self.grazing_angle), self.rms_slope)
        far = _station(np.inf if receiver_angle is None else np.tan(receiver_angle), self.rms_slope)
        smith_lambda = near.smith_lambda + far.smith_lambda
        facing = near.probability + far.probability
        visible = facing / (1 + smith_lambda)
        mean_slope = (near.first_moment - far.first_moment) / facing
        slope_variance = (near.second_moment + far.second_moment) / facing - np.square(mean_slope)
        mean_height, rms_height = _lit_heights(smith_lambda)

        blocking = self.rms_height * (near.blocking + far.blocking)
        with np.errstate(over="ignore"):
            unblocked = np.exp(-self.lag / np.maximum(visible * blocking, np.finfo(float).tiny))
        surface = np.exp(-np.square(self.lag * self.rms_slope / self.rms_height) / 2)
        return {
            "smith_lambda": smith_lambda,
            "visible_fraction": visible,
            "visible_mean_height": self.rms_height * mean_height,
            "visible_rms_height": self.rms_height * rms_height,
            "visible_mean_slope": self.rms_slope * mean_slope,
            "visible_rms_slope": self.rms_slope * np.sqrt(slope_variance),
            "mean_blocking_distance": blocking,
            "visible_correlation": surface * (visible + (1 - visible) * unblocked),
        }


class _Station(NamedTuple):
    smith_lambda: Array
    blocking: Array  # in rms heights
    # Moments of the normal law between 0 and b; unlike F and f, they do not cancel at small b.
    probability: Array
    first_moment: Array
    second_moment: Array


def _station(ray_slope: Any, rms_slope: Array) -> _Station:
    limit = ray_slope / rms_slope
    scaled = limit / np.sqrt(2)
    exponent = np.square(scaled)
    smith_lambda = np.exp(-exponent) * np.abs(_NORMAL_PEAK / limit - erfcx(scaled) / 2)
    return _Station(
        smith_lambda,
        blocking=_lit_heights(smith_lambda)[0] / ((1 + smith_lambda) * ray_slope),
        probability=erf(scaled) / 2,
        first_moment=-_NORMAL_PEAK * np.expm1(-exponent),
        second_moment=gammainc(1.5, exponent) / 2,
    )


def _lit_heights(smith_lambda: Array) -> tuple[Array, Array]:
    """Their mean and standard deviation, in rms heights."""
    level = np.log1p(smith_lambda)
    mean_per_level, deviation = _height_series()
    return level * mean_per_level(level), deviation(level)


@cache
def _height_series() -> tuple[Any, Any]:
    """Series in ln(1 + Lambda), good to rounding."""
    height, step = np.linspace(-10, 12, 881, retstep=True)
    log_below = log_ndtr(height)

    def mean_per_level(level: Array) -> Array:
        lowered = np.expm1(np.outer(np.expm1(level), log_below))
        return -step * (lowered @ np.exp(log_below)) / level

    def deviation(level: Array) -> Array:
        density = np.exp(np.outer(np.expm1(level), log_below) - height**2 / 2)
        mean_square = density @ height**2 / density.sum(axis=1)
        return np.sqrt(mean_square - (level * mean_per_level(level)) ** 2)

    domain = 0, np.log1p(_MOST_LAMBDA)
    fit: Any = Chebyshev.interpolate
    return fit(mean_per_level, 40, domain), fit(deviation, 40, domain)
