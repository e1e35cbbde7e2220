"""Where the benchmarks keep solver runs, so that a second time costs nothing, and how they make them."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from functions import solver_function

ROOT = Path(__file__).parent.parent
WORK = Path(os.environ.get("AERODB_BENCH", ROOT / "build" / "benchmarks"))
WORK.mkdir(parents=True, exist_ok=True)


def study(name, text):
    (WORK / f"{name}.toml").write_text(text)
    return WORK / f"{name}.toml"


def xfoil_results(name, airfoil, envelope, points):
    """A row for each point, NaN where it failed. Sweeps run side by side."""
    if not (kept := WORK / f"{name}.npy").exists():
        across = points[:, np.array(envelope.names) != "alpha"]
        sweep = np.unique(across, axis=0, return_inverse=True)[1].ravel()
        solve, values = solver_function(airfoil, envelope, "xfoil"), np.empty((len(points), 3))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for number, found in enumerate(
                pool.map(lambda n: solve(points[sweep == n]), range(sweep.max() + 1))
            ):
                values[sweep == number] = found
        np.save(kept, values)
    return np.load(kept)


def rms(errors):
    return np.sqrt(np.nanmean(np.square(errors), axis=0))


def figures(values):
    return " / ".join(f"{value:.3g}" for value in np.ravel(values))
