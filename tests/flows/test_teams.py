import contextlib
import os
import subprocess
import sys
from pathlib import Path

import httpx
import psutil
import pytest

import aerodb
from aerodb.flows.prefect_server import lasting_server
from aerodb.flows.prefect_server.connect import private_server
from aerodb.flows.prefect_server.lasting_server import NO_ANALYTICS
from tests.plugins.test_installed import PLATE
from tests.support import descendants, is_alive, stored, wait_until

STUDY = """
solver.kind = "plate"
envelope.alpha = [0, 10]
surrogate.model = "linear"
sampling.method = "sobol"
"""


@contextlib.contextmanager
def worker():
    with open("worker.log", "w") as log:
        # As in a script's background job, interrupts start out ignored.
        arguments = ["sh", "-c", 'trap "" INT; exec "$0" -m aerodb worker', sys.executable]
        with subprocess.Popen(arguments, stdout=log, stderr=log, start_new_session=True) as process:
            try:
                yield process
            finally:
                for each in [*descendants(process), process] if process.poll() is None else ():
                    with contextlib.suppress(psutil.NoSuchProcess):
                        each.kill()


def test_a_schedule_grows_a_database_on_a_real_server_and_worker(
    command, install_package, proxy, monkeypatch
):
    """Its solver is a plug-in, which the worker must find too. All of it is behind a proxy."""
    install_package("plate", PLATE, "[aerodb.solvers]\nplate = plate:Plate\n")
    monkeypatch.setenv("PREFECT_WORKER_QUERY_SECONDS", "1")
    study = Path("study.toml")
    study.write_text(f"{STUDY}sampling.budget = 6")
    assert "aerodb server start" in command("schedule", study, "--every", "1h", code=1).err
    address = command("server", "--port", 0).out.strip()

    password = lasting_server.password_file().read_text().strip()
    web = httpx.Client(base_url=address, auth=tuple(password.split(":")), trust_env=False, timeout=60)

    def states():
        runs = web.post("api/flow_runs/filter").json()
        return {run["state_type"] for run in runs if run["deployment_id"]}

    try:
        assert "<html" in web.get("", follow_redirects=True).text.lower()
        command("run", study)
        study.write_text(f"{STUDY}sampling.budget = 100")
        assert "--cron" in command("schedule", study, "--cron", "every day", code=2).err
        command("schedule", study, "--cron", "0 2 1 1 *", "--timezone", "Europe/Lisbon")
        command("schedule", study, "--every", "10s", "--cases", 6)
        assert command("schedule", "--list").out.count("study.toml") == 1
        for name in NO_ANALYTICS:  # The commands above have set them in this process.
            del os.environ[name]
        monkeypatch.setenv("no_proxy", "intranet.test")
        monkeypatch.setenv("NO_PROXY", "intranet.test")
        with worker() as process:
            wait_until(lambda: len(stored("study.aerodb")) > 6, 300)
            for each in [psutil.Process(process.pid), *descendants(process)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    assert password not in " ".join(each.cmdline())
            assert NO_ANALYTICS.items() <= psutil.Process(process.pid).environ().items()
            study.write_text("spoilt")  # The run that is under way has read it, and the next must again.
            wait_until(lambda: states() >= {"COMPLETED", "FAILED"}, 300)
            assert " UTC, " in command("schedule", "--list").out
            runs = descendants(process)
            process.terminate()
            process.wait(120)
            for run in filter(is_alive, runs):
                with contextlib.suppress(psutil.NoSuchProcess):
                    run.kill()
        runs = stored("study.aerodb")
        assert len(runs) == 12 and runs["cl"].values == pytest.approx(0.11 * runs["alpha"].values)
        artifacts = web.post("api/artifacts/filter").json()
        assert any("Runs: 12" in str(artifact["data"]) for artifact in artifacts)
        command("schedule", study, "--remove")
        assert "study.toml" not in command("schedule", "--list").out
        assert proxy == [] and password not in Path("worker.log").read_text()
    finally:
        web.close()
        command("server", "stop")
    assert "No server" in command("server", "status", code=1).err


@pytest.mark.slow
def test_schedules_past_the_servers_first_page_are_listed_and_removed(command):
    from prefect import settings

    with private_server() as (url, password, _):
        with httpx.Client(base_url=url, auth=tuple(password.split(":")), timeout=120) as api:
            flow = api.post("flows/", json={"name": "aerodb-scheduled"}).json()["id"]
            for number in range(203):
                paths = {"study": str(Path(f"{number // 201}.toml").absolute()), "out": "db"}
                fields = {"name": f"db-{number:03}", "flow_id": flow, "parameters": paths, "tags": ["aerodb"]}
                api.post("deployments/", json=fields).raise_for_status()
        with settings.temporary_settings(
            {settings.PREFECT_API_URL: url, settings.PREFECT_API_AUTH_STRING: password}
        ):
            assert "Removed db-202." in command("schedule", "db-202", "--remove").err
            names = [line.split()[0] for line in command("schedule", "--list").out.splitlines()[1:]]
            assert names == [f"db-{number:03}" for number in range(202)]
            assert "Removed db-201." in command("schedule", "1.toml", "--remove").err


def test_one_study_builds_a_database_for_each_airfoil():
    Path("study.toml").write_text("""
        solver = { airfoil = ["naca0012", "naca4412", "e387"] }
        envelope = { alpha = [-2, 0, 2, 4], reynolds = 1e6 }
        sampling = { method = "grid" }
        export = [{ to = "table.csv" }]
    """)
    lifts = {name: db.lookup(alpha=0)["cl"] for name, db in aerodb.run("study.toml", "all").items()}
    assert lifts == pytest.approx({"naca0012": 0, "naca4412": 0.48, "e387": 0.4}, abs=0.03)
    assert len(list(Path("all").glob("*.aerodb/table.csv"))) == 3
