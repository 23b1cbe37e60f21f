from functools import partial

import numpy as np
import pytest

from radiosweep.kernels import ModelWarning
from support.physics import agree, solve

run = partial(solve, "orotron_amplifier")


def test_reference_values():
    result = run()
    found = [
        result.gain,
        result.electronic_efficiency,
        result.input_start_current,
        result.output_start_current,
    ]
    agree(found, [15.7516, 0.027407, 3.40774, 4.05150], "a separate implementation", rtol=1e-4)
    agree(
        [run(input_power=x).gain for x in (1e-3, 30)],
        [17.2451, 12.2971],
        "a separate implementation",
        rtol=1e-4,
    )
    agree(result.energy_error, 0, "the energy balance", atol=1e-7)
    agree(run(particles=50).gain, result.gain, "fewer particles", rtol=1e-4)


@pytest.mark.parametrize("detuning", [-10, -1, 0, 1])
def test_settles_near_the_start_current(detuning):
    result = run(current=3.3, input_power=100, input_detuning=detuning, output_detuning=detuning)
    agree(result.energy_error, 0, "the energy balance", atol=1e-7)


def test_an_oscillating_tube_has_no_gain():
    with pytest.warns(ModelWarning, match="oscillates"):
        assert np.isnan(run(current=3.5).gain)
