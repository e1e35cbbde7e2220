"""Adaptive sampling, a Latin hypercube and a multilinear table at equal solver seconds, with no solver.

Every method takes its runs from a grid of `solved_grids.py`, and pays what each cost there, failures too.
All are scored on the same check runs, which lie off that grid. So no interpolant stands in for the solver.
"""

import logging
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from functions import COEFFICIENTS
from solved_grids import DATA, GRIDS, PROBLEMS
from work import ROOT, figures, rms

import aerodb
from aerodb.sampling import make_sampler
from aerodb.sampling.base import History
from aerodb.study.axes import parse_envelope
from aerodb.study.envelope import full_factorial
from aerodb.study.study import Sampling

logging.disable()

AXES = ["mach", "alpha"]
SAMPLERS = {"adaptive": "auto", "Latin hypercube": "lhs"}
BUDGETS, SEEDS = [12, 18, 26, 38, 56], range(5)
TABLES = [(4, 3), (5, 3), (7, 3), (5, 5), (7, 5), (13, 5), (7, 9), (13, 9)]
TABLE, FITTED_TABLE = "multilinear table", "table, with the default model"


class Replay:
    """One airfoil's solved cases, standing in for SU2."""

    def __init__(self, airfoil):
        self.problem = PROBLEMS[airfoil]
        cases = pd.read_csv(DATA / f"{airfoil}.csv")
        self.grid = cases.query("role == 'grid'").set_index(AXES)
        self.checks = cases.query("role == 'check' and status == 'converged'")
        self.ranges = np.ptp(cases[COEFFICIENTS].dropna().to_numpy(), axis=0)
        breakpoints = zip(AXES, self.problem.grid(*GRIDS[-1]))
        self.envelope = parse_envelope(
            {name: {"values": values.tolist(), "discrete": True} for name, values in breakpoints}
        )

    def runs(self, points):
        return self.grid.loc[list(map(tuple, points.round(4)))].reset_index()

    def sampled(self, method, budget, seed):
        sampler = make_sampler(self.envelope, Sampling(method=method, budget=budget, seed=seed), COEFFICIENTS)
        history = History.empty(len(AXES), len(COEFFICIENTS))
        while len(points := sampler.ask(history, sampler.planned(history) or sampler.round_size(history))):
            history = history.told(points, self.runs(points)[COEFFICIENTS].to_numpy())
            history = replace(history, seconds=self.runs(history.tried)["seconds"].to_numpy())
        return self.runs(history.tried)

    def score(self, runs, model="auto"):
        """What the runs cost, and the RMSE of a model of them in per cent of each output's range."""
        good = runs.query("status == 'converged'")
        fit = aerodb.surrogates.fit(good[AXES].to_numpy(), good[COEFFICIENTS].to_numpy(), model, positive=[1])
        errors = fit(self.checks[AXES].to_numpy()) - self.checks[COEFFICIENTS].to_numpy()
        shares = 100 * rms(errors) / self.ranges
        cost = {"runs": len(runs), "seconds": runs["seconds"].sum()}
        return {**cost, **dict(zip(COEFFICIENTS, shares)), "error": shares.mean()}

    def trials(self):
        for shape in TABLES:
            runs = self.runs(full_factorial(self.problem.grid(*shape)))
            yield {"method": TABLE, **self.score(runs, "linear")}
            yield {"method": FITTED_TABLE, **self.score(runs)}
        for name, method in SAMPLERS.items():
            for budget in BUDGETS:
                for seed in SEEDS:
                    yield {"method": name, "seed": seed, **self.score(self.sampled(method, budget, seed))}


def error_at(seconds, trials):
    """One seed's errors at a cost between those of its budgets."""
    trials = trials.sort_values("seconds")
    return [
        np.interp(seconds, trials["seconds"], trials[name], np.nan, np.nan)
        for name in [*COEFFICIENTS, "error"]
    ]


def seconds_to_reach(error, trials):
    """The cost from which one seed's error stays at or under `error`."""
    seconds, errors = trials.sort_values("seconds")[["seconds", "error"]].to_numpy().T
    if errors[-1] > error:
        return np.inf
    last = max(np.flatnonzero(errors > error), default=None)
    return (
        seconds[0] if last is None else np.interp(error, errors[[last + 1, last]], seconds[[last + 1, last]])
    )


def report(trials):
    for name in (FITTED_TABLE, TABLE):
        table = trials[trials["method"] == name].iloc[-1]
        print(
            f"  {name}: {table['seconds']:.0f} s, {figures(table[COEFFICIENTS])}, mean {table['error']:.2f}"
        )
    for name in SAMPLERS:
        seeds = [rows for _, rows in trials[trials["method"] == name].groupby("seed")]
        *errors, mean = np.median([error_at(table["seconds"] / 3, rows) for rows in seeds], axis=0)
        shares = np.sort([seconds_to_reach(table["error"], rows) / table["seconds"] for rows in seeds])
        print(f"  {name}: in a third of those seconds {figures(errors)}, mean {mean:.2f}")
        print(f"    share of the table's seconds to reach its error, by seed: {figures(shares)}")


def draw(plot, trials):
    for name, colour in zip(SAMPLERS, ("C0", "C1")):
        budgets = trials[trials["method"] == name].groupby("runs")
        seconds, errors = budgets["seconds"].median(), budgets["error"]
        plot.plot(seconds, errors.median(), "o-", color=colour, label=name)
        plot.fill_between(seconds, errors.min(), errors.max(), color=colour, alpha=0.15, linewidth=0)
    for name, colour in ((FITTED_TABLE, "darkgrey"), (TABLE, "black")):
        rows = trials[trials["method"] == name]
        plot.plot(rows["seconds"], rows["error"], "s", color=colour, label=name)
    finest = rows.iloc[-1]
    plot.plot(finest["seconds"] / 3, finest["error"], "r*", markersize=12, label="target")
    plot.set(xlabel="solver CPU seconds", xlim=0, ylim=0)


def main():
    figure, plots = plt.subplots(1, len(PROBLEMS), figsize=(10, 3.8), layout="constrained")
    for plot, (airfoil, problem) in zip(plots, PROBLEMS.items()):
        trials = pd.DataFrame(Replay(airfoil).trials())
        print(problem.title, flush=True)
        report(trials)
        draw(plot, trials)
        plot.set_title(problem.title)
    plots[0].set_ylabel("RMSE, % of range; mean of CL, CD and CM")
    plots[0].legend()
    figure.savefig(ROOT / "docs" / "equal_seconds.png", dpi=90)


if __name__ == "__main__":
    main()
