"""How measurements get into a database with a solver, and how its answers then reach a user."""

import contextlib
import logging
from pathlib import Path
from unittest.mock import DEFAULT, patch

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import aerodb
from aerodb import InputError
from aerodb.campaign.stages import BuildStages
from aerodb.service.app import make_app
from aerodb.storage.manifest import Manifest
from tests.support import WING, calls, uiuc_file, wing, wing_table

OFFSET = -0.1
AT = {"alpha": 4, "reynolds": 3e5}
SOLVER = wing(**AT)["cl"]
LISTED = [{"file": "tunnel.csv", "std": {"cl": 0.005}}]


@pytest.fixture(autouse=True)
def tunnel(caplog, monkeypatch, _own_folder):
    logger = logging.getLogger("aerodb")  # The command line takes it over.
    monkeypatch.setattr(logger, "propagate", True)
    monkeypatch.setattr(logger, "handlers", [])
    caplog.set_level(logging.INFO, "aerodb")
    Path("wing.py").write_text(WING)
    rows = wing_table(range(-4, 13, 2), [3e5]).drop(columns=["cd", "cm"])
    rows["cl"] += OFFSET
    rows.to_csv("tunnel.csv", index=False)
    return rows


def study(**sections):
    return {
        "solver": {"kind": "python", "function": "wing:wing"},
        "envelope": {"alpha": [-4, 0, 4, 8, 12], "reynolds": {"values": [1e5, 3e5, 1e6], "scale": "log"}},
        "sampling": {"method": "grid"},
        "surrogate": {"model": "rbf"},
        **sections,
    }


def build(fit=True, **sections):
    with contextlib.nullcontext() if fit else patch.multiple(BuildStages, fit=DEFAULT, export=DEFAULT):
        return aerodb.run(study(**sections), "db")


def offset(db, **options):
    """The correction of cl at one cell, on which the model and the table must agree."""
    predicted = db.predict(**AT, **options)["cl"]
    assert db.lookup(**AT, **options)["cl"] == pytest.approx(predicted, abs=0.01)
    return pytest.approx(predicted - SOLVER, abs=0.01)


def test_a_run_anchors_its_answers_and_exports(command):
    exports = [{"to": "fused.csv"}, {"to": "solver.csv", "source": "solver"}]
    db = aerodb.run(study(measurements=LISTED, export=exports), "db")
    assert len(calls()) == len(db.runs) == 15
    assert offset(db) == OFFSET and offset(db, source="solver") == 0
    assert offset(aerodb.open("db", source="solver")) == 0
    fused, solver = pd.read_csv("db/fused.csv"), pd.read_csv("db/solver.csv")
    assert fused["cl_source"].value_counts().to_dict() == {"surrogate": 10, "measured": 5}
    assert set(solver["cl_source"]) == set(fused["cd_source"]) == {"solved"}
    assert db.cube["cl_source"].sel(AT) == 5 and db.cube["cl_std"].sel(AT) >= 0.005

    answer = command("query", "db", "alpha=4", "reynolds=3e5", "--source", "solver").out
    assert float(answer.split()[1].split(",")[2]) == pytest.approx(SOLVER, abs=1e-4)
    said = command("export", "db", "--to", "wing.dat", "--no-extend").err
    assert "anchored to 9 measurements (9 of tunnel.csv)" in said and "5 of the 15 cells are measured" in said
    assert "anchored to" in Path("wing.dat").read_text() and "misses" not in said
    assert (
        "(python) alone"
        in command("export", "db", "--to", "wing.dat", "--no-extend", "--source", "solver").err
    )


