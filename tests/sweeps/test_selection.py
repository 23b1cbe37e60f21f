"""Selections and steps on which a plausible reading would give a wrong answer in silence."""

import numpy as np
import pytest

from radiosweep.kernels import InputError
from radiosweep.sweeps import Sweep, open_archive
from support.inline import fill

ANGLES = {"start": "0 deg", "stop": "80 deg", "step": "10 deg"}
STACK = {"substrate": 9, "layers": [{"medium": 2, "thickness": "3 cm"}]}


@pytest.fixture
def answer_of(tmp_path):
    def answer_of(*arguments, name="a.zarr", **sections):
        fill(Sweep(*arguments, **sections), tmp_path / name, point_seconds=1e-6)
        return open_archive(tmp_path / name)

    return answer_of


@pytest.fixture
def stack(answer_of):
    axes = {"angle": ANGLES, "frequency": {"start": "5 GHz", "stop": "1 GHz", "num": 401}}
    worst = {"of": "reflectance", "reduce": "max", "over": ["angle"]}
    return answer_of("layered_stack", STACK, axes, aggregates={"worst": worst})


@pytest.mark.parametrize("wanted", ["10..30 deg", "10 deg..30", "10,20,30 deg", "30 deg..10 deg"])
def test_one_unit_serves_a_range_or_a_list(stack, wanted):
    np.testing.assert_allclose(np.degrees(stack.sel(angle=wanted)["angle"]), [10, 20, 30])


def test_doubtful_units_are_refused(stack):
    with pytest.raises(InputError, match="give each its unit"):
        stack.sel(frequency="1e9..2 GHz")
    with pytest.raises(InputError, match="give each number its unit"):
        stack.sel(frequency="1,2000 MHz,3 GHz")
    with pytest.raises(InputError, match="a bare number is SI"):
        stack.sel(angle=30, method="nearest")
    with pytest.raises(InputError, match="reflectance"):
        stack.where("reflectance < -3 dB")
    with pytest.raises(InputError, match="in dB already"):
        stack.pick("r").db().db("power")


def test_an_aggregate_does_not_pass_for_a_part_of_its_axis(stack):
    assert "worst" in list(stack.sel(frequency="2 GHz"))
    assert "worst" not in list(stack.sel(angle=0))


def test_peaks_and_dips_of_a_signed_field_keep_their_sign(stack):
    part = stack.sel(angle=0).pick("r").imag()
    values, frequency = part["r"].values, part["frequency"].values
    for found, place in (part.peak(), values.argmax()), (part.dip(), values.argmin()):
        assert found["height"].values == pytest.approx(values[place], rel=1e-3)
        assert found["position"].values == pytest.approx(frequency[place], abs=1e7)
    assert values.min() < 0 < values.max()


def test_unwrapping_follows_the_axis_and_not_its_order(answer_of):
    values = [0, 2, 4, 6, 8, 1, 3, 5, 7]
    answer = answer_of(lambda x: np.exp(1j * x), axes={"x": values})
    np.testing.assert_allclose(answer.unwrap()["value"], values, atol=1e-12)


def test_whole_numbers_are_counts_however_they_are_written(answer_of):
    answer = answer_of(lambda n: 1 + 1 / n, axes={"n": [1e2, 1e3, 1e4]})
    assert answer.change("n")["value"].values[-1] == 0


def test_a_spread_of_temperatures_has_no_offset(answer_of):
    axes = {"t": ["0 degC", "10 degC", "20 degC"], "k": [1, 2]}
    answer = answer_of(lambda t, k: k / (1 + (t - 283.15) ** 2), axes=axes)
    assert "degC" not in repr(answer.peak("t").pick("position").std())


def test_a_variable_that_zigzags_is_not_interpolated(answer_of):
    axes = {"case": {"zip": {"x": [1, 2, 3], "g": [1, 10, 1.5]}}}
    answer = answer_of(lambda x, g: x * 1.0, axes=axes)
    assert answer.sel(x=1.5, method="interpolate")["value"] == 1.5
    with pytest.raises(InputError, match="neither rises nor falls"):
        answer.sel(g=5, method="interpolate")


def test_archives_whose_labels_mean_different_things_do_not_merge(answer_of, tmp_path):
    for name, wet, frequency in ("a", 20, 1e9), ("b", 20, 2e9), ("c", 30, 3e9):
        substrate = {"values": [wet, 4], "labels": ["wet", "dry"]}
        answer_of(
            "layered_stack", {}, {"substrate": substrate, "frequency": [frequency]}, name=name
        )
    assert open_archive([tmp_path / "a", tmp_path / "b"]).status.shape == (2, 2)
    with pytest.raises(InputError, match=r"axes\.substrate\.wet: is 30, but 20"):
        open_archive([tmp_path / "a", tmp_path / "c"])
