"""Writes and queues the batch job of a sweep."""

import re
import shlex
from pathlib import Path

from ...kernels import InputError
from ...sweeps.archive.lock import Lock
from ...sweeps.archive.manifest import PRIVATE, exists
from ...sweeps.archive.opening import Permissions, open_store, withdraw
from ...sweeps.blocks.sizing import Capacity, point_memory
from ...sweeps.files.textfile import read_text
from ...sweeps.spec.sweep import Sweep, space_of
from .. import wording
from ..clusters.profile import Profile, find_profile, read_profile
from ..clusters.schedulers import SCHEDULERS, submit_script
from ..node.tether import python_command
from ..options import COUNTS, DURATIONS, Options
from .record import job_summary, log_file, write_job


def job_script(archive: Path, profile: Profile) -> str:
    name = "radiosweep-" + re.sub(r"[^A-Za-z0-9_.-]+", "_", archive.stem)[:40]
    if profile.mode == "elastic":  # this job only drives
        directives = profile.directives_for(name, nodes=1, cores=1)
    else:
        directives = profile.directives_for(name, profile.nodes)
    if profile.scheduler == "slurm":
        directives += ["--requeue"]  # when the driver's own node dies
    lines = [
        "#!/bin/bash",
        *(f"{SCHEDULERS[profile.scheduler].prefix} {directive}" for directive in directives),
        f"exec >>{shlex.quote(str(log_file(archive)))} 2>&1",
        f"cd {shlex.quote(str(Path.cwd()))}",
        *profile.setup,
        "exec " + shlex.join([*python_command("batch.job"), str(archive)]),
    ]
    return "\n".join(lines) + "\n"


def checked_profile(sweep: Sweep, options: Options) -> Profile:
    name = str(options.cluster)
    profile, file = read_profile(name), str(find_profile(name))
    if profile.mode == "mpi":
        raise InputError('"mpi" is for `run` under a launcher; remove it to submit', "mode", file)
    if profile.scheduler != "slurm" and profile.nodes > 1 and profile.mode != "elastic":
        raise InputError('only Slurm jobs span nodes; set mode = "elastic"', "nodes", file)
    profile.processes(options.cores_per_point)
    needed = point_memory(space_of(sweep)) // min(options.ranks, profile.nodes)
    if profile.memory and needed > profile.memory:
        raise InputError(
            f"is less than the {wording.size(needed)} of a point; raise it", "memory", file
        )
    return profile


def submit(sweep: Sweep, archive: Path, options: Options, prefect: bool) -> str | None:
    """Prepare the archive and queue its first job. Returns the job's id, if there is work."""
    profile, is_new = checked_profile(sweep, options), not exists(archive)
    earlier = job_summary(archive)
    if earlier and earlier["state"] not in ("ended", "unknown", "completing"):
        cancel = f"{SCHEDULERS[earlier['scheduler']].cancel} {earlier['id']}"
        problem = f"already has job {earlier['id']}; wait for it, or end it with `{cancel}`"
        raise InputError(problem, file=str(archive))
    with Lock(archive) as lock:
        permissions = Permissions(options.retry_failed, options.accept_kernel_change, options.reuse)
        capacity = Capacity(
            profile.nodes, profile.nodes * profile.processes(options.cores_per_point)
        )
        store = open_store(lock, sweep, permissions, capacity)
        if store.manifest.layout.sealed:
            return None
        # Later jobs use these copies, so that an edit meanwhile cannot reach them.
        (archive / PRIVATE / "profile.toml").write_text(
            read_text(find_profile(str(options.cluster))), "utf-8"
        )
        carried = {name: getattr(options, name) for name in (*COUNTS, *DURATIONS)}
        script = job_script(archive, profile)
        job = {
            "scheduler": profile.scheduler,
            "script": script,
            "options": carried,
            "prefect": prefect,
        }
        job |= {"ids": [], "stalls": 0, "ended": None}
        write_job(archive, job)
        try:
            job["ids"] = [submit_script(profile.scheduler, script)]
        except InputError:
            if is_new:
                withdraw(store)
            raise
        write_job(archive, job)
        return job["ids"][0]
