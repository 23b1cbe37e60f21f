import numpy as np

from support.physics import agree, solve

KERNEL = "floating_clump_localization"


def statistics(time):
    x = solve(KERNEL, time=time)
    return [x.core_fraction, x.centre_density * x.localization_length, x.mean_log_distance]


def test_short_and_long_times():
    agree(
        statistics(1e-4),
        [1, (4e-4 * np.pi) ** -0.5, (np.log(1e-4) - np.euler_gamma) / 2],
        "Brownian motion",
        rtol=2e-4,
    )
    agree(statistics(300), [0.5, 1 / np.pi, 0], "the Cauchy law", atol=1e-4)


def test_reference_values_and_simulated_paths():
    agree(
        [statistics(1), statistics(0.465)],
        [[0.61251, 0.40128, -0.44041], [0.72406, 0.50134, -0.74556]],
        "a separate implementation",
        rtol=1e-3,
    )
    rng, z = np.random.default_rng(0), np.zeros(40000)
    for _ in range(500):
        z += np.sqrt(2 * (1 + z**2) / 500) * rng.standard_normal(len(z))
    agree(
        statistics(1)[0], np.mean(np.abs(z) < 1), "simulated paths", atol=0.0075
    )  # 3 standard errors
