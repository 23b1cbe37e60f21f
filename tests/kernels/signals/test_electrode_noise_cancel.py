import numpy as np
import pytest

from support.physics import agree, solve

KERNEL = "electrode_noise_cancel"


def test_the_papers_values():
    gains = solve(
        KERNEL, noise_ratio=np.array([3, 10, 2.427]), correlation=np.array([0.9, 0.9, 0.947])
    ).snr_gain
    agree(gains, [1.5, 2, 1.8], "the paper's gains", rtol=0.01)


@pytest.mark.parametrize(("ratio", "correlation"), [(3, 0.9), (1.1, -0.99), (1.5, 0.2)])
def test_the_optimum_is_the_best_weight(ratio, correlation):
    weights = np.linspace(-2, 2, 400001)
    result = solve(KERNEL, noise_ratio=ratio, correlation=correlation, weight=weights)
    agree(result.optimal_snr_gain, result.snr_gain.max(), "a search over weights", rtol=1e-8)
    assert result.optimal_weight == pytest.approx(weights[result.snr_gain.argmax()], abs=1e-5)
    assert result.snr_gain[200000] == pytest.approx(1)
