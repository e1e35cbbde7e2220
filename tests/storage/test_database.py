import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import aerodb
from aerodb import AerodbError, InputError
from aerodb.storage import run_log, run_writer
from aerodb.storage.lock import write_lock
from aerodb.storage.manifest import Manifest
from tests.support import wing, wing_table


@pytest.fixture
def db(built_once):
    wing_table().assign(mach=0.2).drop(index=[15, 34, 35, 23]).to_csv("wing.csv", index=False)
    built = built_once("holed wing", lambda _: aerodb.import_data("wing.csv", "db").path)
    return aerodb.open(shutil.copytree(built, "db"))


def test_queries_broadcast_and_agree_with_the_truth(db):
    alpha, reynolds = np.linspace(-5, 12, 4)[:, None], np.array([1.5e5, 6e5])
    found = db.predict(alpha=alpha, reynolds=reynolds)["cl"]
    assert found == pytest.approx(wing(alpha, reynolds)["cl"], abs=2e-3)
    assert db.std(alpha=alpha, reynolds=reynolds)["cl"].shape == (4, 2)
    slope = db.gradient(alpha=3, Re=2e5, mach=0.2)["cl"]
    assert slope == pytest.approx({"alpha": 0.112 * np.cos(0.44), "reynolds": 0.02 / 2e5}, rel=0.05)
    assert (
        db.predict(alpha=[], reynolds=2e5)["cd"].shape
        == db.lookup(alpha=[], reynolds=2e5)["cd"].shape
        == (0,)
    )


def test_lookup_is_scipys_for_many_points_and_for_one(db):
    points = np.random.default_rng(0).uniform([-6, 1e5], [12, 1e6], (40_000, 2))
    expected = RegularGridInterpolator(
        (db.cube["alpha"].values, db.cube["reynolds"].values), db.cube["cd"].fillna(0).values
    )(points)
    assert db.lookup(alpha=points[:, 0], reynolds=points[:, 1])["cd"] == pytest.approx(expected, rel=1e-12)
    assert db.lookup(alpha=points[0, 0], reynolds=points[0, 1])["cd"] == pytest.approx(expected[0], rel=1e-12)


@pytest.mark.parametrize("ask", ["predict", "lookup", "std", "gradient"])
@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"alpha": 17, "reynolds": 2e5}, "outside the envelope"),
        ({"alpha": [0, np.nan], "reynolds": 2e5}, "finite"),
        ({"alpha": np.nan, "reynolds": 2e5}, "finite"),
        ({"alpha": 0}, "reynolds: needs a value"),
        ({"alpha": 0, "reynolds": 2e5, "mach": 0.5}, "0.2 throughout"),
        ({"alpha": 0, "reynolds": 2e5, "beta": 1}, "not an axis"),
        ({"alpha": [0, 1], "reynolds": [2e5] * 3}, "broadcast"),
        ({"alpha": "steep", "reynolds": 2e5}, "must be a number"),
    ],
)
def test_a_doubtful_query_is_refused(db, ask, inputs, words):
    with pytest.raises(InputError, match=words):
        getattr(db, ask)(**inputs)


def test_outside_on_request(db):
    edge, inner = (db.lookup(alpha=alpha, reynolds=1e5)["cl"] for alpha in (16, 14))
    assert db.lookup(alpha=18, reynolds=1e5, outside="clamp")["cl"] == edge
    assert db.lookup(alpha=18, reynolds=1e5, outside="extrapolate")["cl"] == pytest.approx(2 * edge - inner)
    assert db.gradient(alpha=18, reynolds=1e5, outside="clamp")["cl"]["alpha"] == 0


def test_the_cube_says_where_each_cell_came_from(db):
    source = db.cube["cl_source"]
    assert source.sel(alpha=0, reynolds=1e5) == 0
    assert source.sel(alpha=0, reynolds=3e5) == 1
    assert source.sel(alpha=16, reynolds=1e6) == 2
    assert source.attrs["flag_meanings"].split()[:3] == ["solved", "surrogate", "beyond_data"]
    assert ((db.cube["cl_std"] > 0) == (source == 1)).all()


def test_the_log_fills_files_and_widens_for_new_columns(db, monkeypatch):
    monkeypatch.setattr(run_writer, "ROWS_PER_FILE", 40)
    writer = run_writer.RunWriter(db.path)
    for step in range(30):
        rows = wing_table([step / 7]).assign(**({"extra": 1.0} if step > 20 else {}))
        writer.append(run_log.with_log_columns(rows, Manifest.read(db.path)))
    log = pd.read_parquet("db/runs")
    assert (len(log), log["extra"].count(), len(list(Path("db/runs").iterdir()))) == (32 + 90, 27, 3)


def test_a_damaged_file_is_named_and_set_aside(db, command):
    [path] = Path("db/runs").iterdir()
    content = bytearray(path.read_bytes())
    content[60:70] = bytes(10)
    path.write_bytes(content)
    assert path.name in command("status", "db").err
    assert "set aside" in command("import", "wing.csv", "--out", "db").err
    assert [file.read_bytes() for file in Path("db/damaged").iterdir()] == [content]
    assert len(pd.read_parquet("db/runs")) == 32


def test_a_lost_model_and_cube_are_made_again_from_the_log(db):
    expected = db.predict(alpha=1, reynolds=2e5), db.lookup(alpha=1, reynolds=2e5)
    Path("db/models/surrogate.npz").write_bytes(b"spoilt")
    Path("db/cube.nc").unlink()
    again = aerodb.open("db")
    assert (again.predict(alpha=1, reynolds=2e5), again.lookup(alpha=1, reynolds=2e5)) == expected


def test_a_newer_format_is_refused_untouched(db, command):
    manifest = Path("db/manifest.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    before = {path: path.read_bytes() for path in Path("db").rglob("*") if path.is_file()}
    for words in (["fit", "db"], ["import", "wing.csv", "--out", "db"], ["status", "db"]):
        assert "Upgrade aerodb" in command(*words, code=1).err
    assert before == {path: path.read_bytes() for path in Path("db").rglob("*") if path.is_file()}


def test_a_second_writer_is_told_who_holds_the_database(db):
    with write_lock(db.path), pytest.raises(AerodbError, match=r"process \d+ on"), write_lock(db.path):
        pass


def test_a_folder_of_other_things_is_not_taken_over(db, command):
    assert "not an aerodb database" in command("import", "wing.csv", "--out", ".", code=2).err
