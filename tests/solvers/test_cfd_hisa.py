"""HiSA is in no package, so these tests replay a run of the real program, whole or cut short.

The run is HiSA 1.4.9's, of NACA 0012 at Mach 0.8 and 1.25 degrees on the default grid.
"""

import re
import shutil
from pathlib import Path

import pytest

from aerodb.solvers import make_solver
from aerodb.solvers.cfd.openfoam.case_files import CONTROL, SOLUTION, CaseFiles
from aerodb.solvers.cfd.openfoam.output import numbers
from aerodb.solvers.cfd.openfoam.solver import TEMPLATES, Hisa
from aerodb.study.axes import parse_envelope
from tests.support import ROOT, program

RECORDED = ROOT / "tests/cases/cfd/hisa"
LOG = (RECORDED / "converged.log").read_text()
ALL_STEPS = 382
CASE = {"mach": 0.8, "alpha": 1.25}
SETTLED = pytest.approx({"cl": 0.340, "cd": 0.0271, "cm": -0.0368}, rel=2e-3)
SHIPPED_TOLERANCE = "pseudoTol         1e-5 (1e-5 1e-5 1e-5) 1e-5;"


@pytest.fixture(autouse=True)
def template():
    shutil.copytree(TEMPLATES / "hisa", "case")


def edit(name, old, new):
    path = Path("case", name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def record(leg, steps, says_converged, first=1):
    """Keep some steps of the real run, for the stand-in to give on one of its launches."""
    start, *printed = re.split(r"(?m)^(?=Time = )", LOG)
    ending = f"pseudoTime: converged in {steps} iterations\n" * says_converged + "\nEnd\n"
    rows = (RECORDED / "coefficient.dat").read_text().splitlines(keepends=True)
    header, rows = [row for row in rows if row[0] == "#"], [row for row in rows if row[0] != "#"]
    forces = Path(f"leg{leg}/postProcessing/coefficients/{first - 1}/coefficient.dat")
    forces.parent.mkdir(parents=True)
    forces.write_text("".join(header + rows[first - 1 : steps]))
    Path(f"leg{leg}/printed").write_text("".join([start, *printed[first - 1 : steps], ending]))


def replay(**options):
    """Give the case's result and its files."""
    script = f"#!/bin/sh\ncp -r {Path.cwd()}/leg$(ls log.solver* | wc -l)/. . && cat printed\n"
    options = {"template": "case", "airfoil": "naca0012", "continuations": 0, **options}
    options |= {"kind": "hisa", "executable": program("hisa", script)}
    envelope = parse_envelope({name: [value, value + 1] for name, value in CASE.items()})
    solver = make_solver(options, envelope, ["cl", "cd", "cm"], Path.cwd())
    solver.workspace = Path.cwd() / "work"
    [result] = solver.solve([CASE])
    [folder] = solver.workspace.glob("*-*")
    return result, CaseFiles(folder)


def hisa_stops_at(files):
    """Give the step of the real run at which HiSA's own rule would stop it, or None if it would not."""
    controls = files.read(SOLUTION).children["pseudoTime"]
    absolute, relative = (
        numbers(controls.word(key) or default)
        for key, default in (("pseudoTol", "1e-4"), ("pseudoTolRel", "0"))
    )
    steps = [numbers(line) for line in re.findall(r"iteration: 0 +Residual:(.*)", LOG)]
    met = [(step < absolute).all() or (step < relative * steps[0]).all() for step in steps]
    return met.index(True) + 2 if any(met) else None


def test_the_shipped_template_converges_in_two_dimensions():
    record(1, ALL_STEPS, says_converged=True)
    shutil.copy(RECORDED / "converged.log", "leg1/printed")
    shutil.copy(RECORDED / "coefficient.dat", "leg1/postProcessing/coefficients/0")
    result, files = replay(template=None, tolerance=0.001)  # The forces alone would not pass this.
    assert hisa_stops_at(files) == ALL_STEPS
    assert (result.status, result.outputs) == ("converged", SETTLED)


def test_a_templates_own_tolerances_are_left_as_they_are():
    edit(SOLUTION, "pseudoTol ", "pseudoTolRel ")
    record(1, ALL_STEPS, says_converged=False)
    assert replay()[1].text(SOLUTION) == Path("case", SOLUTION).read_text()


@pytest.mark.parametrize(("steps", "status"), [(ALL_STEPS, "converged"), (150, "drifting")])
def test_a_run_that_reaches_its_last_step_is_judged_by_its_forces(steps, status):
    record(1, steps, says_converged=False)
    result, _ = replay(iterations=steps)
    assert result.status == status
    assert status != "converged" or result.outputs == SETTLED


def test_a_loose_tolerance_does_not_pass_off_a_plateau():
    """For a few steps near the tenth, cl rests at 0.098."""
    edit(SOLUTION, SHIPPED_TOLERANCE, "pseudoTol 0.14 (0.14 0.14 0.14) 0.14;")
    record(1, 10, says_converged=True)
    assert replay()[0].status == "out_of_iterations"


@pytest.mark.parametrize(
    ("ddt", "status"),
    [("backward", "drifting"), ("backward; rhoU dualTime rPseudoDeltaT steadyState", "converged")],
)
def test_the_residuals_count_only_in_a_steady_run(ddt, status):
    edit("system/fvSchemes", "steadyState", ddt)
    record(1, ALL_STEPS, says_converged=True)
    assert replay(tolerance=0.001)[0].status == status


@pytest.mark.parametrize(
    "tolerance",
    [
        "",
        "pseudoTol 1e-3 (1e-3 1e-3 1e-3) 1e-3;",
        "pseudoTol 1e-9 (1e-9 1e-9 1e-9) 1e-9; pseudoTolRel 0.1 (0.1 0.1 1) 0.1;",
    ],
)
def test_a_run_that_its_residuals_stopped_too_soon_goes_on_past_them(tolerance):
    edit(SOLUTION, SHIPPED_TOLERANCE, tolerance)
    stop = hisa_stops_at(CaseFiles(Path("case")))
    record(1, stop, says_converged=True)
    record(2, ALL_STEPS, says_converged=True, first=stop + 1)
    result, files = replay(continuations=1)
    assert hisa_stops_at(files) is None and files.read(CONTROL).required("endTime") == 3000
    assert (result.status, result.outputs) == ("converged", SETTLED)


def test_a_transient_run_keeps_the_tolerance_of_its_time_steps():
    edit("system/fvSchemes", "steadyState", "backward")
    record(1, 100, says_converged=True)
    record(2, ALL_STEPS, says_converged=True, first=101)
    result, files = replay(iterations=100, continuations=1)
    assert result.outputs == SETTLED and SHIPPED_TOLERANCE in files.text(SOLUTION)


def test_doctor_does_not_call_it_unproven():
    assert not Hisa.trial.note
