"""The default model's speed beside SciPy's RBFInterpolator, and how soon the commands answer.

Run it with OMP_NUM_THREADS=1. It gives processor time, which a busy machine disturbs less than the clock.
"""

import dataclasses
import os
import resource
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from functions import solver_function
from scipy.interpolate import RBFInterpolator
from work import WORK, rms

import aerodb
from aerodb.study.axes import parse_envelope

POINTS = 200
AXES = {
    "alpha": {"min": -5, "max": 16},
    "reynolds": {"min": 2e5, "max": 3e6, "scale": "log"},
    "mach": {"min": 0, "max": 0.4},
    "ncrit": {"min": 5, "max": 11},
    "xtr_upper": {"min": 0.3, "max": 1},
    "xtr_lower": {"min": 0.3, "max": 1},
}


def least_seconds(*actions):
    """The least processor time of each action, from rounds in which they take turns."""
    seconds = np.empty((7, len(actions)))
    for row in seconds:
        for column, action in enumerate(actions):
            started = time.process_time()
            action()
            row[column] = time.process_time() - started
    return seconds.min(axis=0)


def predictions_of(airfoil, axes):
    envelope, random = parse_envelope(dict(list(AXES.items())[:axes])), np.random.default_rng(axes)
    solve, unit = solver_function(airfoil, envelope), random.random((POINTS, axes))
    x, folder = envelope.from_unit(unit), WORK / f"quick_{airfoil}_{axes}.aerodb"
    y = solve(x)
    shutil.rmtree(folder, ignore_errors=True)
    frame = pd.DataFrame(np.hstack([x, y]), columns=[*envelope.names, "cl", "cd", "cm"])
    db, peer = aerodb.import_data(frame, folder, inputs=envelope.names, as_is=True), RBFInterpolator(unit, y)

    asked = random.uniform(unit.min(axis=0), unit.max(axis=0), (20_000, axes))
    points = envelope.from_unit(asked)
    many = dict(zip(envelope.names, points.T.copy()))
    own, theirs = least_seconds(lambda: db.predict(**many), lambda: peer(asked))
    print(f"{airfoil}, {axes} axes: {theirs / own:.2g} x SciPy in bulk ({own * 50:.2g} us a point)")
    groups = [dataclasses.replace(group, distilled=None) for group in db.model._groups]
    blend, test = dataclasses.replace(db.model, _groups=groups), points[:4000]
    truth, step = solve(test), np.eye(axes)[0] * 0.01
    slopes = (solve(test + step) - solve(test - step)) / 0.02
    in_values = rms(db.model(test) - truth) / rms(blend(test) - truth)
    in_slopes = rms(db.model.gradient(test)[..., 0] - slopes) / rms(blend.gradient(test)[..., 0] - slopes)
    print(f"    error over the blend's: {in_values.round(3)}; of the slope by alpha, {in_slopes.round(3)}")


def predictions():
    for airfoil, axes in (("e387", 2), ("naca4415", 3), ("clarky", 3), ("e387", 4), ("naca4415", 6)):
        predictions_of(airfoil, axes)


def command(*words):
    """The processor time that a command takes, with no Prefect server."""
    environment = {**os.environ, "AERODB_HOME": str(WORK / "no_server")}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    arguments = [sys.executable, "-m", "aerodb", *words]
    subprocess.run(arguments, cwd=WORK, env=environment, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def start_up():
    def imported():
        shutil.rmtree(WORK / "polar.aerodb", ignore_errors=True)
        polar = f"{os.environ['AERODB_SAMPLES']}/polars/xfoil/v696_clarky_Re100k.txt"
        return command("import", polar, "--out", "polar.aerodb")

    for name, action in {
        "import of one polar": imported,
        "status": lambda: command("status", "polar.aerodb"),
        "query": lambda: command("query", "polar.aerodb", "alpha=3"),
    }.items():
        print(f"{name}: {min(action() for _ in range(3)):.2f} s")


if __name__ == "__main__":
    for job in (predictions, start_up):
        if job.__name__ in sys.argv or len(sys.argv) == 1:
            job()
