import runpy
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.storage.lock import write_lock
from tests.support import ROOT, calls, wing, wing_study, wing_table


@pytest.fixture
def folder():
    return aerodb.run(wing_study(alpha="{ min = -4, max = 12, points = 3 }")).path


def test_a_thin_place_is_run_once_stored_and_fitted(folder):
    with aerodb.on_demand(folder, spacing=0.1) as db:
        assert db.predict(alpha=4.1, reynolds=1e5)["status"] == "surrogate" and db.solver_runs == 0
        found = db.predict(alpha=[8, 8.1, 8], reynolds=2e5)
        assert (db.solver_runs, len(calls())) == (1, 10) and "converged" in found["status"]
        assert found["cl"] == pytest.approx(wing(np.array([8, 8.1, 8]), 2e5)["cl"], abs=2e-3)
    assert aerodb.open(folder).predict(alpha=8, reynolds=2e5)["cl"] == pytest.approx(found["cl"][0], 1e-10)
    assert len(aerodb.open(folder).runs) == 10


def test_it_runs_until_the_error_bars_are_narrow(folder):
    alpha = np.linspace(-4, 12, 60)
    with aerodb.on_demand(folder, max_std={"cl": 0.002}) as db:
        found = db.predict(alpha=alpha, reynolds=5e5)
    assert 0 < db.solver_runs < 25 and found["cl_std"].max() <= 0.002
    assert found["cl"] == pytest.approx(wing(alpha, 5e5)["cl"], abs=0.005)


def test_a_bypass_gives_the_solver_s_numbers_or_its_failure(folder, monkeypatch):
    monkeypatch.setenv("WING_FAILS_ABOVE", "10")
    with aerodb.on_demand(folder) as db:
        for _ in range(2):
            found = db.solve(alpha=[1, 11], reynolds=2e5)
            assert found["cd"] == pytest.approx([wing(1, 2e5)["cd"], np.nan], rel=1e-12, nan_ok=True)
            assert "stalled" in found["reason"][1] and db.solver_runs == 2
        assert db.predict(alpha=11, reynolds=2e5)["status"] == found["status"][1] != "converged"


def test_the_box_fills_in_as_the_steps_shrink(folder):
    with aerodb.on_demand(folder, spacing=1, box=True) as db:
        for alpha in (0, 2, 2.3, 2.4, 2.45):
            db.predict(alpha=alpha, reynolds=2e5)
    runs = aerodb.open(folder).runs
    assert (((runs.alpha - 2.45).abs() < 0.4) & (np.log10(runs.reynolds / 2e5).abs() < 0.03)).sum() >= 6


def test_it_refuses_a_changed_solver_a_busy_database_and_imported_runs(folder, command):
    with aerodb.on_demand(folder) as db, write_lock(folder):
        db.predict(alpha=4, reynolds=1e5)
        with pytest.raises(aerodb.AerodbError, match="being written"):
            db.predict(alpha=8, reynolds=2e5)
    Path("wing.py").write_text(Path("wing.py").read_text().replace("1.4", "1.5"))
    with pytest.raises(aerodb.AerodbError, match="has changed"):
        aerodb.on_demand(folder)
    wing_table().to_csv("wing.csv", index=False)
    command("import", "wing.csv", "--out", "db")
    with pytest.raises(aerodb.AerodbError, match="no solver"):
        aerodb.on_demand("db")


@pytest.mark.slow
def test_the_optimiser_example_finds_the_same_drag_in_fewer_runs():
    direct, on_demand = runpy.run_path(str(ROOT / "examples/least_drag/optimise.py"))["compare"]()
    assert on_demand["runs"] < direct["runs"]
    assert (on_demand["cl"], on_demand["cd"]) == pytest.approx((direct["cl"], direct["cd"]), rel=0.02)


def test_a_point_a_hair_past_the_edge_is_run_once(folder):
    with aerodb.on_demand(folder) as db:
        assert (
            db.solve(alpha=12 * (1 + 9.9e-10), reynolds=2e5)["status"] == "converged" and db.solver_runs == 1
        )


def test_a_run_that_the_model_missed_is_fitted_before_answering(folder):
    model = (folder / "models/surrogate.npz").read_bytes()
    with aerodb.on_demand(folder) as db:
        solved = db.solve(alpha=8, reynolds=2e5)
    (folder / "models/surrogate.npz").write_bytes(model)
    with aerodb.on_demand(folder) as db:
        assert db.predict(alpha=8, reynolds=2e5)["cl"] == pytest.approx(solved["cl"], abs=1e-3)
    assert len(aerodb.open(folder).model.cv_errors()) == 10
