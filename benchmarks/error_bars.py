"""Fits the scatter of real sections about NeuralFoil, and scores its 95% band on airfoils left out."""

from dataclasses import asdict, replace
from pathlib import Path

import lsat
import numpy as np
import pandas as pd
from peers import table
from scipy.optimize import minimize

from aerodb.aero.section_scatter import SCATTER
from aerodb.geometry.catalogue import load_airfoil
from aerodb.solvers.neuralfoil import neuralfoil_table

FOLDS = 6
# The UIUC sections are thin or cambered, and few lose their lift as suddenly as a thick one does.
# So the lift's
# scatter in stall is not fitted to them, but set by Sandia's NACA 0015.
FREE = {"cl": ("floor", "share", "tilt"), "cd": ("share", "stalled", "stall_drag", "tilt")}
FREE["cm"] = ("floor", "stalled", "stall_drag", "tilt")
ANGLES = np.arange(0, 20.1, 0.5)


def beside_neuralfoil(name, outline, alpha, reynolds, measured):
    """A row for each measurement, with the solver's value and drag, and the angle past the solver's stall."""
    airfoil = load_airfoil(outline, Path())
    solved = neuralfoil_table(airfoil, {"alpha": np.r_[alpha, ANGLES], "reynolds": reynolds})
    past_stall, own = alpha - ANGLES[solved["cl"][len(alpha) :].argmax()], slice(len(alpha))
    for output, values in measured.items():
        columns = {"value": solved[output][own], "cd": solved["cd"][own], "past_stall": past_stall}
        yield pd.DataFrame(
            {"airfoil": name, "output": output, "reynolds": reynolds, "real": values, **columns}
        )


def uiuc():
    for name, outline in lsat.airfoils().items():
        for kind, last in (("DRG", "cd"), ("LFT", "cm")):
            for rows in lsat.sweeps(name, kind) if (lsat.FOLDER / f"{name}.{kind}").exists() else ():
                measured = {"cl": rows[:, 2], last: rows[:, 3]}
                yield from beside_neuralfoil(name, outline, rows[:, 0], rows[0, 1], measured)


def sandia():
    """NACA 0015 through its stall, where the UIUC tests have no drag."""
    x, y, _ = table("naca0015_sandia_360")
    for reynolds in (1.6e5, 3.6e5, 7e5):
        rows = np.isclose(x[:, 1], reynolds) & (x[:, 0] >= 0) & (x[:, 0] <= 30)
        measured = {"cl": y[rows, 0], "cd": y[rows, 1]}
        yield from beside_neuralfoil("sandia", "naca0015", x[rows, 0], reynolds, measured)


def half_widths(scatter, rows):
    return 1.96 * scatter.at(*(rows[name].to_numpy() for name in ("value", "cd", "reynolds")))


def fitted(start, rows):
    """Minimise the interval score, which is least for the narrowest band that holds 95%."""
    misses = (rows["real"] - rows["value"]).abs().to_numpy()
    output = rows["output"].iloc[0]
    sizes = rows["value"].to_numpy() if output == "cd" else 1.0

    def scatter(logs):
        return replace(start, **dict(zip(FREE[output], np.exp(logs))))

    def score(logs):
        widths = half_widths(scatter(logs), rows)
        return np.mean((widths + 20 * np.maximum(misses - widths, 0)) / sizes)

    logs = np.log([getattr(start, name) for name in FREE[output]])
    return scatter(minimize(score, logs, method="Nelder-Mead").x)


def main():
    points = pd.concat([*uiuc(), *sandia()], ignore_index=True).dropna()
    points["fold"] = points["airfoil"].factorize()[0] % FOLDS
    for output, rows in points.groupby("output"):
        print(
            output,
            {name: float(f"{value:.2g}") for name, value in asdict(fitted(SCATTER[output], rows)).items()},
        )
        widths = pd.Series(np.nan, rows.index)
        for fold, held in rows.groupby("fold"):
            widths[held.index] = half_widths(fitted(SCATTER[output], rows[rows["fold"] != fold]), held)
        rows = rows.assign(width=widths, holds=(rows["real"] - rows["value"]).abs() <= widths)
        is_uiuc = rows["airfoil"] != "sandia"
        for label, part in (
            ("UIUC", rows[is_uiuc]),
            ("UIUC, attached", rows[is_uiuc & (rows["past_stall"] < -3)]),
            ("UIUC, past stall", rows[is_uiuc & (rows["past_stall"] > 0)]),
            ("Sandia, past stall", rows[~is_uiuc & (rows["past_stall"] > 0)]),
        ):
            if part.empty:
                continue
            share, width = part["holds"].mean(), part["width"].median()
            print(f"  {label}: {share:.1%} of {len(part)} within a median ±{width:.2g}")


if __name__ == "__main__":
    main()
