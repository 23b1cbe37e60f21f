"""What a user's plain function receives and returns, and how a change to it is noticed."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from radiosweep.kernels import InputError
from radiosweep.sweeps import Sweep, evaluate, open_archive
from support.inline import fill


@pytest.mark.parametrize(
    ("typed", "si"),
    [
        ("1 kG", 0.1),
        ("1000 gauss", 0.1),
        ("2 G/cm", 0.02),
        ("1 Oe", 1000 / (4 * np.pi)),
        ("10 mil", 2.54e-4),
        ("1 GHz", 1e9),
        ("50 Ohm", 50),
    ],
)
def test_units_arrive_in_si(typed, si):
    assert evaluate(lambda x: x, x=typed).value == pytest.approx(si, rel=1e-12)


@pytest.mark.parametrize("typed", ["5 ppt", "1 statvolt"])
def test_a_unit_without_one_si_value_stays_text(typed):
    assert evaluate(lambda x: x == typed, x=typed).value == 1


def test_a_function_that_changes_its_arguments_affects_no_other_point(tmp_path):
    def model(x, table, taps):
        table["inner"][0] *= 2
        taps.append(x)
        return table["inner"][0] + len(taps)

    parameters = {"table": {"inner": [10]}, "taps": [1]}
    fill(Sweep(model, parameters, {"x": range(50)}), tmp_path / "a", point_seconds=1e-6)
    assert (open_archive(tmp_path / "a")["value"] == 22).all()


def test_masked_results_are_nan():
    result = evaluate(lambda: np.ma.log10(np.array([100, -5])))
    np.testing.assert_array_equal(result.value, [2, np.nan])


def test_a_change_within_a_librarys_object_is_noticed(tmp_path):
    def sweep(gain, count):
        calibration = CubicSpline(range(5), gain * np.arange(5.0))
        return Sweep(lambda x: float(calibration(x)), axes={"x": range(count)})

    fill(sweep(1, 2), tmp_path / "a")
    assert fill(sweep(1, 3), tmp_path / "a") == 1
    with pytest.raises(InputError, match="kernel: has changed"):
        fill(sweep(100, 4), tmp_path / "a")
