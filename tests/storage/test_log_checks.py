"""The log is checked against the manifest, and no answer comes from a model that is older than the log."""

import json
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import aerodb
from aerodb import AerodbError, InputError
from aerodb.estimation import fitting
from aerodb.storage import log_files, run_writer
from tests.storage.released import contents
from tests.support import calls, started, stored, wait_until, wing_study, wing_table


@pytest.fixture
def db(built_once):
    wing_table().to_csv("tab.csv", index=False)
    wing_table(reynolds=[3e6]).to_csv("day2.csv", index=False)
    return aerodb.open(
        shutil.copytree(built_once("tab", lambda _: aerodb.import_data("tab.csv", "db").path), "db")
    )


def as_format_2(folder):
    path = Path(folder, "manifest.json")
    fields = json.loads(path.read_text())
    kept = {
        key: fields[key]
        for key in fields.keys() - {"logged", "fitted_to", "outages", "judged_by", "last_row_id"}
    }
    path.write_text(json.dumps(kept | {"format_version": 2}))


def damage(folder):
    [path] = Path(folder, "runs").iterdir()
    path.write_bytes(path.read_bytes()[:-100])


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("lose", [lambda: shutil.rmtree("db/runs"), lambda: damage("db")])
def test_a_log_that_has_lost_rows_is_not_added_to_until_they_are_back(db, command, lose, is_old):
    expected = db.predict(alpha=3, reynolds=2e5), db.lookup(alpha=3, reynolds=2e5)
    if is_old:
        as_format_2("db")
    lose()
    before = {path: content for path, content in contents("db").items() if path.name != ".lock"}
    for words in (["import", "day2.csv", "--out", "db"], ["fit", "db"]):
        assert "rows short" in command(*words, code=1).err
    assert before.items() <= contents("db").items()
    again = aerodb.open("db")
    assert (again.predict(alpha=3, reynolds=2e5), again.lookup(alpha=3, reynolds=2e5)) == expected
    assert "rows short" in command("status", "db").err
    command("import", "tab.csv", "--out", "db")
    assert len(aerodb.import_data("day2.csv", "db").runs) == 48


def test_a_study_whose_log_is_gone_is_refused_and_a_damaged_one_is_run_again():
    aerodb.run(wing_study(alpha="[0, 2]"))
    Path("wing.aerodb/runs").rename("backup")
    with pytest.raises(AerodbError, match="6 rows short"):
        aerodb.run("study.toml")
    Path("backup").rename("wing.aerodb/runs")
    damage("wing.aerodb")
    assert len(aerodb.run("study.toml").runs) == 6 and len(calls()) == 12


@pytest.mark.parametrize("name", ["00000001 (copy).parquet", "00000002.parquet", "backup.parquet"])
def test_a_stray_copy_of_a_log_file_is_not_counted_twice(db, name):
    shutil.copy("db/runs/00000001.parquet", f"db/runs/{name}")
    assert len(aerodb.open("db").log) == 36
    db = aerodb.import_data("day2.csv", "db")
    assert len(db.log) == len(db.runs) == db.cube.attrs["runs"] == 48


def test_a_missing_file_among_several_is_noticed(db, monkeypatch):
    monkeypatch.setattr(run_writer, "ROWS_PER_FILE", 10)
    aerodb.import_data("day2.csv", "db")
    Path("db/runs/00000002.parquet").unlink()
    with pytest.raises(AerodbError, match="12 rows short .* day2.csv"):
        aerodb.open("db").fit()


@pytest.mark.parametrize("is_old", [False, True])
def test_an_import_that_dies_in_its_fit_leaves_no_stale_answer(db, command, monkeypatch, is_old):
    wing_table([3], [3e5]).assign(cl=0.63).to_csv("more.csv", index=False)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fitting, "fit_runs", lambda *_: signal.default_int_handler(0, None))
        aerodb.import_data(["day2.csv", "more.csv"], "db")
    if is_old:
        as_format_2("db")
    db, before = aerodb.open("db"), contents("db")
    assert db.lookup(alpha=3, reynolds=3e5)["cl"] == 0.63
    assert db.predict(alpha=4, reynolds=3e6)["cl"] == pytest.approx(wing_table([4], [3e6])["cl"][0], abs=2e-3)
    command("export", "db", "--to", "table.csv")
    assert pd.read_csv("table.csv")["reynolds"].max() == 3e6 and contents("db") == before


