"""A view is a database as one source sees it: the rows, and the estimate and the table that are made of them.

It answers from the files on disk while those are up to date, and otherwise makes its own in memory.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aerodb.estimation.solver_error import SolverError, solver_error
from aerodb.estimation.soundness import SoundRegion, why_unsound
from aerodb.storage.database_reader import DatabaseReader
from aerodb.storage.layout import BUILD_UP, CUBE, SOLVER_BUILD_UP, SOLVER_CUBE, files_stamp
from aerodb.storage.manifest import IMPORTED, MAX_SMOOTH_CELLS, Manifest
from aerodb.storage.measurement_sets import fingerprint
from aerodb.study.axes import coarsened
from aerodb.study.envelope import Envelope
from aerodb.support.advice import VALUE, option, refit_call
from aerodb.support.errors import AerodbError, InputError, choices

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from aerodb.estimation.tabulator import Tabulator
    from aerodb.storage.saved_model import SavedModel
    from aerodb.support.arrays import Array
    from aerodb.surrogates.model import Model
    from aerodb.tables.table import Table

SOURCES = ("fused", "solver")
NOT_FITTED = "%s has no %s, so one is fitted now. %s saves it."
COARSE_TABLE = "%s: a full table of %d axes has only a few breakpoints on each. A build-up is finer."

logger = logging.getLogger(__name__)


def open_view(path: Path) -> View:
    """Open a database as it answers by default, which is anchored to its measurements if it uses any."""
    return view_of(DatabaseReader(path))


def view_of(reader: DatabaseReader, *, as_stored: bool = False) -> View:
    """Give the default view of a reader. With `as_stored`, a model that is behind the log is left so."""
    solver, manifest = View(reader, as_stored), reader.manifest
    if manifest.measurements:
        stored = reader.stored_model  # If it is anchored, that saves a look at the log.
        if stored.fused if stored and stored.is_anchored(manifest) else len(reader.measurements):
            return FusedView(solver)
    return ValidatedView(solver) if solver_error(manifest) else solver


class View:
    """The view of the solver alone, or of imported data."""

    # The imports are in the methods so that a query does not wait for pandas and xarray.
    is_fused = False
    seed: int | None = None  # of a draw

    def __init__(self, reader: DatabaseReader, as_stored: bool = False):
        self.reader, self.path, self.folder, self.manifest = (
            reader,
            reader.path,
            reader.folder,
            reader.manifest,
        )
        self.name, self.inputs, self.outputs = (
            self.manifest.name,
            self.manifest.envelope.names,
            self.manifest.outputs,
        )
        self._as_stored = as_stored

    @property
    def log(self) -> pd.DataFrame:
        return self.reader.log

    @property
    def runs(self) -> pd.DataFrame:
        return self.reader.runs

    @property
    def measurements(self) -> pd.DataFrame:
        return self.reader.measurements

    @property
    def has_model(self) -> bool:
        """Whether a model has been stored, whether or not it holds every run."""
        return self.reader.stored_model is not None

    @property
    def solver(self) -> View:
        """The view of the solver alone, whose error bars are only the fit's."""
        return self

    def of_source(self, source: object) -> View:
        """Give the view for a caller's `source`: "solver", or "fused" or None for this one."""
        if source is not None and not (isinstance(source, str) and source in SOURCES):
            raise InputError(f"{option('source')}: {choices(f'{source!s:.40}', SOURCES)}")
        return self.solver if source == "solver" else self

    @property
    def has_source_axis(self) -> bool:
        """Whether an axis is named source, so that a number given as `source` is a value of it."""
        return "source" in self.inputs or "source" in self.manifest.conditions

    def as_stored(self) -> View:
        """Give the view of the model on disk, even if that is behind. It is for describing, not answering."""
        return view_of(self.reader, as_stored=True) if self.is_behind else self

    def shared(self) -> View:
        """Give the view with the same numbers, whose words may be passed on: see `sharing.shared_reader`."""
        from aerodb.storage.sharing import shared_reader

        solver = View(shared_reader(self.reader), self._as_stored)
        if "saved" in vars(self.solver):
            solver.saved = self.saved
        return type(self)(solver) if isinstance(self, _OverSolver) else solver

    @property
    def is_behind(self) -> bool:
        """Whether the model and the table on disk will not do, since they lack some runs."""
        return self.reader.is_behind and not (self._as_stored and self.has_model)

    @cached_property
    def saved(self) -> SavedModel:
        """The model on disk if it holds every run, or else one that is fitted in memory with a warning."""
        stored = self.reader.stored_model
        if stored and not self.is_behind:
            return stored
        from aerodb.estimation.fitting import fit_runs, updated

        if self.reader.shortfall:
            raise AerodbError(
                f"{self.reader.shortfall} Restore runs/ from a backup, or build the database again."
            )
        logger.warning(
            NOT_FITTED, self.path, "model of its latest runs" if stored else "saved model", refit_call()
        )
        if stored:
            return replace(
                updated(stored, self.folder, self.manifest, self.runs), fused=None, measurements=""
            )
        return fit_runs(self.folder, self.manifest, self.runs).distilled()

    @property
    def model(self) -> Model:
        """The estimate that answers queries."""
        return self.saved.model

    def std(self, points: Array) -> Array:
        """Give the standard deviation of each output, with as much of the solver's error as is known."""
        std, error = self.model.std(points), self.solver_error
        return np.hypot(std, error(points, self.model(points))) if error else std

    @cached_property
    def sound(self) -> SoundRegion:
        """The part of the envelope in which the database answers."""
        if self.saved.is_sound_throughout and self.manifest.fitted_to == files_stamp(self.folder):
            return SoundRegion(self.fitted.envelope, [])
        # Where the log has lost rows, the model is their last copy.
        runs = self.runs[:0] if self.reader.shortfall else self.runs
        return SoundRegion.of(self.fitted, runs, self.measurements if self.is_fused else None)

    def why_unsound(self, point: Array) -> str:
        """Say in sentences that may be passed on why a point is not sound, and what would make it so."""
        return why_unsound(self.fitted, self.shared().runs, point)

    @cached_property
    def fitted(self) -> Manifest:
        """The manifest with the model's envelope, which lags while a wider study is running."""
        return replace(self.manifest, envelope=Envelope.from_json(self.saved.envelope))

    def function(self) -> Callable[[Array], Array]:
        """Give the function that a table of this database samples."""
        return self._tabulator.function()

    def tabulated(self, levels: Sequence[Array | list] = (), solved: bool = True) -> xr.Dataset:
        """Build a cube in memory, with the arguments of `build_cube`."""
        return self._tabulator.cube(levels, solved)

    @cached_property
    def table(self) -> Table:
        """The table that a simulator reads: the cube as a sum of one term, or else the build-up."""
        from aerodb.tables.table import Table

        return (
            Table.of_cube(self._stored_cube or self.cube, self.inputs, self.outputs)
            if self.has_cube
            else self.build_up
        )

    @cached_property
    def table_envelope(self) -> Envelope:
        """The envelope that the table spans."""
        grid = self.table.grid
        return (
            self.manifest.envelope.with_breakpoints(grid) if grid and self.has_cube else self.fitted.envelope
        )

    @cached_property
    def has_cube(self) -> bool:
        """Whether the table is a cube, and not a build-up. While a study is resized, the old one stands."""
        if self.is_behind or (self.folder / self.manifest.table_files[0]).exists():
            return self.manifest.has_cube
        return self.fitted.has_cube

    @cached_property
    def build_up(self) -> Table:
        """The build-up on disk, or one made in memory, as it always is for a database with a cube."""
        from aerodb.storage.table_files import read_build_up

        name = None if self.has_cube or self.is_behind else self._stored_build_up()
        stored = read_build_up(self.folder / name) if name else None
        if stored and (stored.inputs, list(stored.terms)) == (self.inputs, self.outputs):
            return stored
        return self._tabulator.build_up()

    @cached_property
    def cube(self) -> xr.Dataset:
        """The cube on disk, or one built in memory if that is missing or of other data."""
        from aerodb.estimation.cube import with_solver_error

        if not self.has_cube and self.manifest.setup == IMPORTED:
            # Imported data always gives a cube, however coarse it must be.
            axes = coarsened(self.fitted.envelope.varying, MAX_SMOOTH_CELLS)
            logger.warning(COARSE_TABLE, self.path, len(axes))
            return self.tabulated([[*axis.breakpoints] for axis in axes])
        if not self.has_cube:
            raise InputError(
                f"{self.path}: has no cube, since its {len(self.inputs)} axes would make one of "
                f"{self.fitted.envelope.cells:,} cells. Use lookup or predict for values, build_up for its "
                f"tables, or export a slice with {option('set', {self.inputs[-1]: VALUE})} for several axes."
            )
        cube = self._stored_cube
        if cube is None or ("error_bars" in cube.attrs and not self.solver_error):
            return self.tabulated()
        if self.solver_error and "error_bars" not in cube.attrs:  # It is of an older release.
            return with_solver_error(cube, self.solver_error, self.outputs)
        if (
            self.solver_error
            and json.loads(cube.attrs.get("uncertainty", "{}")) != self.solver_error.declared
        ):
            return self.tabulated()
        return cube

    @cached_property
    def _stored_cube(self) -> xr.Dataset | None:
        from aerodb.estimation.cube import marked
        from aerodb.storage.table_files import read_cube, with_meanings

        for path in () if self.is_behind else (self.folder / CUBE, self.folder / SOLVER_CUBE):
            if path.exists() and self._is_own(cube := read_cube(path)):
                return marked(with_meanings(cube, self.manifest), self.sound, self.outputs)
        return None

    def _is_own(self, cube: xr.Dataset) -> bool:
        """Tell whether a cube on disk is of this source, and has every cell that an extrapolation needs."""
        return (
            cube.attrs["setup"] in self.manifest.setups
            and cube.attrs.get("measurements", "") == self._anchored_to
            and all(np.isfinite(cube[name]).all() for name in self.outputs)
        )

    @cached_property
    def solver_error(self) -> SolverError | None:
        """The error that the error bars hold besides the fit's."""
        return None

    @property
    def _anchored_to(self) -> str:
        return ""

    @property
    def _tabulator(self) -> Tabulator:
        from aerodb.estimation.tabulator import Tabulator

        return Tabulator(self.fitted, self.runs, self.model, self.sound, self.solver_error)

    def _stored_build_up(self) -> str | None:
        """Name the file of this source. It goes with the saved model, which may be of other measurements."""
        return (SOLVER_BUILD_UP if self.saved.fused else BUILD_UP) if self.has_model else None


