"""AVL as a solver, against AVL itself, published values and a tunnel wing."""

import contextlib
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from aerodb.campaign.plan import load_plans
from aerodb.solvers import Reference, make_solver
from aerodb.solvers.vehicle_solver import OUTPUTS, WARREN_12
from aerodb.study.axes import parse_envelope
from aerodb.support.errors import InputError
from tests.aircraft import aircraft_study, ask_avl, geometry_file
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("optvl")

LAPWING = ROOT / "examples/lapwing/lapwing.avl"
TUMBLING = {"alpha": 6, "beta": -4, "p_hat": 0.05, "q_hat": 0.01, "r_hat": -0.04, "aileron": 5, "rudder": -7}
HALF_LAPWING = LAPWING.read_text().replace("0  0  0.0", "1 0 0").replace("YDUPLICATE\n0.0\n", "")
HALF_WING = WARREN_12.replace("0 0 0\n", "1 0 0\n", 1).replace("YDUPLICATE\n0\n", "")


def avl(geometry, axes=None, reference=None, **options):
    if "\n" in str(geometry):
        Path("wing.avl").write_text(geometry)
        geometry = "wing.avl"
    envelope = parse_envelope({"alpha": [0, 4], **(axes or {})})
    options = {"kind": "avl", "geometry": str(geometry), **options}
    return make_solver(options, envelope, [], Path.cwd(), reference=reference)


def solved(solver, *cases):
    with contextlib.closing(solver):
        results = list(solver.solve(cases))
    assert [result.reason for result in results] == [""] * len(cases)
    return pd.DataFrame([{**result.outputs, "doubt": result.doubt} for result in results])


def loads(runs):
    return pd.DataFrame(runs)[list(OUTPUTS)].to_numpy(float)


@pytest.mark.parametrize(
    ("name", "control", "row"),
    [
        ("supra", "aileron", [0.739102, 0.027388, 0.002462, 0.045995, -0.022427, 0.004428]),
        ("bd", "rudder", [0.823285, 0.032251, -0.037535, -0.012685, -0.034894, 0.008029]),
        ("b737", "elevator", [0.930155, 0.029360, -0.070819, -0.015891, -0.849313, 0.016303]),
    ],
)
def test_the_samples_give_their_reference_rows(samples, name, control, row):
    solver = avl(geometry_file(samples, name))
    cl, cd, cy, *moments = row
    cos, sin = np.cos(np.radians(3)), np.sin(np.radians(3))
    cd -= solver.geometry.parasite_drag * (1 - cos)  # AVL's CD holds all of CDp, which acts along the wind.
    expected = [cl, cd * cos - cy * sin, cy * cos + cd * sin, *moments]
    assert loads(solved(solver, {"alpha": 4, "beta": 3, control: 5}))[0] == pytest.approx(expected, abs=2e-6)
    assert solver.lateral_axes[-1] == "rudder" and "elevator" not in solver.lateral_axes


