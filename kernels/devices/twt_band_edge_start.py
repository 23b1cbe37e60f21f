"""The start of parasitic oscillation in a helix travelling-wave tube near the pi point.

The forward wave F1 and the backward harmonic F2 cross there, and asymmetric supports open a stop
band. In dimensionless linear theory on 0 < xi < L, with exp(-i omega t) and Theta = Phi/L,

    F1' =  i Omega F1 + i eps F2 - kappa I1     ((d/dxi + i Theta)^2 + q1^2) I1 = -i kappa F1
    F2' = -i Omega F2 - i eps F1 + I2           ((d/dxi + i Theta)^2 + q2^2) I2 = -i F2

The gun end is matched and the beam enters unmodulated. Oscillation starts at the least L for which
D = F2(L) - R F1(L) vanishes at a real Omega. The lowest branch changes with Phi, so each point
scans the plane of L and Omega L, and refines every dip of |D|.

## Validation
The textbook start condition of a backward-wave oscillator; values from a separate implementation.

## Limits and departures from the paper
- The paper's Theta has the wrong sign for its own operator and its Phi, and its exponent for the
  currents has beta_0 C where beta_e C is meant.
- It gives no coupling, so that default is ours, and its alpha = 0.95 is defined nowhere. Its
  curves were not available for comparison.
- Its equations, and so a complex R, are the conjugates of these.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.ndimage import minimum_filter

from .. import Array, Output, Point, Results, complex_number, real, require
from ..numerics.real_pairs import real_pair_zeros

_BACKWARD_WAVE_START = 1.973266


class _Tube(NamedTuple):
    transit_angle: float
    coupling: float
    impedance_ratio: float
    forward_space_charge: float
    backward_space_charge: float

    def waves(self, length: Array, shift: Array) -> tuple[Array, Array]:
        """F1 and F2 at the collector, for F2 = 1 at the gun."""
        eps, kappa = self.coupling, self.impedance_ratio
        # The unknowns are F1, F2, I1, I2, and the two I' + i Theta I.
        interaction = np.array(
            [
                [0, 1j * eps, -kappa, 0, 0, 0],
                [-1j * eps, 0, 0, 1, 0, 0],
                [0, 0, 0, 0, 1, 0],
                [0, 0, 0, 0, 0, 1],
                [-1j * kappa, 0, -(self.forward_space_charge**2), 0, 0, 0],
                [0, -1j, 0, -(self.backward_space_charge**2), 0, 0],
            ]
        )
        system = np.multiply.outer(length, interaction)
        system += np.multiply.outer(shift, np.diag([1j, -1j, 0, 0, 0, 0]))
        system -= 1j * self.transit_angle * np.diag([0, 0, 1, 1, 1, 1])
        transfer = np.asarray(expm(system))
        return transfer[..., 0, 1], transfer[..., 1, 1]


@lru_cache(maxsize=8)
def _scan(tube: _Tube, max_length: float) -> tuple[Array, ...]:
    # Space charge and the stop band both move the resonances, by up to their size times L.
    split = max(tube.coupling, tube.backward_space_charge)
    reach = abs(tube.transit_angle) + max(12, 4 + split * max_length)
    lengths = np.arange(0.1, max_length + 0.16, 0.08)
    length, shift = np.meshgrid(lengths, np.arange(-reach, reach + 0.25, 0.25))
    return length, shift, *tube.waves(length, shift)


class TwtBandEdgeStart(Point):
    citation = (
        "E. V. Blokhina and A. G. Rozhnev, school-seminar proceedings, section 4, 34-35 (2004)"
    )
    shares = ("reflection",)

    transit_angle: float = real(0, "rad", "Phi = (beta_0 - beta_e) l", least=-20, most=20)
    coupling: float = real(0.5, "", "eps, half the stop band in Omega", least=0, most=3)
    impedance_ratio: float = real(2, "", "kappa, forward over backward wave", least=0, most=5)
    reflection: complex = complex_number(0.2, "", "R, at the collector end; modulus below 1")
    forward_space_charge: float = real(0.01, "", "q1 = beta_q/(beta_e C)", least=0, most=2)
    backward_space_charge: float = real(0.01, "", "q2, likewise", least=0, most=2)
    max_length: float = real(4, "", "where the search ends", above=0, most=20)

    outputs = {
        "start_length": Output("least L = beta_e C l that oscillates; NaN if none was found"),
        "frequency_shift": Output("Omega L = (omega - omega_0) l/v_g there", "rad"),
        "start_current_ratio": Output("over a backward-wave oscillator without space charge"),
        "residual": Output("|D| at the root"),
    }

    def check(self) -> None:
        require(abs(self.reflection) < 1, "reflection", "must have a modulus below 1")

    def compute(self) -> Results:
        tube = _Tube(*(getattr(self, name) for name in _Tube._fields))

        def mismatch(length: Array, shift: Array) -> Array:
            forward, backward = tube.waves(length, shift)
            return backward - self.reflection * forward

        length, shift, forward, backward = _scan(tube, self.max_length)
        size = np.abs(backward - self.reflection * forward)
        dips = size == minimum_filter(size, 3)
        lengths, shifts = real_pair_zeros(mismatch, length[dips], shift[dips], reach=0.5)
        valid = (lengths > 0) & (lengths <= self.max_length)
        if not valid.any():
            return dict.fromkeys(self.outputs, np.nan)
        least = np.where(valid, lengths, np.inf).argmin()
        return {
            "start_length": lengths[least],
            "frequency_shift": shifts[least],
            "start_current_ratio": (lengths[least] / _BACKWARD_WAVE_START) ** 3,
            "residual": abs(mismatch(lengths[least], shifts[least])),
        }
