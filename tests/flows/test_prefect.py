"""The flow, on its embedded server and on a real one."""

import re
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil
import pytest

from radiosweep.flows.tracking.server import quieten_prefect
from support.running import BIN, finish, wait_until

pytestmark = pytest.mark.xdist_group("prefect")


class Api:
    def __init__(self, process, url):
        self.process, self.url = process, url

    def is_up(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/health").is_success

    def all(self, kind):
        return httpx.post(f"{self.url}/{kind}/filter", json={}, timeout=60).json()

    def states(self, kind):
        return sorted((x["name"].split("-")[0], x["state_type"]) for x in self.all(kind))


@pytest.fixture
def server(project, port, monkeypatch):
    monkeypatch.setattr("os.environ", project.env)
    quieten_prefect()
    monkeypatch.undo()
    url = f"http://127.0.0.1:{port}/api"
    project.env |= {"PREFECT_HOME": str(project.folder / "prefect"), "PREFECT_API_URL": url}
    command = [
        BIN / "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--no-ui",
    ]
    process = subprocess.Popen(command, env=project.env, stdout=subprocess.DEVNULL)
    api = Api(process, url)
    wait_until(api.is_up, 240)
    yield api
    process.kill()
    process.wait()


def test_the_embedded_server_needs_a_secret_and_dies_with_a_killed_driver(project):
    project.env.pop("PREFECT_API_URL", None)
    project.env["PREFECT_HOME"] = str(project.folder / "shared_home")
    project.logging_sweep(2, pause=600)
    process = project.start("run", "sweep.toml", "--workers=1")
    (server,) = wait_until(lambda: project.processes("tracking.embedded"))
    wait_until(lambda: "tether" not in " ".join(server.cmdline()))
    (address,) = {x.laddr for x in server.net_connections() if x.status == psutil.CONN_LISTEN}
    assert address.ip == "127.0.0.1"
    assert server.environ()["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    url, secret = (
        f"http://127.0.0.1:{address.port}/api/flow_runs/filter",
        server.environ()["PREFECT_SERVER_API_AUTH_STRING"],
    )
    assert httpx.post(url, json={}, timeout=240).status_code == 401

    def latest_run():
        newest = {"sort": "START_TIME_DESC", "limit": 5}
        runs = httpx.post(url, json=newest, auth=tuple(secret.split(":")), timeout=60).json()
        return any(x["name"] == "model: sweep.zarr" and x["state_type"] == "RUNNING" for x in runs)

    wait_until(latest_run)
    process.kill()
    process.communicate()
    project.assert_nothing_left()
    assert not list(project.folder.rglob("*.db"))


def test_a_server_that_is_down_does_not_stop_a_sweep(project, port):
    project.env["PREFECT_API_URL"] = f"http://127.0.0.1:{port}/api"
    project.logging_sweep(5)
    assert "does not answer" in project.command("run", "sweep.toml", "--workers=1")
    project.assert_products(5)


@pytest.mark.slow
def test_a_signal_drains_inside_the_flow_and_an_outage_spoils_nothing(project, server):
    project.logging_sweep(300, pause=0.05)
    process = project.start("run", "sweep.toml", "--workers=1")
    wait_until(lambda: ("compute", "RUNNING") in server.states("task_runs"))
    process.terminate()
    finish(process, 75)
    assert server.states("flow_runs") == [("model: sweep.zarr", "CANCELLED")]
    wait_until(lambda: [state for _, state in server.states("task_runs")] == ["COMPLETED"] * 3)

    process = project.start("run", "sweep.toml", "--workers=1")
    wait_until(lambda: ("model: sweep.zarr", "RUNNING") in server.states("flow_runs"))
    server.process.kill()
    assert "Traceback" not in finish(process)
    project.assert_products(300)


@pytest.mark.slow
def test_the_deployment_completes_on_a_work_pool(project, server, deploy):
    def prefect(*words):
        subprocess.run(words, env=project.env, cwd=project.folder, check=True)

    project.logging_sweep(20)
    pool = {"name": "sweeps", "type": "process"}  # made here, as Prefect's command would go online
    httpx.post(f"{server.url}/work_pools/", json=pool).raise_for_status()
    start = "worker start --pool sweeps --type process --install-policy never"
    worker = subprocess.Popen(
        [BIN / "prefect", *start.split()], env=project.env, cwd=project.folder
    )
    try:
        wait_until(lambda: server.all("work_pools")[0]["base_job_template"])
        prefect(sys.executable, deploy / "prefect_deployment.py", "sweeps")
        values = [
            f"-pspec={project.folder}/sweep.toml",
            f"-poutput={project.archive}",
            "-pworkers=1",
        ]
        prefect(BIN / "prefect", "deployment", "run", "run-spec/radiosweep", *values, "--watch")
    finally:
        worker.kill()
        worker.wait()
    project.assert_products(20)
    assert [state for _, state in server.states("flow_runs")] == ["COMPLETED"] * 2
    stages = [(name, "COMPLETED") for name in ("aggregate", "compute", "plan", "radiosweep")]
    wait_until(lambda: server.states("task_runs") == stages)
    artifacts = {x["type"]: x["data"] for x in server.all("artifacts")}
    assert artifacts["progress"] == 100
    assert "20 ok, of 20" in artifacts["markdown"]


@pytest.mark.slow
def test_a_users_flow_runs_a_coarse_sweep_and_then_a_fine_one(project, server, deploy):
    command = [sys.executable, deploy / "coarse_then_fine.py"]
    result = subprocess.run(
        command, env=project.env, cwd=project.folder, stdout=subprocess.PIPE, text=True, check=True
    )
    # A quarter wave of index sqrt(3), to a step or two of the fine grid.
    found = [float(number) for number in re.findall(r"[\d.]+", result.stdout)]
    assert found == pytest.approx([3, 299.79 / 10 / 4 / 3**0.5], abs=0.02)
    assert sum(run["parent_task_run_id"] is not None for run in server.all("flow_runs")) == 2
