"""How far NeuralFoil and XFOIL are from the UIUC tunnel. aerodb/aero/tunnel_errors.py holds the figures."""

import sys
from pathlib import Path

import lsat
import numpy as np
import pandas as pd
from functions import COEFFICIENTS, solver_function
from work import WORK

from aerodb.aero import tunnel_errors as shipped
from aerodb.aero.polar import stall_angle
from aerodb.estimation.solved_shape import section_figures
from aerodb.geometry.catalogue import load_airfoil
from aerodb.solvers.kinds import make_solver
from aerodb.solvers.unasked import UnaskedFilter
from aerodb.study.axes import parse_envelope

ANGLES = np.arange(-10, 22.1, 0.5)
WIDEST_GAP = 1.5  # degrees between converged angles, across which a value is interpolated
CL_MAX_WITHIN = 5  # degrees past the solver's stall. Later, a thin section's lift has a second hump.
ENVELOPE = parse_envelope(
    {"alpha": {"min": ANGLES[0], "max": ANGLES[-1]}, "reynolds": {"min": 1e4, "max": 1e6, "scale": "log"}}
)


def polar(kind, airfoil, reynolds):
    """The solver's cl, cd and cm at ANGLES, NaN where it failed."""
    kept = WORK / "tunnel_errors" / f"{kind}-{airfoil}-{reynolds:.0f}.npy"
    if not kept.exists():
        points = np.column_stack([ANGLES, np.full(len(ANGLES), reynolds)])
        if kind == "xfoil":
            solver = make_solver({"kind": kind, "airfoil": airfoil}, ENVELOPE, COEFFICIENTS, Path())
            values = np.full((len(ANGLES), 3), np.nan)
            for result in solver.solve(
                ENVELOPE.cases(points[[0, -1]]), UnaskedFilter(ENVELOPE, explores=True)
            ):
                if result.status == "converged":
                    values[np.isclose(ANGLES, result.case["alpha"])] = [
                        result.outputs[n] for n in COEFFICIENTS
                    ]
        else:
            values = solver_function(airfoil, ENVELOPE)(points)
        kept.parent.mkdir(exist_ok=True)
        np.save(kept, values)
    return np.load(kept)


def at_angles(alpha, values):
    """Interpolate a column of a polar, with NaN where the solver left a gap."""
    known = ANGLES[np.isfinite(values)]
    if len(known) < 2:
        return np.full(len(alpha), np.nan)
    gaps = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, alpha)]
    return np.where(gaps <= WIDEST_GAP, np.interp(alpha, known, values[np.isfinite(values)]), np.nan)


def sweep_errors(sweep, outputs, values, stand_in):
    """Yield the output, the regime and the solver's error at each point of a tunnel sweep that is scored."""
    alpha, lift = sweep[:, 0], values[:, 0]
    stall = stall_angle(ANGLES, lift)
    # XFOIL may give up before its lift turns, and then NeuralFoil's polar shows where the stall is.
    edge = next(filter(np.isfinite, (stall, stall_angle(ANGLES, stand_in[:, 0]), ANGLES[-1])))
    scored = (alpha >= shipped.LOWEST_ALPHA) & (alpha <= edge + shipped.NEAR_STALL)
    regimes = np.where(alpha < edge - shipped.NEAR_STALL, "attached", "near_stall")
    for name, measured in zip(outputs, sweep[:, 2:].T):
        solved = at_angles(alpha, values[:, COEFFICIENTS.index(name)])
        errors = np.log(solved / measured) if name in shipped.RELATIVE else solved - measured
        rows = scored & np.isfinite(measured)
        yield from ((name, regime, error) for regime, error in zip(regimes[rows], errors[rows]))
    if "cm" in outputs and alpha.max() >= edge:
        highest = sweep[alpha <= edge + CL_MAX_WITHIN, 2].max()
        yield "cl_max", "near_stall", np.interp(stall, ANGLES, lift) - highest


def all_errors(kind):
    rows = []
    for name, airfoil in lsat.airfoils().items():
        for file, outputs in (("DRG", ("cl", "cd")), ("LFT", ("cl", "cm"))):
            for sweep in lsat.sweeps(name, file):
                # Sweeps at nearly one Reynolds number share a polar.
                reynolds = float(f"{sweep[0, 1]:.2g}")
                if reynolds >= 0.95 * shipped.BANDS[0]:
                    band = np.searchsorted(shipped.BANDS[1:-1], reynolds, side="right")
                    polars = (polar(each, airfoil, reynolds) for each in (kind, "neuralfoil"))
                    found = sweep_errors(sweep, outputs, *polars)
                    rows += [(name, reynolds, band, *row) for row in found]
    return pd.DataFrame(rows, columns=["airfoil", "reynolds", "band", "output", "regime", "error"])


def scores(rows):
    """RMS, mean and 95th percentile of size. Airfoils count alike, since a few have many more sweeps."""
    rows = rows.dropna()
    errors, weights = rows["error"], 1 / rows.groupby("airfoil")["error"].transform("size")
    sizes = (
        np.sqrt(np.average(errors**2, weights=weights)),
        np.average(errors, weights=weights),
        np.quantile(errors.abs(), 0.95, weights=weights, method="inverted_cdf"),
    )
    sizes = np.expm1(sizes) if rows["output"].iloc[0] in shipped.RELATIVE else sizes
    return tuple(round(float(f"{size:.2g}"), 3) + 0.0 for size in sizes)


def measured_table(errors):
    return {
        key: tuple(scores(band) for _, band in rows.groupby("band"))
        for key, rows in errors.groupby(["output", "regime"])
    }


def main():
    shapes = [section_figures(load_airfoil(name, Path())) for name in lsat.airfoils().values()]
    for name in ("thickness", "camber"):
        sizes = [(shape[name] or [0])[0] for shape in shapes]
        print(f"{len(shapes)} airfoils, {name} {min(sizes):.3f} to {max(sizes):.3f}")
    stale = []
    for kind in sys.argv[1:] or shipped.SOLVERS:
        errors = all_errors(kind)
        print(f"\n{kind}: (RMS, mean, 95%) of solver less tunnel, between Reynolds numbers {shipped.BANDS}")
        table = measured_table(errors)
        print("\n".join(f"{key}: {row}," for key, row in table.items()))
        for key, rows in errors.groupby(["output", "regime"]):
            bands, worst = rows.dropna().groupby("band"), rows.loc[rows["error"].abs().idxmax()]
            print(
                f"{key}: points {bands.size().tolist()}, airfoils {bands['airfoil'].nunique().tolist()}, "
                f"and {rows['error'].isna().mean():.0%} have no result; "
                f"worst {worst.error:.2g}, {worst.airfoil} at {worst.reynolds:g}"
            )
        stale += [kind] * (table != shipped.ERRORS[kind])
    sys.exit(f"The shipped figures differ for {', '.join(stale)}." if stale else 0)


if __name__ == "__main__":
    main()
