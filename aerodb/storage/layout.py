"""Where things are in a database's folder. docs/database.md describes each of them."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from pathlib import Path

# These paths are relative to the database's folder.
MANIFEST = "manifest.json"
MODEL = "models/surrogate.npz"
CUBE = "cube.nc"
BUILD_UP = "models/build_up.npz"
REPORT = "report.html"
# Where measurements have gone into the cube or the build-up, these are the solver's alone.
SOLVER_CUBE = "models/solver_cube.nc"
SOLVER_BUILD_UP = "models/solver_build_up.npz"
FORMAT_VERSION = 3

LOG, LOCK, QUEUE, RELEASES, CHECKSUMS = "runs", ".lock", "queue.json", "releases", "SHA256SUMS"
OWN_FILES = (
    MANIFEST,
    CUBE,
    REPORT,
    LOCK,
    LOG,
    QUEUE,
    RELEASES,
    CHECKSUMS,
    "status.json",
    "models",
    "cases",
    "damaged",
    "cheap",
)


def log_files(folder: Path) -> list[Path]:
    """List the log's files in order, without the hidden ones that Parquet readers skip."""
    return sorted(path for path in (folder / "runs").glob("*.parquet") if path.name[0] not in "._")


def files_stamp(folder: Path) -> str:
    """Give a value that changes with the log and the model, at no more cost than listing their files."""
    sizes = []
    for path in [*log_files(folder), folder / MODEL]:
        with contextlib.suppress(FileNotFoundError):
            sizes.append((path.name, path.stat().st_size))
    return hashlib.sha256(json.dumps(sizes).encode()).hexdigest()[:12]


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
