from functools import partial

import numpy as np
import pytest

from radiosweep.kernels import ModelWarning
from support.physics import agree, solve

run = partial(solve, "lorenz_circuit")


def test_fixed_point():
    result = run(rayleigh=10)
    agree([result.mean_z, result.peak_x], [0.09, 0.01 * 24**0.5], "the fixed point", rtol=1e-6)
    agree(result.lyapunov_exponent, -595.5, "its Jacobian", rtol=2e-3)


def test_attractor():
    result = run()
    agree(result.lyapunov_exponent, 905.6, "the accepted Lyapunov exponent", rtol=0.03)
    agree([result.mean_z, result.rms_x], [0.2353, 0.0792], "a separate implementation", rtol=0.01)
    assert result.peak_x < result.peak_y < 0.3 < result.z_maxima.max() < 0.5


def test_limit_cycle():
    result = run(rayleigh=350, step=0.002)
    agree(result.lyapunov_exponent, 0, "the zero exponent of a cycle, in 1/s", atol=5)
    assert np.ptp(result.z_maxima) < 1e-3


def test_offsets_shift_the_rest_point():
    result = run(rayleigh=0, offset_z=0.02)
    agree(result.mean_z, 0.02, "the fixed point", rtol=1e-9)
    assert np.isnan(result.z_maxima[-1])


def test_divergence_is_reported():
    with pytest.warns(ModelWarning, match="diverged"):
        assert np.isnan(run(sigma=1e4).peak_x)
