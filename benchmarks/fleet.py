"""Dask workers on this machine that stand for the nodes of a cluster, and sweeps that sleep."""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from commands import span, write_spec

# Each point notes when and where it ran, in a log that outlasts a kill.
SLEEPER = """
import functools, os, struct, time

@functools.cache
def opened(log):
    return os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), os.getppid()

def model(a, seconds, log):
    began = time.time()
    file, parent = opened(log)
    time.sleep(seconds)
    os.write(file, struct.pack("4d", a, began, time.time(), parent))
    return {"x": a, "y": 2 * a, "z": began}
"""
POINT = np.dtype([("a", "f8"), ("began", "f8"), ("ended", "f8"), ("parent", "f8")])
# The driver of `radiosweep run`, with several nodes of its own where it would start one.
DRIVER = """
import json, os, sys
from radiosweep.flows.cli import main
from radiosweep.flows.clusters import choosing, launched

nodes, cores = int(sys.argv.pop(1)), int(sys.argv.pop(1))
choosing.allocation_nodes = lambda: [choosing.NodeLaunch(cores) for _ in range(nodes)]
if command := os.environ.get("NODE_COMMAND"):
    launched.WORKER_COMMAND = json.loads(command)
main()
"""


def write_sleeper(folder: Path, points: int, seconds: float) -> None:
    (folder / "model.py").write_text(SLEEPER)
    parameters = {"seconds": seconds, "log": str(folder / "points.log")}
    axes = {"a": span(points, 1, points)}
    write_spec(folder, kernel="model.py:model", parameters=parameters, axes=axes)


def start_driver(
    folder: Path, nodes: int, cores: int, settings: Mapping[str, str] | None = None
) -> psutil.Popen:
    """A sweep on a cluster that the driver starts, restarts and secures as in an allocation."""
    command = [sys.executable, "-c", DRIVER, str(nodes), str(cores), "run", folder / "sweep.toml"]
    command += ["-o", folder / "sweep.zarr", "--no-prefect"]
    environment = os.environ | dict(settings or {})
    with (folder / "driver.log").open("w") as log:
        return psutil.Popen(command, env=environment, stdout=log, stderr=log)


def slow_files(folder: Path, milliseconds: float) -> dict[str, str]:
    """Settings that delay operations on the archive, and log new files in `made.log`."""
    source, library = Path(__file__).with_name("slow_files.c"), folder / "slow_files.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", "-o", library, source, "-ldl"], check=True)
    return {
        "LD_PRELOAD": str(library),
        "SLOW_FOLDER": str(folder / "sweep.zarr"),
        "SLOW_MICROSECONDS": str(round(1000 * milliseconds)),
        "SLOW_LOG": str(folder / "made.log"),
    }


def finish(driver: psutil.Popen, folder: Path) -> None:
    if driver.wait():
        raise RuntimeError((folder / "driver.log").read_text())


def points_run(folder: Path) -> np.ndarray:
    log = folder / "points.log"
    return np.fromfile(log, POINT) if log.exists() else np.empty(0, POINT)


def busy_share(points: np.ndarray, cores: int, start: float, stop: float) -> float:
    """The share of so many cores that was inside a point between two times."""
    inside = np.minimum(points["ended"], stop) - np.maximum(points["began"], start)
    return float(inside.clip(min=0).sum() / (cores * (stop - start)))


def steady_state(points: np.ndarray) -> tuple[float, float]:
    """From the start of the point a fifth of the way through, to that of the one at four fifths."""
    start, stop = np.quantile(points["began"], [0.2, 0.8])
    return float(start), float(stop)


def named(driver: psutil.Process, word: str) -> list[psutil.Process]:
    found = []
    for process in driver.children(recursive=True):
        with suppress(psutil.Error):
            if word == process.name() or word in process.cmdline():
                found.append(process)
    return found
