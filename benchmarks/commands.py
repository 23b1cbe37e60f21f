"""Times whole `radiosweep` commands, as a user runs them."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

COMMAND = str(Path(sys.executable).with_name("radiosweep"))


class Timing(NamedTuple):
    seconds: float
    peak_bytes: int  # of the command's own process
    output: str


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def timed(*command: Any, meanwhile: Callable[[psutil.Process], None] = lambda _: None) -> Timing:
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
                meanwhile(process)
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        log.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} ended with {process.returncode}: {log.read()}")
        return Timing(seconds, peak, log.read())


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(str(value).strip("()") if isinstance(value, complex) else value)


def write_spec(folder: Path, **sections: Any) -> Path:
    spec = folder / "sweep.toml"
    spec.write_text("\n".join(f"{key} = {as_toml(value)}" for key, value in sections.items()))
    return spec


def run_sweep(folder: Path, *flags: Any, **options: Any) -> Timing:
    spec, archive = folder / "sweep.toml", folder / "sweep.zarr"
    return timed(COMMAND, "run", spec, "-o", archive, "--no-prefect", *flags, **options)


def span(count: int, start: float = 0.0, stop: float = 1.0) -> dict[str, float]:
    return {"start": start, "stop": stop, "num": count}
