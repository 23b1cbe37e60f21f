"""10,000 cores on 100 nodes, simulated: all is real but the kernel processes, which are timers."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from measure import Row, show  # isort: skip

import numpy as np
import psutil
import xarray
from commands import scratch
from fleet import (
    busy_share,
    finish,
    points_run,
    slow_files,
    start_driver,
    steady_state,
    write_sleeper,
)

NODES, CORES = 100, 100
# Seconds a point, by how much they differ either way, and how many each core gets.
CASES = (1.0, 0.0, 80), (30.0, 0.0, 8), (30.0, 0.5, 8)


def simulate(seconds: float, spread: float, turns: int) -> Iterator[Row]:
    cores = NODES * CORES
    with scratch() as folder:
        write_sleeper(folder, cores * turns, seconds)
        settings = slow_files(folder, milliseconds=0) | {
            "TIMER_SECONDS": str(seconds),
            "TIMER_POINTS": str(cores * turns),
            "TIMER_SPREAD": str(spread),
            "TIMER_LOG": str(folder / "points.log"),
            "NODE_COMMAND": json.dumps(
                [sys.executable, str(Path(__file__).with_name("simulated_node.py"))]
            ),
        }
        driver, samples = start_driver(folder, NODES, CORES, settings), []
        while driver.poll() is None:
            with suppress(psutil.Error):
                samples.append((time.time(), sum(driver.cpu_times()[:2]), driver.memory_info().rss))
            time.sleep(0.5)
        finish(driver, folder)
        stored = xarray.open_zarr(folder / "sweep.zarr")
        np.testing.assert_array_equal(stored.x, stored.a)
        points, made = points_run(folder), np.fromfile(folder / "made.log")
    start, stop = steady_state(points)
    busy = busy_share(points, cores, start, stop)
    files = np.count_nonzero((made >= start) & (made < stop)) / (stop - start)
    times, processor, memory = np.transpose(samples)
    load = np.diff(np.interp([start, stop], times, processor)).item() / (stop - start)
    length = (
        f"{seconds * (1 - spread):g} to {seconds * (1 + spread):g}" if spread else f"{seconds:g}"
    )
    work = f"10,000 simulated cores, points of {length} s: busy"
    yield Row(work, f"{busy:.1%}, the driver using {load:.0%} of a core", "", busy, 0.9)
    yield Row("the same: files made a second", f"{files:.0f}", "", files, 200, True)
    peak = memory.max()
    yield Row("the same: driver's memory in GB", f"{peak / 1e6:.0f} MB", "", peak / 1e9, 1, True)


def rows() -> Iterator[Row]:
    for case in CASES:
        yield from simulate(*case)


if __name__ == "__main__":
    show(rows())
