import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import aerodb
from tests.support import calls, descendants, is_alive, started, stored, wait_until, wing, wing_study


@pytest.mark.slow
def test_a_newcomers_first_run_is_quiet_and_leaves_no_server(command, monkeypatch, tmp_path):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "empty"))
    command("init", "naca0012")
    with started("run", "study.toml") as process:
        wait_until(lambda: Path("naca0012.aerodb/cube.nc").exists() or process.poll() is not None)
        children = descendants(process)
        out, err = process.communicate()
    assert (process.returncode, out) == (0, ""), err
    assert "Traceback" not in err and "aerodb query naca0012.aerodb" in err
    assert children
    wait_until(lambda: not any(map(is_alive, children)), 5)
    assert aerodb.open("naca0012.aerodb").predict(alpha=4, reynolds=1e6)["cl"] == pytest.approx(
        0.44, abs=0.06
    )


def test_xfoil_from_study_to_table(xfoil, command):
    Path("study.toml").write_text("""
        solver = { kind = "xfoil", airfoil = "naca2412" }
        envelope = { alpha = { min = -2, max = 8, points = 6 }, reynolds = [5e5, 7e5, 1e6] }
        sampling = { method = "grid" }
        compare = { check = 4 }
        export = [{ to = "table.csv" }]
    """)
    db = aerodb.run("study.toml", out="db")
    assert db.lookup(alpha=4, reynolds=1e6) == {"cl": 0.7146, "cd": 0.00693, "cm": -0.0573}
    assert xr.open_dataset("db/cube.nc")["cl"].sel(alpha=4, reynolds=1e6) == 0.7146
    assert "\n4.0,1000000.0,0.7146," in Path("db/table.csv").read_text()
    assert json.loads(command("compare", "db", "--json").out)["scored_on"] == "check runs"
    assert "XFOIL 6.99" in Path("db/manifest.json").read_text()


def test_only_what_is_new_is_run():
    aerodb.run(wing_study())
    aerodb.run(wing_study())
    assert len(calls()) == 27
    db = aerodb.run(wing_study(alpha="{ min = -4, max = 16, points = 11 }"))
    assert len(calls()) == len(set(calls())) == len(db.runs) == 33
    assert db.predict(alpha=15, reynolds=2e5)["cl"] == pytest.approx(wing(15, 2e5)["cl"], abs=2e-3)
    db = aerodb.run(wing_study(alpha="[0, 2, 4]"))
    assert (len(calls()), len(db.runs), len(db.log), db.cube.sizes["alpha"]) == (33, 9, 33, 3)


@pytest.mark.parametrize("method", ["lhs", "sobol", "auto"])
def test_a_larger_budget_runs_the_difference(method):
    for budget in (15, 25):
        db = aerodb.run(wing_study(f'method = "{method}"\nbudget = {budget}'))
        assert len(calls()) == len(set(calls())) == len(db.runs) == budget


def test_a_changed_solver_neither_reuses_nor_deletes():
    before = aerodb.run(wing_study()).lookup(alpha=4, reynolds=1e5)["cl"]
    Path("wing.py").write_text(Path("wing.py").read_text().replace("1.4 *", "2.8 *"))
    assert aerodb.run("study.toml").lookup(alpha=4, reynolds=1e5)["cl"] == pytest.approx(2 * before)
    assert aerodb.run(wing_study()).lookup(alpha=4, reynolds=1e5)["cl"] == before
    assert len(calls()) == len(stored()) == 54


def test_failures_are_kept_flagged_and_retried_on_request(command, monkeypatch):
    monkeypatch.setenv("WING_FAILS_ABOVE", "9")
    db = aerodb.run(wing_study())
    assert db.cube["cl_source"].sel(reynolds=1e5).values.tolist() == [0] * 7 + [2] * 2
    assert (np.isfinite(db.cube["cl"]) == (db.cube["cl_source"] == 0)).all()
    status = json.loads(command("status", "wing.aerodb", "--json").out)
    assert status["failures"] == [{"status": "crashed", "reason": "RuntimeError: stalled", "count": 6}]
    assert len(list(Path("wing.aerodb/cases").rglob("*.log"))) == 6
    monkeypatch.delenv("WING_FAILS_ABOVE")
    aerodb.run("study.toml")
    assert len(calls()) == 27
    command("run", "study.toml", "--retry-failed")
    assert len(calls()) == 33
    assert not aerodb.open("wing.aerodb").cube["cl_source"].any()


def test_a_run_in_which_all_fails_says_why(command, monkeypatch):
    monkeypatch.setenv("WING_FAILS_ABOVE", "-99")
    assert "stalled" in command("run", wing_study(), code=1).err


def test_check_and_table_runs_are_apart_from_the_fit(command):
    study = wing_study('method = "sobol"\nbudget = 30', more="[compare]\ncheck = 12\ntable = true")
    db = aerodb.run(study)
    roles = db.runs["role"].value_counts()
    assert (roles["train"], roles["check"], db.cube.attrs["runs"]) == (30, 12, 30)
    assert 24 <= roles["table"] <= 30
    comparison = json.loads(command("compare", "wing.aerodb", "--json", "--models", "").out)
    assert comparison["models"]["linear"]["description"].startswith("multilinear table")
    assert len(aerodb.run(study).log) == len(db.log)


def test_baseline_cells_copied_from_training_runs_count():
    Path("study.toml").write_text("""
        solver.airfoil = "naca0012"
        envelope = { alpha = [0, 8], reynolds = [1e5, 1e6] }
        sampling = { method = "lhs", budget = 16 }
        compare.table = true
    """)
    db = aerodb.run("study.toml")
    assert db.runs["method"].str.startswith("copied").sum() >= 4 and len(db.log) == len(db.runs)


def test_one_failures_figures_are_not_given_as_those_of_all(command, monkeypatch):
    monkeypatch.setenv("WING_FAILS_ABOVE", "9")
    study, solver = wing_study(), Path("wing.py")
    solver.write_text(solver.read_text().replace('"stalled"', 'f"stalled at {alpha:.1f}"'))
    aerodb.run(study)
    assert "6 crashed: for example, RuntimeError: stalled at 1" in command("status", "wing.aerodb").out
