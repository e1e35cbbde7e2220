"""With no server running, cases are solved while a private one starts."""

import contextlib
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import aerodb
from aerodb.estimation import fitting
from aerodb.flows import launch
from aerodb.flows.prefect_server import connect
from tests.support import calls, stored, wait_until, wing_study


@pytest.fixture
def late_server(prefect, monkeypatch):
    """Stands the shared server in for a private one, which answers only once some cases are stored."""

    @contextlib.contextmanager
    def late_api(**options):
        wait_until(lambda: len(stored()), 60)
        with connect.prefect_api(**options) as is_lasting:
            yield is_lasting

    monkeypatch.setattr(launch, "has_lasting_api", lambda: False)
    monkeypatch.setattr(launch, "prefect_api", late_api)


def flow_state(run_id):
    from prefect import get_client

    with get_client(sync_client=True) as client:
        return client.read_flow_run(run_id).state


@pytest.mark.parametrize("fit_fails", [False, True])
def test_cases_are_stored_once_before_the_server_answers_and_the_flow_ends_as_the_build(
    late_server, monkeypatch, fit_fails
):
    from prefect.context import TaskRunContext

    flows, refit, threads = [], fitting.refit_if_stale, threading.current_thread()

    def watched_refit(*arguments):
        flows.append(TaskRunContext.get().task_run.flow_run_id)
        assert threading.current_thread() is threads  # where Ctrl-C can reach it
        if fit_fails:
            raise aerodb.AerodbError("No fit.")
        refit(*arguments)

    monkeypatch.setattr(fitting, "refit_if_stale", watched_refit)
    with pytest.raises(aerodb.AerodbError, match="No fit") if fit_fails else contextlib.nullcontext():
        aerodb.run(wing_study(alpha="[0, 2, 4]", more="[compare]\ncheck = 2"))
    assert len(calls()) == len(set(calls())) == len(stored()) == (9 if fit_fails else 11)
    assert flow_state(flows[0]).name == ("Failed" if fit_fails else "Completed")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".env", "PREFECT_API_URL=x"),
        ("prefect.toml", "[api]\nurl = 'x'"),
        ("pyproject.toml", "[tool.prefect]\napi.url = 'x'"),
        ("home/profiles.toml", "[profiles.team]\nPREFECT_API_URL = 'x'"),
    ],
)
def test_a_server_that_a_file_names_is_not_overlooked(monkeypatch, name, text):
    monkeypatch.setattr(connect.os, "environ", {"PREFECT_HOME": "home"})
    Path("home").mkdir()
    assert not connect._may_be_configured()
    Path(name).write_text(text)
    assert connect._may_be_configured()


def test_a_run_reaches_its_first_case_without_the_slowest_imports():
    code = "import sys, aerodb.flows.launch; print(*{'prefect', 'numba', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
