"""Stored runs are reused if the study is only written differently, and never if an input has changed."""

import json
import shutil
from pathlib import Path

import pytest

from aerodb.campaign.plan import load_plans
from aerodb.solvers import make_solver
from aerodb.solvers.case_directory.named_files import NAMED_FILES
from aerodb.solvers.identities import EVERY_FILE_HASHED
from aerodb.solvers.setups import StoredSetups
from aerodb.study.axes import parse_envelope
from tests.support import ROOT, program

FORMAT1 = ROOT / "tests/storage/format1/studies"


def placed(options, stored=None):
    solver = make_solver(options, parse_envelope({"alpha": [0, 4]}), ["cl"], Path.cwd())
    return StoredSetups(Path("db"), stored or {}).place(solver, options, next(iter(stored or ()), None))


def write_mesh(last_byte):
    Path("wing.msh").write_bytes(b"0" * 2_000_000 + last_byte)


@pytest.mark.parametrize("word", ["wing.msh", "--mesh=wing.msh", "{here}/wing.msh"])
def test_a_large_mesh_that_is_edited_is_a_new_setup(word):
    options = {"kind": "command", "command": ["echo", word.format(here=Path.cwd()), "{{alpha}}"]}
    write_mesh(b"1")
    stored = placed(options).records
    write_mesh(b"2")
    edited = placed(options, stored)
    assert edited.solver.setup not in stored and edited.changes == ["wing.msh"]
    write_mesh(b"1")
    assert placed(options, stored).solver.setup in stored


def test_format_1_resumes_without_a_record_of_its_mesh_and_notices_the_next_edit(caplog):
    options = {"kind": "command", "command": ["echo", "wing.msh", "{{alpha}}"]}
    write_mesh(b"1")
    record = placed(options).record
    del record[EVERY_FILE_HASHED], record["files"], record["identity"][NAMED_FILES]
    resumed = placed(options, {"command-000000000000": record})
    assert resumed.solver.setup == "command-000000000000" and "no record of what wing.msh held" in caplog.text
    write_mesh(b"2")
    assert placed(options, resumed.records).changes == ["wing.msh"]


def is_resumed(name, old, new):
    """Say whether a study that format 1 ran keeps its set-up after an edit."""
    shutil.copytree(FORMAT1 / f"{name}.aerodb", f"{name}.aerodb", dirs_exist_ok=True)
    text = (FORMAT1 / f"{name}.toml").read_text()
    assert old in text
    Path(f"{name}.toml").write_text(text.replace(old, new))
    [plan] = load_plans(Path(f"{name}.toml").absolute(), None).values()
    return plan.solver.setup == json.loads(Path(f"{name}.aerodb/manifest.json").read_text())["setup"]


def test_no_sideslip_written_into_a_cfd_study_reruns_nothing(openfoam, command, monkeypatch):
    monkeypatch.setattr(
        "aerodb.solvers.cfd.openfoam.solver.LEAST_SHIPPED_MACH", 0
    )  # The frozen study is subsonic.
    assert not is_resumed("openfoam", "[48, 14]", "[48, 16]")
    assert is_resumed("openfoam", "mach = 0.4", "mach = 0.4, beta = 0")
    before = json.loads(command("status", "openfoam.aerodb", "--json").out)
    command("run", "openfoam.toml")
    after = json.loads(command("status", "openfoam.aerodb", "--json").out)
    for count in ("runs", "other_runs", "solver_seconds"):
        assert after[count] == before[count]


def test_xfoil_by_its_full_path_is_the_same_setup_and_another_program_is_not(xfoil):
    kind = 'kind = "xfoil"'
    assert is_resumed("xfoil", kind, f'{kind}, executable = "{xfoil}"')
    other = program("xfoil7", f'#!/bin/sh\nexec "{xfoil}"\n')
    assert not is_resumed("xfoil", kind, f'{kind}, executable = "{other}"')
