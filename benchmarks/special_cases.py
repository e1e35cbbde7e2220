"""What each special case of the default model and of multi-fidelity gains, when it alone is switched off.

The gain is the error without it over the error with it, as a geometric mean over the fits that it changes.
It is given for the RMS error, for the mean absolute error, and for the continuous ranked probability score,
which judges the error bar too.
"""

import contextlib
import itertools
import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

import fidelity
import lsat
import many_axes
import numpy as np
from functions import franke
from peers import TABLES, splits, table
from scipy.stats import norm
from unseen_tables import neuralfoil
from work import WORK, figures, rms

from aerodb.sampling.candidates import sobol_points
from aerodb.surrogates import bridges, pipeline
from aerodb.surrogates.array_checks import checked_data
from aerodb.surrogates.methods import auto, multifidelity
from aerodb.surrogates.model import fit_model

logging.disable()


def tunnel_polars():
    """Measured sweeps, of which every fourth inner point is left out. Drag is positive."""
    for name in list(lsat.airfoils())[::2]:
        for kind, column in (("DRG", 3), ("LFT", 2)):
            if (lsat.FOLDER / f"{name}.{kind}").exists() and len(rows := lsat.sweeps(name, kind)[0]) > 12:
                held = np.isin(np.argsort(np.argsort(rows[:, 0])), range(2, len(rows) - 1, 4))
                yield (
                    rows[~held, :1],
                    rows[~held, column],
                    rows[held, :1],
                    rows[held, column],
                    kind == "DRG",
                    None,
                )


def polars_with_gaps():
    """Full circles that are kept finely through stall, and only every 30, 45 or 90 degrees beyond it."""
    x, y, _ = table("naca0015_sandia_360")
    for reynolds, column, step in itertools.product(np.unique(x[:, 1])[::2], y.T, (30, 45, 90)):
        alpha, values = x[x[:, 1] == reynolds, :1], column[x[:, 1] == reynolds]
        kept = ((np.abs(alpha) < 27) | ((alpha - 45 * (step == 90)) % step == 0) | (np.abs(alpha) == 180))[
            :, 0
        ]
        yield alpha[kept], values[kept], alpha[~kept], values[~kept], False, None


def scattered_tables():
    for name in TABLES:
        x, y, _ = table(name)
        for (train, test), column in itertools.product(splits(len(x), 1) if len(x) > 200 else (), y.T):
            yield x[train], column[train], x[test], column[test], False, None


def six_axes():
    """NeuralFoil in six axes, in attached flow and through stall."""
    others = {"mach": (0, 0.4), "ncrit": (5, 12), "xtr_upper": (0.2, 1), "xtr_lower": (0.2, 1)}
    for airfoil, top in (("naca2412", 6), ("sd7062", 16), ("e387", 13)):
        for x, column in neuralfoil(airfoil, (-4, top), (3e5, 3e6), **others)[:2]:
            yield x[:200], column[:200], x[200:], column[200:], False, None


def aircraft():
    """The Supra in AVL all over its envelope, and in the lattice, which stalls, near cruise."""
    for name, runs, reach in (("supra", 160, 1), ("stalling", 256, 0.3)):
        if not (kept := WORK / f"special_cases_{name}.npz").exists():
            plan = many_axes.planned(name, runs, WORK / "unused")
            envelope = plan.manifest.envelope
            x = sobol_points(envelope, runs, 0)
            x = np.vstack([x, reach * many_axes.check_cases(envelope)[:80]])
            with contextlib.closing(plan.solver):
                columns = [plan.manifest.outputs.index(output) for output in ("cl", "cd", "cm")]
                np.savez(kept, x=x, y=many_axes.solved(plan, x)[:, columns])
        x, y = np.load(kept)["x"], np.load(kept)["y"]
        x, y = x[np.isfinite(y).all(axis=1)], y[np.isfinite(y).all(axis=1)]
        for column in y.T:
            yield x[:-80], column[:-80], x[-80:], column[-80:], False, None


