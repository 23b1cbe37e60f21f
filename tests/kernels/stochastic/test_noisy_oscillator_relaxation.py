import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from radiosweep.kernels import ModelWarning
from support.physics import agree, solve

KERNEL = "noisy_oscillator_relaxation"
TIMES = [
    f"{name}_{kind}_time"
    for name in ("mean", "velocity", "variance")
    for kind in ("relaxation", "settling")
]


@pytest.mark.parametrize(
    ("quality", "printed"),
    [(2, [2.8, 7.7, 3.6, 9.0, 2.5, 5.0]), (0.25, [4.1, 8.8, 4.6, 9.6, 2.4, 4.8])],
)
def test_the_linear_oscillator(quality, printed):
    x = solve(KERNEL, quality_factor=quality, stiffness_nonlinearity=0, order=10, duration=100)
    flow = expm(3 * np.array([[0, 1], [-1, -1 / quality]]))
    variances = 0.5 + np.diag(flow @ np.diag([-0.4, -0.5]) @ flow.T)
    agree(
        list(vars(x).values())[:4],
        [*(0.75 * flow[:, 0]), *variances],
        "the linear oscillator",
        rtol=1e-8,
    )
    agree([getattr(x, name) for name in TIMES], printed, "the paper's linear times", atol=0.13)


@pytest.mark.parametrize(
    ("gamma", "expected"),
    [
        (0, [-0.339741, 0.333812, 0.408303, 0.394835, 2.57023]),
        (0.5, [-0.309244, 0.309087, 0.366050, 0.351072, 2.35539]),
    ],
)
def test_reference_values(gamma, expected):
    x = solve(KERNEL, damping_nonlinearity=gamma)
    found = [
        x.mean_position,
        x.position_variance,
        x.velocity_variance,
        x.final_position_variance,
        x.mean_relaxation_time,
    ]
    agree(found, expected, "a separate implementation", rtol=1e-3)


def test_a_stiff_spring_against_boltzmann_and_simulated_paths():
    x = solve(KERNEL, stiffness_nonlinearity=2, quality_factor=1, initial_variance=0)
    weight, second = (quad(lambda x, n=n: x**n * np.exp(-(x**2) - x**4), 0, 9)[0] for n in (0, 2))
    agree(x.final_position_variance, second / weight, "Boltzmann's variance", rtol=1e-8)
    rng, position, velocity = np.random.default_rng(0), np.full(20000, 0.75), np.zeros(20000)
    for _ in range(1000):
        velocity += 0.003 * (
            -velocity - position - 2 * position**3
        ) + 0.003**0.5 * rng.standard_normal(20000)
        position += 0.003 * velocity
    agree(
        [x.mean_position, x.position_variance],
        [position.mean(), position.var()],
        "simulated paths",
        atol=0.011,
    )


@pytest.mark.parametrize("time", [0, 100])
def test_spoilt_histories_are_announced_whenever_they_are_observed(time):
    start = {"initial_mean": 1.4, "initial_variance": 0.25, "observation_time": time}
    with pytest.warns(ModelWarning, match="not converged"):
        x = solve(KERNEL, "moments", stiffness_nonlinearity=2, order=16, **start)
    # No variance is negative, so the error is at least this.
    assert x.truncation_error > -x.moments[2].min() / 2 > 0


def test_nonlinear_friction_needs_a_longer_duration():
    viscous = {"quality_factor": 0.2, "damping_nonlinearity": 1, "stiffness_nonlinearity": 0}
    with pytest.warns(ModelWarning, match="duration is too short"):
        short = solve(KERNEL, noise_intensity=1, **viscous)
    long = solve(KERNEL, noise_intensity=1, duration=300, **viscous)
    assert long.mean_relaxation_time > 1.002 * short.mean_relaxation_time
