"""Bodies that the grid does not resolve, or that lie awkwardly on it."""

import numpy as np
import pytest
import tmm

from radiosweep.kernels import ConvergenceError, ModelWarning
from support.physics import agree, solve


def box(size, medium, center=(0, 0, 0)):
    return {"shape": "box", "size": size, "medium": medium, "center": center}


def periodic(size, body, **others):
    sides = ["periodic", "periodic", "open"]
    return solve("fdtd", size=size, bodies=[body], boundary=sides, spectrum_points=3, **others)


@pytest.mark.parametrize(("thickness", "height"), [(5e-4, 0), (5e-5, 0), (5e-5, 1.25e-4)])
def test_a_dielectric_sheet_thinner_than_a_cell(thickness, height):
    x = periodic([0.002, 0.002, 0.03], box([1, 1, thickness], 10, [0, 0, height]))
    exact = tmm.coh_tmm("s", [1, 10**0.5, 1], [np.inf, thickness, np.inf], 0, 0.0299792458)["R"]
    agree(x.reflectance_spectrum[1], exact, "tmm, sheets thinner than a cell", rtol=0.05)


def test_a_foil_between_two_planes_of_the_grid_still_reflects():
    with pytest.warns(ModelWarning, match="was moved"):
        x = periodic([0.002, 0.002, 0.021], box([1, 1, 35e-6], "pec"))
    np.testing.assert_allclose(x.reflectance_spectrum, 1, atol=2e-3)


def test_a_strip_may_touch_either_periodic_side():
    middle, low, high = (
        periodic(
            [0.002, 0.01, 0.02], box([1, 0.004, 1e-5], "pec", [0, y, 0])
        ).transmittance_spectrum
        for y in (0, -0.003, 0.003)
    )
    np.testing.assert_allclose([low, high], [middle, middle], rtol=1e-3)


def test_a_field_that_grows_fails_the_point():
    with pytest.raises(ConvergenceError, match="enlarge size"):
        periodic([0.025, 0.001, 0.02], box([0.01, 1, 0.004], "pec"))


def test_a_dipole_on_a_metal_body_is_warned_of():
    ground = box([1, 1, 1], "pec", [0, 0, -0.5])
    with pytest.warns(ModelWarning, match="within half a cell of metal"):
        solve("fdtd", source="dipole", size=0.008, duration=1e-10, bodies=[ground])
