"""The beam-plasma instability in a plasma that holds resonant two-level molecules.

A weak cold beam drives one Langmuir wave a, which traps the beam and pumps molecules of
polarisation p and inversion Q. With <> the mean over beam sheets at x with velocity u,

    a' = i p + <exp(-i x)>      p' = -i W^2 Q a      Q' = Im(p conj(a))
    x' = u                      u' = -Re(a exp(i x))

Time is in 1/(s omega_p), where s^3 is beam over plasma density, and the field is in
sqrt(n_beam m v^2 s/eps0). The steps of RK4 follow the fastest rate in the system. The invariants
are |a|^2/2 + Q + <u> and |p|^2 + W^2 Q^2. Small waves grow at the largest Im d among the roots of
d^3 + W^2 Q(0) d + 1/2 = 0.

## Validation
The growth rate without molecules; the paper's threshold; both invariants; peaks from a separate
implementation.

## Limits and departures from the paper
- Wave, beam and molecules are in exact resonance, without relaxation. The paper's detuned linear
  theory is left out.
- Its equations are put in complex form, which is regular at zero amplitude. The left side of its
  eq. (13) is dg/dtau, and its xi is zeta.
- An absorbing medium has Q < 0; the paper quotes magnitudes. Its threshold of 1.2 is W^2 |Q|.
- At small W the peak field is 1.47, a little under its 1.5 to 1.7.
"""

import math

import numpy as np

from .. import Array, Dimension, Output, Results, State, Stepper, integer, real
from ..numerics.jit import jit
from ..numerics.simd import sin_and_cos

_WAVE = 5  # a state starts with Re a, Im a, Re p, Im p and Q; then come all x, and all u


@jit
def _slopes(state: Array, rabi: float, slopes: Array, sines: Array, cosines: Array) -> None:
    count = len(sines)
    field, dipole = complex(state[0], state[1]), complex(state[2], state[3])
    positions, forces = state[_WAVE:], slopes[_WAVE + count :]
    for j in range(count):
        sines[j], cosines[j] = sin_and_cos(positions[j])
        forces[j] = field.imag * sines[j] - field.real * cosines[j]
    bunching = 0j
    for j in range(count):
        slopes[_WAVE + j] = state[_WAVE + count + j]
        bunching += complex(cosines[j], -sines[j])
    growth, pumping = 1j * dipole + bunching / count, -1j * rabi**2 * state[4] * field
    slopes[0], slopes[1], slopes[2], slopes[3] = (
        growth.real,
        growth.imag,
        pumping.real,
        pumping.imag,
    )
    slopes[4] = (dipole * field.conjugate()).imag


@jit
def _march(state: Array, rabi: float, interval: float, samples: Array) -> None:
    """Advance by one `interval` for each row of `samples`, and record the wave and <u> there."""
    size, count = len(state), (len(state) - _WAVE) // 2
    slopes, trial, change = np.zeros(size), np.empty(size), np.zeros(size)
    sines, cosines = np.empty(count), np.empty(count)
    for sample in samples:
        left = interval
        while left > 0:
            rate = 1 + rabi * math.sqrt(state[0] ** 2 + state[1] ** 2 + abs(state[4]))
            for n in range(_WAVE + count, size):
                rate = max(rate, abs(state[n]))
            dt = left / math.ceil(left * rate / 0.02)
            for stage in range(4):
                halves = (stage + 1) // 2
                ahead, weight = halves * dt / 2, dt / 3 if halves == 1 else dt / 6
                for n in range(size):
                    trial[n] = state[n] + ahead * slopes[n]
                _slopes(trial, rabi, slopes, sines, cosines)
                for n in range(size):
                    change[n] += weight * slopes[n]
            for n in range(size):
                state[n], change[n] = state[n] + change[n], 0.0
            left -= dt
        for n in range(_WAVE):
            sample[n] = state[n]
        sample[_WAVE] = state[_WAVE + count :].sum() / count


class BeamActivePlasma(Stepper):
    citation = (
        "Sh. Sh. Moiseev, V. I. Tkachenko, G. G. Chigladze and I. B. Shcherbinina, "
        "Izv. VUZ Radiofizika 33(10), 1116-1123 (1990)"
    )

    rabi_frequency: float = real(1, "", "W, at unit field", least=0, most=10)
    initial_inversion: float = real(-0.1, "", "Q(0); negative absorbs", least=-5, most=5)
    initial_field: float = real(0.01, "", "a(0)", above=0, most=0.1)
    duration: float = real(20, "", "of the run", above=0, most=1e4)
    particle_count: int = integer(256, "beam sheets", least=32, most=65536)
    time_points: int = integer(4001, "stored samples, with both ends", least=32, most=1_000_000)

    dimensions = {"time": Dimension("time since the start")}
    outputs = {
        "growth_rate": Output("linear, of the amplitude"),
        "peak_field": Output("largest |a| among the samples", scale="field"),
        "peak_time": Output("when it occurs"),
        "peak_inversion": Output("largest Q among the samples"),
        "field": Output("|a|", dims=("time",), scale="field"),
        "inversion": Output("Q", dims=("time",)),
        "energy_error": Output("peak-to-peak drift of |a|^2/2 + Q + <u>"),
        "bloch_error": Output("peak-to-peak drift of |p|^2 + W^2 Q^2"),
    }

    def start(self) -> State:
        count = self.particle_count
        samples = np.zeros((self.time_points, _WAVE + 1))
        samples[0, [0, 4]] = self.initial_field, self.initial_inversion
        positions = 2 * np.pi * (np.arange(count) + 0.5) / count
        system = np.concatenate([samples[0, :_WAVE], positions, np.zeros(count)])
        return {"system": system, "samples": samples, "taken": np.array(1)}

    def advance(self, state: State) -> float:
        taken, interval = int(state["taken"]), self.duration / (self.time_points - 1)
        work = self.particle_count * (1 + 200 * interval * (1 + self.rabi_frequency))
        stop = min(taken + math.ceil(min(1e7 / work, self.time_points / 4)), self.time_points)
        _march(state["system"], self.rabi_frequency, interval, state["samples"][taken:stop])
        state["taken"][...] = stop
        return stop / self.time_points

    def finish(self, state: State) -> Results:
        samples, rabi = state["samples"].T, self.rabi_frequency
        field, dipole = np.hypot(samples[0], samples[1]), np.hypot(samples[2], samples[3])
        inversion, velocity = samples[4:]
        time = np.linspace(0, self.duration, self.time_points)
        return {
            "growth_rate": np.roots([1, 0, rabi**2 * self.initial_inversion, 0.5]).imag.max(),
            "peak_field": field.max(),
            "peak_time": time[field.argmax()],
            "peak_inversion": inversion.max(),
            "time": time,
            "field": field,
            "inversion": inversion,
            "energy_error": np.ptp(field**2 / 2 + inversion + velocity),
            "bloch_error": np.ptp(dipole**2 + (rabi * inversion) ** 2),
        }
