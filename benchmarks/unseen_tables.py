"""`auto` beside scikit-learn and SciPy on tables that are kept out of its tuning. Do not tune on them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from functions import solver_function
from peers import PEERS, unit_box
from surrogate_accuracy import geometric_mean
from work import figures, rms, xfoil_results

import aerodb
from aerodb.formats import c81
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.sampling.candidates import sobol_points
from aerodb.study.axes import parse_envelope

SEEDS = (100, 101, 102)
QUICK_PEERS = [fit for name, fit in PEERS.items() if not name.startswith("SMT")]


def neuralfoil(airfoil, alpha, reynolds, **others):
    axes = {"alpha": alpha, "reynolds": reynolds, **others}
    sections = {name: {"min": low, "max": high} for name, (low, high) in axes.items()}
    sections["reynolds"]["scale"] = "log"
    has_flap = "flap_deflection" in axes
    envelope = parse_envelope(sections | ({"flap_chord": 0.25} if has_flap else {}))
    x = sobol_points(envelope, 1500, 1)
    if has_flap:  # Each deflection is a new shape, which is slow to make.
        flap = envelope.names.index("flap_deflection")
        x[:, flap] = np.round(x[:, flap] / 2.5) * 2.5
    return [(x, column) for column in solver_function(airfoil, envelope)(x).T]


def xfoil():
    reynolds = np.geomspace(1.5e5, 1.5e6, 10).round().tolist()
    envelope = parse_envelope({"reynolds": reynolds, "alpha": {"min": -6, "max": 16, "points": 45}})
    x = envelope.grid()
    y = xfoil_results("unseen_e387", "e387", envelope, x)
    converged = np.isfinite(y[:, 0])
    return [(x[converged], column) for column in y[converged].T]


def rotor_deck():
    path = Path(os.environ["AERODB_SAMPLES"]) / "polars" / "c81" / "sample1.C81"
    sheet = c81.read(path.read_text(), ReadOptions())
    frame = pd.DataFrame(sheet.values, columns=sheet.headers)
    known = [frame[frame["alpha"].abs() <= 30].dropna(subset=name) for name in c81.COEFFICIENTS]
    return [
        (rows[["alpha", "mach"]].to_numpy(float), rows[name].to_numpy(float))
        for rows, name in zip(known, c81.COEFFICIENTS)
    ]


# Each gives the inputs and the values of CL, CD and CM.
TABLES = {
    "SD7062": lambda: neuralfoil("sd7062", (-10, 20), (6e4, 1e6)),
    "NACA 23012, flap": lambda: neuralfoil("naca23012", (-10, 18), (5e5, 6e6), flap_deflection=(-15, 15)),
    "SC(2)-0412, Mach": lambda: neuralfoil("sc20412", (-4, 12), (2e6, 2e7), mach=(0.3, 0.8)),
    "E387": xfoil,
    "NPL 9615": rotor_deck,
}


def trial(x, y, seed):
    """The share of rows in `auto`'s 95% interval, then its RMSE and each peer's, from 200 random rows."""
    train, test = np.split(np.random.default_rng(seed).permutation(len(x)), [200])
    model = aerodb.surrogates.fit(x[train], y[train, None])
    errors = model(x[test])[:, 0] - y[test]
    theirs = [rms(fit(x[train], y[train])(x[test]) - y[test]) for fit in QUICK_PEERS]
    return np.mean(np.abs(errors) <= 1.96 * model.std(x[test])[:, 0]), rms(errors), *theirs


def main():
    ratios = []
    for name, outputs in TABLES.items():
        held, own, *theirs = np.transpose(
            [np.mean([trial(unit_box(x), y, seed) for seed in SEEDS], axis=0) for x, y in outputs()]
        )
        against_best = max(geometric_mean(own / peer) for peer in theirs)
        ratios.append([against_best, geometric_mean(own / np.min(theirs, axis=0))])
        print(f"{name}: {figures(ratios[-1])} of the best peer / each output's; holds {figures(held)}")
    print(f"geometric mean: {figures([geometric_mean(column) for column in np.transpose(ratios)])}")


if __name__ == "__main__":
    main()
