"""FUN3D's namelist says what was asked, or is refused. FUN3D cannot be installed, so real files stand in."""

from pathlib import Path

import f90nml
import numpy as np
import pytest

from aerodb import InputError
from aerodb.aero.reference import QUARTER_CHORD, Reference
from aerodb.solvers import make_solver
from aerodb.solvers.cfd.fun3d.namelist import Namelist
from aerodb.solvers.cfd.fun3d.output import read_history
from aerodb.study.axes import parse_envelope
from tests.support import ROOT

CASES, PHYSICS = ROOT / "tests/cases/cfd", "reference_physical_properties"
PROJECT = "&project project_rootname = 'w' /\n"


def solver_for(template, case=None, outputs=("cl", "cd", "cm"), **options):
    if isinstance(template, str):
        Path("fun3d.nml").write_text(PROJECT + template)
        template = "fun3d.nml"
    options = {"kind": "fun3d", "template": str(template), "executable": "true", **options}
    axes = {name: [value, value + 1] for name, value in (case or {"mach": 4}).items()}
    return make_solver(options, parse_envelope(axes), outputs, Path.cwd())


def written(template, **case):
    """Give the text of the namelist as FUN3D would find it."""
    solver = solver_for(template, case)
    solver.workspace = Path.cwd() / "work"
    list(solver.solve([case]))
    [path] = solver.workspace.glob("*/fun3d.nml")
    return path.read_text()


@pytest.mark.parametrize("mach", [4, 8])
@pytest.mark.parametrize("name", ["nonl", "twice", "temperature"])
def test_an_awkward_namelist_reads_back_as_the_case(name, mach):
    text = written(CASES / f"fun3d_{name}", mach=mach, reynolds=1e6)
    flow = f90nml.reads(text)[PHYSICS]
    assert (flow["mach_number"], flow["reynolds_number"], flow["temperature"]) == (mach, 1e6, 288.15)
    assert text.count("&") == text.count("/\n") and "0.7" not in text


@pytest.mark.parametrize(("mach", "velocity", "density"), [(4, 1207.2, 0.01223), (8, 2414.4, 0.006113)])
def test_a_dimensional_namelist_is_given_a_speed_and_a_density(mach, velocity, density, caplog):
    flow = f90nml.reads(written(CASES / "fun3d_si", mach=mach, reynolds=1e6))[PHYSICS]
    assert (flow["velocity"], flow["density"]) == pytest.approx((velocity, density), rel=2e-3)
    assert flow["temperature"] == 226.65 and "mach_number" not in flow
    assert "worked out for air" in caplog.text


@pytest.mark.parametrize(
    ("template", "axis", "words"),
    [
        (CASES / "fun3d_two_groups", {}, f"line 10: &{PHYSICS} is also at line 7"),
        (f"&{PHYSICS}\n mach_number = 1\n&code_run_control /", {}, "line 2: .* is never closed"),
        (f"&{PHYSICS}\n mach_number = 1, 2 /", {}, "line 3: mach_number reads back as"),
        (f"&{PHYSICS}\n dim_input_type = 'imperial' /", {}, "line 3: dim_input_type is 'imperial'"),
        (f"&{PHYSICS}\n temperature = warm /", {}, "line 3: temperature is 'warm'"),
        (f"&{PHYSICS}\n angle_of_attack = {{{{aoa}}}} /", {"aoa": 1}, "line 3: .* aoa would change nothing"),
        ("&governing_equations eqn_type = 'incompressible' /", {}, "envelope.mach: .* incompressible"),
        ("&governing_equations viscous_terms = 'Inviscid' /", {"reynolds": 1e6}, "is inviscid"),
    ],
    ids=range(8),
)
def test_a_namelist_that_cannot_be_set_is_refused(template, axis, words):
    with pytest.raises(InputError, match=words):
        solver_for(template, {"mach": 4, **axis})


def test_patching_changes_one_value_however_the_namelist_is_laid_out():
    random = np.random.default_rng(0)
    others = ["title = 'a/b ! mach_number = 9 &x'", "mach_number_2 = 3", "walls(1:2) = 1, 2", "on = .true."]
    for _ in range(100):
        key = random.choice(["mach_number", "MACH_NUMBER"]) + random.choice(["=", " =\t", " = ! is\n"])
        settings = [*others, *[key + random.choice(["0.8", "8.d-1"])] * random.integers(3)]
        separator = random.choice([" ", ", ", "\n", " ! mach_number = 7 /\n"])
        end = random.choice(["/", "/\n", "&end\n"])
        text = f"! &flow /\n&Flow {separator.join(random.permutation(settings))} {end}"
        flow = f90nml.reads(Namelist(text).patched({"flow": {"mach_number": 2.5}}))["flow"]
        kept = {"title": "a/b ! mach_number = 9 &x", "mach_number_2": 3, "walls": [1, 2], "on": True}
        assert dict(flow) == {**kept, "mach_number": 2.5}, text


def test_the_reference_is_stated_only_in_a_known_unit(caplog):
    values = "area_reference=4e4 x_moment_length=100 y_moment_length=400 x_moment_center=25 z_moment_center=5"
    template = f"&force_moment_integ_properties {values} /"
    assert solver_for(template, grid_unit=0.01).reference == Reference(4, 4, 1, (0.25, 0, 0.05))
    shipped = ROOT / "aerodb/solvers/cfd/fun3d/templates"
    assert solver_for(shipped, airfoil="naca0012").reference == QUARTER_CHORD and not caplog.text
    assert not solver_for(template).reference and "solver.grid_unit" in caplog.text


def test_a_history_at_another_angle_is_not_a_result(samples):
    recorded = samples / "fun3d/cape_bullet/arrow_hist.dat"  # at alpha 0
    last, results = read_history(recorded).iloc[-1], []
    for alpha in (0, 1):
        solver = solver_for(
            "", {"mach": 2, "alpha": 0}, ["croll", "cyaw"], executable=f"cp {recorded} w_hist.dat"
        )
        results += solver.solve([{"mach": 2, "alpha": alpha}])
    expected = {"croll": -last["C_M_x"], "cyaw": -last["C_M_z"], "cy": last["C_y"]}
    assert {name: results[0].outputs[name] for name in expected} == pytest.approx(expected)
    assert results[1].status == "no_result" and "ran at other angles" in results[1].reason
