"""The style of docs/validation.md: each solver has one colour, and the outside truth is black."""

import matplotlib.pyplot as plt
from PIL import Image
from work import ROOT

NAMES = {"neuralfoil": "NeuralFoil", "xfoil": "XFOIL", "su2": "SU2", "openfoam": "OpenFOAM", "avl": "AVL"}
NAMES |= {"lattice": "lattice", "aerobuildup": "AeroBuildup"}
COLOURS = {
    "lattice": "#0072b2",
    "aerobuildup": "#e69f00",
    "neuralfoil": "#0072b2",
    "xfoil": "#e69f00",
    "su2": "#d55e00",
    "openfoam": "#009e73",
    "avl": "#cc79a7",
}
MEASURED = {"color": "black", "marker": "o", "markersize": 3, "linestyle": "none", "zorder": 3}
THEORY = {"color": "black", "linestyle": "--", "linewidth": 1}
ALPHA = "alpha, degrees"


def panels(rows, columns):
    figure, plots = plt.subplots(rows, columns, figsize=(10, 0.6 + 2.9 * rows), layout="constrained")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure, plots


def line(kind):
    return {"color": COLOURS[kind], "label": NAMES[kind], "linewidth": 1.5}


def mark_runs(axes, kind, x, y, doubts):
    """Put a square on each run, which is hollow if aerodb doubts the run."""
    faces = ["white" if doubt else COLOURS[kind] for doubt in doubts]
    axes.scatter(x, y, s=24, marker="s", facecolors=faces, edgecolors=COLOURS[kind], zorder=2.5)


def save(figure, name):
    """Put one legend under the panels, and write a PNG of few colours, which is a third of the size."""
    handles = {}
    for axes in figure.axes:
        handles |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels())}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(handles), frameon=False)
    path = ROOT / "docs" / f"{name}.png"
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    plt.close(figure)
