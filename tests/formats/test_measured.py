"""Measured data, from the file to the answer."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

import aerodb
from tests.support import ROOT

CASES = ROOT / "tests/cases/import"


def imported(command, name, *flags):
    said = command("import", CASES / name, "--out", "db", *flags).err
    return aerodb.open("db"), said


def test_jittered_repeats_lie_on_levels(command):
    db, said = imported(command, "tunnel_jitter.csv")
    assert db.cube["alpha"].values.tolist() == list(range(-6, 19))
    assert db.cube["reynolds"].values.tolist() == [1e6, 3e6] and "few values of reynolds" in said
    assert len(db.runs) == 150 and db.log["reynolds"].nunique() == 54
    assert db.status()["cells"] == {"solved": 50}
    assert 0.0065 < db.predict(alpha=4, reynolds=2e6)["cd"] < 0.0085
    assert 0.003 < db.std(alpha=4, reynolds=1e6)["cl"] < 0.03
    assert " 2 NumTabs" in " " + " ".join(db.export("a.dat", "aerodyn", extend=False).read_text().split())


def test_the_branch_leaving_zero_is_fitted_and_the_other_is_offered(command):
    db, said = imported(command, "updown.csv")
    assert "two branches" in said and len(db.log) == 14
    assert set(db.log["sweep_branch"]) == {"", "leaving", "returning"}
    assert db.predict(alpha=0)["cl"] == pytest.approx(0, abs=0.01)
    assert db.predict(alpha=[14, 15])["cl"] == pytest.approx([0.95, 0.945], abs=0.02)
    assert db.lookup(alpha=15.01)["cl"] == pytest.approx(0.945, abs=0.002)
    advice = shlex.split(said.split("import again with ")[1].split(".")[0])
    db, said = imported(command, "updown.csv", *advice)
    assert "Added 0 rows" in said and db.predict(alpha=15.01)["cl"] == pytest.approx(0.645, abs=0.02)
    assert "returning to zero is fitted" in db.status()["warnings"][0]


def test_reynolds_that_follows_mach_is_no_axis(command):
    db, said = imported(command, "cd_mach_alpha_re.csv")
    assert db.inputs == ["mach", "alpha"] and db.status()["cells"] == {"solved": 30}
    assert db.predict(mach=1, alpha=2)["cd"] == pytest.approx(0.587, abs=1e-3)
    assert "only changes with mach" in said and "reynolds" in db.log


def test_drift_is_a_condition_and_a_second_run_makes_it_an_axis(command):
    db, _ = imported(command, "tunnel_drift.csv", "--set", "reynolds=8.01e5")
    envelope = db.status()["envelope"]
    assert (db.inputs, envelope["reynolds"]["min"], envelope["mach"]["min"]) == (["alpha"], 8.01e5, 0.144)
    assert db.lookup(alpha=4)["cl"] == 0.3912
    assert " 1 NumTabs" in " " + " ".join(db.export("a.dat", "aerodyn", extend=False).read_text().split())
    faster = pd.read_csv(CASES / "tunnel_drift.csv").eval("Re = 2 * Re \n cd = 0.8 * cd")
    db = aerodb.import_data(faster, "db")
    assert db.cube["reynolds"].values.tolist() == [8.01e5, 1.6e6] and len(db.runs) == 30
    assert db.lookup(alpha=4, reynolds=1.6e6)["cd"] == pytest.approx(0.8 * 0.0096)


def test_repeats_set_the_error_bar(command):
    db, _ = imported(command, "repeats.csv")
    assert db.predict(alpha=4)["cl"] == pytest.approx(0.41, abs=0.002)
    assert 0.007 < db.std(alpha=4)["cl"] < 0.03 and 0.007 < db.cube["cl_std"].sel(alpha=4) < 0.03


def test_an_elevator_is_an_axis_though_no_angle_repeats(command):
    db, _ = imported(command, "hidden_elevator.csv")
    assert db.lookup(alpha=4, elevator=[0, 10])["cm"] == pytest.approx([-0.04, -0.24], abs=1e-6)
    assert db.status()["cells"] == {"solved": 27}


def test_file_names_give_the_reynolds_numbers(command):
    db, said = imported(command, "by_name")
    assert db.lookup(alpha=4, reynolds=1e5)["cd"] == 0.0296 and "from the file's name" in said


def test_fillers_are_named_and_left_out(command):
    db, said = imported(command, "sentinel.csv")
    assert db.predict(alpha=4.5)["cl"] == pytest.approx(0.643, abs=0.005)
    assert "-999" in said and "lines 18, 19, 20" in said and "-999" in Path("db/report.html").read_text()


def test_an_empty_polar_is_named_and_stops_nothing(command):
    db, said = imported(command, "with_empty_polar")
    assert len(db.runs) == 4 and "none_converged.pol: has no rows" in said


def test_a_rocket_has_no_reynolds_axis(samples):
    db = aerodb.import_data(samples / "imports/rasaero/martlet4.csv", "db")
    assert sorted(db.inputs) == ["alpha", "mach"]
    assert db.lookup(mach=0.6, alpha=4)["cd"] == pytest.approx(0.528, abs=0.001)


def test_a_real_loop_is_fitted_going_up_and_drawn_whole(samples, browser):
    db = aerodb.import_data(samples / "imports/tunnel/delft_2d_corr.txt", "db")
    assert db.inputs == ["alpha"] and db.lookup(alpha=14.041)["cl"] == pytest.approx(0.948, abs=0.001)
    page = browser.new_page()
    page.goto(Path("db/report.html").absolute().as_uri())
    page.wait_for_selector("body[data-drawn]", timeout=60_000)
    traces = page.evaluate("at => document.getElementById('loops').children[at].data", db.outputs.index("cl"))
    drawn = {trace["name"]: dict(zip(trace["x"], trace["y"])) for trace in traces}
    assert drawn["leaving zero, fitted"][14.041] == 0.9481 and drawn["returning to zero"][14.027] == 0.7917
    assert "two branches" in page.inner_text("#verdict")
