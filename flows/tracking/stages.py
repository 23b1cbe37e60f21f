"""Runs the stages of a sweep under Prefect, which is loaded only once there is work."""

from ..engine.execution import run_untracked
from ..engine.progress import Outcome
from ..engine.run import Run


def run_tracked(run: Run) -> Outcome:
    """The stages as a flow. Whatever Prefect fails to run is then run without it."""
    run.plan()
    if run.has_work and not run.stop.reason:
        from .flow import track  # takes seconds, while the workers start

        track(run)
    return run_untracked(run)
