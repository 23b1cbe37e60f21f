"""Whole sweeps on this machine's cores, against the same under an earlier commit.

    python benchmarks/against_commit.py COMMIT [--pairs 5] [--only WORD]

The two take turns, and a row's ratio is the median of the pairs' ratios.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from measure import Row, show  # isort: skip

from bench_pipeline import SPINNING, STACK, stack_axes
from commands import scratch, span, write_spec

from radiosweep.sweeps.spec.examples import example

ROOT = Path(__file__).parents[1]
PACKAGES = "kernels", "sweeps", "flows"
MODELS = SPINNING + "\ndef product(a, b):\n    return a * b\n"
REFLECTANCE = STACK | {"outputs": ["reflectance"]}
WORST = {"worst": {"of": "reflectance", "reduce": "max", "over": "frequency"}}


def spinning(turns: int, count: int) -> dict[str, object]:
    axes = {"a": [1, 2], "b": span(count)}
    return {"kernel": "model.py:model", "parameters": {"turns": turns}, "axes": axes}


SWEEPS = {
    "1,000 points of `layered_stack`": STACK | {"axes": {"frequency": span(1000, 1e9, 2e10)}},
    "10^7 with an aggregate": REFLECTANCE | {"axes": stack_axes(500), "aggregates": WORST},
    "10^8, one output": REFLECTANCE | {"axes": stack_axes(5000)},
    "5x10^7, all outputs": STACK | {"axes": stack_axes(2500)},
    "a trivial function": {"kernel": "model.py:product", "axes": dict.fromkeys("ab", span(2000))},
    "points of about 1 ms": spinning(25_000, 5000),
    "points of about 1 s": spinning(25_000_000, 5),
    "the example `buried_cylinder`": "buried_cylinder",
    "the example `stepped_horn`": "stepped_horn",
}


def check_out(commit: str, folder: Path) -> dict[str, str]:
    """Settings under which Python finds that commit's radiosweep first."""
    home = folder / "radiosweep"
    home.mkdir()
    files = subprocess.check_output(["git", "-C", ROOT, "archive", commit, *PACKAGES])
    subprocess.run(["tar", "-x", "-C", home], input=files, check=True)
    for place in home, *(ROOT / package for package in PACKAGES):
        compileall.compile_dir(place, quiet=1)
    settings = os.environ | {"PYTHONPATH": str(folder)}
    which = [sys.executable, "-P", "-c", "import radiosweep.flows as f; print(f.__file__)"]
    assert str(home) in subprocess.check_output(which, env=settings, text=True)
    return settings


def seconds(folder: Path, settings: dict[str, str]) -> float:
    command = [sys.executable, "-P", "-m", "radiosweep.flows.cli", "run", "sweep.toml"]
    began = time.perf_counter()
    subprocess.run(
        [*command, "--no-prefect"], cwd=folder, env=settings, check=True, capture_output=True
    )
    taken = time.perf_counter() - began
    shutil.rmtree(folder / "sweep.zarr")
    os.sync()
    return taken


def rows(commit: str, pairs: int, only: str) -> Iterator[Row]:
    with scratch() as folder:
        versions = dict(os.environ), check_out(commit, folder)
        (folder / "model.py").write_text(MODELS)
        for work, sweep in SWEEPS.items():
            if only not in work:
                continue
            if isinstance(sweep, str):
                shutil.copy(example(sweep), folder / "sweep.toml")
            else:
                write_spec(folder, **sweep)
            # The first pair may compile.
            times = [[seconds(folder, each) for each in versions] for _ in range(pairs + 1)][1:]
            ratios = [ours / theirs for ours, theirs in times]
            ours, theirs = map(statistics.median, zip(*times, strict=True))
            spread = f"ratios {min(ratios):.2f} to {max(ratios):.2f}"
            yield Row(
                work,
                f"{ours:.1f} s",
                f"{theirs:.1f} s; {spread}",
                statistics.median(ratios),
                1,
                True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--only", default="")
    show(rows(**vars(parser.parse_args())))
