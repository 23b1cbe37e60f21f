from functools import partial

import numpy as np
import pytest

from support.physics import agree, solve

run = partial(solve, "twt_band_edge_start")


@pytest.mark.parametrize("angle", [0, -20])
def test_backward_wave_oscillator(angle):
    result = run(transit_angle=angle, coupling=0, forward_space_charge=0, backward_space_charge=0)
    agree(
        [result.start_length, result.frequency_shift],
        [1.973266, angle - 3.00299],
        "the backward-wave oscillator",
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    ("angle", "expected"), [(0, [1.900618, -3.299758]), (3, [2.401013, -1.572487])]
)
def test_reference_values(angle, expected):
    result = run(transit_angle=angle)
    agree(
        [result.start_length, result.frequency_shift],
        expected,
        "a separate implementation",
        rtol=1e-5,
    )
    assert result.residual < 1e-9


def test_short_tube_does_not_start():
    assert np.isnan(run(max_length=1).start_length)
