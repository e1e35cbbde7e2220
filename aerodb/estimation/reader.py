"""A database folder is read through a `DatabaseReader`, which never writes to it."""

from __future__ import annotations

import copy
import logging
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aerodb.storage.manifest import (
    BUILD_UP,
    CUBE,
    IMPORTED,
    MAX_SMOOTH_CELLS,
    SOLVER_BUILD_UP,
    SOLVER_CUBE,
    Manifest,
    files_stamp,
)
from aerodb.storage.measurement_sets import fingerprint
from aerodb.study.axes import coarsened
from aerodb.study.envelope import Envelope
from aerodb.study.result import Role
from aerodb.support.advice import VALUE, option, refit_call
from aerodb.support.errors import AerodbError, InputError, choices

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    import xarray as xr

    from aerodb.storage.saved_model import SavedModel
    from aerodb.support.arrays import Array
    from aerodb.surrogates.model import Model
    from aerodb.surrogates.numerics.multilinear import MultilinearTable
    from aerodb.tables.probes import Function
    from aerodb.tables.table import BuildUp, TableSum


SOURCES = ("fused", "solver")
NOT_ANCHORED = "%s has no model of its latest measurements, so one is fitted now. %s saves it."
COARSE_TABLE = "%s: a full table of %d axes has only a few breakpoints on each. A build-up is finer."


