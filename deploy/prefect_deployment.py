"""Registers a Prefect deployment that runs any spec on a work pool of type process.

export PREFECT_API_URL=http://127.0.0.1:4200/api
prefect worker start --pool sweeps --type process &     # where the archives are to be written
python deploy/prefect_deployment.py sweeps
prefect deployment run run-spec/radiosweep -p spec=/data/snow.toml -p output=/data/snow.zarr
"""

import sys
from pathlib import Path

from prefect import flow

from radiosweep.flows import run_sweep


@flow(name="run-spec")
def run_spec(
    spec: str,
    output: str,
    workers: int | None = None,
    cluster: str | None = None,
    walltime: str | None = None,
) -> dict[str, int]:
    """Start or resume a sweep. Paths are those of the machine that the Prefect worker is on."""
    outcome = run_sweep(spec, output, workers=workers, cluster=cluster, walltime=walltime)
    if outcome.exit_status:
        raise RuntimeError(f"{output} ended as {outcome.reason}, with the points {outcome.points}")
    return outcome.points


if __name__ == "__main__":
    here = Path(__file__).resolve()
    source = flow.from_source(str(here.parent), entrypoint=f"{here.name}:run_spec")
    source.deploy(name="radiosweep", work_pool_name=sys.argv[1] if sys.argv[1:] else "sweeps")
