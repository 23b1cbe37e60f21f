import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from radiosweep.kernels import InputError, medium
from radiosweep.kernels.media import base
from radiosweep.kernels.numerics.jit import jit
from radiosweep.kernels.numerics.simd import exp_and_expm1, sin_and_cos

read = medium().read
DEBYE = {"static": 80, "high_frequency": 5, "relaxation_time": 1e-9 / (2 * np.pi)}


def test_constants_are_scipys():
    assert pytest.approx(constants.epsilon_0, rel=1e-9) == base.VACUUM_PERMITTIVITY
    assert constants.c == base.SPEED_OF_LIGHT


@pytest.mark.parametrize(
    ("given", "at_1_ghz"),
    [
        (4, 4),
        ("4.2 + 0.06i", 4.2 + 0.06j),
        ({"re": 4, "im": 1}, 4 + 1j),
        ({"re": 4, "im": -1, "gain": True}, 4 - 1j),
        ({"permittivity": 4, "loss_tangent": 0.01}, 4 + 0.04j),
        ({"permittivity": 4, "conductivity": "55.63250 mS/m"}, 4 + 1j),
        ({"model": "debye", **DEBYE}, 42.5 + 37.5j),
        ({"model": "cole_cole", "alpha": 0, **DEBYE}, 42.5 + 37.5j),
        ({"model": "cole_cole", "alpha": 0.5, **DEBYE}, 42.5 + 37.5j * np.tan(np.pi / 8)),
        ({"model": "drude", "plasma_frequency": "2 GHz", "damping": "1 GHz"}, -1 + 2j),
        ({"model": "lorentz", "static": 3, "resonance": "1 GHz", "damping": "0.1 GHz"}, 1 + 20j),
        ({"model": "maxwell_garnett", "inclusion": 4, "fraction": 0.5}, 2),
        ({"model": "bruggeman", "inclusion": 4, "fraction": 0.5}, (2.5 + 38.25**0.5) / 4),
    ],
)
def test_models_at_points_worked_by_hand(given, at_1_ghz):
    assert read(given).at(1e9) == pytest.approx(at_1_ghz, rel=1e-6)


PASSIVE = st.builds(
    complex, st.floats(-50, 50).filter(lambda x: abs(x) > 0.1), st.sampled_from([0, 0.01, 1, 1e8])
)


@given(PASSIVE, PASSIVE, st.floats(0, 1))
def test_bruggeman_is_passive_symmetric_and_self_consistent(host, grain, fraction):
    def mix(host, grain, fraction):
        return read(
            {"model": "bruggeman", "host": host, "inclusion": grain, "fraction": fraction}
        ).at(1)

    mixed = mix(host, grain, fraction)
    assert mixed.imag >= -1e-9 * abs(mixed)
    assert mix(host + 1e-12j, grain + 1e-12j, fraction) == pytest.approx(mixed, rel=1e-3)
    balance = fraction * (grain - mixed) * (host + 2 * mixed) + (1 - fraction) * (host - mixed) * (
        grain + 2 * mixed
    )
    assert abs(balance) < 1e-9 * (abs(host) + abs(grain)) ** 2
    assert mix(host, grain, 0) == pytest.approx(host, rel=1e-6)


def test_only_causal_media_have_poles_and_pec_needs_leave():
    assert read("4+1j").poles() is read("ice").poles() is None
    assert len(read("water").poles().poles) == 2
    assert medium(pec=True).read("pec").is_pec
    with pytest.raises(InputError, match='cannot be "pec"'):
        read("pec")


@jit
def elementary(x):
    results = np.empty((4, len(x)))
    for i in range(len(x)):
        results[0, i], results[1, i] = exp_and_expm1(x[i])
        results[2, i], results[3, i] = sin_and_cos(x[i])
    return results


def test_vectorisable_functions_equal_numpys():
    x = np.concatenate([np.linspace(-700, 700, 100001), np.geomspace(1e-300, 1, 1000), [np.nan]])
    np.testing.assert_allclose(
        elementary(x), [np.exp(x), np.expm1(x), np.sin(x), np.cos(x)], rtol=1e-15
    )
