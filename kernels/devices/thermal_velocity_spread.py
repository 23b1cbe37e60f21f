"""Whether a laser's velocity modulation of an electron beam beats the beam's thermal spread.

A non-relativistic beam of speed v0 = sqrt(2 e U/m) crosses a Gaussian light beam in free space:

    E = sqrt(4 P/(pi eps0 c w^2))
    spread_ratio = (k T/(m v0)) / (e E/(m omega))

## Validation
Values from a separate implementation.

## Limits and departures from the paper
- The paper gives no spot size. The Gaussian beam is supplied, and its default waist was chosen to
  give the paper's 2.5 to 3 kV (0.82 to 0.90 mm do), so that agreement proves nothing.
- The modulation is the quiver inside the light. An electron that leaves a wide beam smoothly keeps
  almost none of it, so the estimate is optimistic.
"""

import numpy as np
from scipy.constants import c, e, epsilon_0, k, m_e

from .. import Array, Batch, Output, Results, real, warn_if


class ThermalVelocitySpread(Batch):
    citation = (
        "Yu. K. Alekseev, V. V. Achkasov, D. S. Kulida and A. P. Sukhorukov, "
        "school-seminar proceedings, section 4, 22-23 (2004)"
    )

    frequency: Array = real(4.318e14, "Hz", "of the light; a ruby laser", above=0)
    power: Array = real(7.8e5, "W", "of the light", above=0)
    beam_waist: Array = real(8.5e-4, "m", "1/e field radius of the light", above=0)
    temperature: Array = real(300, "K", "of the cathode", above=0)
    voltage: Array = real(3000, "V", "accelerates the electrons", least=10, most=3e4)
    critical_ratio: Array = real(0.1, "", "largest tolerable spread_ratio", above=0)

    outputs = {
        "field_amplitude": Output("on the axis of the light", "V/m", scale="field"),
        "modulation_velocity": Output("amplitude of the quiver", "m/s"),
        "thermal_velocity": Output("spread along the beam", "m/s"),
        "spread_ratio": Output("thermal over modulation velocity"),
        "minimum_voltage": Output("at which spread_ratio falls to critical_ratio", "V"),
    }

    def compute(self) -> Results:
        warn_if(self.beam_waist * self.frequency < 2 * c, "beam_waist is under two wavelengths")
        field = np.sqrt(4 * self.power / (np.pi * epsilon_0 * c)) / self.beam_waist
        quiver = e * field / (m_e * 2 * np.pi * self.frequency)
        thermal = k * self.temperature / np.sqrt(2 * e * m_e * self.voltage)
        return {
            "field_amplitude": field,
            "modulation_velocity": quiver,
            "thermal_velocity": thermal,
            "spread_ratio": thermal / quiver,
            "minimum_voltage": self.voltage * np.square(thermal / quiver / self.critical_ratio),
        }
