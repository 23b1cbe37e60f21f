"""Water and ice."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..contract.fields import real
from ..contract.kernel import Array
from ..contract.record import warn_if
from .base import Medium, Pole, Poles

FREEZING = 273.15


class _Liquid(Medium):
    temperature: Any = real(293.15, "K", "fitted from 0 to 30 degC", least=233.15, most=373.15)

    def celsius(self) -> Any:
        celsius = self.temperature - FREEZING
        warn_if(abs(celsius - 15) > 15 + 1e-9, f"{self.name} is fitted from 0 to 30 degC only")
        return celsius


class WaterDebye(_Liquid):
    """Pure water as one relaxation, below 50 GHz (Ulaby and Long, 2014)."""

    def at(self, frequency: Any) -> Array:
        warn_if(np.greater(frequency, 50e9), "water_debye holds below 50 GHz only; use water")
        return super().at(frequency)

    def poles(self) -> Poles:
        celsius = self.celsius()
        static = polyval(celsius, [88.045, -0.4147, 6.295e-4, 1.075e-5])
        period = polyval(celsius, [1.1109e-10, -3.824e-12, 6.938e-14, -5.096e-16])
        return Poles(4.9, 0.0, (Pole(static - 4.9, 1.0, period / (2 * np.pi), 0.0),))


class Water(_Liquid):
    """Fresh or sea water as two relaxations, below 1 THz (Ellison, in Ulaby and Long, 2014)."""

    salinity: Any = real(0, "kg/kg", "mass fraction of salt", least=0, most=0.04)

    def at(self, frequency: Any) -> Array:
        warn_if(np.greater(frequency, 1e12), "water holds below 1 THz only")
        return super().at(frequency)

    def poles(self) -> Poles:
        t, salt = self.celsius(), 1000 * self.salinity
        static = 87.85306 * np.exp(
            -4.56992e-3 * t + salt * (-4.6606917e-3 + 2.6087876e-5 * salt + 6.3926782e-6 * t)
        )
        middle = 6.3000075 * np.exp(-2.6242021e-3 * t + salt * (4.2984155e-3 - 3.4414691e-5 * t))
        optical = 3.7245044 + 9.2609781e-3 * t - 2.6093754e-2 * salt
        # Some codes have 126.84992 in the slow time, which moves eps by 1% at 10 GHz.
        slow = (1.766742e-13 - 2.049156e-16 * salt) * np.exp(583.66888 / (t + 126.34992))
        fast = (6.9227972e-14 + 3.8957681e-16 * salt) * np.exp(307.4233 / (t + 126.34992))
        poles = Pole(static - middle, 1.0, slow, 0.0), Pole(middle - optical, 1.0, fast, 0.0)
        return Poles(optical, _brine_conductivity(t, salt), poles)


def _brine_conductivity(celsius: Any, salt: Any) -> Any:
    """In S/m, for `salt` in g/kg."""
    standard = polyval(celsius, [2.903602, 8.607e-2, 4.738817e-4, -2.991e-6, 4.3041e-9])
    dilution = polyval(salt, [0, 37.5109, 5.45216, 0.014409]) / polyval(salt, [1004.75, 182.283, 1])
    slope = polyval(salt, [6.9431, 3.2841, -0.099486]) / polyval(salt, [84.85, 69.024, 1])
    offset = polyval(salt, [49.843, -0.2276, 0.00198])
    return standard * dilution * (1 + slope * (celsius - 15) / (celsius + offset))


class Ice(Medium):
    """Pure ice, 0.01 to 300 GHz (Maetzler, 2006)."""

    temperature: Any = real(263.15, "K", "fitted from 233 K up", least=20, most=FREEZING)

    def at(self, frequency: Any) -> Array:
        kelvin, gigahertz = self.temperature, np.asarray(frequency) / 1e9
        warn_if(kelvin < 233, "ice is fitted from 233 K up only")
        warn_if((gigahertz < 0.01) | (gigahertz > 300), "ice holds from 0.01 to 300 GHz only")
        celsius, theta = kelvin - FREEZING, 300 / kelvin - 1
        relaxation = (0.00504 + 0.0062 * theta) * np.exp(-22.1 * theta)
        phonons = 0.0207 / kelvin * np.exp(335 / kelvin) / np.expm1(335 / kelvin) ** 2
        infrared = phonons + 1.16e-11 * gigahertz**2 + np.exp(-9.963 + 0.0372 * celsius)
        loss = relaxation / gigahertz + infrared * gigahertz
        return np.asarray(3.1884 + 9.1e-4 * celsius + 1j * loss)
