"""Whole sweeps on two workers: throughput, memory and start-up.

"Start-up apart" means less the time of the same command on a handful of points.
"""

import io
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stderr
from itertools import product
from typing import Any

from measure import Row, show  # isort: skip

import numpy as np
from bench_layered_stack import CONSTANT, bare_rate
from commands import COMMAND, Timing, run_sweep, scratch, span, timed, write_spec

STACK = {"kernel": "layered_stack", "parameters": {"layers": CONSTANT, "substrate": 4}}
SPINNING = """
def model(a, b, turns):
    total = 0
    for turn in range(turns):
        total += turn
    return a * b
"""
EMPTY_FLOW = "from radiosweep.flows.tracking.flow import flow\nflow(lambda: None)()"


def sweep(model: str = "", **sections: Any) -> Timing:
    with scratch() as folder:
        (folder / "model.py").write_text(model)
        write_spec(folder, **sections)
        return run_sweep(folder, "--workers", 2)


def stack_axes(angles: int, frequency_first: bool = False) -> dict[str, Any]:
    axes = {"polarization": ["s", "p"], "angle": span(angles), "frequency": span(10_000, 1e9, 2e10)}
    return dict(reversed(axes.items())) if frequency_first else axes


def large_sweeps() -> Iterator[Row]:
    thousand = {"frequency": span(1000, 1e9, 2e10)}
    start_up = min(sweep(**STACK, axes=thousand).seconds for _ in range(3))
    yield Row(
        "1,000 points, whole command, `--no-prefect`", f"{start_up:.1f} s", "", start_up, 5, True
    )

    for outputs, first in product([["reflectance"], None], [False, True]):
        with scratch() as folder:
            chosen = {"outputs": outputs} if outputs else {}
            write_spec(folder, **STACK, **chosen, axes=stack_axes(5000, first))
            bare, whole = 2 * bare_rate(), run_sweep(folder, "--workers", 2)
            status = timed(COMMAND, "status", folder / "sweep.zarr").seconds
        os.sync()  # or the next would pay for the removal of this one
        rate = 1e8 / (whole.seconds - start_up)
        size = "one output, 0.8 GB" if outputs else "all outputs, 5.6 GB"
        work = f"10^8 points of `layered_stack`, {size}, frequency {'first' if first else 'last'}"
        yield Row(work, f"{rate:.2g} points/s", f"twice bare {bare:.2g}", rate / bare, 0.6)

    tenth = sweep(**STACK, axes=stack_axes(500, frequency_first=True))
    times = f"{whole.seconds:.1f} s", f"10^7: {tenth.seconds:.1f} s"
    yield Row("ten times the points: time", *times, whole.seconds / tenth.seconds, 11, True)
    peak, less = whole.peak_bytes / 1e6, tenth.peak_bytes / 1e6
    peaks = f"{peak:.0f} MB", f"10^7: {less:.0f} MB"
    yield Row("the same: driver's memory", *peaks, peak / less, 1.1, True)
    yield Row("`status` of 10^8 points", f"{status:.2f} s", "", status, 2, True)

    with scratch() as folder:
        plan = timed(COMMAND, "plan", write_spec(folder, **STACK, axes=stack_axes(500_000))).seconds
    yield Row("`plan` of 10^10 points", f"{plan:.1f} s", "", plan, 10, True)


def spin_seconds(turns: int, repeats: int) -> float:
    """The least time of a point, in a process as fresh as a worker's."""
    timing = f"print(min(timeit.repeat(lambda: model(1, 1, {turns}), number=1, repeat={repeats})))"
    return float(timed(sys.executable, "-c", f"import timeit{SPINNING}{timing}").output)


def slower_kernels() -> Iterator[Row]:
    turn = spin_seconds(10**6, 5) / 10**6
    spec = {"kernel": "model.py:model"}
    start_up = sweep(
        SPINNING, **spec, parameters={"turns": 1}, axes={"a": [1, 2], "b": [1, 2]}
    ).seconds
    for label, seconds, count in ("1 ms", 1e-3, 20_000), ("30 ms", 0.03, 660), ("1 s", 1.0, 20):
        turns = int(seconds / turn)
        bare = 1 / spin_seconds(turns, max(3, int(1 / seconds)))
        run = sweep(
            SPINNING, **spec, parameters={"turns": turns}, axes={"a": [1, 2], "b": span(count)}
        )
        rate = 2 * count / (run.seconds - start_up)
        yield Row(
            f"a kernel of {label} a point",
            f"{rate:.4g} points/s",
            f"twice bare {2 * bare:.4g}",
            rate / (2 * bare),
            0.9,
        )


def trivial(a: float, b: float) -> float:
    return a * b


def sweep_tools() -> Iterator[Row]:
    import pipefunc
    import xyzpy

    model = "def model(a, b):\n    return a * b"
    ours = (
        9e6 / sweep(model, kernel="model.py:model", axes={"a": span(3000), "b": span(3000)}).seconds
    )
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        crop = xyzpy.Runner(trivial, var_names="y").Crop(
            name="x", parent_dir=folder, batchsize=1000
        )
        crop.sow_combos({"a": np.arange(500.0), "b": np.arange(500.0)}, verbosity=0)
        crop.grow_missing(verbosity=0)
        with redirect_stderr(io.StringIO()):  # its progress bar
            crop.reap()
        crops, began = 250_000 / (time.perf_counter() - began), time.perf_counter()
        step = pipefunc.PipeFunc(trivial, "y", mapspec="a[i], b[j] -> y[i, j]")
        pipefunc.Pipeline([step]).map(
            {"a": np.arange(100.0), "b": np.arange(100.0)}, run_folder=f"{folder}/p"
        )
        maps = 10_000 / (time.perf_counter() - began)
    work = "a trivial function, 9x10^6 points, resumable, with start-up"
    yield Row(work, f"{ours:,.0f} points/s", f"xyzpy {crops:,.0f}", ours / crops, 5)
    yield Row("the same", f"{ours:,.0f} points/s", f"pipefunc {maps:,.0f}", ours / maps, 50)


def start_ups() -> Iterator[Row]:
    usage = min(timed(COMMAND, "--help").seconds for _ in range(3))
    yield Row("`--help`", f"{usage:.2f} s", "", usage, 0.5, True)
    listing = timed(COMMAND, "kernels").seconds
    yield Row("`kernels`", f"{listing:.2f} s", "", listing, 2, True)
    with scratch() as folder:
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        spec = write_spec(folder, **STACK, axes={"frequency": span(1000, 1e9, 2e10)})
        # The first of each sets up its database.
        empty = min(timed(sys.executable, "-c", EMPTY_FLOW).seconds for _ in range(2))
        ours = min(
            timed(COMMAND, "run", spec, "-o", folder / f"{n}.zarr").seconds for n in range(2)
        )
        del os.environ["PREFECT_HOME"]
    yield Row(
        "1,000 points with Prefect: seconds over an empty flow",
        f"{ours:.1f} s",
        f"empty flow {empty:.1f} s",
        ours - empty,
        3,
        True,
    )


def rows() -> Iterator[Row]:
    for part in large_sweeps, slower_kernels, sweep_tools, start_ups:
        yield from part()


if __name__ == "__main__":
    show(rows())
