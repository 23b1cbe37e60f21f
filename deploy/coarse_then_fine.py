"""A Prefect flow of your own around two sweeps: a coarse one, then a fine one where it is best.

It finds the coating with the lowest worst-case reflection from 9 to 11 GHz on a substrate of
permittivity 9. Run it with `python deploy/coarse_then_fine.py`; it writes two archives here.
"""

from typing import Any

from prefect import flow, task

from radiosweep.flows import run_sweep
from radiosweep.sweeps import Sweep, open_archive


def coating(permittivity: dict[str, Any], thickness: dict[str, Any]) -> Sweep:
    return Sweep(
        "layered_stack",
        parameters={"substrate": 9, "layers": [{"medium": "$eps", "thickness": "$thickness"}]},
        axes={
            "eps": permittivity,
            "thickness": thickness,
            "frequency": {"start": "9 GHz", "stop": "11 GHz", "num": 21},
        },
        outputs=["reflectance"],
    )


@task
def best_design(archive: str) -> tuple[float, float]:
    best = open_archive(archive).max("frequency").argmin()
    return float(best["eps"]), float(best["thickness"])


@flow
def design_coating() -> tuple[float, float]:
    coarse = coating(
        {"start": 1.2, "stop": 8.2, "step": 0.5}, {"start": 1e-3, "stop": 8e-3, "step": 5e-4}
    )
    run_sweep(coarse, "coarse.zarr")
    eps, thickness = best_design("coarse.zarr")

    fine = coating(
        {"start": eps - 0.5, "stop": eps + 0.5, "num": 101},
        {"start": thickness - 5e-4, "stop": thickness + 5e-4, "num": 101},
    )
    run_sweep(fine, "fine.zarr")
    return best_design("fine.zarr")


if __name__ == "__main__":
    eps, thickness = design_coating()
    print(f"best: permittivity {eps:.2f}, thickness {1e3 * thickness:.2f} mm")
