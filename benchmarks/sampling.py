"""Every sampler on the papers' cases, and stopping at a tolerance. Arguments: samplers, or other jobs."""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
from functions import COEFFICIENTS, FUNCTIONS, RAE2822, dae21_replica, solver_function
from peers import scikit_learn, timed

import aerodb
from aerodb.sampling import SAMPLERS, make_sampler
from aerodb.sampling.base import History
from aerodb.sampling.candidates import sobol_points
from aerodb.study.envelope import full_factorial
from aerodb.study.study import Sampling

logging.disable()

CASES = [
    *[("franke", 49), ("franke", 81), ("droplet", 49), ("droplet", 81), ("dae21", 85), ("dae21", 128)],
    *[("peaks", 120), ("hartmann3", 90), ("rae2822", 180), ("shubert", 100), ("hartmann6", 200)],
]
SAVING = {"peaks": 200, "hartmann3": 150, "rae2822": 300}  # The hypercube that 40% fewer runs should match.


@cache
def problem(name):
    """The envelope, the solver, and the points and values that a model is scored on."""
    if name == "dae21":
        return dae21_replica()
    envelope, solve = FUNCTIONS.get(name) or (RAE2822, solver_function("rae2822", RAE2822))
    square = (
        envelope.from_unit(full_factorial([np.linspace(0, 1, 51)] * 2))
        if len(envelope.varying) == 2
        else None
    )
    points = sobol_points(envelope, 4096, 12345) if square is None else square
    values = solve(points)
    return envelope, solve, points[np.isfinite(values[:, 0])], values[np.isfinite(values[:, 0])]


def names(values):
    return COEFFICIENTS if values.shape[1] == 3 else ["y"]


def rounds(name, **sampling):
    """The sampler and its history after each round."""
    envelope, solve, _, truth = problem(name)
    sampler = make_sampler(envelope, Sampling(**sampling), names(truth))
    history = History.empty(len(envelope.varying), truth.shape[1])
    while len(points := sampler.ask(history, sampler.planned(history) or sampler.round_size(history))):
        history = history.told(points, solve(points))
        yield sampler, history


def rmse(name, history):
    envelope, _, points, truth = problem(name)
    logs = [index for index, axis in enumerate(envelope.varying) if axis.log]
    model = aerodb.surrogates.fit(
        history.converged, history.outputs, log_inputs=logs, positive=[1] * (truth.shape[1] > 1)
    )
    return np.sqrt(np.mean((model(points) - truth) ** 2, axis=0))


def trial(job):
    """For three coefficients, the RMSE is in per cent of each one's range."""
    name, budget, method, seed = job
    *_, (_, history) = rounds(name, method=method, budget=budget, seed=seed)
    truth = problem(name)[3]
    return rmse(name, history) * (100 / np.ptp(truth, axis=0) if truth.shape[1] > 1 else 1)


def stopping_trial(job):
    """The true error over the tolerance at the stop, and the runs over those that hindsight needed."""
    name, tolerance, seed = job
    needed = stop = None
    limits = dict(zip(names(problem(name)[3]), tolerance))
    for sampler, history in rounds(name, budget=600, seed=seed, tolerance=limits):
        met = stop is None and sampler.is_met(sampler.errors(history))
        excess = (rmse(name, history) / tolerance).max() if met or not needed else None
        needed = needed or (len(history) if excess <= 1 else None)
        stop = (excess, len(history)) if met else stop
        if stop and needed:
            return stop[0], stop[1] / needed
    return stop[0] if stop else 0, 600 / (needed or 600)


def stopping(pool):
    cases = {"franke": [0.003], "droplet": [0.05], "hartmann3": [0.02], "dae21": [0.02, 0.003, 0.003]}
    for name, tolerance in (cases | {"rae2822": [0.02, 0.004, 0.004]}).items():
        excess, runs = np.transpose(
            list(pool.map(stopping_trial, [(name, tolerance, seed) for seed in range(10)]))
        )
        print(
            f"{name}, tolerance {tolerance}: within 1.5 x in {(excess <= 1.5).sum()} of 10 (worst "
            f"{excess.max():.2f}); "
            f"runs over hindsight's: median {np.median(runs):.2f}, worst {runs.max():.2f}",
            flush=True,
        )


def unseen(pool):
    """Mackman's cases, on seeds that are kept out of tuning."""
    for (name, budget), count in zip(CASES, (20, 12, 10, 5)):
        errors = list(pool.map(trial, [(name, budget, "auto", 100 + seed) for seed in range(count)]))
        print(f"auto {name} {budget}, {count} unseen seeds: {np.median(errors):.3g}", flush=True)


def choosing():
    envelope, solve, _, _ = problem("rae2822")
    points = sobol_points(envelope, 500, 0)
    history = History.empty(3, 3).told(points, solve(points))
    own = timed(lambda: make_sampler(envelope, Sampling(budget=600), COEFFICIENTS).ask(history, 8), 3)[1]
    theirs = timed(lambda: scikit_learn(envelope.to_unit(history.converged), history.outputs[:, 0]), 3)[1]
    print(f"choosing 8 cases at 500 points: {own:.2f} s; one scikit-learn fit: {theirs:.2f} s")


def main(jobs):
    with ProcessPoolExecutor() as pool:
        for job in jobs:
            if job in SAMPLERS:
                for name, budget in CASES + list(SAVING.items()) * (job == "lhs"):
                    seeds = range(1 if job in ("grid", "tplhd") else 10 if job in ("auto", "lhs") else 3)
                    errors = np.median(
                        list(pool.map(trial, [(name, budget, job, seed) for seed in seeds])), axis=0
                    )
                    print(job, name, budget, " ".join(f"{error:.3g}" for error in errors), flush=True)
            elif job == "choosing":
                choosing()
            else:
                {"stopping": stopping, "unseen": unseen}[job](pool)


if __name__ == "__main__":
    main(sys.argv[1:] or ["choosing", *(name for name in SAMPLERS if name != "grid"), "stopping", "unseen"])
