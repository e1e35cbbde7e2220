"""What format 2 wrote must open and resume in every release. Never regenerate the files in format2/.

Commit 7a2b28c wrote them. Only their folder's name was changed afterwards, to /studies.
"""

import json
import shutil
from pathlib import Path

import pytest

import aerodb
from tests.campaign import edit
from tests.storage import test_format1
from tests.storage.released import (
    assert_model_saves_again,
    assert_read_untouched,
    assert_resumes_with_no_new_case,
    assert_same_answers,
    contents,
    saved_tags,
)

FOLDER = Path(__file__).with_name("format2")
CLASSES, STUDIES = (
    json.loads((FOLDER / part / "expected.json").read_text()) for part in ("classes", "studies")
)
NEW_TAGS = """Bridges BuildUp BuildUpAccuracy BuildUpTerm Held Mirror NoiseFloor Polynomial Rough RoughPrior
    Roughness"""


@pytest.fixture
def studies():
    shutil.copytree(FOLDER / "studies", ".", dirs_exist_ok=True)
    edit("multifidelity.toml", "cheap =", "low_fidelity =")  # as the changelog says


@pytest.mark.parametrize("name", CLASSES)
def test_each_new_kind_of_model_loads_and_saves_again(name):
    assert_model_saves_again(FOLDER / "classes" / f"{name}.npz", CLASSES[name]["points"], CLASSES[name])


def test_the_files_hold_every_class_that_format_2_added():
    assert saved_tags(FOLDER) - saved_tags(test_format1.FOLDER) == set(NEW_TAGS.split())


def test_old_runs_with_a_shock_are_no_longer_used(studies):
    db, expected = aerodb.open("xfoil.aerodb"), STUDIES["xfoil"]
    assert len(db.runs) == expected["runs"] and (db.runs["status"] == "beyond_theory").sum() == 3
    with pytest.raises(aerodb.InputError, match="failed"):
        db.predict(alpha=9, mach=0.7)


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "xfoil"])
def test_a_database_opens_whole_and_is_read_untouched(name, studies, command, caplog):
    db, expected = aerodb.open(f"{name}.aerodb"), STUDIES[name]
    status = db.status()
    for key in ("runs", "failed", "doubtful", "roles", "frame", "reference"):
        assert status[key] == expected[key]
    assert_same_answers(db, expected["point"], expected)
    assert not caplog.records  # It would warn if it had to fit a new model or make a new build-up.
    assert_read_untouched(command, db.path, expected, "table.nc")


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "imported"])
@pytest.mark.slow
def test_a_finished_study_resumes_with_no_new_case(name, studies, command, request):
    if solver := {"xfoil": "xfoil", "aircraft": "optvl"}.get(name):
        request.getfixturevalue(solver)
    assert_resumes_with_no_new_case(command, name, STUDIES[name], was_right=name != "xfoil")


def test_a_file_that_was_imported_is_not_added_twice(studies, command):
    before = contents("imported.aerodb", "*.parquet")
    command(
        "import", "tunnel.csv", "--out", "imported.aerodb", "--reference", "chord=0.3,moment_point=0.075,0,0"
    )
    assert contents("imported.aerodb", "*.parquet") == before
    assert_same_answers(aerodb.open("imported.aerodb"), STUDIES["imported"]["point"], STUDIES["imported"])