def jumps():
    """Franke's function with a step across a slanted line, as at a shock."""
    for seed in range(3):
        x = np.random.default_rng(seed).random((1150, 2))
        y = franke(x).ravel() + 0.5 * (x[:, 0] + 0.4 * x[:, 1] > 0.7)
        yield x[:150], y[:150], x[150:], y[150:], False, None


def two_fidelities():
    for airfoil in fidelity.AIRFOILS:
        contest = fidelity.rans_contest(airfoil) if airfoil == "rae2822" else fidelity.xfoil_contest(airfoil)
        known = np.flatnonzero(np.isfinite(contest.results).all(axis=1))
        for seed, (column, name) in itertools.product(range(3), enumerate(fidelity.COEFFICIENTS)):
            rows = np.random.default_rng(seed).choice(known, contest.budget, replace=False)
            x, y = contest.envelope.grid()[rows], contest.results[rows, column]
            yield x, y, contest.checks, contest.truth[:, column], name == "cd", (contest.source, name)


def off(module, name, stand_in):
    return lambda: patch.object(module, name, stand_in)


# Each special case, with the way to switch it off and the data on which it could matter.
CASES = {
    "bridges": (off(bridges, "_bridges_along", lambda *_: None), tunnel_polars, polars_with_gaps),
    "clusters": (
        off(auto, "fit_despite_clusters", lambda fit, data: fit(data)),
        tunnel_polars,
        scattered_tables,
    ),
    "logarithms": (off(auto, "_is_skewed_like_drag", lambda _: False), tunnel_polars, scattered_tables),
    "jumps": (off(auto, "split_at_jump", lambda *_: None), tunnel_polars, scattered_tables, jumps),
    "polynomial": (off(auto.polynomial, "MAX_POINTS", 0), six_axes, aircraft),
    "rough part": (off(auto, "_rough_winner", lambda *_: None), aircraft),
    "source as inputs": (off(multifidelity.SourceInputsFit, "suits", lambda _: False), two_fidelities),
    "ratio to the source": (off(multifidelity, "MIN_SHARE_FOR_LOG", np.inf), two_fidelities),
}


def error(case, x, y, checks, truth, positive, low_fidelity):
    source, name = low_fidelity or (None, "y")
    log = (x.min(axis=0) > 0) & (x.max(axis=0) > 5 * x.min(axis=0)) & (x.max(axis=0) > 1e4)
    steps = pipeline.FitPipeline(
        {}, [f"x{at}" for at in range(len(log))], [name], log, np.array([positive]), source
    )
    with CASES[case][0]() if case else contextlib.nullcontext():
        model = fit_model(steps, checked_data(x, y, None))
        misses, std = model(checks)[:, 0] - truth, model.std(checks)[:, 0] + 1e-12
    z = misses / std
    return (
        rms(misses),
        np.abs(misses).mean(),
        np.mean(std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)),
    )


def main():
    cases = sys.argv[1:] or CASES
    data = {family: list(family()) for family in {family for case in cases for family in CASES[case][1:]}}
    with ProcessPoolExecutor(2) as pool:

        def errors(case, family):
            return np.array(list(pool.map(error, itertools.repeat(case), *zip(*data[family]))))

        with_all = {family: errors(None, family) for family in data}
        for case in cases:
            ratios = np.concatenate([errors(case, family) / with_all[family] for family in CASES[case][1:]])
            changed = ratios[np.abs(ratios[:, 0] - 1) > 1e-6]
            gains = np.exp(np.log(changed).mean(axis=0)) if len(changed) else (1, 1, 1)
            count = f"changes {len(changed)} of {len(ratios)} fits"
            print(f"{case}: {count}; gain in RMS / mean / CRPS {figures(gains)}", flush=True)


if __name__ == "__main__":
    main()