class DerivedView(View):
    """A view that makes another table from the runs and the model of its `base`."""

    def __init__(self, base: View):
        super().__init__(base.reader, base._as_stored)
        self.base, self.is_fused, self.seed = base, base.is_fused, base.seed
        self.saved, self.fitted = base.saved, base.fitted
        self.sound, self.has_cube = base.sound, base.has_cube

    @property
    def model(self) -> Model:
        return self.base.model

    def std(self, points: Array) -> Array:
        return self.base.std(points)


class _OverSolver(View):
    """A view that adds something to that of the solver alone."""

    def __init__(self, solver: View):
        super().__init__(solver.reader, solver._as_stored)
        self._solver = solver

    @property
    def solver(self) -> View:
        return self._solver

    @cached_property
    def saved(self) -> SavedModel:
        return self._solver.saved


class ValidatedView(_OverSolver):
    """The view of a solver whose distance from a tunnel is known, so that its error bars can hold that."""

    @cached_property
    def solver_error(self) -> SolverError | None:
        return solver_error(self.fitted)


class FusedView(_OverSolver):
    """The view of a solver that is anchored to measurements."""

    is_fused = True

    @cached_property
    def model(self) -> Model:
        if self.saved.fused and self.saved.is_anchored(self.manifest):
            return self.saved.fused
        from aerodb.estimation.fusion import fused_model

        if self.saved is self.reader.stored_model:
            logger.warning(NOT_FITTED, self.path, "model of its latest measurements", refit_call())
        return fused_model(self.fitted, self.saved.model, self.measurements)

    @cached_property
    def solver_error(self) -> SolverError | None:
        return solver_error(self.fitted, is_anchored=True)

    @property
    def _anchored_to(self) -> str:
        return fingerprint(self.manifest.measurements)

    @property
    def _tabulator(self) -> Tabulator:
        from aerodb.estimation.tabulator import FusedTabulator

        return FusedTabulator(
            self.fitted,
            self.runs,
            self._solver.model,
            self.sound,
            self.solver_error,
            self.model,
            self.measurements,
        )

    def _stored_build_up(self) -> str | None:
        return BUILD_UP if self.model is self.saved.fused else None
