"""An export replaces only aerodb's own, unedited export, and a finished table only with a finished one."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import aerodb
from aerodb.campaign.build import build_study
from aerodb.campaign.plan import load_plans
from aerodb.campaign.run_options import RunLimit, RunOptions
from aerodb.exporting.seal import seal_of
from aerodb.storage.manifest import Manifest
from aerodb.support import files
from aerodb.support.errors import InputError
from tests.formats.consumers import imported
from tests.storage.released import contents
from tests.support import calls, wing_study, wing_table

NAMES = ["t.csv", "t.parquet", "t.nc", "t.mat", "t.xml", "t.dml", "t.c", "t.fmu", "t.c81", "t.dat"]
SLICE = "--set", "reynolds=3e5", "--no-extend"


@pytest.fixture
def db():
    return imported(wing_table(), set={"mach": 0.1})


def study(*names, more="", **options):
    sections = "".join(f'[[export]]\nto = "{name}"\n{more}\n' for name in names)
    return wing_study(more=sections, **options)


@pytest.mark.parametrize("name", NAMES)
def test_only_an_unedited_export_is_replaced_unasked(db, command, name):
    def is_refused(words):
        before = contents(".")
        said = command("export", "db", "--to", name, *SLICE, code=2).err
        return words in said and "--overwrite" in said and contents(".") == before

    Path(name).write_text("S809\n1 0\n0 0\n1 0\n")
    assert is_refused("no record of writing it")
    command("export", "db", "--to", name, *SLICE, "--overwrite")
    first = Path(name).read_bytes()
    command("export", "db", "--to", name, "--no-extend", "--set", "reynolds=1e6")
    assert Path(name).read_bytes() != first
    Path(name).write_bytes(Path(name).read_bytes() + b"mine")
    assert is_refused("has been edited")


@pytest.mark.parametrize(
    ("name", "mine", "flags"),
    [
        ("wing.c", "wing.h", ()),
        ("t.dat", "t.dat.sources.csv", ("--no-extend", "--stall-delay", "r_over_R=.3,c_over_r=.2,tsr=7")),
    ],
)
def test_a_users_file_of_a_companions_name_stops_the_whole_export(db, command, name, mine, flags):
    Path(mine).write_text("mine")
    before = contents(".")
    assert f"{mine} is there already" in command("export", "db", "--to", name, *flags, code=2).err
    assert contents(".") == before


def test_a_list_of_sources_is_renewed_only_if_it_is_aerodbs(db):
    db.export("t.dat", extend=False, stall_delay={"r_over_R": 0.3, "c_over_r": 0.2, "tsr": 7})
    assert "corrected" in Path("t.dat.sources.csv").read_text()
    Path("u.dat.sources.csv").write_text("mine")
    db.export("t.dat", extend=False), db.export("u.dat", extend=False)
    assert "corrected" not in Path("t.dat.sources.csv").read_text()
    assert Path("u.dat.sources.csv").read_text() == "mine"


def test_an_export_is_known_in_a_copied_folder_and_to_another_database(db):
    before = contents("db")
    db.export("out/t.csv")
    shutil.copytree("out", "copy")
    Path("copy/t.csv").write_bytes(Path("out/t.csv").read_bytes().replace(b"\n", b"\r\n"))
    other = imported(wing_table(alphas=[0, 2, 4]), out="other")
    assert len(pd.read_csv(other.export("copy/t.csv"))) == 9
    assert contents("db") == before


def test_a_link_is_written_through_and_a_mode_is_kept(db):
    real = db.export("store/t.csv")
    real.chmod(0o600)
    Path("link.csv").symlink_to(real)
    db.export("link.csv", set={"reynolds": 1e6})
    assert Path("link.csv").is_symlink() and len(pd.read_csv(real)) == 12
    assert stat.S_IMODE(real.stat().st_mode) == 0o600
    real.chmod(0o444)
    with pytest.raises(InputError, match="is read-only.*overwrite=True"):
        db.export(real)
    assert len(pd.read_csv(db.export(real, overwrite=True))) == 36
    assert stat.S_IMODE(real.stat().st_mode) == 0o444


def test_nothing_lets_an_export_replace_a_databases_file_or_a_pipe(db):
    shutil.copytree("db", "other")
    shutil.copytree("db/runs", "lost/runs")
    Path("link").symlink_to("other/manifest.json")
    before = contents(".")
    own = ["manifest.json", "runs/00000001.parquet", "runs/new.parquet", "models/surrogate.npz", "cube.nc"]
    for path in ["link", "lost/runs/00000001.parquet", *(f"{db}/{n}" for db in ("db", "other") for n in own)]:
        with pytest.raises(InputError, match="part of the database"):
            db.export(path, "csv", overwrite=True)
    assert contents(".") == before
    os.mkfifo("pipe")
    with pytest.raises(InputError, match="a pipe"):
        db.export("pipe", "csv", overwrite=True)
    files.write_text(Path("site/manifest.json"), '{"name": "a web page"}')
    assert db.export("site/models/t.csv").exists()


def test_a_url_is_refused(db, command):
    wing_table().to_csv("rows.csv", index=False)
    assert "starts a URL" in command("export", "db", "--to", "memory://bucket/t.parquet", code=2).err
    assert "starts a URL" in command("import", "rows.csv", "--out", "memory://bucket/db", code=2).err
    assert "starts a URL" in command("run", study("memory://bucket/t.csv"), code=2).err
    assert not list(Path().rglob("memory*"))


def test_an_export_that_is_killed_between_its_files_can_be_made_again(db, monkeypatch):
    put_in_place, copies = files._put_in_place, []

    def copy_first(partial, path):
        copies.append(shutil.copytree("out", f"killed{len(copies)}"))
        put_in_place(partial, path)

    db.export("out/wing.c")
    with monkeypatch.context() as patch:
        patch.setattr(files, "_put_in_place", copy_first)
        db.export("out/wing.c", frame="body")
    assert len(copies) == 4
    for copy in copies:
        assert db.export(f"{copy}/wing.c", frame="body").read_text() == Path("out/wing.c").read_text()


def test_two_processes_export_into_one_folder(db):
    script = """import sys, aerodb
