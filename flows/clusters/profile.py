"""Cluster profiles: a site's settings, in a small TOML file."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...kernels import Record, choice, integer, many
from ...kernels.contract.fields import Field, Text
from ...kernels.errors import InputError, in_file, quoted, unknown
from ...sweeps.files.textfile import read_toml
from ..wording import read_duration


@dataclass(frozen=True)
class Duration(Field):
    def read(self, given: Any) -> float:
        if not isinstance(given, str) and not hasattr(given, "hour"):
            raise InputError(f'{quoted(given)} has no unit; write it like "2h" or "90m"')
        return read_duration(given)


@dataclass(frozen=True)
class Memory(Field):
    def read(self, given: Any) -> int:
        match = re.fullmatch(r"(\d+\.?\d*)\s*([MGT])(I?B)?", str(given).strip().upper())
        if not match:
            raise InputError(f'{quoted(given)} is not an amount of memory; write it like "64 GB"')
        return int(float(match[1]) * 1024 ** (2 + "MGT".index(match[2])))  # as schedulers count


def _memory(doc: str) -> Any:
    return Memory(None, doc)


def _duration(default: str | None, doc: str) -> Any:
    return Duration(default, doc)


def _word(doc: str) -> Any:
    return Text(None, doc, pattern=r"[\w.,:@+/=-]+")


class Profile(Record):
    scheduler: str = choice("slurm", ["slurm", "pbs", "sge", "lsf"], "the batch system")
    mode: str | None = choice(None, ["allocation", "elastic", "mpi"], "where workers come from")
    partition: str | None = _word("partition or queue")
    account: str | None = _word("account or project")
    nodes: int = integer(1, "nodes of the job; if elastic, jobs of one node", least=1, most=10_000)
    cores: int = integer(1, "cores on each node", least=1, most=10_000)
    memory: int | None = _memory("on each node")
    walltime: float = _duration("1h", "of each job")
    interface: str | None = _word("network interface for Dask")
    setup: tuple[str, ...] = many(Text(), [], "shell lines to run first")
    directives: tuple[str, ...] = many(Text(), [], "further options for the batch system")
    mpi_launcher: tuple[str, ...] = many(Text(), [], "starts the ranks of --ranks; -n N is added")
    timeout: float | None = _duration(None, "how long to go without any worker")

    def processes(self, cores_per_point: int) -> int:
        """How many points run side by side on one node."""
        if cores_per_point > self.cores:
            problem = f"is {cores_per_point}, but the profile's `cores` is {self.cores}; lower it"
            raise InputError(problem, "--cores-per-point")
        return self.cores // cores_per_point

    def directives_for(self, name: str, nodes: int, cores: int | None = None) -> list[str]:
        """The options of a job's header. Its output goes where its script sends it."""
        minutes = math.ceil(self.walltime / 60)
        values = {
            "name": name,
            "nodes": nodes,
            "cores": cores or self.cores,
            "slots": nodes * (cores or self.cores),
            "clock": f"{minutes // 60}:{minutes % 60:02}",
            "partition": self.partition,
            "account": self.account,
            "memory": self.memory and math.ceil(self.memory / 2**20),
        }
        values["select"] = f":mem={values['memory']}mb" if self.memory else ""
        values["core_memory"] = self.memory and math.ceil(values["memory"] / values["cores"])
        lines = _HEADERS[self.scheduler]
        usable = [
            x for x in lines if all(values[key] is not None for key in re.findall(r"{(\w+)}", x))
        ]
        return [*(line.format(**values) for line in usable), *self.directives]


_HEADERS = {
    "slurm": [
        "--job-name={name}", "--nodes={nodes}", "--ntasks-per-node=1", "--cpus-per-task={cores}",
        "--time={clock}:00", "--partition={partition}", "--account={account}", "--mem={memory}M",
        "--output=/dev/null",
    ],
    "pbs": [
        "-N {name}", "-l select={nodes}:ncpus={cores}{select}", "-l walltime={clock}:00",
        "-q {partition}", "-A {account}", "-j oe", "-o /dev/null", "-V",
    ],
    "sge": [
        "-N {name}", "-pe smp {slots}", "-l h_rt={clock}:00", "-q {partition}", "-P {account}",
        "-l h_vmem={core_memory}M", "-j y", "-o /dev/null", "-S /bin/bash", "-V",
    ],
    "lsf": [
        "-J {name}", "-n {slots}", '-R "span[ptile={cores}]"', "-W {clock}", "-q {partition}",
        "-P {account}", "-M {memory}MB", "-o /dev/null",
    ],
}  # fmt: skip


def profile_folders() -> list[Path]:
    site = [Path(x) for x in os.environ.get("RADIOSWEEP_CLUSTERS", "").split(os.pathsep) if x]
    config = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    return [Path(), config / "radiosweep" / "clusters", *site]


def find_profile(name: str | Path) -> Path:
    """A path, or the name of a file in one of the `profile_folders`."""
    path = Path(name).expanduser()
    if path.suffix == ".toml" or len(path.parts) > 1:
        return path
    for folder in profile_folders():
        if (folder / f"{name}.toml").is_file():
            return folder / f"{name}.toml"
    error = unknown(
        "profile", name, (x.stem for f in profile_folders()[1:] for x in f.glob("*.toml"))
    )
    raise InputError(f"{error.problem} (profiles are kept in {profile_folders()[1]})", "--cluster")


def read_profile(name: str | Path) -> Profile:
    path = find_profile(name)
    with in_file(path):
        return Profile(**read_toml(path))
