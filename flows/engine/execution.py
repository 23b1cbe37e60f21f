"""Runs a sweep from start to end."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...sweeps.spec.sweep import Sweep
from ..clusters.choosing import Site
from ..clusters.schedulers import seconds_left_in_job
from ..options import Options
from .progress import Display, Outcome
from .run import Run
from .stopping import Stop


def run_untracked(run: Run) -> Outcome:
    run.plan()
    run.compute()
    return run.aggregate()


def execute(
    load: Callable[[], Sweep],
    path: Path,
    options: Options,
    stop: Stop,
    display: Display,
    stages: Callable[[Run], Outcome],
) -> Outcome:
    limits = [limit for limit in (options.walltime, seconds_left_in_job(stop.started)) if limit]
    options = replace(options, walltime=min(limits, default=None))
    stop.set_walltime(options.walltime)
    with ExitStack() as stack:
        stack.enter_context(stop.catching_signals())
        site = Site.of(options)
        stack.enter_context(site.starting_early())
        if site.joined:
            stack.enter_context(site.joined)
        return stages(stack.enter_context(Run(load(), path, site, stop, display)))
