"""What a case of AVL and of the lattice costs, and how far apart their inviscid derivatives are."""

import contextlib
import os
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from aerodb.aero.reference import Reference
from aerodb.solvers import make_solver
from aerodb.study.axes import parse_envelope

AIRCRAFT = Path(os.environ["AERODB_SAMPLES"]) / "aircraft"
FILES = {name: f"{name}/{name}.avl" for name in ("bd", "b737", "us120")}
FILES |= {
    "supra": "supra/geom_files/supra.avl",
    "lapwing": str(Path(__file__).parents[1] / "examples/lapwing/lapwing.avl"),
}


def solved(file, cases, reference=None, **options):
    """Give the outputs and doubts of the cases, and the CPU seconds of each after the first."""
    options = {"kind": "avl", "geometry": file, **options}
    solver = make_solver(
        options, parse_envelope({"alpha": [0, 1]}), [], AIRCRAFT, None, reference and Reference(*reference)
    )
    with contextlib.closing(solver):
        list(solver.solve(cases[:1]))
        started = cpu_seconds()
        rows = [{**result.case, **result.outputs, "doubt": result.doubt} for result in solver.solve(cases)]
        return pd.DataFrame(rows), (cpu_seconds() - started) / len(cases)


def cpu_seconds():
    return sum(sum(each.cpu_times()[:2]) for each in [psutil.Process(), *psutil.Process().children()])


def costs():
    random, file = np.random.default_rng(0), "supra/geom_files/supra.avl"
    machs = {
        "one Mach": [0.0] * 40,
        "four": [0, 0.2, 0.4, 0.6] * 10,
        "each its own": random.uniform(0, 0.6, 40),
    }
    for label, values in machs.items():
        cases = [{"alpha": random.uniform(-4, 8), "mach": mach} for mach in values]
        print(f"supra, {label}: {solved(file, cases)[1]:.3f} CPU s a case")


def lattice_against_avl():
    slopes = {
        "alpha": ["cl", "cm"],
        "beta": ["cy", "croll", "cyaw"],
        "p_hat": ["croll"],
        "q_hat": ["cm"],
        "r_hat": ["cyaw"],
    }
    steps = [{"alpha": 2.0}, *({"alpha": 2.0} | {axis: 3.0 if axis == "alpha" else 0.01} for axis in slopes)]
    stalls = [{"alpha": alpha, "beta": 5.0} for alpha in np.linspace(5, 25, 2000)]
    for name, file in FILES.items():
        (theirs, slow), (ours, _) = solved(file, steps), solved(file, steps, kind="lattice", viscous=False)
        misses = {
            f"{load} by {axis}": (ours[load][row] - ours[load][0]) / (theirs[load][row] - theirs[load][0]) - 1
            for row, (axis, loads) in enumerate(slopes.items(), 1)
            for load in loads
        }
        quick, worst = (
            solved(file, stalls, kind="lattice", reynolds=3e5)[1],
            max(misses, key=lambda key: abs(misses[key])),
        )
        print(
            f"{name}: {1e3 * quick:.2f} ms a viscous case, {slow / quick:.0f} times as quick as AVL; "
            f"worst {worst} {misses[worst]:+.1%}"
        )


if __name__ == "__main__":
    costs()
    lattice_against_avl()
