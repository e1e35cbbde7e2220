"""Solves the airfoils of Mackman et al. (2013) and Kaminsky et al. (2019) with SU2, into data/NAME.csv.

A case that is already in its table is not solved again, so delete a table to make it afresh.
Name the tables to solve, or none for all. The Euler one is the low-fidelity source of `fidelity.py`.
"""

import resource
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from functions import COEFFICIENTS
from scipy.stats import qmc

from aerodb.testing import solve

DATA = Path(__file__).with_name("data")
GRIDS = [(4, 3), (7, 5), (13, 5), (13, 9)]  # values of Mach and of alpha; each grid holds those before it
EULER_GRIDS = GRIDS[:-1]  # A source needs no checks, and fewer angles.
CHECKS = 32


@dataclass(frozen=True)
class Problem:
    title: str
    mach: tuple[float, float]
    alpha: tuple[float, float]
    reynolds: float | None  # None for the Euler equations

    def options(self, name):
        physics = "rans" if self.reynolds else "euler"
        return {"airfoil": name.split("_")[0], "physics": physics, "mesh": "coarse", "continuations": 1}

    def grid(self, machs, alphas):
        """The breakpoints of Mach and of alpha."""
        return np.linspace(*self.mach, machs).round(4), np.linspace(*self.alpha, alphas).round(4)

    def cases(self):
        """Each case's role, Mach number and alpha. The checks lie off the grid, and only score models."""
        grids = [self.grid(*shape) for shape in (GRIDS if self.reynolds else EULER_GRIDS)]
        nodes = [("grid", mach, alpha) for machs, alphas in grids for mach in machs for alpha in alphas]
        checks = qmc.scale(qmc.Sobol(2, seed=2013).random(CHECKS), *zip(self.mach, self.alpha)).round(4)
        return [*dict.fromkeys(nodes), *(("check", *point) for point in checks if self.reynolds)]


# The papers go on to 12 and 16 degrees, where a steady solution means little.
PROBLEMS = {
    "rae2822": Problem("RAE 2822", (0.4, 0.8), (-2, 6), 6.5e6),
    "naca0012": Problem("NACA 0012", (0.4, 1.2), (0, 8), 6e6),
}
TABLES = {**PROBLEMS, "rae2822_euler": replace(PROBLEMS["rae2822"], title="RAE 2822, Euler", reynolds=None)}


def solved_row(case, options, folder="."):
    """Solve a case from a cold start. Its seconds are the processor's, and a failure has no coefficients."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    [result] = solve("su2", case, options=options, folder=folder)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    outputs = result.outputs if result.status == "converged" else {}
    return {
        **{name: round(outputs.get(name, np.nan), 6) for name in COEFFICIENTS},
        "seconds": round(seconds, 2),
        "status": result.status,
        "doubt": result.doubt,
    }


def is_in_table(path, **values):
    return path.exists() and np.isclose(pd.read_csv(path)[[*values]], [*values.values()]).all(axis=1).any()


def add_row(path, row):
    pd.DataFrame([row]).to_csv(path, mode="a", header=not path.exists(), index=False)


def main():
    for name in sys.argv[1:] or TABLES:
        problem, path = TABLES[name], DATA / f"{name}.csv"
        fixed = {"reynolds": problem.reynolds} if problem.reynolds else {}
        for role, mach, alpha in problem.cases():
            case = {"mach": float(mach), "alpha": float(alpha)}
            if not is_in_table(path, **case):
                row = solved_row({**case, **fixed}, problem.options(name))
                add_row(path, {"role": role, **case, **row})
        table = pd.read_csv(path)
        print(
            f"{problem.title}: {(table['status'] == 'converged').sum()} of {len(table)} converged, "
            f"{table['doubt'].count()} with a doubt, in {table['seconds'].sum():.0f} s"
        )


if __name__ == "__main__":
    main()
