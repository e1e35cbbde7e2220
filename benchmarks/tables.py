"""Exports: the extension to ±180 degrees beside Sandia's table, and the smallest table for a tolerance."""

import itertools
import logging
import math
import shutil

import numpy as np
import pandas as pd
from peers import table
from work import WORK, figures, rms

import aerodb
from aerodb.estimation.view import open_view
from aerodb.exporting.exporter import export
from aerodb.study.envelope import full_factorial
from aerodb.study.study import Export
from aerodb.surrogates.numerics.multilinear import MultilinearTable
from aerodb.tables.breakpoints import fewest_breakpoints, probes

logging.disable()


def database(name, frame):
    shutil.rmtree(WORK / name, ignore_errors=True)
    aerodb.import_data(frame, out=WORK / name)
    return open_view(WORK / name)


def extension():
    whole = pd.DataFrame(
        np.hstack(table("naca0015_sandia_360")[:2]), columns=["alpha", "reynolds", "cl", "cd"]
    )
    db = database("sandia", whole[whole["alpha"].abs() <= 20])
    export(db, Export(to="-", extend=True, airfoil="naca0015"), WORK / "sandia.csv")
    extended, beyond = pd.read_csv(WORK / "sandia.csv"), whole[whole["alpha"].abs() > 20]
    errors = np.array(
        [
            [np.interp(row.alpha, polar["alpha"], polar[name]) - getattr(row, name) for name in ("cl", "cd")]
            for row in beyond.itertuples()
            for polar in [extended[np.isclose(extended["reynolds"], row.reynolds)]]
        ]
    )
    print(f"past ±20 degrees, CL / CD: RMS {figures(rms(errors))}, largest {figures(abs(errors).max(0))}")


def looked_up(model, levels, points):
    """What a table on these levels would give, from only the cells that the points need."""
    cells = [np.clip(np.searchsorted(line, x), 1, len(line) - 1) for line, x in zip(levels, points.T)]
    total = 0
    for sides in itertools.product((0, 1), repeat=2):
        corner = np.column_stack([line[cell - side] for line, cell, side in zip(levels, cells, sides)])
        widths = np.column_stack([np.diff(line)[cell - 1] for line, cell in zip(levels, cells)])
        total += (1 - np.abs(points - corner) / widths).prod(axis=1, keepdims=True) * model(corner)
    return total


def smallest():
    db = database(
        "dae21",
        pd.DataFrame(np.hstack(table("dae21_xfoil")[:2]), columns=["reynolds", "alpha", "cl", "cd", "cm"]),
    )
    axes = db.manifest.envelope.varying
    points = probes(axes)
    wanted = db.model(points)
    for limits in ([0.05, 0.01, 0.01], [0.02, 0.004, 0.004]):
        levels = fewest_breakpoints(axes, lambda x: db.model(x) / limits)  # noqa: B023
        sizes = sorted({round(2 * 1.12**step) for step in range(60)})
        worst = np.arange(20)
        for shape in sorted(itertools.product(sizes, sizes), key=math.prod):
            even = [axis.from_unit(np.linspace(0, 1, size)) for axis, size in zip(axes, shape)]
            # Points at which other shapes failed rule most out, without building the table.
            if (np.abs(looked_up(db.model, even, points[worst]) - wanted[worst]) <= limits).all():
                lookup = MultilinearTable(even, db.model(full_factorial(even)).reshape(*shape, 3))
                if (excess := (np.abs(lookup(points.T).T - wanted) / limits).max(axis=1)).max() <= 1:
                    break
                worst = np.union1d(worst, np.argsort(-excess)[:20])
        ratio = math.prod(map(len, levels)) / math.prod(shape)
        print(f"within {limits}: {[len(line) for line in levels]} uneven, {shape} even: {ratio:.2f} the size")


if __name__ == "__main__":
    extension()
    smallest()
