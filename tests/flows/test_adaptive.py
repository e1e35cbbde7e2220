import json
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.campaign.build import build_study
from aerodb.campaign.run_options import RunOptions
from tests.support import calls, wing, wing_study


def test_a_tolerance_ends_the_run_and_the_next_adds_nothing(command):
    study = wing_study("budget = 200\ntolerance = { cl = 0.002, cd = 0.0003 }", model="auto")
    command("run", study)
    status, used = json.loads(command("status", "wing.aerodb", "--json").out), len(calls())
    assert status["ended_by"] == "tolerance" and status["history"][-1]["runs"] == used < 100
    db = aerodb.run(study)
    assert len(calls()) == used
    alpha, reynolds = np.meshgrid(np.linspace(-4, 12, 30), np.geomspace(1e5, 1e6, 9))
    assert np.std(db.predict(alpha=alpha, reynolds=reynolds)["cl"] - wing(alpha, reynolds)["cl"]) < 0.003


def test_a_quick_solver_repeats_from_its_seed_on_any_workers():
    study = wing_study("budget = 24")
    one, two = (aerodb.run(study, f"db{workers}", workers=workers).runs for workers in (1, 2))
    assert sorted(one["alpha"]) == sorted(two["alpha"])


def test_constraints_bind_runs_cube_and_queries():
    sampling = """budget = 24
        constraints = ["alpha <= 4 + 8 * reynolds / 1e6"]
        include = [{ alpha = 0, reynolds = 2e5 }]"""
    db = aerodb.run(wing_study(sampling, more="[compare]\ncheck = 10"))
    assert (db.runs.alpha <= 4 + 8e-6 * db.runs.reynolds + 1e-6).all()
    assert len(db.runs.query("alpha == 0 and reynolds == 2e5")) == 1
    assert ((db.cube["cl_source"] == 3) == (db.cube.alpha > 4 + 8 * db.cube.reynolds / 1e6)).all()
    for ask in (db.predict, db.lookup):
        with pytest.raises(aerodb.InputError, match="constraint"):
            ask(alpha=10, reynolds=1e5)


@pytest.mark.parametrize("method", ["auto", "sobol"])
def test_if_everything_fails_the_run_stops_early(command, monkeypatch, method):
    monkeypatch.setenv("WING_FAILS_ABOVE", "-99")
    monkeypatch.setenv("WING_SECONDS", "0.05")
    assert "stalled" in command("run", wing_study(f'method = "{method}"\nbudget = 400'), code=1).err
    assert len(calls()) < 100


def test_the_error_shown_is_that_of_the_saved_model(command):
    aerodb.run(wing_study("budget = 30", model="auto"))
    errors = []
    for model in ("auto", "linear"):
        command("fit", "wing.aerodb", "--model", model)
        errors.append(json.loads(command("status", "wing.aerodb", "--json").out)["error"]["rmse"]["cl"])
    assert errors[1] > 3 * errors[0]


def test_a_long_study_saves_a_model_before_it_ends(monkeypatch):
    monkeypatch.setattr("aerodb.campaign.stages.REFIT_SECONDS", 0)
    usable = set()

    def watch(progress):
        if progress.stage == "Solving" and Path("wing.aerodb/cube.nc").exists():
            usable.add(aerodb.open("wing.aerodb").cube.attrs["runs"])

    build_study(Path(wing_study("budget = 40")), None, RunOptions(watch=watch))
    assert 20 <= min(usable) < aerodb.open("wing.aerodb").cube.attrs["runs"] == 40
