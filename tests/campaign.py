"""A campaign of 30 cases on `fakecfd`, which stands in for costly CFD on a finned missile.

It drifts at Mach 0.9 and 12 degrees until it has been continued, and diverges there at 16.
"""

import os
import shutil
import sys
from pathlib import Path

import pytest

import aerodb
from aerodb.flows.schedules import scheduled_run
from tests.support import ROOT

FILES = ROOT / "tests/cases/campaign"
STUDY, DATABASE = Path("small.toml"), Path("small.aerodb")


def set_up(monkeypatch, model="linear"):
    """Lay the study out in the current folder, with its program on the PATH."""
    shutil.copytree(FILES / "case", "case")
    STUDY.write_text((FILES / "small.toml").read_text() + f'[surrogate]\nmodel = "{model}"\n')
    install("bin", monkeypatch)
    monkeypatch.setenv("CALLS", str(Path("calls").absolute()))
    monkeypatch.setenv("COST", "0.001")


def install(folder, monkeypatch):
    Path(folder).mkdir()
    for name in ("fakecfd", "vehicle.py"):
        shutil.copy(FILES / name, folder)
    edit(f"{folder}/fakecfd", "/usr/bin/env python3", f"{sys.executable} -ISB")
    monkeypatch.setenv("PATH", str(Path(folder).absolute()), prepend=os.pathsep)


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def with_option(line):
    edit(STUDY, 'kind = "command"', f'kind = "command"\n{line}')


def night(cases=6):
    scheduled_run.fn(str(STUDY), str(DATABASE), None, cases, None)
    return aerodb.open(DATABASE)


def run_at(db, mach, alpha):
    [run] = db.runs.query("mach == @mach and alpha == @alpha").itertuples()
    return run


def folder_of(mach, alpha):
    [folder] = DATABASE.glob(f"cases/*/mach{mach}_alpha{alpha}-*")
    return folder


@pytest.fixture
def campaign(monkeypatch):
    set_up(monkeypatch)
