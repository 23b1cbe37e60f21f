"""What a batch job runs: the driver, and then the decision whether another job is needed.

The driver is a process of its own, so that the decision is made even if it is killed.
"""

import os
import signal
import sys
import time
from pathlib import Path
from typing import Any

from ...kernels import InputError
from ...sweeps.archive.manifest import PRIVATE
from ...sweeps.archive.summary import summarise
from ..clusters.profile import read_profile
from ..clusters.schedulers import SCHEDULERS, seconds_left_in_job, submit_script
from ..exits import Exit
from ..node import tether
from ..options import flag_of
from ..wording import say
from .record import read_job, write_job

MOST_STALLS = 3


def drive(archive: Path, job: dict[str, Any], seconds: float) -> tuple[int, bool]:
    """Run the driver. Returns its exit status, and whether the batch system ended the job."""
    limit = min(job["options"]["walltime"] or seconds, seconds)
    options = job["options"] | {"walltime": limit, "cluster": archive / PRIVATE / "profile.toml"}
    flags = [f"{flag_of(name)}={x}" for name, x in options.items() if x is not None]
    flags += ["--stored-kernel"] if job["prefect"] else ["--stored-kernel", "--no-prefect"]
    driver = tether.start([*tether.python_command("cli"), "resume", *flags, str(archive)])
    received: list[int] = []

    def pass_on(number: int, _: object) -> None:
        received.append(number)
        driver.send_signal(signal.SIGUSR1)

    for number in tether.STOP_SIGNALS:
        signal.signal(number, pass_on)
    return driver.wait(), any(number != signal.SIGUSR1 for number in received)


def work_done(summary: dict[str, Any]) -> float:
    return sum(saved["fraction"] for saved in summary["checkpoints"]) - summary["points"]["pending"]


def main() -> int:
    archive, started = Path(sys.argv[1]), time.time()
    job = read_job(archive)
    if job is None:
        return Exit.BAD_INPUT
    own_id = os.environ.get(SCHEDULERS[job["scheduler"]].job_variable)
    say(f"{time.ctime()}: job {own_id} starts")
    seconds = (
        seconds_left_in_job(started) or read_profile(archive / PRIVATE / "profile.toml").walltime
    )
    before = work_done(summarise(archive))
    status, terminated = drive(archive, job, max(1.0, seconds - 3))

    summary, job = summarise(archive), read_job(archive) or job
    if job["ids"] and own_id and own_id.split(".")[0] not in {x.split(".")[0] for x in job["ids"]}:
        return status  # the user has submitted anew meanwhile
    job["stalls"] = 0 if work_done(summary) > before else job["stalls"] + 1
    if summary["state"] == "complete":
        job["ended"] = "the sweep is complete"
    elif terminated and time.time() < started + seconds:
        # Cancelled, or preempted; in that case the batch system itself starts the job again.
        say("the job was cancelled")
        return Exit.STOPPED
    elif status in (Exit.BAD_INPUT, Exit.FAILED_POINTS):
        job["ended"] = "its input is at fault; see its log"
    elif job["stalls"] >= MOST_STALLS:
        job["ended"] = f"{MOST_STALLS} jobs in a row made no progress; see its log"
    else:
        try:
            job["ids"].append(submit_script(job["scheduler"], job["script"]))
        except InputError as error:
            job["ended"] = str(error)
    write_job(archive, job)
    say(f"no further job: {job['ended']}" if job["ended"] else f"job {job['ids'][-1]} carries on")
    return status if status >= 0 else Exit.ERROR


if __name__ == "__main__":
    sys.exit(main())
