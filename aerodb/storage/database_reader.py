"""A database folder is read through a `DatabaseReader`, which never writes to it and fits nothing."""

from __future__ import annotations

import logging
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aerodb.storage.checksums import verify
from aerodb.storage.layout import CHECKSUMS, files_stamp
from aerodb.storage.manifest import Manifest
from aerodb.study.result import Role

if TYPE_CHECKING:
    import pandas as pd

    from aerodb.storage.saved_model import SavedModel


class DatabaseReader:
    """A reader loads each part of a database when it is first used, and then keeps it.

    It does not see later changes to a part that it has loaded. `path` is the folder as the user named
    it, for messages, and `folder` is absolute.
    """

    # The imports are in the methods so that a query does not wait for pandas.

    def __init__(self, path: Path):
        self.path, self.folder = path, path.absolute()
        self.manifest = Manifest.read(path)
        if self.manifest.release or (path / CHECKSUMS).exists():
            verify(path)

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
        from aerodb.storage.run_writer import by_origin, shortfall

        return shortfall(self.path if self.path.exists() else self.folder, self.manifest, by_origin(self.log))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The runs are the rows of the log that the manifest selects."""
        from aerodb.storage.selection import Selection

        if self.shortfall:
            logging.getLogger(__name__).warning("%s Restore runs/ from a backup.", self.shortfall)
        return Selection.of(self.manifest).runs(self.log)

    @cached_property
    def measurements(self) -> pd.DataFrame:
        """The measurements in use: the varying axes, outputs or NaN, any `<output>_noise`, and `origin`."""
        from aerodb.storage.measurements import active_measurements

        return active_measurements(self.log, self.manifest)

    @cached_property
    def stored_model(self) -> SavedModel | None:
        """The model on disk, or None if there is no usable one."""
        from aerodb.storage.saved_model import SavedModel

        return SavedModel.read(self.folder, self.manifest)

    @cached_property
    def is_behind(self) -> bool:
        """Whether the log has runs that the model and the table on disk lack, as while a study is running."""
        if self.manifest.fitted_to == files_stamp(self.folder) or self.shortfall:
            return False
        from aerodb.storage.run_log import converged_runs

        rows, stored = converged_runs(self.runs, Role.TRAIN), self.stored_model
        return bool(self.manifest.envelope.names) and not (stored and stored.holds(rows))

    def case_files(self, pattern: str) -> list[Path]:
        """Find files under cases/, in the folder of the set-up and of each that gives the same results."""
        setups = dict.fromkeys([self.manifest.setup, *self.manifest.setups])
        return [path for setup in setups for path in (self.folder / "cases" / setup).glob(pattern)]
