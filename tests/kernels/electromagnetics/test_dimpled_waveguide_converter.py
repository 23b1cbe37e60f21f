import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import jnp_zeros, mathieu_modcem1, mathieu_modsem1

from radiosweep.kernels import InputError
from support.physics import agree, solve

SEPARATE = "a separate implementation"

KERNEL = "dimpled_waveguide_converter"
WAVENUMBER, RADIUS = 2 * np.pi * 8.38e10 / 299792458, 0.018


@pytest.mark.parametrize(
    ("length", "powers"), [(0.06, [0.434281, 0.069399]), (0.1, [0.414700, 0.032806])]
)
def test_reference_values_and_power(length, powers):
    result = solve(KERNEL, length=length)
    agree([result.input_mode_power, result.second_mode_power], powers, SEPARATE, rtol=1e-4)
    agree(result.power_error, 0, "conservation of power", atol=1e-8)


def test_a_slow_ripple_shifts_the_phase_as_a_change_of_radius_does():
    def axial(radius):
        return np.sqrt(WAVENUMBER**2 - (jnp_zeros(12, 5)[-1] / radius) ** 2)

    ripple = {"depth": 1e-8, "wavenumber": np.pi / 0.06, "order": 0}
    result = solve(KERNEL, modes=[[12, 5], [0, 1]], ripples=[ripple])
    shift = np.angle(result.mode_amplitudes[-1, 0] * np.exp(-0.06j * axial(RADIUS)))
    exact = quad(
        lambda z: axial(RADIUS + 1e-8 * np.sin(np.pi * z / 0.06)) - axial(RADIUS), 0, 0.06
    )[0]
    agree(shift, exact, "the phase in a slowly widening guide", rtol=1e-5)


def test_te01_converts_to_te02_as_the_taper_equations_say():
    roots = jnp_zeros(0, 2)
    axial = np.sqrt(WAVENUMBER**2 - (roots / RADIUS) ** 2)
    beat = axial[1] - axial[0]
    coupling = np.outer(roots, roots) / (RADIUS**3 * np.sqrt(np.outer(axial, axial)))

    def slope(z, envelope):
        phase = np.exp(1j * axial * z)
        return 1e-4j * np.sin(beat * z) * (coupling @ (envelope * phase)) / phase

    peer = solve_ivp(slope, (0, 2), [1 + 0j, 0], "DOP853", rtol=1e-11, atol=1e-12).y[1, -1]
    result = solve(
        KERNEL,
        modes=[[0, 1], [0, 2]],
        length=2,
        ripples=[{"depth": 1e-4, "wavenumber": beat, "order": 0}],
    )
    agree(result.second_mode_power, abs(peer) ** 2, "SciPy's adaptive integrator", rtol=1e-7)
    agree(
        result.second_mode_power,
        np.sin(coupling[0, 1] * 1e-4) ** 2,
        "resonant two-mode conversion",
        rtol=0.02,
    )


def test_a_smooth_guide_keeps_its_mode_and_cut_off_modes_are_refused():
    assert solve(KERNEL, ripples=[]).input_mode_power == pytest.approx(1)
    with pytest.raises(InputError, match="below the cutoff of mode"):
        solve(KERNEL, frequency="60 GHz")


def test_an_elliptic_guide_reverses_the_rotation_of_te11():
    depth, wavenumber = 1e-5, 2 * np.pi * 6e9 / 299792458
    focus, wall = 2 * np.sqrt(RADIUS * depth), np.arctanh((RADIUS - depth) / (RADIUS + depth))

    def axial(radial):
        q = brentq(lambda q: radial(1, q, wall)[1], 1e-3, 3e-3, xtol=1e-16)
        return np.sqrt(wavenumber**2 - 4 * q / focus**2)

    beat = axial(mathieu_modcem1) - axial(mathieu_modsem1)
    oval = {"depth": depth, "wavenumber": 0, "order": 2}
    result = solve(KERNEL, frequency=6e9, length=5, modes=[[1, 1], [-1, 1]], ripples=[oval])
    agree(result.second_mode_power, np.sin(beat * 5 / 2) ** 2, "Mathieu functions", rtol=1e-4)
