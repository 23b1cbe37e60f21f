"""Restoring a stepper in mid-point."""

import copy

import numpy as np


def assert_restores_exactly(model, **parameters):
    """A fresh instance, given a copy of the state at each advance, ends on the same bits."""
    state, restores = model(**parameters).start(), 0
    while model(**parameters).advance(state) < 1:
        state, restores = copy.deepcopy(state), restores + 1
    assert restores > 3
    restored = dict(model(**parameters).finish(state))
    np.testing.assert_equal(restored, dict(model(**parameters).compute()))
    return restored