def test_warren_12_has_the_slopes_of_theory_under_any_temporary_folder(monkeypatch):
    Path("odd tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("odd tmp").absolute()))
    monkeypatch.setattr("tempfile.tempdir", None)
    runs = solved(avl(WARREN_12), {"alpha": 1})
    assert np.degrees([runs.cl[0], runs.cm[0]]) == pytest.approx([2.743, -3.10], rel=0.005)
    assert not list(Path("odd tmp").iterdir())


@pytest.mark.slow
def test_it_agrees_with_avl_on_the_users_own_files_and_the_mass_moves_nothing():
    cases, mass = [TUMBLING, {**TUMBLING, "mach": 0.5, "elevator": 4}], LAPWING.with_suffix(".mass")
    assert loads(solved(avl(LAPWING, mass=str(mass)), *cases)) == pytest.approx(
        loads(ask_avl(LAPWING, cases))
    )


@pytest.mark.slow
def test_every_keyword_reaches_avl():
    text = LAPWING.read_text().replace("0  0  0.0", "0  1  -0.8").replace("BODY", "CORE\n0.1 1.5 0.8\nBODY")
    text = text.replace(
        "ANGLE\n2.0", "angl\n2.0\nCdCl\n-0.4 0.03 0.3 0.01 1.2 0.04\nscale\n1.1 0.9 2\nINDEX\n3"
    )
    text = text.replace("NACA\n3412", "naca 0 0.9\n3412\nCLAF\n1.1\nDESIGN\ntwist 1", 1)
    loop = "1 0\n0.6 0.06\n0.3 0.08\n0.1 0.05\n0 0\n0.1 -0.02\n0.3 -0.02\n0.6 -0.01\n1 0"
    text = text.replace("NACA\n3412", f"AIRFOIL\n{loop}", 1).replace(
        "NACA\n3412", 'AFILE\n"a tip.dat" ! quoted'
    )
    text = text.replace("ANGLE\n-0.5", "NOALBE\nCOMPONENT\n3").replace(
        "0.80  0.0  0.01", "0.8d0, 0, 1e-2\nNOWAKE"
    )
    text += "SURFACE\nPlate\n2 0 2 0\nNOLOAD\nSECTION\n0 -1 -0.4 1 3\nSECTION\n0 1 -0.4 1 3\n"
    Path("a tip.dat").write_text(f"tip\n{loop}\n")
    shutil.copy(LAPWING.with_name("fuselage.dat"), ".")
    ours = loads(solved(avl(text), TUMBLING))
    assert ours == pytest.approx(loads(ask_avl("wing.avl", [TUMBLING])))


def test_a_process_is_reused_and_one_that_dies_costs_one_case():
    avl(WARREN_12).close()  # Earlier tests may have left idle processes, of this aircraft and of others.
    earlier = set(psutil.Process().children())
    with contextlib.closing(avl(WARREN_12)) as solver:
        list(solver.solve([{"alpha": 1}, {"alpha": 2}]))
        started = set(psutil.Process().children()) - earlier
        [host] = [each for each in started if "avl/host.py" in " ".join(each.cmdline())]
        host.kill()
        first, second = solver.solve([{"alpha": 1}, {"alpha": 2}])
    assert (first.status, second.status) == ("crashed", "converged") and "AVL was killed" in first.reason


@pytest.mark.slow
def test_a_stated_reference_holds_for_cases_with_rates():
    stated = Reference(area=3.0, chord=0.8, moment_point=(0.7, 0, 0.1))
    case = {"alpha": 3, "q_hat": 0.02}
    ours = solved(avl(WARREN_12, {"q_hat": [0, 0.02]}, stated, length_unit="m"), case)
    Path("moved.avl").write_text(WARREN_12.replace("2.82843 1 2.82843\n0 0 0", "3 0.8 2.82843\n0.7 0 0.1"))
    assert loads(ours) == pytest.approx(loads(ask_avl("moved.avl", [case])))
    assert avl(WARREN_12, reference=stated, length_unit="m").setup == avl(WARREN_12).setup
    with pytest.raises(InputError, match="reference: .*length_unit"):
        avl(WARREN_12, reference=stated)


@pytest.mark.parametrize("options", [{}, {"section_polars": True, "reynolds": 1e6}])
def test_half_an_aircraft_serves_for_symmetric_flight(options):
    case = {"alpha": 4, "q_hat": 0.01, "elevator": 3}
    shutil.copy(LAPWING.with_name("fuselage.dat"), ".")
    half = solved(avl(HALF_LAPWING, {"q_hat": [0, 0.01], "elevator": [0, 3], "beta": 0}, **options), case)
    assert loads(half) == pytest.approx(loads(solved(avl(LAPWING, **options), case)), abs=1e-5)
    for control in ("aileron", "rudder"):
        with pytest.raises(InputError, match=f"iYsym = 1 .* {control}"):
            avl(HALF_LAPWING, {control: [0, 5]})


@pytest.mark.slow
def test_two_sections_in_one_place_make_a_step():
    rows = ["0 0 0 1 0 4 1", "0 2 0 1 0 0 0", "0 2 0 0.8 0 4 1", "0 4 0 0.8 0"]
    text = "Step\n0\n0 0 0\n8 1 8\n0 0 0\nSURFACE\nWing\n4 1\nYDUP\n0\nSECT\n" + "\nSECT\n".join(rows)
    ours = solved(avl(text, kind="lattice", viscous=False), {"alpha": 4})
    assert ours.cl[0] == pytest.approx(ask_avl("wing.avl", [{"alpha": 4}])[0]["cl"], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "axes", "options", "words"),
    [
        (HALF_WING, {"beta": [0, 5]}, {}, "line 3: iYsym = 1 .* beta"),
        (HALF_WING, {"p_hat": 0.1}, {}, "iYsym = 1 .* p_hat"),
        (WARREN_12, {"mach": [0.5, 1]}, {}, "envelope.mach.*subsonic"),
        (WARREN_12.replace("12\n0", "12\n1.0"), {}, {}, "line 2: Mach is 1"),
        (WARREN_12, {"flap": [0, 5]}, {}, "envelope.flap"),
        (WARREN_12, {"speed": [9, 12]}, {}, "envelope.speed"),
        (WARREN_12, {}, {"section_polars": True}, "speed.*reynolds"),
        (WARREN_12, {}, {"section_polars": True, "speed": 9}, "length_unit"),
        (WARREN_12, {}, {"mass": str(LAPWING.with_suffix(".mass")), "length_unit": "ft"}, "Lunit"),
    ],
)
def test_a_study_that_would_give_wrong_numbers_is_refused(text, axes, options, words):
    with pytest.raises(InputError, match=words):
        avl(text, axes, **options)


