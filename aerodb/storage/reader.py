"""A database folder is read through a `DatabaseReader`, which never writes to it."""

from __future__ import annotations

import copy
import logging
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aerodb.advice import VALUE, option, refit_call
from aerodb.errors import InputError
from aerodb.storage.manifest import BUILD_UP, CUBE, IMPORTED, MAX_SMOOTH_CELLS, Manifest
from aerodb.study.axes import coarsened
from aerodb.study.envelope import Envelope

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from aerodb.storage.saved_model import SavedModel
    from aerodb.surrogates.build_up.tables import BuildUp, TableSum
    from aerodb.surrogates.model import Model
    from aerodb.surrogates.numerics.multilinear import MultilinearTable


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
        from aerodb.storage.run_log import read_log

        return read_log(self.folder)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The runs are the rows of the log that belong to the manifest's set-up and envelope."""
        from aerodb.storage.run_log import active_runs

        return active_runs(self.log, self.manifest)

    @cached_property
    def measurements(self) -> pd.DataFrame:
        """The measurements in use: the varying axes, the outputs or NaN, any `<output>_noise`, and `origin`."""
        from aerodb.storage.measurements import active_measurements

        return active_measurements(self.log, self.manifest)

    @cached_property
    def of_solver(self) -> DatabaseReader:
        """A reader whose model, cube and table are the solver's alone. With no measurements, it is this one."""
        if self._is_of_solver or not self.manifest.measurements or self.measurements.empty:
            return self
        reader = copy.copy(self)
        for name in ("cube", "build_up", "table"):
            vars(reader).pop(name, None)
        reader._is_of_solver = True
        return reader

    @cached_property
    def stored_model(self) -> SavedModel | None:
        """The model on disk, or None if there is no usable one."""
        from aerodb.storage.saved_model import SavedModel

        return SavedModel.read(self.folder, self.manifest)

    @cached_property
    def saved(self) -> SavedModel:
        """The model on disk, or failing that, one that is fitted in memory with a warning."""
        if self.stored_model:
            return self.stored_model
        from aerodb.storage.fitting import fit_runs

        logging.getLogger(__name__).warning(
            "%s has no saved model, so one is fitted now. %s saves it.", self.path, refit_call()
        )
        return fit_runs(self.folder, self.manifest, self.runs).distilled()

    @property
    def model(self) -> Model:
        """The surrogate that answers queries: the solver's, anchored to the measurements if there are any."""
        return self.saved.model if self._is_of_solver else self.saved.fused or self.saved.model

    @cached_property
    def fitted(self) -> Manifest:
        """The manifest with the model's envelope, which lags while a wider study is running."""
        return replace(self.manifest, envelope=Envelope.from_json(self.saved.envelope))

    @cached_property
    def has_cube(self) -> bool:
        """Whether the table is a cube, and not a build-up. While a study is resized, the old one stands."""
        if (self.folder / (CUBE if self.manifest.has_cube else BUILD_UP)).exists():
            return self.manifest.has_cube
        return self.fitted.has_cube

    @cached_property
    def build_up(self) -> BuildUp:
        """The build-up on disk, or one made in memory, as it always is for a database with a cube."""
        from aerodb.storage.build_up import make_build_up, read_build_up

        stored = None if self.has_cube else read_build_up(self.folder)
        if stored and (stored.inputs, list(stored.terms)) == (self.inputs, self.outputs):
            return stored
        return make_build_up(self.fitted, self.runs, self.model)

    @cached_property
    def cube(self) -> xr.Dataset:
        """The cube on disk, or one built in memory if that is missing or of another set-up."""
        from aerodb.storage.cube import build_cube, read_cube, with_meanings

        if not self.has_cube and self.manifest.setup == IMPORTED:
            # Imported data always gives a cube, however coarse it must be.
            axes = coarsened(self.fitted.envelope.varying, MAX_SMOOTH_CELLS)
            logging.getLogger(__name__).warning(COARSE_TABLE, self.path, len(axes))
            return build_cube(self.fitted, self.runs, self.model, [[*axis.breakpoints] for axis in axes])
        if not self.has_cube:
            raise InputError(
                f"{self.path}: has no cube, since its {len(self.inputs)} axes would make one of "
                f"{self.fitted.envelope.cells:,} cells. Use lookup or predict for values, build_up for its "
                f"tables, or export a slice with {option('set', {self.inputs[-1]: VALUE})} for several axes."
            )
        if (self.folder / CUBE).exists():
            cube = read_cube(self.folder / CUBE)
            if cube.attrs["setup"] == self.manifest.setup:
                return with_meanings(cube, self.manifest)
        return build_cube(self.fitted, self.runs, self.model)

    @cached_property
    def table(self) -> tuple[MultilinearTable | TableSum, Envelope]:
        """The cube or the build-up made ready for lookups, with the envelope that it spans."""
        from aerodb.surrogates.build_up.tables import TableSum
        from aerodb.surrogates.numerics.multilinear import MultilinearTable

        if not self.has_cube:
            return TableSum(self.inputs, list(self.build_up.terms.values())), self.fitted.envelope
        cube = self.cube
        envelope = self.manifest.envelope.with_breakpoints({name: cube[name].values for name in self.inputs})
        values = np.stack([cube[name].transpose(*self.inputs).values for name in self.outputs], axis=-1)
        return MultilinearTable([axis.breakpoints for axis in envelope.varying], values), envelope
