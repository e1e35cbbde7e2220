"""Makes the table of one source: the solver alone, or the solver anchored to measurements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from aerodb.estimation.build_up import is_rough, steady_flight, tabulated_function
from aerodb.estimation.cube import build_cube, fused_cube, marked, with_solver_error, without_guesses
from aerodb.estimation.solved_tables import layout_of
from aerodb.estimation.solver_error import SolverError
from aerodb.estimation.soundness import SoundRegion
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurements import measured_outputs
from aerodb.storage.table_files import write_build_up, write_cube
from aerodb.support.arrays import Array
from aerodb.surrogates.model import Model, is_tabular
from aerodb.tables.probes import Function
from aerodb.tables.search import fit_build_up, laid_out_build_up
from aerodb.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Tabulator:
    """It tabulates the solver's model, and keeps the runs that lie on cells."""

    manifest: Manifest
    runs: pd.DataFrame
    solver: Model
    sound: SoundRegion
    solver_error: SolverError | None  # if the error bars are to hold it

    def function(self) -> Function:
        """Give the function that a table samples."""
        return tabulated_function(self.manifest, self.runs, self.solver)

    def cube(self, levels: Sequence[Array | list] = (), solved: bool = True) -> xr.Dataset:
        """Make a cube, with the arguments of `build_cube`."""
        outputs = self.manifest.outputs
        cube = marked(self._filled(levels, solved), self.sound, outputs)
        return with_solver_error(cube, self.solver_error, outputs) if self.solver_error else cube

    def build_up(self) -> Table:
        """Make a build-up to the default tolerance, or on the grids that were solved."""
        manifest = self.manifest
        if is_tabular(self.solver):
            return laid_out_build_up(
                self.function(), layout_of(manifest, manifest.envelope), manifest.outputs
            )
        steady, rough = steady_flight(manifest), is_rough(manifest, self.solver)
        return fit_build_up(
            self.function(), manifest.envelope, manifest.outputs, steady=steady, is_rough=rough
        )

    def write(self, path: Path) -> None:
        """Write the table that the database keeps: a cube, or a build-up if that would be too large."""
        if self.manifest.has_cube:
            write_cube(without_guesses(self.cube(), self.manifest.outputs), path)
        else:
            write_build_up(self.build_up(), path)

    def _filled(self, levels: Sequence[Array | list], solved: bool) -> xr.Dataset:
        return build_cube(self.manifest, self.runs, self.solver, levels, solved)


@dataclass(frozen=True)
class FusedTabulator(Tabulator):
    """It tabulates the fused model, and keeps the measurements that lie on cells."""

    fused: Model
    measured: pd.DataFrame

    def function(self) -> Function:
        measured = measured_outputs(self.measured, self.manifest)
        return tabulated_function(self.manifest, self.runs, self.fused, measured)

    def _filled(self, levels: Sequence[Array | list], solved: bool) -> xr.Dataset:
        of_solver = super()._filled(levels, solved)
        return fused_cube(of_solver, self.manifest, self.solver, self.fused, self.measured, solved)
