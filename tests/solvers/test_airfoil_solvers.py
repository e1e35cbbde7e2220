import time
from pathlib import Path

import numpy as np
import pytest

from aerodb.geometry.catalogue import load_airfoil
from aerodb.solvers import make_solver
from aerodb.solvers.airfoil_solver import implausibility
from aerodb.study.axes import parse_envelope
from tests.support import is_alive, program, wait_until

ENVELOPE = parse_envelope({"alpha": [0, 4], "reynolds": 1e6})


def solver(kind="xfoil", airfoil="naca2412", **options):
    return make_solver(
        {"kind": kind, "airfoil": airfoil, **options}, ENVELOPE, ["cl", "cd", "cm"], Path.cwd()
    )


def solve(solver, *alphas, **case):
    results = solver.solve([{"alpha": float(alpha), "reynolds": 1e6, **case} for alpha in alphas])
    return sorted(results, key=lambda result: result.case["alpha"])


def test_xfoil_gives_its_reference_point_from_a_path_with_blanks(xfoil):
    own = program("my tools/x foil", f'#!/bin/sh\nexec "{xfoil}"\n')
    [result] = solve(solver(executable=own), 4)
    assert [result.outputs[name] for name in ("cl", "cd", "cm")] == [0.7146, 0.00693, -0.0573]


@pytest.mark.parametrize("kind", ["xfoil", "neuralfoil"])
def test_each_axis_acts_as_theory_says(xfoil, kind):
    def at(**case):
        return solve(solver(kind, "naca0012"), 2, **case)[0].outputs

    plain, flapped = at(), at(flap_deflection=5.0)
    # Thin-airfoil theory for a quarter-chord flap: 0.067 and -0.0113 a degree.
    assert flapped["cl"] - plain["cl"] == pytest.approx(5 * 0.067, rel=0.2)
    assert flapped["cm"] - plain["cm"] == pytest.approx(5 * -0.0113, rel=0.25)
    assert at(flap_deflection=5.0, flap_chord=0.1)["cl"] < flapped["cl"]
    assert at(mach=0.4)["cl"] / plain["cl"] == pytest.approx(1 / np.sqrt(1 - 0.16), rel=0.04)
    assert at(xtr_upper=0.05, xtr_lower=0.05)["cd"] > 1.5 * plain["cd"]
    assert at(ncrit=3.0)["cd"] > 1.1 * plain["cd"]


def test_a_lone_case_past_stall_lands_where_the_sweep_does(xfoil):
    swept = solve(solver(airfoil="dae21"), *np.arange(0, 17.1, 0.5), reynolds=225e3)
    assert all(result.status == "converged" and result.method for result in swept)
    [alone] = solve(solver(airfoil="dae21"), 17, reynolds=225e3)
    assert alone.outputs["cl"] == pytest.approx(swept[-1].outputs["cl"], abs=2e-3)


def test_an_outline_too_long_for_xfoil_is_thinned(xfoil):
    Path("long.dat").write_text(load_airfoil("naca2412", Path()).resampled(300).selig_text())
    assert solve(solver(airfoil="long.dat"), 4)[0].outputs["cl"] == pytest.approx(0.7146, abs=0.003)
    assert solver(airfoil="long.dat").setup != solver().setup != solver(panels=200).setup


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("exit 0", "no_result"),
        ("kill -FPE $$", "crashed"),
        ("yes", "diverged"),
        ("echo ' rms: NaN'", "diverged"),
        ("printf ' rms: 1e-6\\n a = 0.000 CL =*******\\n Cm = 0 CD = 0.01\\n'", "diverged"),
    ],
)
def test_a_program_that_gives_nothing_usable_fails_with_a_reason(script, status):
    [result] = solve(solver(executable=program("fake", f"#!/bin/sh\n{script}\n")), 0)
    assert (result.status, bool(result.reason), result.outputs) == (status, True, {})


def test_a_hang_is_ended_with_its_children():
    hanging = program("fake", f"#!/bin/sh\nsleep 500 &\necho $! >> {Path.cwd()}/pids\nwait\n")
    started = time.monotonic()
    assert [result.status for result in solve(solver(executable=hanging), 0, 1, 2)] == ["timeout"] * 3
    assert time.monotonic() - started < 60
    wait_until(lambda: not any(is_alive(int(pid)) for pid in Path("pids").read_text().split()), 5)


def test_a_crash_costs_only_the_point_at_fault(xfoil):
    crashing = program("fake", f"#!/bin/sh\nsed '/^ALFA 2.0$/,$d' | {xfoil}\nkill -SEGV $$\n")
    assert [r.status == "converged" for r in solve(solver(executable=crashing), 1, 2, 3)] == [
        True,
        False,
        True,
    ]


def test_drag_below_laminar_friction_is_absurd():
    assert implausibility({"cl": 0.5, "cd": 0.0005, "cm": 0}, 1e6)
    assert not implausibility({"cl": 0.5, "cd": 0.004, "cm": 0}, 1e6)
