"""Measurements correct only what they measured, belong to a shape, and must not contradict the study."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import aerodb
from aerodb import InputError
from tests.aircraft import build_database


def section(airfoil="sd7037"):
    envelope = {"alpha": {"min": -4, "max": 12, "points": 9}, "reynolds": {"values": [1e5, 2e5, 3e5]}}
    return {"solver": {"airfoil": airfoil}, "envelope": envelope, "sampling": {"method": "grid"}}


@pytest.fixture
def sd7037(built_once):
    shutil.copytree(built_once("sd7037-grid", lambda folder: build_database(section(), folder / "db")), "db")
    return aerodb.open("db")


def test_measurements_stay_with_the_shape_that_was_measured(sd7037, samples):
    assert aerodb.import_data(samples / "lsat/SD7037A.DRG", "db").measurements.size
    symmetric = aerodb.run(section("naca0012"), "db")
    assert symmetric.predict(alpha=0, reynolds=2e5)["cl"] == pytest.approx(0, abs=0.005)
    assert aerodb.run(section(), "db").measurements.size


def test_data_that_contradicts_the_study_is_refused_until_it_is_confirmed(sd7037, samples, command):
    rows = sd7037.runs[["alpha", "reynolds", "cl", "cm"]]
    rows.assign(cm=-rows["cm"]).to_csv("reversed.csv", index=False)
    for file in (samples / "lsat/S1210.DRG", "reversed.csv"):
        assert "--confirmed" in command("import", file, "--out", "db", "--measured", code=2).err
        assert not aerodb.open("db").measurements.size
    command("import", "reversed.csv", "--out", "db", "--measured", "--confirmed")
    assert aerodb.open("db").predict(alpha=4, reynolds=2e5)["cm"] > 0


def test_rows_beside_a_solver_must_say_what_they_are_and_where(sd7037, command):
    rows = sd7037.runs.query("reynolds == 2e5")
    rows[["alpha", "reynolds", "cl"]].to_csv("tunnel.csv", index=False)
    assert "--measured" in command("import", "tunnel.csv", "--out", "db", code=2).err
    with pytest.raises(InputError, match="reynolds"):
        aerodb.import_data(rows[["alpha", "cl"]], "db", measured=True)


@pytest.mark.slow
def test_a_static_sweep_leaves_damping_and_control_power_alone(samples, command):
    folder = samples / "aircraft/us120"
    command("init", folder / "us120.avl", "--out", "study.toml")
    build_database(Path("study.toml"), "db")
    sweeps = pd.read_csv(folder / "static_sweeps.csv").assign(
        **dict.fromkeys(["p_hat", "q_hat", "r_hat", "flap", "aileron", "elevator", "rudder"], 0)
    )
    db = aerodb.import_data(sweeps, "db", measured=True)
    level = dict.fromkeys(db.inputs, 0) | {"alpha": 2}
    fused, solver = db.gradient(**level), db.gradient(**level, source="solver")
    pairs = [("croll", "p_hat"), ("cm", "q_hat"), ("cyaw", "r_hat"), ("croll", "aileron"), ("cl", "flap")]
    for output, axis in pairs:
        assert fused[output][axis] == pytest.approx(solver[output][axis], rel=0.05)
    assert db.predict(**level)["cd"] > 0.03
