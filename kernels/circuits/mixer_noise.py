"""The noise figure of a zero-IF receiver with a current-driven passive mixer.

A low-noise amplifier feeds four non-overlapping switches through a series-tuned capacitor, and
they feed a transimpedance stage. Wider switches have less resistance Rs and more capacitance:

    K4 = omega switch_time_constant         Ss = 4 k T source_resistance g^2
    K3 = |RL + i XL| Zt/(pi [RL (1 + Rb K4/(2 pi Rs)) + Rs + (2 Rb/pi^2) (1 + pi K4/4)])
    So = 4 K3^2 (Ss + Sa) + Sb              noise figure = So/(4 K3^2 Ss)

## Validation
The paper's optimal switch and its table of output noise; values from a separate implementation.

## Limits and departures from the paper
- The switches' own noise is neglected; the paper puts it under 5 % up to 70 ohm. K4 must be small.
  Its harmonic sums, from which this closed form comes, were not verified.
- It prints no Sb. The default is chosen to give its 2.48 dB, which is therefore no check; with
  Sb = 0 its two receivers have 1.88 and 1.25 dB at any Rs.
- Its Table 2 states neither Rs nor T. The CMOS entries follow from 20 ohm and 300 K, the GaAs ones
  from about 5.7 ohm, and the GaAs transistor's 2.151e-5 should be 2.151e-4.
- It drops 1 + pi K4/4 when optimising, which does not move the optimum, and once names the
  parasitic capacitance where the baseband one is meant.
"""

import numpy as np
from scipy.constants import k

from .. import Array, Batch, Output, Results, real, warn_if


class MixerNoise(Batch):
    citation = "A. S. Korotkov and T. D. Tran, Radiotekhnika i Elektronika 69(11), 1110-1120 (2024)"

    frequency: Array = real(2.5e9, "Hz", "of the oscillator; impedances are those at it", above=0)
    switch_resistance: Array = real(11, "ohm", "Rs; warns above 70", above=0)
    switch_time_constant: Array = real(6.175e-12, "s", "Rs times parasitic capacitance", above=0)
    tank_resistance: Array = real(94.5, "ohm", "RL, of the amplifier's output", above=0)
    tank_reactance: Array = real(276.5, "ohm", "XL, which the capacitor cancels", above=0)
    load_resistance: Array = real(82.6, "ohm", "Rb, of the baseband stage's input", above=0)
    transimpedance: Array = real(862, "ohm", "Zt, the baseband stage's gain", above=0)
    transconductance: Array = real(0.022, "S", "g, per volt of source EMF", above=0)
    source_resistance: Array = real(50, "ohm", "of the antenna", above=0)
    temperature: Array = real(300, "K", "of the source", above=0)
    amplifier_noise: Array = real(2.1776e-22, "A^2/Hz", "Sa, its own, at its output", least=0)
    baseband_noise: Array = real(1.28e-16, "V^2/Hz", "Sb, at the output", least=0)

    outputs = {
        "noise_figure": Output("double sideband", "dB"),
        "minimum_noise_figure": Output("with the optimal switch", "dB"),
        "conversion_transimpedance": Output("K3", "ohm", scale="field"),
        "output_noise": Output("So", "V^2/Hz", scale="power"),
        "optimal_switch_resistance": Output("sqrt(K4 RL Rb/2 pi)", "ohm"),
    }

    def compute(self) -> Results:
        parasitic = 2 * np.pi * self.frequency * self.switch_time_constant
        warn_if(self.switch_resistance > 70, "above 70 ohm the switches' neglected noise matters")
        warn_if(parasitic > 0.3, "omega switch_time_constant is above 0.3; it must be small")
        tank, load = self.tank_resistance, self.load_resistance
        optimum = np.sqrt(parasitic * tank * load / (2 * np.pi))
        fixed = tank + 2 * load / np.pi**2 * (1 + np.pi * parasitic / 4)
        drive = np.hypot(tank, self.tank_reactance) * self.transimpedance / np.pi
        source = (
            4 * k * self.temperature * self.source_resistance * np.square(self.transconductance)
        )

        def chain(switch: Array) -> tuple[Array, Array, Array]:
            conversion = drive / (fixed + switch + optimum * optimum / switch)
            gain = 4 * conversion * conversion
            noise = gain * (source + self.amplifier_noise) + self.baseband_noise
            return 10 * np.log10(noise / (gain * source)), conversion, noise

        figure, conversion, noise = chain(self.switch_resistance)
        return {
            "noise_figure": figure,
            "minimum_noise_figure": chain(optimum)[0],
            "conversion_transimpedance": conversion,
            "output_noise": noise,
            "optimal_switch_resistance": optimum,
        }
