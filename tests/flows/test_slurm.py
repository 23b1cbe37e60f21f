"""Batch jobs and elastic workers, on a real Slurm of two emulated nodes."""

import subprocess

import psutil
import pytest

from radiosweep.flows.batch.record import read_job
from support.running import assert_same_bits, finish, wait_until

pytestmark = pytest.mark.xdist_group("slurm")
PROFILE = 'partition = "debug"\nnodes = 2\ncores = 1\nwalltime = "{}"\ninterface = "lo"\n'


def submit(project, *flags, walltime="10m", extra=""):
    project.write("site.toml", PROFILE.format(walltime) + extra)
    return project.command(
        "submit", "sweep.toml", "-o", project.archive, "--cluster", "site", *flags
    )


def wait_for_the_last_job(project, slurm):
    wait_until(lambda: read_job(project.archive)["ended"] and not slurm("squeue", "-h"), 400)
    project.assert_nothing_left()
    return project.status()


def on_node(project, node, word):
    return [
        x
        for x in project.processes(word)
        if x.environ().get("SLURMD_NODENAME") == node and "srun" not in x.name()
    ]


def test_a_job_uses_both_nodes_and_survives_the_loss_of_ones_workers(project, slurm):
    project.archive = project.folder / """it's "my" $(touch oops) %j.zarr"""
    project.logging_sweep(200, pause=0.05)
    submit(project, "--no-prefect", extra='setup = ["echo set up"]')
    assert "already has job" in project.command(
        "submit", "sweep.toml", "-o", project.archive, "--cluster=site", status=2
    )
    wait_until(lambda: project.done() > 10 and on_node(project, "n2", "sweep-kernel"))
    for process in on_node(project, "n2", "radiosweep"):
        process.kill()
    status = wait_for_the_last_job(project, slurm)
    assert (status["state"], status["job"]["jobs"]) == ("complete", 1)
    project.assert_products(200)
    assert "set up" in (project.archive / "_radiosweep/job.log").read_text()
    assert "ExitCode=0:0" in slurm("scontrol", "show", "job", status["job"]["id"])
    assert not (project.folder / "oops").exists()


@pytest.mark.slow
def test_a_sweep_longer_than_its_job_finishes_by_itself(project, slurm):
    project.stepper_sweep([0.2, 0.3], steps=2200)
    submit(project, walltime="1m")
    status = wait_for_the_last_job(project, slurm)
    assert status["state"] == "complete"
    assert status["job"]["jobs"] >= 2
    assert status["runs"][0]["reason"] == "walltime"
    assert len(project.calls()) == 4400
    assert "JobState=TIMEOUT" not in slurm("scontrol", "show", "job")

    spec = project.folder / "sweep.toml"
    spec.write_text(spec.read_text() + "\nparameters.pause = 0")
    project.run("-o", "local.zarr")
    assert_same_bits(project.archive, project.folder / "local.zarr")


@pytest.mark.slow
def test_a_cancelled_job_stays_cancelled_and_a_killed_driver_does_not(project, slurm):
    project.logging_sweep(500, pause=0.05)
    submit(project, "--no-prefect")
    wait_until(project.done)
    slurm("scancel", project.status()["job"]["id"])
    wait_until(lambda: not slurm("squeue", "-h"))
    project.assert_nothing_left()
    status = project.status()
    assert (status["state"], status["reason"], status["job"]["jobs"]) == ("incomplete", "signal", 1)

    submit(project, "--no-prefect")
    wait_until(lambda: project.done() > status["points"]["ok"])
    psutil.Process(project.summary()["runs"][-1]["pid"]).kill()
    assert wait_for_the_last_job(project, slurm)["job"]["jobs"] == 2
    project.assert_products(500)


@pytest.mark.slow
def test_jobs_that_get_nowhere_stop(project, slurm):
    project.logging_sweep(2, pause=600)
    submit(project, "--no-prefect", "--walltime=4s")
    job = wait_for_the_last_job(project, slurm)["job"]
    assert job["jobs"] == 3
    assert "no progress" in job["ended"]


def test_a_refused_job_leaves_nothing(project, slurm):
    project.logging_sweep(2)
    project.write("site.toml", 'partition = "absent"')
    assert "sbatch refused" in project.command("submit", "sweep.toml", "--cluster=site", status=2)
    assert "sbatch refused" in project.command(
        "run", "sweep.toml", "--cluster=site", "--no-prefect", status=2
    )
    assert not project.archive.exists()


@pytest.mark.slow
def test_elastic_workers_are_replaced(project, slurm):
    project.archive = project.folder / "it's here.zarr"
    project.logging_sweep(400, pause=0.05)
    project.write("site.toml", PROFILE.format("10m"))
    process = project.start(
        "run", "sweep.toml", "-o", project.archive, "--cluster=site", "--no-prefect"
    )
    wait_until(lambda: project.done() > 10)
    (key,) = project.archive.glob("_radiosweep/run/*/keys/key")
    assert not (key.stat().st_mode | key.parent.stat().st_mode) & 0o077
    slurm("scancel", "--partition=debug")
    finish(process)
    project.assert_products(400)
    wait_until(lambda: not slurm("squeue", "-h"))
    project.assert_nothing_left()
    assert not key.exists()


def test_a_cluster_that_does_not_form_names_its_address(project, slurm):
    project.logging_sweep(2)
    project.write("site.toml", PROFILE.format("10m") + 'timeout = "3s"\ndirectives = ["--hold"]')
    output = project.command("run", "sweep.toml", "--cluster=site", "--no-prefect", status=1)
    assert "no worker reached tls://127.0.0.1:" in output
    wait_until(lambda: not slurm("squeue", "-h"))


@pytest.mark.slow
@pytest.mark.parametrize(("last", "status"), [(20, 0), (21, 3)])
def test_dask_mpi_under_srun(project, slurm, last, status):
    project.write("model.py", "def model(a):\n    return 1 / (21 - a)")
    project.write("sweep.toml", f'kernel = "model.py:model"\naxes.a = {list(range(last + 1))}')
    srun = ["srun", "--mpi=pmi2", "--kill-on-bad-exit=1", "-N2", "-n4"]
    # Now and then Slurm 22.05 rejects a long PMI request from MPICH, and a rank dies in MPI_Init.
    for _ in range(3):
        process = project.start("run", "sweep.toml", "--no-prefect", launcher=srun)
        output = process.communicate(timeout=400)[0]
        if project.archive.exists():
            break
    assert process.returncode == status, output
    assert project.done() == 21
    project.assert_nothing_left()


@pytest.mark.parametrize(
    ("name", "directive"),
    [
        ("slurm", "#SBATCH --mem=122880M"),
        ("slurm-elastic", "#SBATCH --cpus-per-task=1\n"),
        ("pbs", "#PBS -q workq"),
        ("sge", "#$ -l h_rt=2:00:00"),
        ("lsf", "#BSUB -W 2:00"),
    ],
)
def test_shipped_profiles_give_valid_shell_scripts(project, deploy, name, directive):
    project.write("sweep.toml", 'kernel = "media_soil"')
    project.env["RADIOSWEEP_CLUSTERS"] = str(deploy / "clusters")
    script = project.command(
        "submit", "sweep.toml", "-o", "a 'b'.zarr", "--cluster", name, "--dry-run"
    )
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    assert directive in script
    assert [x.name for x in project.folder.iterdir()] == ["sweep.toml"]
