"""A closed formula as a batch kernel: points a second, through the sweep's own block routine."""

from collections.abc import Iterator
from typing import Any

from measure import Row, cpu_seconds, show  # isort: skip

import numpy as np

from radiosweep.sweeps import Sweep
from radiosweep.sweeps.blocks.compute import compute_block
from radiosweep.sweeps.spec.sweep import space_of

LAYER, BASE, HEIGHT, LENGTH = 3 + 0.03j, 20 + 4j, 0.003, 0.05
AXES = {
    "thickness": np.linspace(0.02, 0.6, 100),
    "angle": np.linspace(0, 1.5, 100),
    "frequency": np.linspace(4e8, 4e9, 100),
}


def plain_numpy(thickness: Any, angle: Any, frequency: Any) -> list[Any]:
    """The same outputs, as a user would write them, with no checks."""
    k, sin2, cos = 2 * np.pi * frequency / 299_792_458, np.sin(angle) ** 2, np.cos(angle)
    q, below = np.sqrt(LAYER - sin2), np.sqrt(BASE - sin2)
    trip = np.exp(2j * k * thickness * q)

    def reflections(inside: Any, base: Any) -> tuple[Any, Any]:
        top, bottom = (cos - inside) / (cos + inside), (inside - base) / (inside + base) * trip
        return (top + bottom) / (1 + top * bottom), top

    hh, bare_hh = (np.abs((LAYER - 1) * (1 + r) ** 2) ** 2 for r in reflections(q, below))
    vv, bare_vv = (
        np.abs((LAYER - 1) * ((1 + r) ** 2 * (sin2 / LAYER) + (1 - r) ** 2 * cos**2)) ** 2
        for r in reflections(q / LAYER, below / BASE)
    )
    roughness = k**4 * (HEIGHT * LENGTH) ** 2 * np.exp(-((k * LENGTH) ** 2) * sin2) / 4
    return [roughness * hh, roughness * vv, hh / bare_hh, vv / bare_vv, vv / hh, k * HEIGHT]


def rows() -> Iterator[Row]:
    axes = {name: values.tolist() for name, values in AXES.items()}
    space = space_of(Sweep("rough_layer_backscatter", {"layer": LAYER, "substrate": BASE}, axes))
    region, mesh = tuple(slice(0, size) for size in space.shape), np.ix_(*AXES.values())
    results = compute_block(space, region).arrays
    np.testing.assert_allclose(results["backscatter_vv"], plain_numpy(*mesh)[1], rtol=1e-9)
    ours = space.size / cpu_seconds(lambda: compute_block(space, region))
    peer = space.size / cpu_seconds(lambda: plain_numpy(*mesh))
    yield Row(
        "`rough_layer_backscatter`, one core: millions of points a second",
        f"{ours / 1e6:.1f} M points/s",
        f"plain NumPy, {peer / 1e6:.1f} M points/s",
        ours / 1e6,
        1,
    )


if __name__ == "__main__":
    show(rows())