def test_measurements_count_while_they_are_listed_and_unchanged(tunnel):
    assert offset(build()) == 0
    assert offset(build(fit=False, measurements=LISTED)) == OFFSET  # as after a run that was killed
    db = build(measurements=LISTED)
    rows = db.log[db.log["role"] == "measurement"]
    assert len(rows) == 9 and set(rows["origin"]) == {"tunnel.csv"} and set(rows["cl_noise"]) == {0.005}

    Path("other.py").write_text(WING.replace("1.4 *", "1.5 *"))
    db = build(measurements=LISTED, solver={"kind": "python", "function": "other:wing"})
    assert offset(db) == OFFSET and (db.log["role"] == "measurement").sum() == 9

    tunnel.assign(cl=tunnel["cl"] + 0.2).to_csv("tunnel.csv", index=False)
    db = build(measurements=LISTED)
    assert offset(db) == 0.1 and len(db.measurements) == 9
    assert offset(build(fit=False)) == 0
    assert offset(build()) == 0 and not Path("db/models/solver_cube.nc").exists()


def test_rows_elsewhere_are_left_out_and_near_ones_are_kept(caplog):
    points = [
        (0, 2.06e5, 0.1),
        (12.2, 2e5, 0.1),
        (4, 1.97e5, 0.2),
        (14, 2e5, 0.1),
        (2, 3e5, 0.1),
        (6, 2e5, 0.6),
    ]
    rows = pd.DataFrame(points, columns=["alpha", "reynolds", "mach"])
    rows.assign(cl=0.2 + 0.1 * rows["alpha"], cl_std=0.02).to_csv("tunnel.csv", index=False)
    Path("wing.py").write_text(WING.replace("reynolds):", "reynolds, mach):"))
    db = build(fit=False, measurements=LISTED, envelope={"alpha": [-4, 4, 12], "reynolds": 2e5, "mach": 0})
    assert db.measurements["alpha"].tolist() == [0, 12.2, 4] and set(db.measurements["cl_noise"]) == {0.02}
    for where in ("alpha 14", "reynolds 300000", "mach 0.6"):
        assert f"1 of its 6 rows, at {where}, are left out" in caplog.text


def test_measurements_follow_the_studys_reference():
    pd.DataFrame({"alpha": [0, 4], "cl": [0.5, 0.9], "cd": 0.02, "cm": -0.1}).to_csv(
        "tunnel.csv", index=False
    )
    own = {"area": 2, "chord": 1, "moment_point": [0.25, 0, 0]}
    listed = [{**LISTED[0], "set": {"Re": 3e5}, "reference": own}]
    db = build(fit=False, measurements=listed, reference={**own, "area": 1, "moment_point": [0, 0, 0]})
    assert db.measurements.loc[0, ["cl", "cl_noise", "cm"]].tolist() == pytest.approx([1, 0.01, -0.45])
    db = build(fit=False, measurements=listed, reference=own)
    assert db.measurements["cm"][0] == -0.1 and (db.log["role"] == "measurement").sum() == 2


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"file": "none.csv"}, "none.csv: cannot be read"),
        ({"file": "tunnel.csv", "std": {"cd": 0.01}}, "std.cd: is not measured"),
        ({"file": "tunnel.csv", "inputs": ["alpha"]}, r"does not say its reynolds.*set = \{ reynolds"),
        ({"file": "tunnel.csv", "sdt": {}}, "sdt: unknown key"),
    ],
)
def test_a_bad_entry_is_refused_before_any_case(entry, message):
    with pytest.raises(InputError, match=rf"measurements\[1\].*{message}"):
        aerodb.run(study(measurements=[entry]), "db")
    assert not calls() and not Path("db").exists()


def test_rows_that_were_imported_as_runs_can_be_said_to_be_measured():
    build()
    assert len(aerodb.import_data("tunnel.csv", "db", measured=False).runs) == 24
    assert len(aerodb.import_data("tunnel.csv", "db", measured=True).runs) == 15
    db = build()
    assert offset(db) == OFFSET and offset(db, source="solver") == 0


def test_a_solver_goes_beneath_an_imported_database(caplog):
    aerodb.import_data("tunnel.csv", "db")
    assert offset(build()) == OFFSET
    assert "9 imported rows are now measurements" in caplog.text
    assert len(build().measurements) == len(build(measurements=LISTED).measurements) == 9