class DatabaseReader:
    """A reader loads each part of a database when it is first used, and then keeps it.

    It does not see later changes to a part that it has loaded. `path` is the folder as the user named
    it, for messages, and `folder` is absolute.
    """

    # The imports are in the methods so that a query does not wait for pandas and xarray.

    def __init__(self, path: Path):
        self.path, self.folder = path, path.absolute()
        self.manifest = Manifest.read(path)
        self.name, self.outputs = self.manifest.name, self.manifest.outputs
        self.inputs = self.manifest.envelope.names
        self._is_of_solver = False

    def reopened(self) -> DatabaseReader:
        """Read the same folder afresh, even if the current folder has changed since it was named."""
        reader = DatabaseReader(self.folder)
        reader.path = self.path if self.path.absolute() == self.folder else self.folder
        return reader

    @cached_property
    def log(self) -> pd.DataFrame:
        """The log has every row that was ever stored, of any set-up, oldest first."""
        from aerodb.storage.log_files import read_log

        return read_log(self.folder)

    @cached_property
    def shortfall(self) -> str:
        """A sentence on the rows that the log has lost, which is empty if it has them all."""
        from aerodb.storage.log_files import by_origin, shortfall

        return shortfall(self.path if self.path.exists() else self.folder, self.manifest, by_origin(self.log))

    @cached_property
    def is_behind(self) -> bool:
        """Whether the log has runs that the model and the table on disk lack, as while a study is running."""
        if self.manifest.fitted_to == files_stamp(self.folder) or self.shortfall:
            return False
        from aerodb.storage.run_log import converged_runs

        rows, stored = converged_runs(self.runs, Role.TRAIN), self.stored_model
        return bool(self.inputs) and not (stored and stored.holds(rows))

    def as_stored(self) -> DatabaseReader:
        """Give a reader of the model on disk, even if that is behind. It is for describing, not answering."""
        if not (self.is_behind and self.stored_model):
            return self
        reader = self.reopened()
        vars(reader).update(log=self.log, stored_model=self.stored_model, is_behind=False)
        return reader

    def case_files(self, pattern: str) -> list[Path]:
        """Find files under cases/, in the folder of the set-up and of each that gives the same results."""
        setups = dict.fromkeys([self.manifest.setup, *self.manifest.setups])
        return [path for setup in setups for path in (self.folder / "cases" / setup).glob(pattern)]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The runs are the rows of the log that belong to the manifest's set-up and envelope."""
        from aerodb.storage.run_log import active_runs

        if self.shortfall:
            logging.getLogger(__name__).warning("%s Restore runs/ from a backup.", self.shortfall)
        return active_runs(self.log, self.manifest)

    @cached_property
    def measurements(self) -> pd.DataFrame:
        """The measurements in use: the varying axes, outputs or NaN, any `<output>_noise`, and `origin`."""
        from aerodb.storage.measurements import active_measurements

        return active_measurements(self.log, self.manifest)

    @cached_property
    def of_solver(self) -> DatabaseReader:
        """A reader whose model, cube and table are the solver's alone. With no measurements it is this."""
        if self._is_of_solver or not self.manifest.measurements or self.measurements.empty:
            return self
        # Both must answer from one file, even if it is replaced meanwhile.
        _ = self.stored_model, self.is_behind
        reader = copy.copy(self)
        for name in ("cube", "build_up", "table", "fused"):
            vars(reader).pop(name, None)
        reader._is_of_solver = True
        return reader

    @property
    def has_source_axis(self) -> bool:
        """Whether an axis is named source, so that a number given as `source` is a value of it."""
        return "source" in self.inputs or "source" in self.manifest.conditions

    def of_source(self, source: object) -> DatabaseReader:
        """Give the reader for a caller's `source`: "solver", or "fused" or None for this one."""
        if source is not None and not (isinstance(source, str) and source in SOURCES):
            raise InputError(f"{option('source')}: {choices(f'{source!s:.40}', SOURCES)}")
        return self.of_solver if source == "solver" else self

    @cached_property
    def stored_model(self) -> SavedModel | None:
        """The model on disk, or None if there is no usable one."""
        from aerodb.storage.saved_model import SavedModel

        return SavedModel.read(self.folder, self.manifest)

    @cached_property
    def saved(self) -> SavedModel:
        """The model on disk if it holds every run, or else one that is fitted in memory with a warning."""
        if self.stored_model and not self.is_behind:
            return self.stored_model
        from aerodb.estimation.fitting import fit_runs, updated

        if self.shortfall:
            raise AerodbError(f"{self.shortfall} Restore runs/ from a backup, or build the database again.")
        lacking = "model of its latest runs" if self.stored_model else "saved model"
        logging.getLogger(__name__).warning(
            "%s has no %s, so one is fitted now. %s saves it.", self.path, lacking, refit_call()
        )
        if self.stored_model:
            fresh = updated(self.stored_model, self.folder, self.manifest, self.runs)
            return replace(fresh, fused=None, measurements="")
        return fit_runs(self.folder, self.manifest, self.runs).distilled()

    @cached_property
    def fused(self) -> Model | None:
        """The solver's model anchored to the measurements, or None if this reader uses none."""
        if self._is_of_solver or not self.manifest.measurements:
            return None
        if self.saved.is_anchored(self.manifest):
            return self.saved.fused
        from aerodb.estimation.fitting import anchored

        if self.saved is self.stored_model:
            logging.getLogger(__name__).warning(NOT_ANCHORED, self.path, refit_call())
        return anchored(self.saved, self.fitted, self.measurements).fused

    @property
    def is_fused(self) -> bool:
        """Whether this reader's answers are anchored to measurements."""
        return self.fused is not None

    @property
    def model(self) -> Model:
        """The surrogate that answers queries: the solver's, anchored to the measurements if there are any."""
        return self.fused or self.saved.model

    def function(self) -> Function:
        """Give the function that a table of this database samples."""
        from aerodb.estimation.build_up import tabulated_function
        from aerodb.storage.measurements import measured_outputs

        measured = measured_outputs(self.measurements, self.manifest) if self.is_fused else []
        return tabulated_function(self.fitted, self.runs, self.model, measured)

    def tabulated(self, levels: Sequence[Array | list] = (), solved: bool = True) -> xr.Dataset:
        """Build a cube in memory, with the arguments of `build_cube`."""
        from aerodb.estimation.cube import build_cube
        from aerodb.estimation.fused_cube import fused_cube

        cube = build_cube(self.fitted, self.runs, self.saved.model, levels, solved)
        if self.fused is None:
            return cube
        return fused_cube(cube, self.fitted, self.saved.model, self.fused, self.measurements, solved)

    @cached_property
    def fitted(self) -> Manifest:
        """The manifest with the model's envelope, which lags while a wider study is running."""
        return replace(self.manifest, envelope=Envelope.from_json(self.saved.envelope))

    @cached_property
    def has_cube(self) -> bool:
        """Whether the table is a cube, and not a build-up. While a study is resized, the old one stands."""
        if self.is_behind or (self.folder / (CUBE if self.manifest.has_cube else BUILD_UP)).exists():
            return self.manifest.has_cube
        return self.fitted.has_cube

    @cached_property
    def build_up(self) -> BuildUp:
        """The build-up on disk, or one made in memory, as it always is for a database with a cube."""
        from aerodb.estimation.build_up import make_build_up, read_build_up

        stored = None
        if not (self.has_cube or self.is_behind):
            # The files go with the saved model, which may be of other measurements than the manifest's.
            was_fused = self.stored_model is not None and self.stored_model.fused is not None
            if not self.is_fused:
                stored = read_build_up(self.folder, SOLVER_BUILD_UP if was_fused else BUILD_UP)
            elif was_fused and self.saved.is_anchored(self.manifest):
                stored = read_build_up(self.folder)
        if stored and (stored.inputs, list(stored.terms)) == (self.inputs, self.outputs):
            return stored
        return make_build_up(self.fitted, self.runs, self.saved.model, self.function())

    @cached_property
    def cube(self) -> xr.Dataset:
        """The cube on disk, or one built in memory if that is missing or of other data."""
        from aerodb.estimation.cube import read_cube, with_meanings

        if not self.has_cube and self.manifest.setup == IMPORTED:
            # Imported data always gives a cube, however coarse it must be.
            axes = coarsened(self.fitted.envelope.varying, MAX_SMOOTH_CELLS)
            logging.getLogger(__name__).warning(COARSE_TABLE, self.path, len(axes))
            return self.tabulated([[*axis.breakpoints] for axis in axes])
        if not self.has_cube:
            raise InputError(
                f"{self.path}: has no cube, since its {len(self.inputs)} axes would make one of "
                f"{self.fitted.envelope.cells:,} cells. Use lookup or predict for values, build_up for its "
                f"tables, or export a slice with {option('set', {self.inputs[-1]: VALUE})} for several axes."
            )
        if self.is_behind:
            return self.tabulated()
        measurements = fingerprint(self.manifest.measurements) if self.is_fused else ""
        for name in (CUBE,) if self.is_fused else (SOLVER_CUBE, CUBE):
            if (self.folder / name).exists():
                cube = read_cube(self.folder / name)
                is_of_setup = cube.attrs["setup"] in self.manifest.setups
                if is_of_setup and cube.attrs.get("measurements", "") == measurements:
                    return with_meanings(cube, self.manifest)
        return self.tabulated()

    @cached_property
    def table(self) -> tuple[MultilinearTable | TableSum, Envelope]:
        """The cube or the build-up made ready for lookups, with the envelope that it spans."""
        from aerodb.surrogates.numerics.multilinear import MultilinearTable
        from aerodb.tables.table import TableSum

        if not self.has_cube:
            return TableSum(self.inputs, list(self.build_up.terms.values())), self.fitted.envelope
        cube = self.cube
        envelope = self.manifest.envelope.with_breakpoints({name: cube[name].values for name in self.inputs})
        values = np.stack([cube[name].transpose(*self.inputs).values for name in self.outputs], axis=-1)
        return MultilinearTable([axis.breakpoints for axis in envelope.varying], values), envelope
