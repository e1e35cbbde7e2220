"""Every kind of vehicle's file gives the same aircraft, or is refused by the part's name."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError
from aerodb.campaign.plan import load_plans
from aerodb.geometry.vehicle.shape import read_vehicle
from tests.solvers.lattice.vehicles import DART, LAPWING, ULTRA_STICK, lattice, slope, wing

ROCKET = """length_unit = "mm"
[[body]]
stations = [[0, 0], [85, 15], [300, 15]]
[[surface]]
fins = 4
sections = [{ at = [270, 15, 0], chord = 30 }, { at = [270, 45, 0], chord = 30 }]
"""


def test_the_reference_is_the_main_wings_or_else_the_bodys():
    own = lattice(wing([0.5, 3, 0], 0.5), viscous=False).solver.reference
    assert (own.area, own.span, own.chord) == pytest.approx((4.5, 6, 7 / 9))
    loads = lattice(ROCKET, speed=50)
    assert (loads.solver.reference.area, loads.solver.reference.chord) == pytest.approx(
        (np.pi * 0.015**2, 0.03)
    )
    for fins in (3, 4):
        loads = lattice(ROCKET.replace("fins = 4", f"fins = {fins}"), speed=50)
        assert loads(alpha=3).cl[0] == pytest.approx(-loads(alpha=0, beta=3).cy[0], rel=0.02)


def test_twin_fins_add_stability_and_leave_the_reference_alone():
    fins = (
        "[[surface]]\nmirror = true\nsections = [{ at = [3, 1, 0], chord = 1 }, "
        "{ at = [3, 1, 1], chord = 1 }]"
    )
    loads = lattice(wing([0, 4, 0], more=fins), speed=10)
    assert loads.solver.reference.area == 8 and slope(loads, "beta", 2).cyaw > 0.002


def test_controls_have_the_usual_signs():
    loads = lattice(DART, speed=10)
    assert slope(loads, "aileron", 5).croll > 0 > slope(loads, "elevator", 5).cm
    assert slope(loads, "rudder", 5).cyaw < 0


def test_a_parameter_is_the_same_as_an_edit():
    larger = lattice(DART, {"tail_span": [0.2, 0.3]}, speed=10)(alpha=5, tail_span=0.3)
    edited = lattice(DART.read_text().replace('"tail_span"', "0.3"), speed=10)(alpha=5)
    assert larger.to_numpy() == pytest.approx(edited.to_numpy())
    assert larger.cm[0] < lattice(DART, speed=10)(alpha=5).cm[0]


@pytest.mark.slow
def test_avl_solves_a_vehicle_file_and_its_parameters_too(optvl):
    ours, theirs = (
        lattice(DART, {"tail_span": [0.2, 0.3]}, **options)
        for options in ({"viscous": False}, {"kind": "avl"})
    )
    for span in (0.2, 0.3):
        case = {"alpha": 4, "beta": 3, "elevator": -3, "aileron": 4, "tail_span": span}
        assert ours(**case).to_numpy() == pytest.approx(theirs(**case).to_numpy(), rel=0.03, abs=1e-3)
    theirs.solver.close()


def test_the_setup_follows_the_shape_but_not_its_comments_names_or_travel():
    text = DART.read_text()
    before = lattice(text, speed=10).solver.setup
    assert (
        lattice(
            "# A remark\n" + text.replace("[-25, 20]", "[-9, 9]").replace('"fin"', '"keel"'), speed=10
        ).solver.setup
        == before
    )
    assert lattice(text.replace("chord = 0.17", "chord = 0.18"), speed=10).solver.setup != before


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"tail_span", 0]', '"tial_span", 0]', "tial_span"),
        ('"tail_span", 0]', '"__import__(1)", 0]', r"surface\[2\]"),
        ("[0.5, 0.04], [1.0", "[1.5, 0.04], [1.0", "x rising"),
        ("chord = 0.24", "cord = 0.24", "cord"),
        ('"naca2412"', '"no such foil"', "'wing': airfoil"),
        ("cg = [0.29", "cg = [290", "outside the aircraft"),
        ("[0.25, 0.8, 0.11]", "[0.25, 0, 0.04]", "no span"),
    ],
)
def test_a_mistake_is_named(old, new, words):
    with pytest.raises(InputError, match=f"vehicle.toml.*{words}"):
        lattice(DART.read_text().replace(old, new), speed=10)


def test_an_openvsp_model_is_the_aircraft_that_was_copied_from_it(samples):
    read = lattice(samples / "aircraft/us120/UltraStick120.vsp3", speed=23, length_unit="m")
    copied = lattice(ULTRA_STICK, speed=23)
    assert read.solver.controls == ["flap", "aileron", "elevator", "rudder"]
    assert read.solver.reference.span == pytest.approx(1.924, abs=0.002)
    for axis, load in (
        ("flap", "cl"),
        ("aileron", "croll"),
        ("elevator", "cl"),
        ("rudder", "cy"),
        ("beta", "cy"),
    ):
        assert slope(read, axis, 5)[load] == pytest.approx(slope(copied, axis, 5)[load], rel=0.15)


def test_a_part_that_cannot_be_represented_is_refused_by_name(samples):
    text = (samples / "aircraft/us120/UltraStick120.vsp3").read_text()
    Path("odd.vsp3").write_text(text.replace("<TypeName>Fuselage<", "<TypeName>Conformal<", 1))
    with pytest.raises(InputError, match="'FuselageGeom'.*Conformal.*leave_out"):
        read_vehicle(Path("odd.vsp3"), Path())
    bodies = read_vehicle(Path("odd.vsp3"), Path(), leave_out=["FuselageGeom"]).nominal.bodies
    assert bodies and "FuselageGeom" not in [body.name for body in bodies]
    with pytest.raises(InputError, match="leave_out.*Fuselag"):
        read_vehicle(Path("odd.vsp3"), Path(), leave_out=["Fuselag"])


def test_an_xflr5_plane_keeps_its_size_parts_and_mass(samples):
    shape = read_vehicle(samples / "aircraft/planes/UltraStick25e.xml", Path())
    assert [each.name for each in shape.nominal.surfaces] == ["Main Wing", "Elevator", "Fin"]
    assert (shape.nominal.span, shape.nominal.area) == pytest.approx((1.27, 0.31), rel=0.03)
    assert len(shape.nominal.bodies) == 1 and shape.mass.mass == pytest.approx(1.8, rel=0.02)


def test_init_writes_every_attitude_and_each_controls_own_travel(command):
    assert "The speed is" in command("init", DART).err
    study = tomllib.loads(Path("study.toml").read_text())
    assert study["solver"]["kind"] == "lattice" and 8 < study["solver"]["speed"] < 10
    assert study["envelope"]["elevator"]["min"] == -25 and study["envelope"]["alpha"][-1] == 180
    [plan] = load_plans(Path("study.toml"), None).values()
    assert plan.manifest.mirror and plan.manifest.aircraft.mass.mass == 0.9


def test_init_asks_for_what_the_flow_needs(command):
    Path("wing.toml").write_text(wing([0, 4, 0]))
    assert "--speed" in command("init", "wing.toml", code=2).err
    assert "speed is 10 m/s" in command("init", "wing.toml", "--mass", 30).err
    assert "speed" in command("init", LAPWING, "--speed", 0, "--out", "b.toml", code=2).err
    assert "aerodb run" in command("init", "study.toml", "--out", "c.toml", code=2).err
