import functools

import numpy as np
import pytest

from radiosweep.kernels import InputError
from support.physics import agree, solve

lens = functools.partial(solve, "quartz_lens_modes")
RADII = np.array([0, 0.07, 0.15, 0.23, 0.31, 0.39, 0.48, 0.56, 0.64])
# The fitted values, in rows for 0, 30, 60 and 90 degrees.
TABLE_3 = {
    "15": [
        [0.68, 0.65, 0.57, 0.44, 0.29, 0.17, 0.08, 0.03, 0.01],
        [0.68, 0.53, 0.13, -0.21, -0.31, -0.22, -0.11, -0.04, -0.01],
        [0.68, 0.29, -0.47, -0.59, -0.06, 0.38, 0.41, 0.24, 0.09],
        [0.68, 0.19, -0.65, -0.41, 0.52, 0.99, 0.78, 0.38, 0.13],
    ],
    "33": [
        [0.75, 0.55, -0.05, -0.62, -0.83, -0.68, -0.40, -0.18, -0.06],
        [0.75, 0.52, 0.07, 0.06, 0.45, 0.72, 0.62, 0.35, 0.14],
        [0.75, 0.44, -0.15, -0.18, 0.26, 0.51, 0.41, 0.21, 0.07],
        [0.75, 0.39, -0.46, -0.91, -0.71, -0.30, -0.04, 0.04, 0.03],
    ],
    "51": [
        [0.82, 0.34, -0.62, -0.72, 0.10, 0.86, 0.97, 0.65, 0.31],
        [0.82, 0.44, -0.37, -0.63, -0.21, 0.25, 0.36, 0.24, 0.10],
        [0.82, 0.64, 0.20, -0.12, -0.15, -0.06, 0.01, 0.02, 0.01],
        [0.82, 0.75, 0.52, 0.26, 0.09, 0.02, 0.01, 0.02, 0.02],
    ],
}


@pytest.mark.parametrize("mode", TABLE_3)
def test_the_table_of_the_paper(mode):
    result = lens(mode=mode, radius=RADII, azimuth=np.radians([[0], [30], [60], [90]]))
    agree(result.displacement, TABLE_3[mode], "the paper's Table 3", atol=0.035)


def test_reference_values():
    first = lens(radius=0.39, azimuth="90 deg")
    second = lens(mode=33, overtone=3, curvature_ratio=300, radius=0.12, azimuth=0.4)
    values = [first.displacement, second.displacement]
    agree(values, [0.9847786, -0.1215234], "a separate implementation", rtol=1e-6)


def test_symmetry_and_scaling():
    image = lens(overtone=9, radius=RADII / 3, azimuth=np.pi - 0.4).displacement
    assert image == pytest.approx(lens(radius=RADII, azimuth=0.4).displacement)


def test_an_even_overtone_is_refused():
    with pytest.raises(InputError, match="must be odd"):
        lens(overtone=2)