def test_a_model_that_is_restored_from_a_backup_is_not_used(db):
    old = Path("db/models/surrogate.npz").read_bytes()
    aerodb.import_data("day2.csv", "db")
    Path("db/models/surrogate.npz").write_bytes(old)
    assert aerodb.open("db").predict(alpha=4, reynolds=3e6)["cl"] > 0


def test_a_query_of_a_sound_database_does_not_read_the_log(db, monkeypatch):
    monkeypatch.setattr(log_files, "read_log", None)
    assert aerodb.open("db").predict(alpha=0, reynolds=1e5)["cl"] == pytest.approx(0.278, abs=1e-3)


@pytest.mark.parametrize("remove", [shutil.rmtree, lambda path: os.rename(path, "moved")])
@pytest.mark.slow
def test_a_run_whose_database_was_taken_away_stops(prefect, monkeypatch, remove):
    monkeypatch.setenv("WING_SECONDS", "0.3")
    with started("run", wing_study()) as process:
        wait_until(lambda: len(stored()) >= 2)
        process.send_signal(signal.SIGSTOP)
        remove("wing.aerodb")
        aerodb.import_data(wing_table(), "wing.aerodb")
        before = contents("wing.aerodb")
        process.send_signal(signal.SIGCONT)
        _, err = process.communicate(timeout=120)
    assert process.returncode == 1 and "its lock is gone" in err and "Traceback" not in err
    assert contents("wing.aerodb") == before


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"mach": [0.5, 1, 2], "cd": [0.3, 0.5, 0.4]}, "none of its axes"),
        ({"alpha": [0, 2, 4], "reynolds": 1e5, "cy": [0.0, 0.1, 0.2]}, "none of its rows"),
        ({"alpha": [40, 50, 60], "reynolds": 1e5, "cl": [1.0, 0.9, 0.8]}, "none of its rows"),
    ],
)
def test_a_study_does_not_take_over_an_unrelated_table(rows, words):
    aerodb.import_data(pd.DataFrame(rows), "db")
    before = contents("db", "[!.]*")
    with pytest.raises(InputError, match=words):
        aerodb.run(wing_study(), "db")
    assert contents("db", "[!.]*") == before and not calls()


@pytest.mark.parametrize(
    ("sampling", "alpha", "model"),
    [
        ("budget = 8001", "[0, 4]", 'kriging"'),
        ('method = "grid"', "{ min = 0, max = 9, points = 2700 }", 'rbf"'),
        ("budget = 20", "[0, 4]", 'rbf"\nradius = [1, 2, 3]'),
    ],
)
def test_a_study_that_its_model_cannot_take_is_refused_before_any_case(sampling, alpha, model):
    with pytest.raises(InputError, match="takes at most 8,000|Give one each"):
        aerodb.run(wing_study(sampling, alpha, model=f"{model}\n#"))
    assert not calls() and not Path("wing.aerodb").exists()


def without_ids(folder):
    for path in Path(folder, "runs").iterdir():
        pq.write_table(pq.read_table(path).drop_columns("row_id"), path)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_row_keeps_its_id_whatever_is_added_copied_or_lost(db, monkeypatch, is_old):
    monkeypatch.setattr(run_writer, "ROWS_PER_FILE", 10)
    aerodb.import_data("day2.csv", "db")
    if is_old:
        without_ids("db")
        as_format_2("db")

    def ids():
        return aerodb.open("db").log.set_index(["alpha", "reynolds"])["row_id"].to_dict()

    first = ids()
    assert list(first.values()) == list(range(1, 49))
    shutil.copy("db/runs/00000002.parquet", "db/runs/a copy.parquet")
    assert ids() == first
    aerodb.import_data(wing_table([1, 3], [1e5]), "db")
    new = ids()[1, 1e5]
    assert new > 48 and ids() == first | {(1, 1e5): new, (3, 1e5): new + 1}
    Path("db/runs/00000003.parquet").unlink()
    aerodb.import_data(wing_table([1, 3], [1e5]), "db")
    assert ids() == first | {(1, 1e5): new + 2, (3, 1e5): new + 3}


def test_an_import_that_format_2_withdrew_by_its_name_and_time_stays_withdrawn(db):
    log = aerodb.import_data("day2.csv", "db").log
    without_ids("db")
    as_format_2("db")
    path = Path("db/manifest.json")
    key = f"day2.csv at {log['finished'].iloc[-1]:%Y-%m-%dT%H:%M:%S.%f}"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"withdrawn": [key]}))
    assert set(aerodb.open("db").runs["origin"]) == set(aerodb.open("db").fit().runs["origin"]) == {"tab.csv"}
    assert json.loads(path.read_text())["withdrawn"] == list(range(37, 49))
