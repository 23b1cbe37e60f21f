from functools import partial

import numpy as np
import pytest

from radiosweep.kernels import ModelWarning
from support.physics import agree, solve

run = partial(solve, "trap_noise")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, [0.4990499, 6.127041e-7, 3.382769e-19, 3.382719e-19]),
        (
            {"temperature": 200, "trap_density": 1e18, "frequency": 1e4},
            [0.9879228, 4.175061e-5, 4.06637e-22, 5.159361e-23],
        ),
    ],
)
def test_reference_values(given, expected):
    result = run(**given)
    agree(
        [result.occupancy, result.relaxation_time, result.plateau, result.relative_noise],
        expected,
        "a separate implementation",
        rtol=1e-5,
    )


def test_spectrum_integrates_to_the_variance():
    frequency = np.geomspace(1e-2, 1e13, 100)
    total = np.trapezoid(
        [f * run(frequency=f).relative_noise for f in frequency], np.log(frequency)
    )
    full = run().occupancy
    variance = 1e-8 / (1 / 7e20 + 1 / (8e22 * full * (1 - full)))
    agree(total, variance / (7e20 * 1e-8) ** 2, "the variance of the carrier number", rtol=1e-6)


def test_degenerate_electrons_warn():
    # At 77 K the band holds 3.6e24 effective states a cubic metre, and at 300 K 2.8e25.
    run(electron_density=5e24, temperature=300)
    with pytest.warns(ModelWarning, match="Boltzmann"):
        run(electron_density=5e24, temperature=77)
