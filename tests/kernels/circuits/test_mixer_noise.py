from functools import partial

import pytest

from support.physics import agree, solve

run = partial(solve, "mixer_noise")


def test_reference_values():
    best, wide = run(), run(switch_resistance=20)
    agree(
        [
            best.noise_figure,
            best.conversion_transimpedance,
            wide.noise_figure,
            wide.conversion_transimpedance,
        ],
        [2.473907, 596.2425, 2.507674, 578.7241],
        "a separate implementation",
        rtol=1e-5,
    )
    agree(best.optimal_switch_resistance, 11, "the paper's optimum", rtol=3e-3)


def test_the_papers_table():
    result = run(switch_resistance=20, baseband_noise=0, amplifier_noise=0)
    agree(result.output_noise, 535.9e-18, "the paper's source noise", rtol=3e-3)


def test_symmetry_about_the_optimum():
    optimum = run().optimal_switch_resistance
    low, high = run(switch_resistance=optimum / 3), run(switch_resistance=optimum * 3)
    assert low.noise_figure == pytest.approx(high.noise_figure)
    assert low.noise_figure > low.minimum_noise_figure
