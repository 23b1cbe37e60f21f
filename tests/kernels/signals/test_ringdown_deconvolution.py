import numpy as np
import pytest
from scipy.signal import lfilter

from support.physics import agree, solve

KERNEL = "ringdown_deconvolution"


def test_reference_values():
    x, y = solve(KERNEL), solve(KERNEL, regularization=0.01)
    found = [
        x.resolution_time,
        x.matched_resolution_time,
        x.noise_gain,
        x.snr_loss,
        y.resolution_time,
        y.peak_gain,
        y.noise_gain,
        y.snr_loss,
    ]
    agree(
        found,
        [1e-9, 2.50134e-8, 1.387704, 13.99075, 2.63568e-9, 0.195138, 0.120686, 6.97110],
        "a separate implementation",
        rtol=1e-5,
    )


def test_exact_limits():
    agree(
        solve(KERNEL, frequency=0).noise_gain,
        np.sqrt(1 + np.exp(-2 / 50)),
        "the exact gain without a carrier",
        rtol=1e-12,
    )
    matched = solve(KERNEL, regularization=1e9)
    assert matched.snr_loss == pytest.approx(0, abs=1e-9)
    assert matched.resolution_time == pytest.approx(
        matched.matched_resolution_time, rel=1e-6, abs=0
    )


def test_the_noise_gain_is_that_of_the_recursive_inverse_filter():
    decay, cosine = np.exp(-1 / 50), np.cos(0.2 * np.pi)
    inverse = lfilter(
        [1, -2 * decay * cosine, decay**2], [1, -decay * cosine], np.arange(1000) == 0
    )
    agree(
        solve(KERNEL).noise_gain, np.linalg.norm(inverse), "the inverse filter in time", rtol=1e-12
    )
