"""AVL's files as people mistype them give AVL's own result, or are refused by their line."""

import shutil
from pathlib import Path

import pytest

import aerodb
from aerodb import InputError
from aerodb.geometry.avl.geometry_file import read_geometry
from aerodb.geometry.avl.mass import read_mass
from aerodb.testing import solve
from tests.support import ROOT

FILES = ROOT / "tests/cases/avl"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("duck.avl --mass onecomma.mass", "onecomma.mass, line"),
        ("comma.avl", "decimal commas"),
        ("range_on_data_line.avl", "x/c range 0.0 0.7"),
        ("afile_range_on_data_line.avl", "x/c range 0.0 0.7"),
        ("duck.avl --mass cg_outside.mass", "outside the aircraft"),
        ("wing_pasted_twice.avl", "lies on"),
    ],
)
def test_init_refuses_what_avl_would_get_wrong(command, words, cause):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)
    assert cause in command("init", *words.split(), code=2).err


def test_a_short_line_of_multipliers_keeps_the_others():
    assert read_mass(FILES / "short_multiplier.mass").mass.cg[0] == pytest.approx(1.26 / 3.1)


@pytest.mark.parametrize("name", ["body_angle.avl", "body_component.avl"])
def test_a_body_may_have_a_surfaces_keyword(name):
    assert read_geometry(FILES / name).bodies[0].translation == (0, 0, -0.4)


def test_init_states_the_true_span_and_takes_a_unit_for_a_mass_file_without_any(command):
    assert "is 8 wide" in command("init", FILES / "ref_left_at_one.avl", "--solver", "avl").err
    assert (
        "span is 2.438 m"
        in command("init", FILES / "no_units.avl", "--length-unit", "ft", "--speed", 9, "--out", "b").err
    )


def test_leaving_out_a_fin_in_the_wall_keeps_the_components(optvl):
    axes, options = {"alpha": [4]}, {"geometry": str(FILES / "half_renumbered.avl")}
    [result] = solve("avl", axes, options=options, outputs=["cm"])
    Path("apart.avl").write_text((FILES / "half_renumbered.avl").read_text().replace("COMPONENT\n2\n", ""))
    [apart] = solve("avl", axes, options={"geometry": "apart.avl"}, outputs=["cm"])
    assert result.outputs["cm"] == pytest.approx(apart.outputs["cm"])


def test_an_aircraft_with_no_unit_has_no_size_and_trims_only_at_its_mach_number(optvl):
    envelope = {"alpha": [0, 3, 6, 9], "elevator": [-15, 0, 15], "mach": 0.7}
    solver = {"kind": "avl", "geometry": str(FILES / "duck.avl")}
    study = {"envelope": envelope, "sampling": {"method": "grid"}, "surrogate": {"model": "linear"}}
    assert aerodb.run(study | {"solver": solver}, "db").reference.area is None
    db = aerodb.run(study | {"solver": solver | {"mass": str(FILES / "duck.mass")}}, "db")
    assert db.reference.area == 0.4 and len(db.log) == 12
    with pytest.raises(InputError, match="for Mach 0.7, and this flight is at Mach 0.0"):
        db.trim(speed=12)
