"""What aerodb has to beat: a loop of XFOIL polars with a multilinear lookup. And the truth to score both."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
from functions import COEFFICIENTS
from scipy.interpolate import RegularGridInterpolator
from scipy.stats import qmc
from work import WORK, rms

from aerodb.solvers import make_solver
from aerodb.solvers.xfoil.fpe_shim import preload_environment
from aerodb.study.envelope import full_factorial
from aerodb.support.process import scratch_folder

HANG_SECONDS = 6


def xfoil(airfoil, envelope):
    return make_solver({"kind": "xfoil", "airfoil": airfoil}, envelope, COEFFICIENTS, Path())


def kept(name, compute):
    if not (path := WORK / f"{name}.npz").exists():
        np.savez(path, *compute())
    return list(np.load(path).values())


def plain_polar(solver, alphas, reynolds, flap_deflection=0.0):
    """Run ASEQ up from zero and then down, and patch the holes. A hang costs only up to its last point."""
    flap = f"GDES\nFLAP\n0.75\n999\n0.5\n{flap_deflection}\nEXEC\n\n" if flap_deflection else ""
    sweeps = f"ASEQ 0 {alphas[-1]} 0.5\nINIT\nASEQ -0.5 {alphas[0]} -0.5"
    script = (
        f"PLOP\nG F\n\nLOAD a.dat\n{flap}PANE\nOPER\nVISC {reynolds}\nITER 100\nPACC\np\n\n{sweeps}\n\nQUIT\n"
    )
    with scratch_folder() as folder:
        (folder / "a.dat").write_text(solver.airfoil.selig_text())
        started, environment = time.time(), {**os.environ, **preload_environment()}
        with subprocess.Popen(
            "xfoil",
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=environment,
        ) as process:
            process.stdin.write(script.encode())
            process.stdin.close()
            polar = folder / "p"
            while process.poll() is None:
                time.sleep(0.005)
                if polar.exists() and time.time() - polar.stat().st_mtime > HANG_SECONDS:
                    process.kill()
        seconds = (time.time() if process.returncode >= 0 else polar.stat().st_mtime) - started
        rows = np.array([line.split()[:5] for line in polar.read_text().splitlines()[12:]], float)
    if not len(rows):
        return np.full((len(alphas), 3), np.nan), seconds
    rows = rows[np.argsort(rows[:, 0])]
    return np.column_stack([np.interp(alphas, rows[:, 0], rows[:, column]) for column in (1, 2, 4)]), seconds


def script_table(airfoil, envelope, counts):
    """Give the script's lookup and its seconds. `counts` has the size of each axis after alpha."""
    alpha, *others = envelope.varying
    alphas = np.arange(alpha.low, alpha.high + 0.25, 0.5)
    levels = [np.linspace(0, 1, count) for count in counts]

    def polar(place):
        name = f"polar_{airfoil}_{'_'.join(f'{value:g}' for value in place)}"
        return kept(name, lambda: plain_polar(xfoil(airfoil, envelope), alphas, *place))

    places = full_factorial([axis.from_unit(level) for axis, level in zip(others, levels)])
    polars, seconds = map(np.array, zip(*map(polar, places)))
    # A polar that gave nothing borrows the nearest, as its owner would.
    unit, good = full_factorial(levels), np.isfinite(polars[:, 0, 0])
    nearest = np.linalg.norm(unit[:, None] - unit[good], axis=2).argmin(axis=1)
    values = np.moveaxis(polars[good][nearest].reshape(*counts, -1, 3), -2, 0)
    table = RegularGridInterpolator([alpha.to_unit(alphas), *levels], values)
    return lambda points: table(envelope.to_unit(points).clip(0, 1)), float(seconds.sum())


def truth(airfoil, envelope, sweeps):
    """Solve, with every retry, whole degrees of alpha on sweeps that no method has seen."""
    alpha, *others = envelope.varying

    def run():
        unit = qmc.LatinHypercube(len(others), rng=np.random.default_rng(16)).random(sweeps)
        places = np.column_stack([axis.from_unit(column) for axis, column in zip(others, unit.T)])
        points = np.array(
            [[angle, *place] for place in places for angle in np.arange(alpha.low, alpha.high + 0.5)]
        )
        good = [r for r in xfoil(airfoil, envelope).solve(envelope.cases(points)) if r.status == "converged"]
        return (
            [[result.case[name] for name in envelope.names] for result in good],
            [[result.outputs[name] for name in COEFFICIENTS] for result in good],
        )

    return kept(f"truth_{airfoil}_{len(others)}", run)


def percent_errors(predict, points, values):
    return 100 * rms(predict(points) - values) / np.ptp(values, axis=0)
