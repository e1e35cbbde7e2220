"""Users' servers hold deployments that older releases made. These values are theirs: never change them."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

import aerodb
from aerodb.flows.schedules import scheduled_run
from tests.support import wing_study

ENTRYPOINT = "aerodb.flows.schedules.scheduled_run"
FLOW_NAME = "aerodb-scheduled"


@pytest.mark.slow
def test_a_deployment_of_the_first_release_still_runs(prefect):
    parameters = {
        "study": str(Path(wing_study('method = "sobol"\nbudget = 30')).absolute()),
        "out": str(Path("db").absolute()),
        "workers": None,
        "cases": 8,
        "minutes": None,
    }
    assert (scheduled_run.name, list(inspect.signature(scheduled_run.fn).parameters)) == (
        FLOW_NAME,
        list(parameters),
    )
    auth = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=prefect, auth=auth, timeout=120) as api:

        def create(route, **fields):
            return api.post(route, json=fields).raise_for_status().json()["id"]

        flow = create("flows/", name=FLOW_NAME)
        stored = {"entrypoint": ENTRYPOINT, "path": ".", "parameters": parameters, "tags": ["aerodb"]}
        deployment = create("deployments/", name="db-0a1b2c", flow_id=flow, **stored)
        run = create(f"deployments/{deployment}/create_flow_run", state={"type": "PENDING"})
        # This is how a process worker starts a run.
        environment = {**os.environ, "PREFECT__FLOW_RUN_ID": run}
        subprocess.run([sys.executable, "-m", "prefect.engine"], env=environment, check=True, timeout=300)
        assert api.get(f"flow_runs/{run}").json()["state_type"] == "COMPLETED"
    assert len(aerodb.open("db").runs) == 8
