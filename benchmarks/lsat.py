"""The UIUC Low-Speed Airfoil Tests (Selig and others), which AERODB_SAMPLES holds, as plain arrays."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(os.environ["AERODB_SAMPLES"]) / "lsat"


def airfoils():
    """Map each model's file name to its outline in the catalogue."""
    return dict(pd.read_csv(FOLDER / "airfoils.tsv", sep="\t").iloc[:, :2].to_numpy())


def sweeps(name, kind):
    """List the sweeps of a DRG file (alpha, reynolds, cl, cd) or an LFT file (alpha, reynolds, cl, cm).

    An LFT sweep is cut at its greatest angle, and a cm that never changes is a placeholder, and so NaN.
    """
    found = []
    for block in (FOLDER / f"{name}.{kind}").read_text(errors="replace").split("Average Reynolds #:")[1:]:
        reynolds = float(block.split()[0])
        rows = np.array([line.split()[:3] for line in re.findall(r"(?m)^ *-?\d*\.\d+ +-?\d.*", block)], float)
        if kind == "LFT":
            rows = rows[: rows[:, 0].argmax() + 1]
            rows[:, 2] = rows[:, 2] if np.ptp(rows[:, 2]) else np.nan
        found.append(np.insert(rows, 1, reynolds, axis=1))
    return found
