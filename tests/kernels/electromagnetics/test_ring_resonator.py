import numpy as np

from support.physics import agree, solve

SEPARATE = "a separate implementation"


def test_equals_the_sum_over_turns():
    result = solve("ring_resonator", coupling=0.05, round_trip_loss=0.02, round_trip_phase=0.01)
    field = np.sqrt(0.05) * np.sum((np.sqrt(0.95 * 0.98) * np.exp(0.01j)) ** np.arange(2000))
    agree(result.power_gain, abs(field) ** 2, "the sum over turns", rtol=1e-12)
    agree([result.load_fraction, result.finesse], [0.24792931, 87.876953], SEPARATE, rtol=1e-7)


def test_critical_coupling_and_power_balance_over_the_whole_range():
    loss = np.geomspace(1e-14, 0.999, 30)
    critical = solve("ring_resonator", coupling=loss, round_trip_loss=loss)
    agree(critical.power_gain, 1 / loss, "critical coupling", rtol=1e-13)
    assert not critical.load_fraction.any()
    mixed = solve(
        "ring_resonator",
        coupling=np.array([[1e-9], [1]]),
        round_trip_loss=loss,
        round_trip_phase=2.0,
    )
    agree(mixed.balance_error, 0, "the balance of power", atol=1e-14)
