"""OpenFOAM's text: its numbers, and the force files of every known release."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.support.arrays import Array

# Side is along liftDir x dragDir. Roll is about dragDir, and yaw about liftDir.
_NAMES = {"Cl": "cl", "Cd": "cd", "Cs": "side", "Cm": "cm", "CmPitch": "cm", "CmRoll": "roll", "CmYaw": "yaw"}


def header(kind: str, name: str) -> str:
    """Write the FoamFile entry with which every file begins."""
    return f"FoamFile {{ version 2.0; format ascii; class {kind}; object {name}; }}\n"


def written(value: str | float | Array) -> str:
    """Write a word, a scalar or a vector as the value of an entry."""
    if isinstance(value, np.ndarray) and value.size == 1:
        return written(value.item())
    if isinstance(value, np.ndarray):
        return f"({' '.join(map(written, value))})"
    return value if isinstance(value, str) else f"{value:.12g}"


def numbers(text: str) -> Array:
    """Read a scalar or a vector. Raises ValueError if the text holds anything else."""
    return np.array(re.sub(r"[()]|\buniform\b", " ", text).split(), float)


def is_time(name: str) -> bool:
    """Say whether a folder's name is that of a time step."""
    return bool(re.fullmatch(r"\d+\.?\d*(e[-+]?\d+)?", name))


def run_files(folder: Path, *stems: str) -> list[Path]:
    """List a function object's files, one for each start of the run, in order of time."""
    # A rerun from the same time adds a numbered file, which replaces the first and does not follow it.
    pattern = re.compile(rf"(?:{'|'.join(stems)})(?:_([\d.e+-]+))?\.dat")
    starts = [path for path in folder.iterdir() if is_time(path.name)]
    files = []
    for start in sorted(starts, key=lambda path: float(path.name)):
        matches = filter(None, (pattern.fullmatch(path.name) for path in start.iterdir()))
        runs = {float(match[1] or -1): start / match[0] for match in matches}
        if runs:
            files.append(runs[max(runs)])
    return files


def history(folder: Path, *stems: str) -> pd.DataFrame:
    """Join a function object's output over its restarts, by time. A later start wins an overlap."""
    merged = pd.DataFrame()
    for part in map(read_forces, run_files(folder, *stems)):
        if len(part):
            merged = pd.concat([merged[merged.index < part.index[0]], part]) if len(merged) else part
    return merged


def read_echo(path: Path) -> dict[str, Array]:
    """Read the directions and reference values that a force file's header says were used."""
    lines = re.findall(r"^#\s*(\w+)\s*:([-+.\deE() \t]+)$", path.read_text(errors="replace"), re.MULTILINE)
    return {key: numbers(value) for key, value in lines}


def read_forces(path: Path) -> pd.DataFrame:
    """Read coefficients as cl, cd and nose-up cm, or total forces and moments as x, y, z and mx, my, mz."""
    lines = path.read_text(errors="replace").splitlines()
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    rows = [numbers(line) for line in lines if line.strip() and not line.startswith("#")]
    legend = next((line for line in reversed(comments) if line.startswith("Time")), "")
    if not rows or not legend:
        return pd.DataFrame()
    values = np.array([row for row in rows if len(row) == len(rows[0])])
    time, values = values[:, 0], values[:, 1:]
    if "total" in legend:
        prefix = "m" if path.name.startswith("moment") else ""
        return pd.DataFrame(values[:, :3], time, [prefix + axis for axis in "xyz"])
    if "pressure" in legend:
        totals = values.reshape(len(time), 2, -1, 3).sum(axis=2).reshape(len(time), 6)
        return pd.DataFrame(totals, time, ["x", "y", "z", "mx", "my", "mz"])
    names = legend.split()[1 : values.shape[1] + 1]
    frame = pd.DataFrame(
        {_NAMES[name]: column for name, column in zip(names, values.T) if name in _NAMES}, time
    )
    if "Cm" in names:  # It is about the user's own pitchAxis. CmPitch is always nose-up.
        stated = read_echo(path)
        if not {"liftDir", "dragDir", "pitchAxis"} <= stated.keys():
            raise ValueError(f"{path.name} does not give its axes, so the sign of Cm is unknown")
        lift, drag, pitch = (stated[key] for key in ("liftDir", "dragDir", "pitchAxis"))
        frame["cm"] *= np.sign(np.cross(lift, drag) @ pitch)
    return frame
