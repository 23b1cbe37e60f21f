from functools import partial

import pytest
from scipy.constants import epsilon_0

from radiosweep.kernels import InputError, ModelWarning
from support.physics import agree, solve

run = partial(solve, "collector_potential")


def test_disc():
    result = run(
        electrodes=[{"potential": 1, "points": [[0, 0], [0, 1]]}], probe=[1, 0], panels_per_side=60
    )
    agree(
        [result.total_electrode_charge, result.probe_potential],
        [8 * epsilon_0, 0.5],
        "a charged disc",
        rtol=2e-4,
    )


def test_beam_in_an_earthed_can():
    can = {"points": [[0, 0], [0, 0.01], [0.04, 0.01], [0.04, 0]]}
    beam = {"z": [0, 0.04], "r": [0, 0.002], "density": -1e-3}
    result = run(
        "potential_map", electrodes=[can], space_charge=[beam], probe=[0.02, 0], map_points=[3, 2]
    )
    agree(
        [result.probe_potential, result.potential_map[1, 0]], -471.891, "a Bessel series", rtol=1e-5
    )
    agree(result.total_electrode_charge, 5.02655e-10, "Gauss's law", rtol=1e-4)


def test_default_collector():
    empty, filled = run(), run(space_charge=[{"z": [0, 0.05], "r": [0, 0.0015], "density": -1e-3}])
    agree(
        [empty.probe_potential, filled.probe_potential],
        [-6247.1, -6579.7],
        "a separate implementation",
        rtol=1e-4,
    )
    agree(empty.capacitance * 1e12, empty.capacitance.T * 1e12, "reciprocity, in pF", atol=2e-3)
    assert filled.probe_potential == pytest.approx(
        empty.probe_potential + filled.space_charge_potential
    )


def test_side_on_the_axis_is_refused():
    with pytest.raises(InputError, match="along the axis"):
        run(electrodes=[{"points": [[0, 0], [1, 0]]}])


def test_electrodes_that_cross_draw_a_warning():
    outlines = [[0, 0.002], [0, 0.02]], [[-0.01, 0.011], [0.013, 0.011]]
    with pytest.warns(ModelWarning, match="capacitance has not converged"):
        run(electrodes=[{"points": x} for x in outlines])
