from functools import partial

import pytest

from support.physics import agree, solve

run = partial(solve, "beam_active_plasma")


@pytest.mark.parametrize(
    ("rabi", "expected"),
    [(1, [0.650958, 1.46828, 10.525, 0.026263]), (0.1, [0.687001, 1.47367, 9.97, -0.090434])],
)
def test_reference_values(rabi, expected):
    result = run(rabi_frequency=rabi)
    agree(
        [result.growth_rate, result.peak_field, result.peak_time, result.peak_inversion],
        expected,
        "a separate implementation",
        rtol=1e-3,
    )
    agree([result.energy_error, result.bloch_error], 0, "the two invariants", atol=1e-8)


def test_without_molecules():
    agree(
        run(rabi_frequency=0).growth_rate,
        3**0.5 / 2 ** (4 / 3),
        "the cold-beam growth rate",
        rtol=1e-12,
    )


def test_threshold():
    assert run(initial_inversion=-1.25, duration=60).peak_field < 0.025
    assert run(initial_inversion=-1.1, duration=60).peak_field > 1.5


def test_few_samples_of_a_violent_run():
    result = run(rabi_frequency=10, initial_inversion=5, time_points=32)
    assert result.energy_error < 1e-6
