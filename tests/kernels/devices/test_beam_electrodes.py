from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq

from support.physics import agree, solve

run = partial(solve, "beam_electrodes")


def potentials(**given):
    result = run(**given)
    return np.array([result.potential, result.potential_conformal, result.potential_normal])


def test_reference_values():
    agree(potentials(), [1.2607146, 1.2569859, 1.2628427], "a separate implementation", rtol=1e-6)
    agree(
        potentials(flow="elliptic", position=0.6, distance=0.3),
        [0.3462958, 0.3474225, 0.3444675],
        "a separate implementation",
        rtol=1e-6,
    )
    agree(potentials(distance=0.4 * 2**0.5)[:2], [1.567, 1.499], "the paper's Table 1", atol=5e-4)


@pytest.mark.parametrize(
    ("degrees", "kind", "radius"),
    [(10, 0, 1.383), (30, 0, 1.949), (60, 0, 2.281), (10, 1, 1.326), (10, 2, 1.3)],
)
def test_zero_equipotential(degrees, kind, radius):
    zero = brentq(
        lambda s: potentials(flow="circular", position=np.radians(degrees), distance=s)[kind],
        0.1,
        1.2 * (radius - 1),
    )
    agree(1 + zero, radius, "the paper's Table 2", atol=1.5e-3)


@pytest.mark.parametrize("flow", ["hyperbolic", "elliptic", "circular"])
def test_expansions_are_of_second_order(flow):
    near, far = (potentials(flow=flow, position=0.6, distance=s) for s in (1e-3, 2e-3))
    agree((far[1:] - far[0]) / (near[1:] - near[0]), 8, "errors that grow as s^3", rtol=0.02)
