"""The textbook dispersion laws. Frequencies and rates are in hertz, not radians per second."""

from typing import Any

import numpy as np

from ..contract.fields import real
from ..contract.kernel import Array
from ..contract.record import require
from .base import Medium, Pole, Poles


class _Dispersive(Medium):
    high_frequency: Any = real(1, "", "permittivity far above the dispersion", above=0)
    conductivity: Any = real(0, "S/m", "added static conductivity", least=0)


class _Polarisable(_Dispersive):
    static: Any = real(doc="permittivity far below the dispersion", above=0)

    def check(self) -> None:
        require(self.static >= self.high_frequency, "static", "must be at least high_frequency")


class Debye(_Polarisable):
    """One relaxation: high_frequency + (static - high_frequency) / (1 - i omega tau)."""

    relaxation_time: Any = real(unit="s", doc="tau", above=0)

    def poles(self) -> Poles:
        pole = Pole(self.static - self.high_frequency, 1.0, self.relaxation_time, 0.0)
        return Poles(self.high_frequency, self.conductivity, (pole,))


class ColeCole(_Polarisable):
    """A broadened relaxation: as debye, over 1 + (-i omega tau)^(1 - alpha)."""

    relaxation_time: Any = real(unit="s", doc="tau", above=0)
    alpha: Any = real(doc="broadening; 0 is a Debye relaxation", least=0, below=1)

    def at(self, frequency: Any) -> Array:
        omega_tau = 2 * np.pi * np.asarray(frequency) * self.relaxation_time
        response = 1 + (-1j * omega_tau) ** (1 - self.alpha)
        background = Poles(self.high_frequency, self.conductivity).at(frequency)
        return background + (self.static - self.high_frequency) / response


class Drude(_Dispersive):
    """Free carriers: high_frequency - fp^2 / (f^2 + i f damping)."""

    plasma_frequency: Any = real(unit="Hz", doc="fp", least=0)
    damping: Any = real(0, "Hz", "collision rate over 2 pi", least=0)

    def poles(self) -> Poles:
        pole = Pole((2 * np.pi * self.plasma_frequency) ** 2, 0.0, 2 * np.pi * self.damping, 1.0)
        return Poles(self.high_frequency, self.conductivity, (pole,))


class Lorentz(_Polarisable):
    """One resonance: high_frequency + (static - high_frequency) f0^2/(f0^2 - f^2 - i f damping)."""

    resonance: Any = real(unit="Hz", doc="f0", above=0)
    damping: Any = real(0, "Hz", "full width of the line", least=0)

    def poles(self) -> Poles:
        restoring = (2 * np.pi * self.resonance) ** 2
        strength = (self.static - self.high_frequency) * restoring
        pole = Pole(strength, restoring, 2 * np.pi * self.damping, 1.0)
        return Poles(self.high_frequency, self.conductivity, (pole,))
