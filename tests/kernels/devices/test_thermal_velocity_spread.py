from functools import partial

import pytest

from support.physics import agree, solve

run = partial(solve, "thermal_velocity_spread")


def test_reference_values():
    result = run()
    found = [result.field_amplitude, result.spread_ratio, run(voltage=1000).spread_ratio]
    agree(found, [2.275615e7, 0.0948793, 0.164336], "a separate implementation", rtol=1e-5)
    assert run(voltage=result.minimum_voltage).spread_ratio == pytest.approx(0.1)