def test_tunnel_files_are_measurements_by_themselves():
    up, down = np.arange(-2, 12.1), np.arange(11.1, -2, -1)
    lift = [(a, 0.1 * a, -0.007) for a in up] + [(a, 0.1 * a - 0.3 * (a > 8), -0.007) for a in down]
    drag = [(a + 0.2, 0.1 * a, 0.012, 0.01, 0.014) for a in up[::2]]
    files = [uiuc_file("A.LFT", {99_800: lift}), uiuc_file("A.DRG", {100_400: drag})]
    build()
    db = aerodb.import_data(files, "db")
    rows = db.measurements
    assert len(db.runs) == 15 and rows["cm"].isna().all() and rows["cd"].count() == len(drag)
    assert (rows["cl"] - 0.1 * rows["alpha"]).abs().max() < 0.03  # The way back from stall is not among them.
    rows = build(fit=False, measurements=[{"file": "A.LFT", "branch": "returning"}]).measurements
    assert (rows["cl"] - 0.1 * rows["alpha"]).min() == pytest.approx(-0.3)


def test_a_deck_keeps_every_angle_of_a_coefficient_that_was_corrected():
    Path("tunnel.csv").write_text("alpha,reynolds,mach,cl\n1,3e5,0.1,0.3\n5,3e5,0.1,0.7\n")
    Path("wing.py").write_text(WING.replace("reynolds):", "reynolds, mach):"))
    envelope = {"alpha": [-4, 0, 4, 8, 12], "reynolds": 3e5, "mach": 0.1}
    header = (
        build(measurements=LISTED, envelope=envelope)
        .export("wing.c81", extend=False)
        .read_text()
        .split("\n")[0]
    )
    assert header[32:34] == header[36:38] == "05"
    assert "solved" not in set(pd.read_csv("wing.c81.sources.csv")["cl_source"])


def test_a_build_up_is_anchored_too(monkeypatch):
    monkeypatch.setattr(Manifest, "has_cube", False)
    db = build(measurements=LISTED)
    assert not Path("db/cube.nc").exists()
    assert offset(db) == OFFSET and offset(db, source="solver") == 0


def test_the_service_answers_from_either_source():
    build(measurements=LISTED)
    client = TestClient(make_app(Path(), "127.0.0.1", None, False), base_url="http://127.0.0.1")
    ask = "/models/db/evaluate?alpha=4&reynolds=3e5"
    assert client.get(ask).json()["cl"] == pytest.approx(SOLVER + OFFSET, abs=0.01)
    assert client.get(f"{ask}&source=solver").json()["cl"] == pytest.approx(SOLVER)
    assert client.get(f"{ask}&source=tunnel").status_code == 422
    assert "measured" in client.get("/models/db/table").text
    assert "measured" not in client.get("/models/db/table?source=solver").text


def test_an_axis_may_be_named_source():
    rows = pd.DataFrame({"source": [0, 1, 2, 3], "y": [0, 2, 4, 6]})
    db = aerodb.import_data(rows, "db", inputs=["source"], outputs=["y"])
    assert db.predict(source=1.5)["y"] == pytest.approx(3, abs=0.01)
    assert db.lookup(source=[1, 2])["y"].tolist() == [2, 4]
    client = TestClient(make_app(Path(), "127.0.0.1", None, False), base_url="http://127.0.0.1")
    assert client.get("/models/db/evaluate?source=1&table=true").json()["y"] == 2


def test_suggestions_lie_in_the_envelope_and_away_from_the_measured_sweep(command):
    db = build(measurements=LISTED)
    sweeps = db.suggest(9, sweeps=True)
    assert sorted(sweeps["reynolds"]) == [1e5, 3e5, 1e6] and sweeps["cl_left"].is_monotonic_decreasing
    assert (sweeps["alpha_from"] == -4).all() and (sweeps["alpha_to"] == 12).all()
    lines = command("suggest", "db", "--count", 4).out.splitlines()
    assert lines[0] == "alpha,reynolds,cl_left,cd_left,cm_left" and len(set(lines)) == 5
    assert "--count" in command("suggest", "db", "--count", 0, code=2).err
