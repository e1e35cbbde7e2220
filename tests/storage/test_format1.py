"""What format 1 wrote must open and resume in every release. Never regenerate the files in format1/."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import aerodb
from aerodb.campaign.plan import load_plans
from aerodb.solvers.xfoil import Xfoil, XfoilOptions
from aerodb.storage import log_files
from aerodb.surrogates.serialization import Stored
from tests.campaign import edit
from tests.storage.released import (
    assert_model_saves_again,
    assert_read_untouched,
    assert_resumes_with_no_new_case,
    assert_same_answers,
    saved_tags,
)

FOLDER = Path(__file__).with_name("format1")
EXPECTED, CLASSES, STUDIES = (
    json.loads((FOLDER / part / "expected.json").read_text()) for part in ("", "classes", "studies")
)
TAGS = """Blend Cheap CheapOutput Constant Corrected Data ErrorBars Floored Grid KernelFit Levels Logged Model
    MovingFit Part Patches Recipe Regression SavedModel Scaling Sides Simplices Stack Term"""


@pytest.fixture
def studies():
    shutil.copytree(FOLDER / "studies", ".", dirs_exist_ok=True)
    edit("multifidelity.toml", "cheap =", "low_fidelity =")  # as the changelog says


def test_the_database_opens_whole_and_can_be_worked_on(command, caplog):
    db = aerodb.open(shutil.copytree(FOLDER / "database", "db"))
    assert len(db.runs) == EXPECTED["runs"]
    assert_same_answers(db, EXPECTED["point"], EXPECTED)
    assert not caplog.records  # It would warn if it had to fit a new model.
    command("report", "db")
    command("fit", "db")
    assert aerodb.open("db").predict(**EXPECTED["point"])["cl"] == pytest.approx(
        EXPECTED["predict"]["cl"], abs=0.01
    )


@pytest.mark.parametrize("name", EXPECTED["models"])
def test_each_kind_of_model_loads(name):
    model = aerodb.surrogates.load(FOLDER / f"{name}.npz")
    assert [model([0.3, 0.6]).item(), model.std([0.3, 0.6]).item()] == pytest.approx(
        EXPECTED["models"][name], rel=1e-4
    )


@pytest.mark.parametrize("name", CLASSES)
def test_each_composite_model_loads_and_saves_again(name):
    assert_model_saves_again(FOLDER / "classes" / f"{name}.npz", [[0.3, 0.6], [0.8, 0.2]], CLASSES[name])


def test_the_files_hold_every_class_that_format_1_saved():
    assert saved_tags(FOLDER) == set(TAGS.split())


def test_another_package_cannot_take_over_a_tag():
    aerodb.surrogates.load(FOLDER / "linear.npz")
    with pytest.raises(TypeError, match="cannot be saved as 'Grid'"):
        type("Grid", (Stored,), {}, tag="Grid")


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_finished_study_is_read_untouched_and_resumes_with_no_new_case(name, studies, command, request):
    folder, expected = f"{name}.aerodb", STUDIES[name]
    assert_read_untouched(command, folder, expected)
    old = aerodb.open(folder)
    assert old.frame == old.cube.attrs["frame"] == "wind" and (old.runs["doubt"] == "").all()
    assert old.reference.moment_point == ((0.25, 0, 0) if name == "xfoil" else None)

    if name == "openfoam":  # It ran the shipped template below Mach 1, which is now refused.
        assert "use SU2" in command("run", "openfoam.toml", code=2).err
        return
    for fixture in ("prefect", *{name} & {"xfoil"}):
        request.getfixturevalue(fixture)
    assert_resumes_with_no_new_case(command, name, expected)


def test_cfd_runs_that_format_1_did_not_check_stay_under_a_warning(studies, openfoam):
    study = Path("openfoam.toml")
    folder = Path("openfoam.aerodb")
    edit(study, "mach = 0.4", "mach = 1.4")
    assert "did not check" not in str(load_plans(study, folder)[""].manifest.caveats)
    edit(study, "mach = 1.4", "mach = 1.4, beta = 0")
    for _ in range(2):  # The second time, the manifest is of the present format.
        manifest = load_plans(study, folder)[""].manifest.write(folder)
        assert "did not check" in " ".join(aerodb.open(folder).status()["warnings"])
    assert len(aerodb.open(folder).log) == STUDIES["openfoam"]["runs"] and manifest.caveats
    assert "did not check" not in str(load_plans(study, Path("new.aerodb"))[""].manifest.caveats)


def test_a_later_release_may_add_an_option_an_axis_and_a_text_column(studies, xfoil, monkeypatch):
    class LaterOptions(XfoilOptions):
        trailing_edge_gap: float = 0.0

    monkeypatch.setattr(Xfoil, "Options", LaterOptions)
    monkeypatch.setattr(Xfoil, "defaults", {**Xfoil.defaults, "slat": 0.0})
    monkeypatch.setattr(Xfoil, "ranges", {**Xfoil.ranges, "slat": (0.0, 30.0)})
    monkeypatch.setattr(log_files, "TEXT", (*log_files.TEXT, "remark"))
    db, count = aerodb.run("xfoil.toml"), STUDIES["xfoil"]["runs"]
    assert len(db.runs) == len(pd.read_parquet("xfoil.aerodb/runs")) == count
    assert (db.runs["slat"] == 0).all() and (db.runs["remark"] == "").all()

    # The old runs also count once the new axis varies.
    study = Path("xfoil.toml")
    study.write_text(study.read_text().replace("14", "18").replace("true", "false") + "slat = [0, 10]\n")
    assert (~aerodb.run(study).runs["unasked"]).sum() == count + 4
