"""Tells a database's own files from any others that lie in its folder."""

import os
from pathlib import Path

from aerodb.storage.lock import LOCK
from aerodb.storage.manifest import CUBE, MANIFEST, REPORT

LOG = "runs"
OWN_FILES = (MANIFEST, CUBE, REPORT, LOCK, LOG, "status.json", "models", "cases", "damaged", "cheap")


def is_database(folder: Path) -> bool:
    """Tell whether a folder holds a database, or the log of one. Other programs have a manifest.json too."""
    has_manifest = os.path.isfile(folder / MANIFEST) and b'"envelope"' in (folder / MANIFEST).read_bytes()
    return has_manifest or any(folder.glob(f"{LOG}/{'[0-9]' * 8}.parquet"))


def is_own_file(path: Path, folder: Path) -> bool:
    """Tell whether a path leads to an own file of the database in `folder`, or to a place for one."""
    # Some disks ignore case.
    real = Path(os.path.realpath(path).lower())
    return any(real.is_relative_to(os.path.realpath(folder / own).lower()) for own in OWN_FILES)


def database_that_owns(path: Path) -> Path | None:
    """Find the database of which a path is an own file, if there is one."""
    around = (*Path(os.path.abspath(path)).parents, *Path(os.path.realpath(path)).parents)
    return next((folder for folder in around if is_own_file(path, folder) and is_database(folder)), None)
