"""What a user sees in Prefect's web page, read through the API of a stock server."""

import json
from pathlib import Path

import httpx
import numpy as np
import pytest
from prefect import settings

import aerodb
from aerodb.campaign import build
from aerodb.campaign.run_options import RunOptions
from aerodb.flows.launch import run_study
from aerodb.flows.prefect_server import lasting_server
from aerodb.flows.prefect_server.connect import PrivateServer
from tests.canaries import command_study, leaks
from tests.support import calls, wait_until, wing_study


@pytest.fixture(scope="module")
def stock_server(tmp_path_factory):
    """The quick server does not record task runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AERODB_HOME", str(tmp_path_factory.mktemp("server")))
        lasting_server.start(0)
        try:
            url = f"{lasting_server.address()}/api"
            yield PrivateServer(url, lasting_server.password_for(url), None)
        finally:
            lasting_server.stop()


class Page:
    def __init__(self, server):
        self._server = server

    def find(self, kind, **filters):
        auth = tuple(self._server.password.split(":"))
        answer = httpx.post(f"{self._server.url}/{kind}/filter", json=filters, auth=auth, timeout=60)
        return answer.raise_for_status().json()

    def flow(self, out):
        [run] = [r for r in self.find("flow_runs") if r["parameters"]["out"] == str(Path(out).absolute())]
        return run

    def tasks(self, flow):
        """Task runs are recorded a moment after they happen, and the report is among the last."""

        def recorded():
            runs = self.find("task_runs", flow_runs={"id": {"any_": [flow["id"]]}})
            ended = all(run["state_type"] in ("COMPLETED", "FAILED") for run in runs)
            return ended and any(run["name"] == "write the report" for run in runs) and runs

        return wait_until(recorded)

    def log(self, run):
        key = "task_run_id" if "task_key" in run else "flow_run_id"
        return "\n".join(entry["message"] for entry in self.find("logs", logs={key: {"any_": [run["id"]]}}))

    def artifacts(self, flow):
        return {a["key"]: a for a in self.find("artifacts", flow_runs={"id": {"any_": [flow["id"]]}})}


@pytest.fixture
def page(stock_server):
    url, password, _ = stock_server
    with settings.temporary_settings(
        {settings.PREFECT_API_URL: url, settings.PREFECT_API_AUTH_STRING: password}
    ):
        yield Page(stock_server)


def rows(artifact):
    return json.loads(artifact["data"])


def test_a_run_shows_its_parameters_tasks_logs_and_tables(page, monkeypatch, caplog):
    caplog.set_level("INFO", "aerodb")  # as the command line does
    monkeypatch.setenv("WING_FAILS_ABOVE", "9")
    study = Path(wing_study(alpha="[0, 2, 4, 12]", more='[[export]]\nto = "table.csv"'))
    study.write_text(study.read_text().replace('"wing"', '"wing {x} <b>"'))
    monkeypatch.setattr("aerodb.campaign.dispatch.MAX_BATCH_CASES", 1)
    assert len(aerodb.run(study, "db", workers=2).runs) == 12

    flow = page.flow("db")
    assert flow["state_type"] == "COMPLETED" and flow["name"].startswith("wing _x_ _b_ 20")
    assert flow["parameters"] == {
        "study": str(study.absolute()),
        "out": str(Path("db").absolute()),
        "workers": 2,
        "retry_failed": False,
        "keep_runs": False,
        "is_scheduled": False,
        "repeat": None,
        "limits": {"cases": None, "minutes": None},
    }
    wait_until(lambda: len(page.tasks(flow)) == 12 + 3)
    tasks = {task["name"]: task for task in page.tasks(flow)}
    good, bad = tasks["solve alpha=4, reynolds=100000"], tasks["solve alpha=12, reynolds=100000"]
    assert (good["state_type"], sorted(good["tags"])) == ("COMPLETED", ["python", "solve", "train"])
    assert f"alpha=4, reynolds=100000: cl={1.4 * np.sin(0.52):.5g}" in page.log(good)
    assert bad["state_type"] == "FAILED" and "stalled" in bad["state"]["message"]
    assert "crashed: RuntimeError: stalled" in page.log(bad) and "Traceback" not in page.log(bad)
    assert tasks["fit 9 runs"]["tags"] == ["fit"]
    assert "Lookup error" in page.log(tasks["export table.csv"])  # from aerodb's own logger

    artifacts = page.artifacts(flow)
    assert artifacts["aerodb-wing-x-b-progress"]["data"] == 100
    assert [(row["alpha"], row["status"]) for row in rows(artifacts["aerodb-wing-x-b-failures"])] == [
        ("12", "crashed")
    ] * 3
    assert [row["output"] for row in rows(artifacts["aerodb-wing-x-b-errors"])] == ["cl", "cd", "cm"]
    assert all(line.startswith("    ") for line in artifacts["aerodb-wing-x-b"]["data"].splitlines())


def test_a_run_that_fails_still_lists_its_failures(page, monkeypatch):
    monkeypatch.setenv("WING_FAILS_ABOVE", "-99")
    with pytest.raises(aerodb.AerodbError, match="stalled"):
        aerodb.run(wing_study(alpha="[0, 2]"), "db")
    flow = page.flow("db")
    artifacts = page.artifacts(flow)
    assert flow["state_type"] == "FAILED"
    assert len(rows(artifacts["aerodb-wing-failures"])) == len(calls()) == 6
    assert artifacts["aerodb-wing-progress"]["description"].startswith("Stopped early")


def test_airfoils_and_low_fidelity_sources_are_subflows(page):
    study = {
        "solver": {"airfoil": ["naca0012", "e387"]},
        "envelope": {"alpha": np.array([0, 2, 4, 6]), "reynolds": 1e6},
        "sampling": {"method": "grid"},
        "low_fidelity": {"budget": 6},
    }
    run_study(study, Path("all"), RunOptions())
    assert page.flow("all")["parameters"]["study"]["envelope"]["alpha"] == [0, 2, 4, 6]
    for airfoil in ("naca0012", "e387"):
        flow, source = page.flow(f"all/{airfoil}.aerodb"), page.flow(f"all/{airfoil}.aerodb/cheap")
        assert (flow["name"], source["name"]) == (airfoil, f"{airfoil} (low-fidelity source)")
        assert source["parent_task_run_id"] in [task["id"] for task in page.tasks(flow)]
        assert any(task["name"].startswith("solve") for task in page.tasks(source))
        assert f"aerodb-{airfoil}-errors" in page.artifacts(flow)


def test_each_mesh_is_made_once_before_its_cases(page, monkeypatch):
    load_plans, made = build.load_plans, []

    def mesh(case):
        assert not any(call.endswith(f" {case['reynolds']}") for call in calls())
        made.append(case["reynolds"])
        if case["reynolds"] == 1e6:
            raise aerodb.AerodbError("no mesh")
        return Path("meshes")

    def with_meshes(*arguments):
        plans = load_plans(*arguments)
        plans[""].solver.mesh_name = lambda case: None if case["reynolds"] == 1e5 else f"{case['reynolds']:g}"
        plans[""].solver.mesh = mesh
        return plans

    monkeypatch.setattr(build, "load_plans", with_meshes)
    assert len(aerodb.run(wing_study(alpha="[0, 2, 4]"), "db").runs) == 9
    assert len(made) == len(set(made)) == 2
    meshes = {t["name"]: t["state_type"] for t in page.tasks(page.flow("db")) if "mesh" in t["tags"]}
    assert meshes == {"mesh 316228": "COMPLETED", "mesh 1e+06": "FAILED"}


def test_no_artifact_has_a_key_or_a_folder(page):
    aerodb.run(command_study(), "keyed")
    artifacts = page.artifacts(page.flow("keyed"))
    assert rows(artifacts["aerodb-keyed-failures"])[0]["reason"] == "it exited with status 3; [...]"
    assert len(artifacts) == 4 and not leaks(json.dumps(artifacts))


def test_the_flow_reads_a_mapping_that_is_too_large_to_show(page):
    Path(wing_study()).unlink()
    envelope = {"alpha": np.linspace(0, 4, 3000), "reynolds": 1e6}
    study = {
        "solver": {"kind": "python", "function": "wing:wing"},
        "envelope": envelope,
        "sampling": {"budget": 4},
    }
    assert len(aerodb.run(study, "large").runs) == 4
    assert page.flow("large")["parameters"]["study"] == "<LargeStudy>"
