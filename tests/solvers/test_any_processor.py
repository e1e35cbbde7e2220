"""Processors differ in the last bits of a cosine. Moving those bits by hand shows the same on any of them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.campaign.plan import load_plans
from aerodb.geometry import naca
from aerodb.geometry.airfoil import Airfoil
from aerodb.geometry.catalogue import load_airfoil
from aerodb.solvers import neuralfoil
from aerodb.storage.log_files import read_log
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import MeasurementSet
from aerodb.storage.measurement_writer import measured_rows
from aerodb.storage.run_writer import RunWriter
from tests.storage.released import contents
from tests.support import ROOT, wing_table

FORMAT2 = ROOT / "tests/storage/format2/studies"
OTHER = "neuralfoil-0123456789ab"


def jostled(values, seed=0):
    random = np.random.default_rng(seed)
    return values + random.integers(-2, 3, np.shape(values)) * np.spacing(np.maximum(np.abs(values), 0.1))


@pytest.fixture
def other_processor(monkeypatch):
    def move_there():
        monkeypatch.setattr(naca, "Airfoil", lambda name, points: Airfoil(name, jostled(points)))
        evaluate = neuralfoil._evaluate
        monkeypatch.setattr(neuralfoil, "_evaluate", lambda *arguments: jostled(evaluate(*arguments)))

    return move_there


def test_no_naca_sections_id_rests_on_its_last_bits():
    names = [f"{m}{p}{t:02}" for m in range(1, 10) for p in range(1, 10) for t in (6, 9, 12, 15, 21)]
    for seed, digits in enumerate([*names, "0012", "0015", "23012", "25112"]):
        airfoil = naca.naca_airfoil(digits)
        assert Airfoil("", jostled(airfoil.points, seed)).fingerprint == airfoil.fingerprint, digits
    assert Airfoil("", airfoil.points + 2e-8).fingerprint != airfoil.fingerprint


def test_a_finished_study_runs_and_fits_nothing_on_another_processor(xfoil, other_processor):
    study = {
        "solver": {"kind": "xfoil", "airfoil": "naca2412"},
        "envelope": {"alpha": [0, 2, 4], "reynolds": [5e5, 1e6]},
        "sampling": {"method": "grid"},
    }
    aerodb.run(study, "db")
    before = contents("db/runs") | contents("db/models")
    assert Path("db/models/cheap.npz") in before
    other_processor()
    aerodb.run(study, "db")
    assert contents("db/runs") | contents("db/models") == before


def released(setup=OTHER):
    """Copy a released study of NACA 2412, with the id that another processor would have given it."""
    shutil.copytree(FORMAT2 / "every_cell.aerodb", "every_cell.aerodb")
    shutil.copy(FORMAT2 / "every_cell.toml", ".")
    path = Path("every_cell.aerodb/manifest.json")
    fields = json.loads(path.read_text())
    record = fields["provenance"]["setups"].pop(fields["setup"])
    record["identity"]["outline"] = "0123456789abcdef"
    Path("every_cell.aerodb/cases", fields["setup"]).rename(f"every_cell.aerodb/cases/{setup}")
    fields["setup"], fields["provenance"]["setups"] = setup, {setup: record}
    path.write_text(json.dumps(fields))
    return Path("every_cell.aerodb")


def planned_setup():
    return load_plans(Path("every_cell.toml").absolute(), None)[""].solver.setup


@pytest.mark.parametrize("has_outline", [True, False])
def test_a_released_setup_is_known_by_what_it_solved(other_processor, has_outline):
    folder = released()
    if not has_outline:
        shutil.rmtree(folder / "cases")
    other_processor()
    assert planned_setup() == OTHER
    Path("every_cell.toml").write_text(Path("every_cell.toml").read_text().replace("2412", "2413"))
    assert planned_setup() != OTHER


def test_the_kept_outline_decides_and_its_last_decimal_does_not():
    kept = released() / "cases" / OTHER / "airfoil.dat"
    points = load_airfoil("naca2412", Path()).points
    for shift, is_same in ((9e-9, True), (1e-6, False)):
        kept.write_text(Airfoil("", points + [0, shift]).selig_text())
        assert (planned_setup() == OTHER) == is_same


def test_the_runs_under_two_ids_of_one_section_count_together():
    folder, second = released(), "neuralfoil-ba9876543210"
    log, manifest = read_log(folder), Manifest.read(folder)
    for name in ("runs", "models"):
        shutil.rmtree(folder / name)
    records = {OTHER: manifest.setup_record, second: manifest.setup_record}
    replace(manifest, provenance={**manifest.provenance, "setups": records}).write(folder)
    RunWriter(folder).append(log.assign(setup=np.where(np.arange(len(log)) % 2, OTHER, second)))
    db = aerodb.run("every_cell.toml")
    assert len(db.log) == len(db.runs) == len(log) and set(db.runs["setup"]) == {OTHER, second}


def test_measurements_are_the_same_set_whatever_their_last_bits():
    rows = wing_table([0, 2, 4], [1e5]).assign(cm=0.0, sweep_branch="", origin="tunnel")
    listing = MeasurementSet("", "tunnel", ["alpha", "reynolds"], ["cl", "cm"])
    moved = rows.assign(cl=jostled(rows["cl"]), cm=[1e-17, -3e-18, -0.0])
    assert measured_rows(moved, listing).listing.setup == measured_rows(rows, listing).listing.setup

    study = {"solver": {"airfoil": "e387"}, "envelope": {"alpha": [0, 2, 4], "reynolds": 1e5}}
    aerodb.run({**study, "sampling": {"method": "grid"}}, "db")
    for lift in (0.41234567894999, 0.41234567895001):  # These round to different tenth digits.
        table = pd.DataFrame({"alpha": [0, 2, 4], "reynolds": 1e5, "cl": [lift, 0.6, 0.8]})
        db = aerodb.import_data(table, "db", measured=True)
    assert len(db.log) == 6