def test_an_unknown_unit_is_said_and_a_known_one_scales_the_reference():
    guessed, known = avl(WARREN_12), avl(WARREN_12, length_unit="ft")
    assert guessed.aircraft.unit_is_assumed and "sizes are not known" in guessed.caveats[0]
    assert not known.aircraft.unit_is_assumed and known.reference.chord == 0.3048
    assert "no stall" in known.caveats[0] and known.setup == guessed.setup


def test_the_setup_follows_the_shape_files_but_not_the_comments():
    shutil.copytree(LAPWING.parent, ".", dirs_exist_ok=True)
    before = avl("lapwing.avl").setup
    assert avl("# A remark\n" + LAPWING.read_text()).setup == before
    Path("fuselage.dat").write_text(Path("fuselage.dat").read_text().replace("0.038", "0.039"))
    assert avl("lapwing.avl").setup != before


def test_section_polars_are_the_lattice():
    options = {"speed": 10, "length_unit": "m"}
    assert avl(LAPWING, section_polars=True, **options).setup == avl(LAPWING, kind="lattice", **options).setup


@pytest.mark.parametrize("name", ["supra", "bd", "b737", "warren12"])
def test_init_writes_a_study_with_every_control(samples, command, name):
    path = geometry_file(samples, name)
    said = command("init", path, "--solver", "avl").err
    [plan] = load_plans(Path("study.toml"), None).values()
    aircraft, has_mass = plan.manifest.aircraft, path.with_suffix(".mass").exists()
    assert plan.study.envelope.names == ["alpha", "beta", "p_hat", "q_hat", "r_hat", *aircraft.controls]
    assert bool(aircraft.mass) == has_mass and ("sizes are not known" in said) != has_mass
    assert plan.manifest.mirror is not None


def test_init_copes_with_half_a_wing_and_an_odd_control(command):
    controls = "CONTROL\nflap.1 2 0.7 0 0 0 1\nCONTROL\nroll 1 0.7 0 0 0 -1\n"
    Path("Half.AVL").write_text(HALF_WING.replace("1.5 0\n", f"1.5 0\n{controls}") + controls)
    command("init", "Half.AVL", "--length-unit", "ft", "--solver", "avl")
    envelope = tomllib.loads(Path("study.toml").read_text())["envelope"]
    assert list(envelope) == ["alpha", "q_hat", "flap.1"] and envelope["flap.1"]["max"] == 5
    [plan] = load_plans(Path("study.toml"), None).values()
    assert plan.manifest.unit("flap.1") == "degree"
    assert solved(plan.solver, {"flap.1": 2}).cl[0] > 0.05


@pytest.mark.slow
def test_the_example_is_stable_and_trims_with_little_elevator():
    mass = LAPWING.with_suffix(".mass")
    [glide] = ask_avl(LAPWING, [{"cl": 0.6, "trim": "elevator", "speed": 7.7}], mass=mass, about_cg=True)
    assert 0.08 < glide["stability"]["static margin"] < 0.25 and abs(glide["controls"]["elevator"]) < 3
    assert len(glide["roots"]) == 8 and max(root.real for root in glide["roots"]) < 0


def test_the_setup_ids_never_change(monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda name: "0.3.3")
    assert avl(LAPWING).setup == "avl-aa3710bebdac"


def test_a_simulators_aircraft_is_refused_in_an_assumed_unit(samples):
    export = {"to": "aircraft/b737", "format": "jsbsim-aircraft"}
    with pytest.raises(InputError, match="no unit of length"):
        load_plans(aircraft_study(samples, "b737") | {"export": [export]}, None)
