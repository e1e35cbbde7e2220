"""What release 0.2.0 wrote must open and resume in every release. Never regenerate the files in release_0_2/.

Commit e543b23 wrote them in a folder /studies, and gave the expected numbers. The reports were then removed,
with SU2's mesh and the large files of its cases. The processor had AVX-512, which that of format2/ lacked,
so the two folders hold different set-up ids for the same NACA 2412.
"""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import aerodb
from tests.storage.released import (
    assert_model_saves_again,
    assert_read_untouched,
    assert_resumes_with_no_new_case,
    assert_same_answers,
    contents,
)

FOLDER = Path(__file__).with_name("release_0_2")
CLASSES, STUDIES = (
    json.loads((FOLDER / part / "expected.json").read_text()) for part in ("classes", "studies")
)
PROGRAMS = {"aircraft": "optvl", "su2": "su2", "xfoil": "xfoil"}


@pytest.fixture
def studies(monkeypatch):
    shutil.copytree(FOLDER / "studies", ".", dirs_exist_ok=True)
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=os.pathsep)
    monkeypatch.setenv("CALLS", str(Path("launches.txt").absolute()))  # bin/fakecfd adds a line at each.


@pytest.mark.parametrize("name", CLASSES)
def test_each_new_kind_of_model_loads_and_saves_again(name):
    assert_model_saves_again(FOLDER / "classes" / f"{name}.npz", CLASSES[name]["points"], CLASSES[name])


@pytest.mark.parametrize("name", STUDIES)
def test_a_database_opens_whole_and_is_read_untouched(name, studies, command, caplog):
    db, expected = aerodb.open(f"{name}.aerodb"), STUDIES[name]
    status = db.status()
    for key in ("runs", "failed", "doubtful", "roles", "frame", "reference"):
        assert status[key] == expected[key]
    assert_same_answers(db, expected["point"], expected)
    assert not caplog.records  # It would warn if it had to fit a new model or make a new build-up.
    assert_read_untouched(command, db.path, expected, "table.nc")


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_finished_study_resumes_with_no_new_case(name, studies, command, request):
    if name in PROGRAMS:
        request.getfixturevalue(PROGRAMS[name])
    assert_resumes_with_no_new_case(command, name, STUDIES[name])


def test_an_anchored_database_still_gives_the_solver_alone(studies, caplog):
    expected = STUDIES["anchored"]
    solver = aerodb.open("anchored.aerodb", source="solver")
    assert_same_answers(solver, expected["point"], expected["solver"])
    assert not caplog.records


def test_a_resumed_command_study_keeps_its_cases_and_its_export(studies, command):
    cases, table = contents("command.aerodb/cases"), pd.read_csv("command.aerodb/table.csv", comment="#")
    command("run", "command.toml")
    assert not Path("launches.txt").exists()
    assert cases.items() <= contents("command.aerodb/cases").items()
    pd.testing.assert_frame_equal(pd.read_csv("command.aerodb/table.csv", comment="#")[table.columns], table)
