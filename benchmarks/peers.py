"""The peers' models behind one call, and the sample tables. Peers get inputs scaled to the unit box."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

TABLES = {
    "dae21_xfoil": ["reynolds", "alpha"],
    "naca0015_sandia_360": ["alpha", "re"],
    "gtm_transport": ["alpha", "beta"],
    "crm_wing_rans": ["alpha", "mach"],
}


def table(name):
    """Inputs, outputs and the outputs' names."""
    frame = pd.read_csv(Path(os.environ["AERODB_SAMPLES"]) / "tables" / f"{name}.csv")
    outputs = frame.drop(columns=TABLES[name])
    return frame[TABLES[name]].to_numpy(float), outputs.to_numpy(float), list(outputs)


def splits(count, seeds=5):
    """Training and test rows: 200 at random for each seed, or leave-one-out for a small table."""
    if count < 200:
        return [(np.delete(np.arange(count), row), np.array([row])) for row in range(count)]
    orders = [np.random.default_rng(seed).permutation(count) for seed in range(seeds)]
    return [(order[:200], order[200:]) for order in orders]


def unit_box(x):
    """With Reynolds numbers as logarithms, as a careful user would give them."""
    x = np.column_stack([np.log(column) if column.min() > 1e3 else column for column in x.T])
    return (x - x.min(axis=0)) / np.ptp(x, axis=0)


def smt(x, y, corr="squar_exp"):
    from smt.surrogate_models import KRG

    model = KRG(corr=corr, print_global=False)
    model.set_training_values(x, y)
    with warnings.catch_warnings(action="ignore"):
        model.train()
    return lambda points: model.predict_values(points).ravel()


def scikit_learn(x, y, nu=2.5):
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    kernel = ConstantKernel() * Matern([0.3] * x.shape[1], nu=nu) + WhiteKernel(1e-4, (1e-10, 1))
    with warnings.catch_warnings(action="ignore"):
        return GaussianProcessRegressor(kernel, normalize_y=True).fit(x, y).predict


def scipy_rbf(x, y, kernel):
    from scipy.interpolate import RBFInterpolator

    return RBFInterpolator(x, y, kernel=kernel)


PEERS = {
    "SMT Gaussian": smt,
    "SMT Matern 3/2": lambda x, y: smt(x, y, "matern32"),
    "SMT Matern 5/2": lambda x, y: smt(x, y, "matern52"),
    "scikit-learn Matern 3/2": lambda x, y: scikit_learn(x, y, 1.5),
    "scikit-learn Matern 5/2": scikit_learn,
    "SciPy thin plate": lambda x, y: scipy_rbf(x, y, "thin_plate_spline"),
    "SciPy cubic": lambda x, y: scipy_rbf(x, y, "cubic"),
}


def timed(action, repeats=1):
    """The result, and the least seconds it took."""
    best = np.inf
    for _ in range(repeats):
        started = time.perf_counter()
        result = action()
        best = min(best, time.perf_counter() - started)
    return result, best
