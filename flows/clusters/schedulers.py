"""The commands of each batch system."""

import os
import re
import subprocess
import time
from typing import NamedTuple

from ...kernels import InputError


class Scheduler(NamedTuple):
    prefix: str  # of a directive
    submit: str  # reads the script from standard input
    query: tuple[str, ...]  # with a job's id, prints something while it is queued or running
    cancel: str
    job_variable: str


SCHEDULERS = {
    "slurm": Scheduler(
        "#SBATCH", "sbatch", ("squeue", "-h", "-o", "%T", "-j"), "scancel", "SLURM_JOB_ID"
    ),
    "pbs": Scheduler("#PBS", "qsub", ("qstat",), "qdel", "PBS_JOBID"),
    "sge": Scheduler("#$", "qsub", ("qstat", "-j"), "qdel", "JOB_ID"),
    "lsf": Scheduler("#BSUB", "bsub", ("bjobs", "-noheader", "-o", "stat"), "bkill", "LSB_JOBID"),
}


def submit_script(scheduler: str, script: str) -> str:
    """Queue a job, and return its id."""
    command = SCHEDULERS[scheduler].submit
    # A job that queues its successor must not pass its own allocation on.
    inherited = {
        k: v for k, v in os.environ.items() if not k.startswith("SLURM") or k == "SLURM_CONF"
    }
    try:
        result = subprocess.run(
            [command], input=script, capture_output=True, text=True, env=inherited
        )
    except FileNotFoundError:
        problem = f"there is no {command} here; submit from a login node, or correct `scheduler`"
        raise InputError(problem, "--cluster") from None
    number = re.search(r"\d[\w.-]*", result.stdout)
    if result.returncode or not number:
        problem = f"{command} refused the job ({result.stderr.strip()}); correct the profile"
        raise InputError(problem, "--cluster")
    return number[0]


def check_accepted(scheduler: str, script: str) -> None:
    """Raise InputError if a job with this script's header would be refused."""
    header = [line for line in script.splitlines() if line.startswith("#")]
    _ask([SCHEDULERS[scheduler].cancel, submit_script(scheduler, "\n".join([*header, "true\n"]))])


def job_state(scheduler: str, job: str) -> str:
    """One of pending, running, queued (either), ended and unknown."""
    answer = _ask([*SCHEDULERS[scheduler].query, job])
    if answer is None:
        return "unknown"
    if not answer or answer in ("DONE", "EXIT", "COMPLETED", "CANCELLED", "FAILED", "TIMEOUT"):
        return "ended"
    return {"PEND": "pending", "RUN": "running"}.get(
        answer, answer.lower() if answer.isalpha() else "queued"
    )


def seconds_left_in_job(since: float) -> float | None:
    """From `since` to the end of the Slurm job that this process is in, if it is in one."""
    job = os.environ.get("SLURM_JOB_ID")
    end = job and _ask(["squeue", "-h", "-o", "%e", "-j", job])
    end = end or os.environ.get("SLURM_JOB_END_TIME", "")
    return float(end) - since if end.isdigit() and float(end) > time.time() else None


def _ask(command: list[str]) -> str | None:
    try:
        settings = os.environ | {"SLURM_TIME_FORMAT": "%s"}
        return subprocess.run(
            command, capture_output=True, text=True, env=settings, timeout=10
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
