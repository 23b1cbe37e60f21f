"""Temperatures and rounding in expressions."""

import numpy as np
import pytest

from radiosweep.kernels import InputError
from radiosweep.sweeps import Sweep
from radiosweep.sweeps.spec.sweep import space_of

CELSIUS = ["-20 degC", "-10 degC", "0 degC"]
TENTHS = {"start": -0.3, "stop": 1, "step": 0.1}


@pytest.mark.parametrize(
    ("values", "where", "kept"),
    [
        (CELSIUS, "$a > -15 degC", [1, 2]),
        (CELSIUS, "$a == -10 degC", [1]),
        (CELSIUS, "max($a, -15 degC) + 5 K < -6 degC", [0]),
        (CELSIUS, "$a - -20 degC > 15 K", [2]),
        (TENTHS, "$a % 0.2 == 0", [1, 3, 5, 7, 9, 11, 13]),
        (TENTHS, "$a + 0.1 + 0.2 == 0", [0]),
        (TENTHS, "$a // 0.1 == 10", [13]),
        (range(7), "$a % 3 == 1 and $a // 2 == 2", [4]),
    ],
)
def test_conditions(values, where, kept):
    space = space_of(Sweep(lambda a: a, axes={"a": values}, where=where))
    assert np.flatnonzero(space.included([np.arange(space.size)])).tolist() == kept


def test_two_celsius_temperatures_are_not_added():
    with pytest.raises(InputError, match="a difference in kelvin"):
        Sweep(lambda t: t, {"t": "$a + 5 degC"}, {"a": CELSIUS})
