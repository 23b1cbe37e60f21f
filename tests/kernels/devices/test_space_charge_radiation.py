from functools import partial

import numpy as np

from support.physics import agree, solve

run = partial(solve, "space_charge_radiation")


def test_reference_values():
    result = run()
    found = [
        result.plasma_frequency,
        result.central_angle,
        result.slow_wave_angle,
        result.fast_wave_angle,
    ]
    agree(
        found, [4.771190e8, 1.496266, 0.9919242, 1.980304], "a separate implementation", rtol=1e-5
    )


def test_the_papers_measurements():
    factor = 2 * np.cos(np.radians(62)) / run(reduction_factor=1).cosine_split
    agree(factor, 0.78, "the paper's reduction factor", atol=0.02)
    periods = [run(frequency=9.74e9, voltage=1820).broadside_period, run().broadside_period]
    agree(periods, [2.6e-3, 3e-3], "the paper's gratings", rtol=0.01)


def test_lobes_merge_or_vanish():
    result = run(current_density=0)
    assert result.slow_wave_angle == result.fast_wave_angle
    assert np.isnan(run(harmonic=2).central_angle)
