"""Blocks follow the number of nodes, and pieces the number of processes."""

import math

import pytest

from radiosweep.sweeps import Sweep
from radiosweep.sweeps.blocks.sizing import Capacity, PointCost, choose_block, choose_piece
from radiosweep.sweeps.spec.sweep import space_of

SPACE = space_of(Sweep(lambda a, b: a, axes={"a": range(100_000), "b": range(10_000)}))


def shapes(seconds, nodes, cores, point_bytes=25):
    cost, capacity = PointCost(seconds, point_bytes, 3), Capacity(nodes, nodes * cores)
    block = choose_block(SPACE, cost, capacity)
    return math.prod(block), math.prod(choose_piece(SPACE, cost, capacity, block))


@pytest.mark.parametrize("seconds", [0.01, 1, 30])
@pytest.mark.parametrize("cores", [2, 32, 256])
@pytest.mark.parametrize("nodes", [1, 4, 100])
def test_a_node_makes_about_a_block_a_second_at_most_however_many_cores(seconds, cores, nodes):
    block, piece = shapes(seconds, nodes, cores)
    node_seconds = block * seconds / cores
    assert 0.5 <= node_seconds <= max(5, seconds)
    assert nodes / node_seconds <= 50
    assert piece * seconds <= max(1, seconds)


def test_large_results_are_not_gathered():
    assert shapes(1, 4, 128, point_bytes=50 * 2**20) == (1, 1)
    assert shapes(1, 4, 128, point_bytes=2**20) == (32, 1)
