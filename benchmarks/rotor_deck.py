"""The rotor decks from the kept SU2 runs, read back by c81utils, and NACA 0012's beside MBDyn's deck."""

import logging
import os
from pathlib import Path

import c81utils
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from rotor_runs import OUTPUTS, database
from validation_plots import ALPHA, panels, save
from work import WORK, figures, rms

from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results

REFERENCE = Path(os.environ["AERODB_SAMPLES"], "polars", "c81", "mbdyn_naca0012.c81")
DIVERGENCE_SLOPE = 0.1  # of cd against Mach number


def deck(airfoil):
    """Each cell's sources, and a lookup of the deck by output, angles and Mach number."""
    path = database(airfoil, WORK / f"{airfoil}_kept.aerodb").export(WORK / f"{airfoil}.c81", airfoil=airfoil)
    with open(path) as file:
        read = c81utils.load(file)

    def lookup(name, alphas, mach):
        return np.array([getattr(read, f"get{name.upper()}")(alpha, mach) for alpha in alphas]).ravel()

    return pd.read_csv(f"{path}.sources.csv").query("cl_source != 'interpolated'"), lookup


def reference_deck():
    """The same lookup of MBDyn's deck, whose touching fields c81utils cannot split."""
    frame = read_results(REFERENCE, REFERENCE.name, ReadOptions()).frame
    tables = {name: frame.dropna(subset=name).pivot(index="alpha", columns="mach")[name] for name in OUTPUTS}

    def lookup(name, alphas, mach):
        table = tables[name]
        return np.interp(alphas, table.index, [np.interp(mach, table.columns, row) for row in table.values])

    return lookup


def divergence_mach(lookup, machs):
    slopes = np.diff([lookup("cd", [0], mach)[0] for mach in machs]) / np.diff(machs)
    steep, middles = int(np.argmax(slopes > DIVERGENCE_SLOPE)), (machs[1:] + machs[:-1]) / 2
    return np.interp(DIVERGENCE_SLOPE, slopes[steep - 1 : steep + 1], middles[steep - 1 : steep + 1])


def compare(cells, ours, theirs):
    machs, decks = np.unique(cells["mach"]), (ours, theirs)
    print("ours / MBDyn's\nMach | lift slope per degree | cd at no lift | greatest cl to 16 degrees")
    for mach in machs:
        slopes = [np.diff(lookup("cl", [-2, 2], mach))[0] / 4 for lookup in decks]
        drags = [lookup("cd", [0], mach)[0] for lookup in decks]
        peaks = [lookup("cl", np.arange(0, 16.1, 0.5), mach).max() for lookup in decks]
        print(f"{mach:g} | {figures(slopes)} | {figures(drags)} | {figures(peaks)}")
    print("drag divergence at Mach", figures([divergence_mach(lookup, machs) for lookup in decks]))
    is_run, is_plate = cells["cl_source"] == "solved", cells["cl_source"] == "extension"
    regions = {
        "SU2, to Mach 0.7": is_run & (cells["mach"] <= 0.7),
        "SU2, faster": is_run & (cells["mach"] > 0.7),
        "blend": cells["cl_source"] == "blend",
        "plate, to 160 degrees": is_plate & (cells["alpha"].abs() <= 160),
        "reverse flow": cells["alpha"].abs() > 160,
    }
    for region, within in regions.items():
        errors = [
            [(ours(name, [alpha], mach) - theirs(name, [alpha], mach))[0] for name in OUTPUTS]
            for alpha, mach in cells.loc[within, ["alpha", "mach"]].to_numpy()
        ]
        print(f"{region}, {len(errors)} cells: RMS difference in cl / cd / cm {figures(rms(errors))}")


def plot(image, cells, ours, machs, theirs=None):
    """The whole circle above, and the angles near zero below, with a dot on each run."""
    figure, plots = panels(2, 3)
    for row, reach in zip(plots, (180, 24)):
        alphas = np.linspace(-reach, reach, 20 * 18 + 1 if reach == 180 else 97)
        for axes, name in zip(row, OUTPUTS):
            for mach, colour in zip(machs, plt.cm.turbo(np.linspace(0.05, 0.95, len(machs)))):
                label = f"Mach {mach:g}" if mach == machs[0] else f"{mach:g}"
                axes.plot(alphas, ours(name, alphas, mach), color=colour, linewidth=1.2, label=label)
                if theirs:
                    axes.plot(alphas, theirs(name, alphas, mach), "--", color=colour, linewidth=1)
                if reach < 180:
                    runs = cells[(cells["mach"] == mach) & (cells["cl_source"] == "solved")]
                    axes.plot(runs["alpha"], runs[name], ".", color=colour)
            axes.set(xlabel=ALPHA, ylabel=name.upper(), xticks=np.linspace(-reach, reach, 5))
    plots[1, 1].set(yscale="log")
    save(figure, image)


if __name__ == "__main__":
    logging.disable()
    cells, ours = deck("sc1095")
    plot("sc1095_deck", cells, ours, np.unique(cells["mach"]))
    (cells, ours), theirs = deck("naca0012"), reference_deck()
    compare(cells, ours, theirs)
    plot("naca0012_deck", cells, ours, [0.3, 0.5, 0.7, 0.85, 0.9], theirs)
