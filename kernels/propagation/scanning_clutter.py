"""Pulse-to-pulse statistics of sparse clutter in a scanning radar.

Echoes of Poisson-distributed scatterers in one range cell are independent samples filtered by the
two-way beam pattern g_n = exp(-4 ln 2 (n / N)^2), with N pulses in a beamwidth. For L scatterers a
step, the kurtosis K, the lag m and S = sum g_n^2,

    mean_power           = L S
    field_correlation    = rho = sum g_n g_(n+m) / S
    intensity_covariance = rho^2 + K sum (g_n g_(n+m))^2 / (L S^2)

`intensity_moment` is 1 plus the covariance at m = 0.

## Validation
Direct sums; a simulated train of echoes; the Rayleigh limit of dense clutter. The paper gives no
numbers.

## Limits and departures from the paper
- The Gaussian beam and uniform phases are additions. Coded pulses and the joint densities (11) and
  (13) are left out; the Jacobian of the latter needs the exponent N.
- The "moments" of eqs. (6), (8) and (9) are cumulants: the derivation drops the products of
  different scatterers, and with them the Gaussian part rho^2.
"""

import numpy as np

from .. import Array, Batch, Output, Results, integer, real


class ScanningClutter(Batch):
    citation = "M. A. Ostrovsky, Izv. VUZ Radiofizika 33(10), 1111-1115 (1990)"

    scatterers_per_step: Array = real(
        0.5, "", "mean count in the slice that the beam advances by in one pulse", above=0
    )
    pulses_per_beam: Array = real(8, "", "within the one-way half-power beamwidth", least=1)
    amplitude_kurtosis: Array = real(
        2, "", "mean squared cross section over the squared mean; 2 if exponential", least=1
    )
    lag: int = integer(1, "in pulses", least=0, most=10**9)

    outputs = {
        "mean_power": Output("in units of one mean scatterer on the axis", scale="power"),
        "field_correlation": Output("correlation coefficient of the field at the lag"),
        "intensity_moment": Output("mean squared intensity over the squared mean; 2 if Rayleigh"),
        "intensity_covariance": Output("at the lag, over the squared mean"),
    }

    def compute(self) -> Results:
        sharpness = 4 * np.log(2) / np.square(self.pulses_per_beam)
        beam = _overlap(sharpness, 0)
        correlation = _overlap(sharpness, self.lag) / beam
        spikiness = self.amplitude_kurtosis / (self.scatterers_per_step * np.square(beam))
        spikes = spikiness * _overlap(2 * sharpness, self.lag)
        return {
            "mean_power": self.scatterers_per_step * beam,
            "field_correlation": correlation,
            "intensity_moment": 2 + spikiness * _overlap(2 * sharpness, 0),
            "intensity_covariance": np.square(correlation) + spikes,
        }


def _overlap(sharpness: Array, lag: int) -> Array:
    """The sum of g_n g_(n+lag) for g_n = exp(-sharpness n^2), by Poisson's summation formula."""
    aliases = sum(
        (-1) ** (order * lag) * np.exp(-((np.pi * order) ** 2) / (2 * sharpness))
        for order in range(1, 8)
    )
    return np.sqrt(np.pi / (2 * sharpness)) * np.exp(-sharpness * lag**2 / 2) * (1 + 2 * aliases)
