"""Prints the cell rate of Meep or openEMS: `/usr/bin/python3 fdtd_peers.py meep|openems CELLS`.

Both come from Debian (python3-meep, python3-openems). The box has ten absorbing cells a side within
its count, a sphere of permittivity 4 and a dipole. Set-up is not timed.
"""

import os
import sys
import tempfile
import time


def meep_seconds_per_step(cells: int, steps: int) -> float:
    import meep

    meep.verbosity(0)
    side = cells / 10
    dipole = meep.Source(meep.GaussianSource(0.5, fwidth=0.5), meep.Ez, meep.Vector3(0.3 * side))
    box = meep.Simulation(
        meep.Vector3(side, side, side),
        resolution=10,
        boundary_layers=[meep.PML(1)],
        geometry=[meep.Sphere(side / 5, material=meep.Medium(epsilon=4))],
        sources=[dipole],
        eps_averaging=False,
    )
    box.init_sim()
    box.fields.step()
    began = time.process_time()
    for _ in range(steps):
        box.fields.step()
    return (time.process_time() - began) / steps


def openems_seconds_per_step(cells: int, steps: int) -> float:
    import numpy

    numpy.float, numpy.int = float, int  # its bindings predate NumPy 1.24
    import CSXCAD
    import openEMS

    def run(count: int) -> float:
        scene = CSXCAD.ContinuousStructure()
        scene.GetGrid().SetDeltaUnit(1e-3)
        for axis in "xyz":
            scene.GetGrid().SetLines(axis, numpy.linspace(-cells / 2, cells / 2, cells + 1))
        scene.AddMaterial("sphere", epsilon=4).AddSphere([0, 0, 0], cells / 5)
        scene.AddExcitation("dipole", 0, [0, 0, 1]).AddBox([0.3 * cells, 0, 0], [0.3 * cells, 0, 1])
        solver = openEMS.openEMS(NrTS=count, EndCriteria=0)
        solver.SetCSX(scene)
        solver.SetGaussExcite(15e9, 15e9)
        solver.SetBoundaryCond(["PML_10"] * 6)
        with tempfile.TemporaryDirectory() as folder:
            began = time.process_time()
            solver.Run(folder, verbose=0, numThreads=1)
            os.chdir("/")
            return time.process_time() - began

    # It cannot be stepped from outside, so its set-up is taken off by a second, short run.
    return (run(4 * steps + 10) - run(10)) / (4 * steps)


if __name__ == "__main__":
    timer = {"meep": meep_seconds_per_step, "openems": openems_seconds_per_step}[sys.argv[1]]
    cells = int(sys.argv[2])
    print("\nrate", cells**3 / timer(cells, max(20, 10**8 // cells**3)), flush=True)
    os._exit(0)
