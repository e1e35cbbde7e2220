"""The default model on a few sweeps, against the bilinear table of the same sweeps, at the sweeps between."""

import logging
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from functions import solver_function
from scipy.interpolate import RegularGridInterpolator
from work import figures, rms

from aerodb.study.axes import parse_envelope
from aerodb.study.envelope import full_factorial
from aerodb.surrogates import fit

logging.disable()

TABLES = Path(os.environ["AERODB_SAMPLES"]) / "tables"
REYNOLDS = {"min": 1e5, "max": 1e6, "points": 25, "scale": "log"}


def sample_table(name, across, outputs, every=1, widest=180):
    """A table as (across, alpha, outputs), with its few holes filled along alpha."""
    rows = pd.read_csv(TABLES / name).query(f"abs(alpha) <= {widest}")
    tables = [
        rows.pivot_table(output, "alpha", across).interpolate(limit_direction="both")[::every]
        for output in outputs
    ]
    return (
        tables[0].columns.to_numpy(float),
        tables[0].index.to_numpy(float),
        np.stack(tables, axis=2).swapaxes(0, 1),
    )


def neuralfoil_table(airfoil, across):
    envelope = parse_envelope({**across, "alpha": {"min": -5, "max": 20, "points": 26}})
    values = solver_function(airfoil, envelope)(envelope.grid())
    return *(np.array(axis.breakpoints) for axis in envelope.varying), values.reshape(*envelope.shape, -1)


FLAP = {"flap_deflection": {"min": -10, "max": 20, "points": 25}, "reynolds": 3e5}
MACH = {"mach": {"min": 0, "max": 0.6, "points": 25}, "reynolds": 2e6}
TUNED_ON = {
    "DAE-21, XFOIL": lambda: sample_table("dae21_xfoil.csv", "reynolds", ["cl", "cd", "cm"], every=5),
    "e387, Reynolds": lambda: neuralfoil_table("e387", {"reynolds": REYNOLDS}),
    "naca2412, flap": lambda: neuralfoil_table("naca2412", FLAP),
}
KEPT_ASIDE = {
    "NACA 0015, Sandia": lambda: sample_table("naca0015_sandia_360.csv", "re", ["cl", "cd"], widest=30),
    "GTM, sideslip": lambda: sample_table("gtm_transport.csv", "beta", ["cx", "cz", "cm"]),
    "s1223, Reynolds": lambda: neuralfoil_table("s1223", {"reynolds": REYNOLDS}),
    "mh32, flap": lambda: neuralfoil_table("mh32", FLAP),
    "naca0012, Mach": lambda: neuralfoil_table("naca0012", MACH),
}


def scores(levels, alphas, values, count):
    """Give the error of `auto` over the table's, and the share of points in its 95% band, for each output."""
    is_log = levels[0] > 1000
    scale = np.log if is_log else np.asarray
    known = np.isin(range(len(levels)), np.linspace(0, len(levels) - 1, count).round())
    x, between = (full_factorial([levels[rows], alphas]) for rows in (known, ~known))
    y, truth = (values[rows].reshape(-1, values.shape[2]) for rows in (known, ~known))
    model = fit(x, y, log_inputs=[0] * int(is_log), positive=np.flatnonzero((y > 0).all(axis=0)).tolist())
    table = RegularGridInterpolator([scale(levels[known]), alphas], values[known])
    misses = model(between) - truth
    plain = table(np.column_stack([scale(between[:, 0]), between[:, 1]])) - truth
    return (
        rms(misses) / rms(plain),
        (np.abs(misses) <= 1.96 * model.std(between)).mean(axis=0),
        rms(model.std(between)) / rms(misses),
    )


def main():
    for title, tables in {"tuned on": TUNED_ON, "kept aside": KEPT_ASIDE}.items():
        if sys.argv[1:] and title not in sys.argv[1:]:
            continue
        found = []
        for name, make in tables.items():
            table = make()
            for count in (2, 3, 4, 5, 7):
                found.append(ratios := scores(*table, count))
                print(
                    f"{name}, {count} sweeps: error {figures(ratios[0])}, band {figures(ratios[1])}, "
                    f"std over error {figures(ratios[2])}",
                    flush=True,
                )
        errors, held, _ = (np.concatenate(part) for part in zip(*found))
        print(
            f"{title}: error {np.exp(np.log(errors).mean()):.2f} of the table's, "
            f"at worst {errors.max():.2f}; "
            f"band holds {held.mean():.0%}, at worst {held.min():.0%}, "
            f"under 88% in {(held < 0.88).sum()} of {len(held)}"
        )


if __name__ == "__main__":
    main()
