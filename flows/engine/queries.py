"""Lends a cluster to a query, for an archive that is too large for one machine."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...kernels import InputError
from ..clusters.choosing import Site
from ..options import Options
from .stopping import Stop
from .workers import Workers


@contextmanager
def computing_on(target: str) -> Iterator[None]:
    """Within this, Dask's arrays are computed on the workers that `--cluster` names."""
    import dask.config

    with ExitStack() as stack:
        site, stop = Site.of(Options(cluster=target)), Stop(time.time())
        stack.enter_context(stop.catching_signals())  # so that queued workers are cancelled
        private = Path()
        if site.mode == "elastic":
            # Its workers read their keys from a shared folder, and the archive may be read-only.
            made = tempfile.TemporaryDirectory(prefix=".radiosweep-", dir=Path.cwd())
            private = Path(stack.enter_context(made))
        cluster = stack.enter_context(site.cluster(0, private, private / "workers.log"))
        cluster.open()
        from .graphs import Graphs

        def pause() -> None:
            if stop.signal:
                raise KeyboardInterrupt
            if stop.reason:
                raise InputError(stop.detail, "--cluster")

        with dask.config.set(scheduler=Graphs(Workers(cluster, stop), pause).get):
            yield
