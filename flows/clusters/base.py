"""What the driver needs of any cluster."""

import logging
from contextlib import ExitStack, suppress
from typing import Any

from ...kernels import InputError

CONNECT_SECONDS = 30
DASK_SETTINGS = {
    # A worker's death goes to the driver at once, and the status pages that need no key stay off.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.low-level-log-length": 10,
    "distributed.admin.log-length": 100,
    "distributed.admin.large-graph-warning-threshold": "10GB",
}
NO_DASHBOARD = "127.0.0.1:0"  # Dask opens an HTTP port regardless; this keeps it to the node


class Cluster(ExitStack):
    """A Dask client, and the means to keep its workers up. This base class borrows both."""

    client: Any
    size = 1  # the processes that it should have for kernels
    patience = 120.0  # seconds to go without any worker
    waiting_for = "workers"

    @property
    def address(self) -> str:
        return self.client.scheduler.address if self.client.scheduler else "its scheduler"

    def open(self) -> None:
        """Start what is ours to start. Leaving the context ends it."""

    def workers(self) -> dict[str, int]:
        """Replace those that are missing, and give the threads of those that are there."""
        try:
            return dict(self.client.sync(self.client.scheduler.ncores, callback_timeout=20))
        except (OSError, AttributeError, RuntimeError):  # the scheduler has gone
            self.patience = 0.0
            return {}

    def evict(self, worker: str) -> None:
        """A worker has frozen. One that is not ours can only be left alone."""

    def connect(self, target: Any, **options: Any) -> None:
        from distributed import Client

        try:
            self.client = Client(target, timeout=CONNECT_SECONDS, set_as_default=False, **options)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            problem = f"no Dask scheduler answers at {target} ({error}); check the address and keys"
            raise InputError(problem, "--cluster") from None
        self.close_later(self.client, 2)

    def close_later(self, part: Any, seconds: float) -> None:
        """By then results are safe, so a part of Dask that closes badly is of no concern."""

        def close() -> None:
            with suppress(Exception):
                part.close(seconds)

        self.callback(close)

    def configure_dask(self, settings: dict[str, Any] | None = None) -> None:
        """For the life of this cluster. Dask is quiet, as the driver reports for it."""
        import dask.config
        import distributed  # noqa: F401 (it sets its log level on import)

        self.enter_context(dask.config.set(DASK_SETTINGS | (settings or {})))
        for logger in map(logging.getLogger, ("distributed", "tornado.application", "asyncio")):
            self.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)


def existing(target: Any) -> Cluster:
    """A scheduler's address, or a Client."""
    cluster = Cluster()
    if isinstance(target, str):
        cluster.connect(target)
    else:
        cluster.client = target
    cluster.size = max(1, sum(cluster.workers().values()))
    return cluster
