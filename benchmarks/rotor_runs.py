"""The rotor studies' SU2 runs, kept as tables so that their decks can be made again without the solver.

Run as a script, it solves both studies and writes the tables anew.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd

import aerodb
from aerodb.aero.reference import QUARTER_CHORD
from aerodb.estimation.fitting import refit
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import with_log_columns
from aerodb.storage.run_writer import RunWriter
from aerodb.storage.selection import Selection
from aerodb.study.study import load_study

DATA = Path(__file__).with_name("data")
STUDIES = {
    "sc1095": DATA.parent.parent / "examples" / "sc1095_rotor.toml",
    "naca0012": DATA / "naca0012_rotor.toml",
}
OUTPUTS = ["cl", "cd", "cm"]


def keep(airfoil, db):
    runs = db.runs.sort_values(["mach", "alpha"])[["mach", "alpha", *OUTPUTS, "status", "doubt"]]
    runs.round(5).to_csv(DATA / f"{airfoil}_rotor.csv", index=False)


def kept_runs(airfoil):
    """The runs, with the mirror images of a study that has only positive angles."""
    runs = pd.read_csv(DATA / f"{airfoil}_rotor.csv").fillna({"doubt": ""})
    if runs["alpha"].min() < 0:
        return runs
    upper = runs[runs["alpha"] > 0]
    return pd.concat([runs, upper.assign(**-upper[["alpha", "cl", "cm"]])], ignore_index=True)


def database(airfoil, folder, runs=None, model="auto"):
    """The database that the study gave, or that it would have given with other `runs`."""
    runs = kept_runs(airfoil) if runs is None else runs
    envelope = load_study(STUDIES[airfoil]).envelope
    axes = [
        replace(axis, breakpoints=tuple(sorted({*axis.breakpoints, *map(float, runs["alpha"])})))
        if axis.name == "alpha"
        else axis
        for axis in envelope.axes
    ]
    shutil.rmtree(folder := Path(folder), ignore_errors=True)
    manifest = Manifest(
        airfoil,
        replace(envelope, axes=tuple(axes)),
        OUTPUTS,
        setup="su2",
        surrogate={"model": model},
        reference=QUARTER_CHORD,
        run_reference=QUARTER_CHORD,
    ).write(folder)
    writer = RunWriter(folder)
    writer.append(with_log_columns(runs, manifest))
    refit(folder, manifest, Selection.of(manifest).runs(writer.log()))
    return aerodb.open(folder)


if __name__ == "__main__":
    from work import WORK

    for airfoil, study in STUDIES.items():
        keep(airfoil, aerodb.run(study, WORK / f"{airfoil}_rotor.aerodb"))
