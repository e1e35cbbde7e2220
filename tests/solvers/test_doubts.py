"""A solver says when it is out of its depth."""

import math
import shutil
from pathlib import Path

import pytest

import aerodb
from aerodb.solvers import Assessment, CaseDirectorySolver, Result, Solver, Status
from aerodb.solvers.xfoil.limits import local_mach
from aerodb.study.study import load_study
from aerodb.testing import solve
from tests.campaign import edit
from tests.support import ROOT, stored

STUDIES = ROOT / "tests/cases/studies"


def solve_study(name):
    study = load_study(STUDIES / f"{name}.toml")
    axes = {axis.name: list(axis.breakpoints) for axis in study.envelope.axes}
    options = dict(study.solver)
    return solve(options.pop("kind"), axes, options=options)


@pytest.mark.parametrize(("mach", "sonic_cp"), [(0.5, -2.133), (0.6, -1.294), (0.7, -0.779)])
def test_local_mach_agrees_with_the_tables_of_critical_pressure(mach, sonic_cp):
    assert local_mach(sonic_cp, mach) == pytest.approx(1, abs=1e-3)
    assert local_mach(0, mach) == pytest.approx(mach)
    assert local_mach(-2.001 / (1.4 * mach**2), mach) == math.inf


def test_xfoil_fails_a_shock_and_a_pressure_below_vacuum(xfoil):
    axes = {"alpha": [0, 2, 4], "reynolds": 9e6, "mach": 0.75, "xtr_upper": 0.05, "xtr_lower": 0.05}
    sound, shocked, impossible = solve("xfoil", axes, options={"airfoil": "naca0012"})
    assert (sound.status, sound.doubt) == ("converged", "")
    assert shocked.status == "beyond_theory" and "reaches Mach 1.4" in shocked.reason
    assert impossible.status == "implausible"
    assert "-3.33" in impossible.reason and "vacuum (-2.54)" in impossible.reason
    assert impossible.method == "sweep"  # No retry was spent on it.


def test_a_trip_at_the_nose_makes_both_sides_turbulent(xfoil):
    results = solve_study("trip_at_nose")
    assert [(result.status, result.doubt) for result in results] == [("converged", "")] * 4
    assert results[0].outputs["cd"] == pytest.approx(0.0092, abs=2e-4)
    assert results[-1].outputs["cd"] >= 0.013 and results[-1].outputs["transition_lower"] <= 0.05


def test_a_lost_trip_is_doubted_and_the_advice_cures_it(xfoil):
    lost, kept = solve_study("trip_lost")
    assert "lower trip at 0.01 was lost" in lost.doubt and "raise xtr_lower" in lost.doubt
    assert kept.doubt == "" and kept.outputs["cd"] >= 0.0131


def test_neuralfoil_doubts_only_what_is_beyond_it():
    def doubts(airfoil, **axes):
        return [result.doubt for result in solve("neuralfoil", axes, options={"airfoil": airfoil})]

    assert not any(doubts("naca2412", alpha=range(-10, 21), reynolds=1e6))
    assert all("post-stall" in doubt for doubt in doubts("naca0012", alpha=[-90, 170], reynolds=1e6))
    lost, kept = doubts("naca0012", alpha=10, reynolds=3e6, xtr_lower=[0.01, 0.05])
    assert "lower trip" in lost and not kept


def test_doubts_are_stored_and_counted_in_the_status_and_the_report(command):
    shutil.copy(STUDIES / "out_of_depth.toml", "thick.toml")
    with open("thick.toml", "a") as study:
        study.write('\n[surrogate]\nmodel = "linear"\n')
    edit("thick.toml", "mach = 0.95", "")
    ran = command("run", "thick.toml", "--out", "db")
    count = (stored("db")["doubt"] != "").sum()
    assert count > 30 and "doubtful-runs" in {note["code"] for note in aerodb.open("db").status()["notes"]}
    for text in (ran.err, command("status", "db").out, Path("db/report.html").read_text()):
        assert " of the 42 converged runs are doubtful, as in: NeuralFoil" in text


def test_a_function_and_a_case_folder_may_doubt():
    class Echo(CaseDirectorySolver):
        def command(self):
            return ["echo", "{{alpha}}"]

        def is_output(self, path):
            return False

        def assess(self, folder, case, log):
            return Assessment(Status.CONVERGED, outputs={"cl": 1.0}, doubt="stalled" * (float(log) > 12))

    Path("f.py").write_text(
        "def f(alpha):\n    return {'cl': 1, 'doubt': 'stalled' if alpha > 12 else None}\n"
    )
    for solver, options in ((Echo, {}), ("python", {"function": "f:f"})):
        results = solve(solver, {"alpha": [4, 15]}, options=options, outputs=["cl"])
        assert [result.doubt for result in results] == ["", "stalled"]


@pytest.mark.parametrize(
    ("name", "nonsense", "sound"),
    [
        ("cd", -0.01, -1e-5),
        ("cl", -999, -30),
        ("cm", 3e12, -600),
        ("cn", 9999, 40),
        ("transition_upper", 35, 1),
    ],
)
def test_nonsense_from_any_solver_is_implausible(name, nonsense, sound):
    class Parrot(Solver):
        def solve_cases(self, cases):
            return [Result(case, outputs={name: case["x"], "thrust": case["x"]}) for case in cases]

    axes = {"x": [nonsense, sound]}
    for solver, options in ((Parrot, {}), ("command", {"command": f"echo {name} = {{{{x}}}}"})):
        bad, good = solve(solver, axes, options=options, outputs=[name])
        assert (bad.status, good.status) == ("implausible", "converged") and name in bad.reason
    assert all(result.status == "converged" for result in solve(Parrot, axes, outputs=["thrust"]))
