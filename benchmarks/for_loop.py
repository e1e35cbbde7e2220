"""A default XFOIL study against a plain script, in the script's own seconds. Airfoils may be named."""

import logging
import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from plain_script import percent_errors, script_table, truth
from work import ROOT, WORK, figures

import aerodb
from aerodb.study.axes import parse_envelope

logging.disable()

# The constants were chosen on naca2412, sd7037, e387 and dae21, and on none of these.
AIRFOILS = ("clarky", "s1223", "naca0012", "e205", "mh32", "fx63137", "ag35", "naca4415", "naca23012", "rg15")
PLAIN = {
    "alpha": {"min": -5, "max": 20, "points": 51},
    "reynolds": {"min": 1e5, "max": 1e6, "points": 9, "scale": "log"},
}
FLAPPED = {**PLAIN, "flap_deflection": {"min": -5, "max": 10, "points": 4}}
# Each has its axes, the sweeps that score it, and the script's sizes.
CONTESTS = {"no flap": (PLAIN, 6, [(3,), (5,), (9,)]), "flap": (FLAPPED, 8, [(3, 2), (5, 3)])}


def contest(axes, sweeps, sizes, airfoil):
    """Give, for each size, the script's seconds and mean error, then aerodb's, and what its band holds."""
    envelope, folder = parse_envelope(axes), WORK / f"for_loop_{airfoil}.aerodb"
    points, values = truth(airfoil, envelope, sweeps)
    shutil.rmtree(folder, ignore_errors=True)
    rows = []
    for counts in sizes:
        table, seconds = script_table(airfoil, envelope, counts)
        study = {
            "solver": {"kind": "xfoil", "airfoil": airfoil},
            "envelope": axes,
            "sampling": {"seconds": seconds},
        }
        database = aerodb.run(study, folder, workers=1)  # Each size carries on from the last.
        errors = percent_errors(table, points, values), percent_errors(database.model, points, values)
        held = np.mean(np.abs(database.model(points) - values) <= 1.96 * database.model.std(points))
        spent = database.runs["seconds"].sum()
        print(
            f"{airfoil} {counts}: script {seconds:.1f} s, {figures(errors[0])} %; aerodb {spent:.1f} s, "
            f"{figures(errors[1])} %; band {held:.0%}",
            flush=True,
        )
        rows.append([seconds, geometric_mean(errors[0]), spent, geometric_mean(errors[1]), held])
    return rows


def geometric_mean(values, axis=None):
    return np.exp(np.log(values).mean(axis=axis))


def main():
    figure, plots = plt.subplots(1, 2, figsize=(10, 4), layout="constrained", sharey=True)
    for plot, (title, setting) in zip(plots, CONTESTS.items()):
        with ProcessPoolExecutor(2) as pool:
            found = np.array(list(pool.map(partial(contest, *setting), sys.argv[1:] or AIRFOILS)))
        seconds, script, spent, ours, held = found.transpose(2, 1, 0)
        for size, counts in enumerate(setting[2]):
            ratios, shares = ours[size] / script[size], spent[size] / seconds[size]
            print(
                f"{title} {counts}: {geometric_mean(seconds[size]):.1f} s, "
                f"error {geometric_mean(ratios):.2f} of the script's "
                f"({ratios.min():.2f} to {ratios.max():.2f}), "
                f"in {shares.min():.2f} to {shares.max():.2f} of "
                f"its seconds; band holds {held[size].mean():.0%}, at worst {held[size].min():.0%}"
            )
        for label, x, y, colour in (("plain script", seconds, script, "C1"), ("aerodb", spent, ours, "C0")):
            plot.loglog(x, y, colour, alpha=0.25, linewidth=1)
            plot.loglog(geometric_mean(x, 1), geometric_mean(y, 1), f"{colour}o-", linewidth=2.5, label=label)
        plot.set(title=title.capitalize(), xlabel="XFOIL seconds")
        for axis, ticks in ((plot.xaxis, [1, 2, 5, 10, 20, 50]), (plot.yaxis, [0.5, 1, 2, 5])):
            axis.set_major_locator(plt.FixedLocator(ticks))
            axis.set(major_formatter="{x:g}", minor_formatter=plt.NullFormatter())
    plots[0].set_ylabel("RMS error, % of range (mean of CL, CD and CM)")
    plots[0].legend()
    figure.savefig(ROOT / "docs" / "for_loop.png", dpi=90)


if __name__ == "__main__":
    main()
