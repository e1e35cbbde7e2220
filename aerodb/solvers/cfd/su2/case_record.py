"""Reads back a finished SU2 case from its folder: its conditions, force history, wall pressure and mesh."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from aerodb.solvers.case_directory.job import Job
from aerodb.solvers.cfd.conditions import Y_UP, Z_UP
from aerodb.solvers.cfd.su2.forces import coefficients
from aerodb.solvers.cfd.su2.mesh_file import MESH_FILE, read_o_grid
from aerodb.solvers.cfd.su2.output import Preamble, WallFlow, read_history
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array

GAMMA = 1.4
# A case that was killed, or whose folder has been tidied, leaves files that are missing or cut short.
UNREADABLE = (OSError, ValueError, KeyError, IndexError)


@dataclass(frozen=True)
class CaseRecord:
    """The folder of one case. Whatever cannot be read from it raises one of UNREADABLE."""

    folder: Path
    case: Case

    @cached_property
    def preamble(self) -> Preamble:
        return Preamble.read(self.folder / Job(self.case).solver_log)

    @cached_property
    def history(self) -> pd.DataFrame:
        return read_history(self.folder)

    def forces(self, is_y_up: bool, chord_over_span: float) -> dict[str, Array]:
        """Give the six coefficients at every step. A flat mesh has y up, whatever its study says."""
        up = Y_UP if is_y_up or self.preamble.is_flat else Z_UP
        return coefficients(self.history, self.case, up, chord_over_span)

    def wall_pressure(self) -> tuple[Array, Array, float]:
        """Give x and the pressure coefficient round the airfoil, and the coefficient of sonic flow."""
        wall = WallFlow.read(self.folder)
        return wall.points.real, wall.cp, critical_cp(self.preamble.settings["MACH_NUMBER"])

    def mesh(self, name: str) -> Array | None:
        """Read the O-grid from among the shared meshes or, failing that, from the case's own folder."""
        for folder in (self.folder.parent / "meshes" / name, self.folder):
            try:
                return read_o_grid(folder / MESH_FILE)
            except UNREADABLE:
                continue
        return None


def critical_cp(mach: float) -> float:
    """Give the pressure coefficient at which air that flows isentropically from the free stream is sonic.

    >>> round(critical_cp(0.7), 3)
    -0.779
    """
    sonic_pressure = ((2 + (GAMMA - 1) * mach**2) / (GAMMA + 1)) ** (GAMMA / (GAMMA - 1))
    return 2 * (sonic_pressure - 1) / (GAMMA * mach**2)
