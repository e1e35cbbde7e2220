"""What a full disk or a kill leaves of the files that were being written."""

import errno
import os
import resource
import shutil
import subprocess
from pathlib import Path

import pytest

import aerodb
from aerodb.estimation.fitting import fit_database
from aerodb.storage.lock import write_lock
from aerodb.support import files
from aerodb.support.errors import AerodbError
from tests.storage.released import contents
from tests.storage.test_format1 import EXPECTED, FOLDER


def writes(text):
    return {Path("set", name): lambda path: path.write_text(text) for name in ("first", "second")}


def write_set(text):
    with files.locked_folders([Path("set")]):
        files.write_together(writes(text))


@pytest.mark.parametrize("is_new", [True, False])
@pytest.mark.parametrize("failing", ["first", "second"])
def test_a_disk_that_says_late_that_it_is_full_changes_no_file_of_a_set(monkeypatch, is_new, failing):
    def sync(path):
        if path.name.endswith(failing):
            raise OSError(errno.ENOSPC, "")

    if not is_new:
        write_set("old")
    before = contents(".")
    monkeypatch.setattr(files, "_sync", sync)
    with pytest.raises(AerodbError, match="set.*No space left on device"):
        write_set("new")
    assert contents(".") == before and Path("set").exists() != is_new


@pytest.mark.parametrize("name", ["wing.c", "wing.fmu"])
def test_code_that_does_not_fit_leaves_the_older_export(command, name):
    shutil.copytree(FOLDER / "database", "db")
    command("export", "db", "--to", name, "--tolerance", "cl=0.5")
    before, limits = contents("."), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (6000, limits[1]))
    try:
        outcome = command("export", "db", "--to", name, code=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot be written" in outcome.err and contents(".") == before


def test_an_export_clears_the_drafts_of_a_killed_one_and_no_others():
    dead = subprocess.Popen(["true"])
    dead.wait()
    Path(f"set/.partial-{dead.pid}-first").mkdir(parents=True)
    kept = {Path(f"set/.partial-{os.getppid()}-first"), Path(f"set/.partial-{dead.pid}-other")}
    for path in kept:
        path.touch()
    write_set("new")
    assert set(Path("set").glob(".partial-*")) == kept


def test_a_writer_clears_half_written_files_and_folders():
    shutil.copytree(FOLDER / "database", "db")
    before = contents("db")
    for name in ("aircraft/.partial-1-wing/wing.xml", "cases/avl-1/.partial-1-aircraft.avl"):
        files.write_text(Path("db", name), "half")
    with write_lock(Path("db")):
        assert contents("db", "[!.]*") == before and not list(Path("db").rglob(".partial-*"))


def test_a_format_1_database_survives_a_kill_before_each_file_is_put_in_place(monkeypatch):
    """A copy of the folder at that moment is what a kill would leave. benchmarks/faults.py does kill."""
    put_in_place, copies = files._put_in_place, []

    def copy_first(partial, path):
        copies.append(shutil.copytree("db", f"killed{len(copies)}"))
        put_in_place(partial, path)

    shutil.copytree(FOLDER / "database", "db")
    with monkeypatch.context() as patch:
        patch.setattr(files, "_put_in_place", copy_first)
        fit_database(Path("db"))
    assert len(copies) >= 3
    for copy in copies:
        db = aerodb.open(copy)
        assert len(db.runs) == EXPECTED["runs"]
        assert db.lookup(**EXPECTED["point"])["cl"] == pytest.approx(EXPECTED["lookup"]["cl"], abs=0.01)
        with write_lock(Path(copy)):
            assert not list(Path(copy).rglob(".partial-*"))
