"""Cancelling the motion noise of a towed marine sensor of the electric field.

Two electrode pairs see the same signal, but the front one has k times the flow noise, correlated by
r. The output is rear - w front, so relative to the rear pair alone

    signal_factor = 1 - w,    noise_factor = sqrt(1 - 2 r w k + (w k)^2),

and the best weight is (r k - 1) / (k (k - r)).

## Validation
The paper's worked values and measurements; a search for the best weight.

## Limits and departures from the paper
The free weight and its optimum are additions. The square root in its equation (5) belongs in the
denominator. Its formula for k from the geometry gives 2 for identical electrodes and could not be
confirmed, so k is an input.
"""

import numpy as np

from .. import Array, Batch, Output, Results, real


class ElectrodeNoiseCancel(Batch):
    citation = "V. G. Maksimenko, Radiotekhnika i Elektronika 69(11), 1121-1125 (2024)"

    noise_ratio: Array = real(3, "", "k, front over rear rms noise", above=1)
    correlation: Array = real(0.9, "", "r, in the signal's band", above=-1, below=1)
    weight: Array | None = real(None, "", "w; by default 1 / k, as in the paper")

    outputs = {
        "signal_factor": Output("signal, over that of the rear pair", scale="field"),
        "noise_factor": Output("rms noise, over that of the rear pair", scale="field"),
        "snr_gain": Output("the ratio of their moduli", scale="field"),
        "optimal_weight": Output("the weight that makes it greatest"),
        "optimal_snr_gain": Output("its value there", scale="field"),
    }

    def compute(self) -> Results:
        k, r = self.noise_ratio, self.correlation
        weight = 1 / k if self.weight is None else self.weight
        unshared = (1 - r) * (1 + r)
        noise = np.sqrt(np.square(weight * k - r) + unshared)
        return {
            "signal_factor": 1 - weight,
            "noise_factor": noise,
            "snr_gain": np.abs(1 - weight) / noise,
            "optimal_weight": (r * k - 1) / (k * (k - r)),
            "optimal_snr_gain": np.sqrt(np.square(k - r) / unshared + 1) / k,
        }
