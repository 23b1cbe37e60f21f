"""Workers as batch jobs of their own, through dask-jobqueue, replaced as they expire."""

import math
import shlex
import sys
import time
from pathlib import Path
from typing import Any

from .base import DASK_SETTINGS, NO_DASHBOARD, Cluster
from .network import listening_host, require_dashboard
from .profile import Profile
from .schedulers import check_accepted
from .security import as_files, new_credentials, tls_settings

CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
RESCALE_SECONDS = 5.0


def _variable_name(setting: str) -> str:
    return "DASK_" + setting.upper().replace("-", "_").replace(".", "__")


class ElasticCluster(Cluster):
    waiting_for = "the queue"

    def __init__(
        self, profile: Profile, workers: int | None, private: Path, dashboard: str | None
    ) -> None:
        """`private` is a folder on the shared file system that goes when the run ends."""
        super().__init__()
        self._jobs = math.ceil(workers / profile.cores) if workers else profile.nodes
        self.size, self.patience = self._jobs * profile.cores, profile.timeout or 86400.0
        self._arguments = profile, private, dashboard
        self._rescaled = 0.0

    def open(self) -> None:
        import dask_jobqueue

        profile, private, dashboard = self._arguments
        keys = as_files(new_credentials(), private / "keys")
        # An expired job is forgotten at once, so that its replacement can queue.
        forget = {"distributed.deploy.lost-worker-timeout": "1s"}
        self.configure_dask(tls_settings(keys) | require_dashboard(dashboard) | forget)
        # Through the environment, where a path can be quoted for the shell.
        exports = [
            f"export {_variable_name(key)}={shlex.quote(repr(value))}"
            for key, value in (DASK_SETTINGS | tls_settings(keys)).items()
        ]
        place = ["--interface", shlex.quote(profile.interface)] if profile.interface else []
        log = private.parents[1] / "workers.log"
        self._queue: Any = getattr(dask_jobqueue, CLASSES[profile.scheduler])(
            cores=profile.cores,
            processes=1,
            memory=profile.memory or 2**30 * profile.cores,
            nanny=False,
            protocol="tls://",
            python=f"exec {shlex.quote(sys.executable)}",  # so that it ends with its job
            job_name="radiosweep-worker",
            job_directives_skip=["#"],  # the profile writes the header, as it does for `submit`
            job_extra_directives=profile.directives_for("radiosweep-worker", nodes=1),
            job_script_prologue=[f"exec >>{shlex.quote(str(log))} 2>&1", *profile.setup, *exports],
            worker_extra_args=["--no-dashboard", "--dashboard-address", NO_DASHBOARD, *place],
            scheduler_options={
                "host": listening_host(profile.interface),
                "dashboard": bool(dashboard),
                "dashboard_address": dashboard or NO_DASHBOARD,
            },
        )
        self.close_later(self._queue, 20)
        self.connect(self._queue.scheduler_address)
        # dask-jobqueue only logs a refusal, so first see whether the queue takes such a job.
        check_accepted(profile.scheduler, self._queue.job_script())

    def workers(self) -> dict[str, int]:
        if time.monotonic() - self._rescaled > RESCALE_SECONDS:
            self._queue.scale(jobs=self._jobs)
            self._rescaled = time.monotonic()
        return super().workers()

    def evict(self, worker: str) -> None:
        scheduler = self._queue.scheduler
        self._queue.sync(scheduler.remove_worker, worker, stimulus_id="frozen")
