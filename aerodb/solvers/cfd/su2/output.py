"""Reads what SU2 leaves in a case's folder: its log, its force history and the flow on the wall."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.solvers.cfd.su2.config import Changes, Config
from aerodb.solvers.cfd.su2.mesh_file import WALL
from aerodb.support.arrays import Array

HISTORY, SURFACE, RESTART, SOLUTION = "history", "surface", "restart", "solution"
SATISFIED = "All convergence criteria satisfied"
DIVERGED = "SU2 has diverged"
LOG_HEAD_BYTES = 300_000
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_ECHOES = {
    "MACH_NUMBER": rf"^Mach number: {_NUMBER}",
    "AOA": rf"^Angle of attack \(AoA\): {_NUMBER}",
    "SIDESLIP_ANGLE": rf"angle of sideslip \(AoS\): {_NUMBER}",
    "REYNOLDS_NUMBER": rf"^Reynolds number: {_NUMBER}",
    "REF_AREA": rf"^The reference area is {_NUMBER}",
    "REF_LENGTH": rf"^The reference length is {_NUMBER}",
}


def file_settings(config: Config, with_wall: bool) -> Changes:
    """Give the keys that make SU2 write the files that are read here, beside any that the user asks for."""
    files = [word.upper() for word in config.words("OUTPUT_FILES")] or ["PARAVIEW", "SURFACE_PARAVIEW"]
    wanted = ["RESTART", "SURFACE_CSV"] if with_wall else ["RESTART"]
    files = [name for name in dict.fromkeys([*files, *wanted]) if name != "RESTART_ASCII"]
    columns = dict.fromkeys(["ITER", "RMS_RES", "AERO_COEFF", *config.words("HISTORY_OUTPUT")])
    settings: dict[str, str | float] = {
        "TABULAR_FORMAT": "CSV",
        "CONV_FILENAME": HISTORY,
        "HISTORY_OUTPUT": f"({', '.join(columns)})",
        "HISTORY_WRT_FREQ_INNER": 1,
        "OUTPUT_FILES": f"({', '.join(files)})",
        "RESTART_FILENAME": RESTART,
        "SOLUTION_FILENAME": SOLUTION,
        "READ_BINARY_RESTART": "YES",
    }
    if len(frequencies := config.words("OUTPUT_WRT_FREQ")) > 1:  # SU2 wants one, or one for each file.
        settings["OUTPUT_WRT_FREQ"] = frequencies[0]
    if with_wall:
        settings |= {"MARKER_PLOTTING": f"({WALL})", "SURFACE_FILENAME": SURFACE, "WRT_RESTART_COMPACT": "NO"}
    return settings


def begin_next_leg(folder: Path) -> None:
    """Put a run's history aside, and make its last flow the next run's first."""
    (folder / f"{RESTART}.dat").replace(folder / f"{SOLUTION}.dat")
    (folder / f"{HISTORY}.csv").replace(folder / f"{HISTORY}.{len(earlier_legs(folder))}.csv")


@dataclass(frozen=True)
class Preamble:
    """What SU2 prints of its case before the first step."""

    text: str

    @classmethod
    def read(cls, log: Path) -> "Preamble":
        with log.open("rb") as file:
            return cls(file.read(LOG_HEAD_BYTES).decode(errors="replace"))

    @property
    def settings(self) -> dict[str, float]:
        """The values that it repeats, by their keys in the configuration."""
        found = {key: re.search(pattern, self.text, re.MULTILINE) for key, pattern in _ECHOES.items()}
        return {key: float(match[1]) for key, match in found.items() if match}

    @property
    def is_flat(self) -> bool:
        return "Two dimensional problem" in self.text

    @property
    def distorted_cells(self) -> str:
        """The line that tells of inverted cells, if there is one."""
        line = re.search(r"^.*volume elements are distorted.*$", self.text, re.MULTILINE)
        return line[0].strip(" >") if line else ""

    @property
    def copies(self) -> int:
        """How many programs wrote to the log. A launcher starts several of a build that lacks MPI."""
        return self.text.count("Physical Case Definition")

    def projected_area(self, axis: str) -> float:
        """Give the body's area as it is seen along an axis of the mesh, or NaN if that is not printed."""
        match = re.search(rf"{axis}-plane = {_NUMBER}", self.text)
        return float(match[1]) if match else math.nan


def read_table(path: Path) -> pd.DataFrame:
    """Read one of SU2's CSV files, whose names are quoted and padded."""
    table = pd.read_csv(path, skipinitialspace=True, dtype=float)
    return table.rename(columns=lambda name: name.strip(' "'))


def earlier_legs(folder: Path) -> list[Path]:
    """List the histories that were put aside when a case was continued, in order."""
    return sorted(folder.glob(f"{HISTORY}.*.csv"), key=lambda path: int(path.suffixes[0][1:]))


def read_history(folder: Path) -> pd.DataFrame:
    """Read every step of a case, over all its legs. The column `leg` counts those from 0."""
    legs = [*earlier_legs(folder), folder / f"{HISTORY}.csv"]
    history = pd.concat(
        [read_table(path).assign(leg=leg) for leg, path in enumerate(legs)], ignore_index=True
    )
    if history.empty or not {"CL", "CD", "CFx", "CMz"} <= set(history):
        raise ValueError("its history has no forces")
    return history


@dataclass(frozen=True)
class WallFlow:
    """The flow along an airfoil, counter-clockwise from the trailing edge. Vectors are x + iy."""

    points: Array
    cp: Array
    friction: Array  # zero in inviscid flow
    y_plus: Array

    @classmethod
    def read(cls, folder: Path) -> "WallFlow":
        table = read_table(folder / f"{SURFACE}.csv").sort_values("PointID")
        viscous = ["Skin_Friction_Coefficient_x", "Skin_Friction_Coefficient_y", "Y_Plus"]
        friction_x, friction_y, y_plus = table.reindex(columns=viscous, fill_value=0.0).to_numpy().T
        points = table[["x", "y"]].to_numpy() @ [1, 1j]
        return cls(points, table["Pressure_Coefficient"].to_numpy(), friction_x + 1j * friction_y, y_plus)

    def separated_length(self) -> float:
        """Give the length, in chords, of the flow that runs back towards the stagnation point.

        It is that of the worse side. A blunt base does not count, as its flow always turns back.
        """
        steps = np.gradient(self.points)
        counter_clockwise = (self.friction * np.conj(steps)).real
        is_upper = np.arange(len(steps)) < np.argmax(self.cp)
        is_reversed = np.where(is_upper, counter_clockwise > 0, counter_clockwise < 0)
        lengths = np.abs(steps.real) * is_reversed
        return float(max(lengths[is_upper].sum(), lengths[~is_upper].sum()))
