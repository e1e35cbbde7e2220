"""The angle and flap setting of least drag at a given lift: SLSQP on the solver, and on demand."""

import functools
import tempfile
from pathlib import Path

from scipy.optimize import minimize

import aerodb

LIFT = 0.9
START, BOUNDS = (5.0, 0.0), [(-2, 10), (-5, 15)]


def least_drag(evaluate, start):
    @functools.cache
    def at(alpha, flap):
        return evaluate(alpha=alpha, flap_deflection=flap)

    holds_lift = {"type": "eq", "fun": lambda x: at(*x)["cl"] - LIFT}
    options = {"eps": 1e-3, "ftol": 1e-3}  # degrees, and drag counts
    return minimize(
        lambda x: 1e4 * at(*x)["cd"],
        start,
        method="SLSQP",
        bounds=BOUNDS,
        constraints=holds_lift,
        options=options,
    ).x


def optimise(folder, direct):
    first_runs = len(aerodb.run(Path(__file__).with_name("study.toml"), folder).runs)
    with aerodb.on_demand(folder, spacing=0.02) as db:
        best, before = least_drag(db.solve if direct else db.predict, START), 0
        # A run changes the model under the optimiser, so it goes again until nothing more is run.
        while not direct and db.solver_runs != before:
            before = db.solver_runs
            best = least_drag(db.predict, best)
        runs = db.solver_runs + (0 if direct else first_runs)
        truth = db.solve(alpha=best[0], flap_deflection=best[1])
    return {"runs": runs, "alpha": best[0], "flap": best[1], "cl": truth["cl"], "cd": truth["cd"]}


def compare():
    with tempfile.TemporaryDirectory() as folder:
        return optimise(Path(folder, "direct"), True), optimise(Path(folder, "on_demand"), False)


if __name__ == "__main__":
    for name, found in zip(("direct", "on demand"), compare()):
        print(f"{name}: " + ", ".join(f"{key} {value:.4g}" for key, value in found.items()))
