"""Cost per point over each solver's example, against the same points one by one in plain NumPy."""

import time
from collections.abc import Iterator

from measure import Row, cpu_seconds, show  # isort: skip

import numpy as np
import plain_solvers

from radiosweep.sweeps import Sweep, evaluate
from radiosweep.sweeps.blocks.compute import compute_block
from radiosweep.sweeps.blocks.grid import whole
from radiosweep.sweeps.blocks.sizing import sample_points
from radiosweep.sweeps.spec.examples import example
from radiosweep.sweeps.spec.sweep import space_of

# The output that both compute, and how many points the peer is timed on.
COMPARED = {
    "buried_cylinder": ("echo_peak", 2),
    "graphene_grating": ("transmittance", 40),
    "stepped_horn": ("reflection", 4),
    "volume_scatterer": ("scattering_cross_section", 5),
    "photonic_crystal_refraction": ("refraction_angle", 20),
}


def rows() -> Iterator[Row]:
    for name, (output, count) in COMPARED.items():
        evaluate(name)  # compiles
        space, began = space_of(Sweep.from_file(example(name))), time.process_time()
        results = compute_block(space, whole(space.shape)).arrays[output]
        ours, began = (time.process_time() - began) / space.size, time.process_time()
        for index in sample_points(space, 3000)[:count]:
            plain = getattr(plain_solvers, name)(space.build(index))
            np.testing.assert_allclose(results[index], plain, rtol=2e-3, atol=1e-5)
        peer = (time.process_time() - began) / count
        yield Row(
            f"`{name}`, a point of its example",
            f"{1e3 * ours:.3g} ms",
            f"NumPy {1e3 * peer:,.0f} ms",
            peer / ours,
            3,
        )

    def scan(depth: float, positions: int) -> float:
        parameters = {"excitation": "pulse", "depth": depth, "receiver_x": "$source_x + 0.1"}
        space = space_of(
            Sweep("buried_cylinder", parameters, {"source_x": np.linspace(-2, 2, positions)})
        )
        return cpu_seconds(lambda: compute_block(space, whole(space.shape)), 1)

    # Each has a depth of its own, so that nothing is cached for it.
    one, hundred = min(scan(0.501, 1), scan(0.502, 1)), min(scan(0.503, 100), scan(0.504, 100))
    yield Row(
        "a radar scan of 100 positions",
        f"{hundred:.2f} s",
        f"one position {one:.2f} s",
        hundred / one,
        3,
        True,
    )


if __name__ == "__main__":
    show(rows())
