"""FUN3D's output: its iteration history and its force summary."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

NAMES = {"C_L": "cl", "C_D": "cd", "C_M_y": "cm"}


def read_history(path: Path) -> pd.DataFrame:
    """Read the iteration history by column name, since the number of residuals depends on the physics."""
    text = path.read_text(errors="replace")
    match = re.search(r"variables\s*=(.*?)^\s*zone[^\n]*", text, re.I | re.M | re.S)
    names = re.findall(r'"([^"]*)"', match[1]) if match else []
    if not match or not NAMES.keys() <= set(names):
        raise ValueError(f"{path.name} has no C_L, C_D and C_M_y, so it is not the flow solver's history")
    # Fortran drops the E from an exponent of three digits.
    body = re.sub(
        r"(?<=\d)([-+]\d{3})\b", r"E\1", re.sub(r"(?im)^\s*(zone|title|variables).*", "", text[match.end() :])
    )
    values = np.array(re.sub(r"\*+", " nan ", body).split(), float)
    if not len(values) or len(values) % len(names):
        raise ValueError(f"{path.name} has no rows, or a broken one")
    return pd.DataFrame(values.reshape(-1, len(names)), columns=names).rename(columns=NAMES)


def read_totals(path: Path) -> dict[str, float]:
    """Read cl, cd and cm for all boundaries together, summing them if the file gives no total."""
    text = path.read_text(errors="replace").rpartition("FORCE TOTALS FOR ALL BOUNDARIES")[2]
    blocks = re.findall(
        r"Total forces\s+Cl\s*=\s*(\S+)\s+Cd\s*=\s*(\S+)\s+Cmx\s*=\s*\S+\s+Cmy\s*=\s*(\S+)", text
    )
    if not blocks:
        raise ValueError(f"{path.name} has no total forces")
    return dict(zip(NAMES.values(), np.array(blocks, float).sum(axis=0).tolist()))
