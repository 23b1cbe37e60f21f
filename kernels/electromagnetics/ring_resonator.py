"""Power build-up in a travelling-wave ring resonator.

A mirror couples the fraction `coupling` of the incident power into the ring. With
t = sqrt(1 - coupling), and w = sqrt(1 - round_trip_loss) exp(i round_trip_phase) for one turn,

    power_gain    = coupling / |1 - t w|^2
    load_fraction = |t - w|^2 / |1 - t w|^2
    finesse       = pi sqrt(t |w|) / (1 - t |w|)

On resonance the gain is greatest, 1 / round_trip_loss, when the coupling equals the loss.

## Validation
The sum over turns; critical coupling; the balance of power.

## Limits and departures from the paper
The paper calls exp(-alpha) the loss of a turn, but it is the fraction that survives one. The phase,
`load_fraction`, `finesse` and the defaults are additions. Its measured gain at 34.272 GHz was not
available for comparison.
"""

import numpy as np

from .. import Array, Batch, Output, Results, real


class RingResonator(Batch):
    citation = (
        "A. A. Bogdashov, G. G. Denisov, D. A. Lukovnikov, Yu. V. Rodin and J. Hirshfield, "
        "school-seminar proceedings, section 4, 18-19 (2004)"
    )

    coupling: Array = real(0.03, "", "power fraction sent into the ring", above=0, most=1)
    round_trip_loss: Array = real(
        0.03, "", "power fraction lost in a turn, mirror apart", least=0, below=1
    )
    round_trip_phase: Array = real(0, "rad", "2 pi (f - f0) times the group delay of a turn")

    outputs = {
        "power_gain": Output("circulating over incident power, after the mirror", scale="power"),
        "load_fraction": Output("power that the ring does not take up", scale="power"),
        "finesse": Output("spacing of the resonances over their width"),
        "balance_error": Output("load_fraction + power_gain round_trip_loss - 1"),
    }

    def compute(self) -> Results:
        coupling, loss = self.coupling, self.round_trip_loss
        mirror, turn = np.sqrt(1 - coupling), np.sqrt(1 - loss)
        # 1 - t|w| and t - |w|, in forms that stay exact however good the ring.
        leak = (coupling + loss - coupling * loss) / (1 + mirror * turn)
        mismatch = (loss - coupling) / (mirror + turn)
        detuning = 4 * mirror * turn * np.square(np.sin(self.round_trip_phase / 2))
        response = leak * leak + detuning
        gain, load = coupling / response, (mismatch * mismatch + detuning) / response
        return {
            "power_gain": gain,
            "load_fraction": load,
            "finesse": np.pi * np.sqrt(mirror * turn) / leak,
            "balance_error": load + gain * loss - 1,
        }
