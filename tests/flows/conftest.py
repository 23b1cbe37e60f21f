import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from support.running import need

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture(scope="session")
def slurm_conf():
    need(
        shutil.which("slurmctld") and os.geteuid() == 0,
        "root, and the packages slurm-wlm and munge",
    )
    settings = os.environ | {"SLURM_TRIAL_PORT": str(20000 + os.getpid() % 3000 * 3)}
    started = subprocess.run(
        [DEPLOY / "trial-slurm", "start"],
        env=settings,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    conf = started.stdout.strip().partition("=")[2]
    yield conf
    subprocess.run(
        [DEPLOY / "trial-slurm", "stop"], env=settings | {"SLURM_CONF": conf}, check=True
    )


@pytest.fixture
def slurm(project, slurm_conf):
    """Runs a Slurm command. The project's own commands find the same Slurm."""
    project.env["SLURM_CONF"] = slurm_conf

    def command(*words):
        return subprocess.run(words, env=project.env, capture_output=True, text=True).stdout.strip()

    yield command
    command("scancel", "--partition=debug")


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def deploy():
    return DEPLOY