db, reynolds = aerodb.open("db"), float(sys.argv[1])
print(flush=True), input()
for step in range(4):
    for name in ("shared", sys.argv[1]):
        db.export(f"out/{name}.csv", set={"reynolds": reynolds + step})
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    both = [subprocess.Popen([sys.executable, "-c", script, each], **pipes) for each in ("2e5", "4e5")]
    for process in both:
        process.stdout.readline()
    for process in both:
        os.write(process.stdin.fileno(), b"\n")
    for process in both:
        process.communicate()
    assert [process.returncode for process in both] == [0, 0]
    for name in ("shared", "2e5", "4e5"):
        assert len(pd.read_csv(db.export(f"out/{name}.csv"))) == 36


def test_an_unfinished_table_says_so_and_replaces_only_another(db, command, monkeypatch):
    finished = db.export("done.dat", extend=False).read_text()
    with monkeypatch.context() as patch:
        patch.setattr(Manifest, "is_finished", False)
        said = command("export", "db", "--to", "done.dat", "--no-extend", code=2).err
        assert "unfinished" in said and "--overwrite" in said and Path("done.dat").read_text() == finished
        for _ in range(2):
            assert "study is unfinished" in command("export", "db", "--to", "new.dat", "--no-extend").err
        assert "study is unfinished" in db.export("done.dat", extend=False, overwrite=True).read_text()
    assert db.export("new.dat", extend=False).read_text() == finished


def test_a_study_is_refused_before_any_case_runs(command):
    Path("wing.h").write_text("mine")
    said = command("run", study("../wing.c"), code=2).err
    assert "wing.h is there already" in said and "overwrite = true" in said and not calls()
    assert load_plans(Path(study("../wing.c", more="overwrite = true")), None)


@pytest.mark.parametrize("name", NAMES)
def test_a_study_may_renew_an_unsealed_table_that_has_aerodbs_signs(db, name):
    name = name.replace("t.", "wing.")
    shutil.copytree("db", "wing.aerodb")
    path = imported(wing_table(), out="x/wing", set={"mach": 0.1}).export(
        name, extend=False, set={"reynolds": 1e6}
    )
    for seal in Path().glob(".*-seal"):
        seal.unlink()
    fixed = ", mach = 0.1" if name.endswith("c81") else ""
    source = Path(study(f"../{name}", more=f"set = {{ reynolds = 1e6{fixed} }}"))
    assert load_plans(source, None)
    path.write_text("alpha,cl\n0,0.2\n")
    with pytest.raises(InputError, match="no record of writing it"):
        load_plans(source, None)


def test_a_widened_study_renews_an_unsealed_table_once_it_is_finished_and_keeps_the_edits(caplog):
    table = Path("wing.aerodb/table.csv")
    aerodb.run(study("table.csv", alpha="[0, 2, 4]"))
    seal_of(table).unlink()  # It is now as release 0.2 left it.
    table.write_text(edited := table.read_text() + "mine\n")
    wider = study("table.csv", alpha="[0, 2, 4, 6, 8]")
    build_study(Path(wider), None, RunOptions(limits=RunLimit(cases=2)))
    assert table.read_text() == edited and "left as it is until the study is finished" in caplog.text
    aerodb.run(wider)
    assert len(pd.read_csv(table)) == 15 and Path(f"{table}.old").read_text() == edited
