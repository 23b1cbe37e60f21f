"""What an archive knows of its batch job."""

import json
from pathlib import Path
from typing import Any

from ...sweeps.archive.durable import replace_file
from ...sweeps.archive.manifest import PRIVATE
from ..clusters.schedulers import job_state


def log_file(archive: Path) -> Path:
    return archive / PRIVATE / "job.log"


def read_job(archive: Path) -> dict[str, Any] | None:
    try:
        return json.loads((archive / PRIVATE / "job.json").read_bytes())
    except (OSError, ValueError):
        return None


def write_job(archive: Path, job: dict[str, Any]) -> None:
    replace_file(archive / PRIVATE / "job.json", [json.dumps(job).encode()], archive / PRIVATE)


def job_summary(archive: Path) -> dict[str, Any] | None:
    job = read_job(archive)
    if job is None or not job["ids"]:
        return None
    return {
        "id": job["ids"][-1],
        "scheduler": job["scheduler"],
        "state": "ended" if job["ended"] else job_state(job["scheduler"], job["ids"][-1]),
        "ended": job["ended"],
        "jobs": len(job["ids"]),
        "log": str(log_file(archive)),
    }
