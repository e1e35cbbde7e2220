"""The files in which a database keeps its table: a cube as NetCDF, or a build-up as arrays."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from aerodb.aero.quantities import QUANTITIES
from aerodb.aero.reference import reference_to_json
from aerodb.storage.manifest import Manifest
from aerodb.storage.sharing import shared_provenance
from aerodb.support.advice import refit_call
from aerodb.support.errors import AerodbError
from aerodb.support.files import atomic_write
from aerodb.surrogates.serialization import dump, restore
from aerodb.tables.netcdf_bytes import netcdf_bytes, opened_netcdf
from aerodb.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr


def with_meanings(cube: xr.Dataset, manifest: Manifest) -> xr.Dataset:
    """Label a cube with its frame and reference, and each axis and output with its unit and meaning."""
    cube = cube.assign_attrs(
        frame=manifest.frame.value, reference=json.dumps(reference_to_json(manifest.reference))
    )
    if manifest.release:
        cube.attrs["release"] = manifest.release["name"]
    if text_axes := manifest.envelope.text_axes:
        cube.attrs["labels"] = json.dumps({axis.name: axis.labels for axis in text_axes})
    for name in map(str, cube.variables):
        if manifest.unit(name):
            cube[name].attrs["units"] = manifest.unit(name)
        if name in QUANTITIES:
            cube[name].attrs["long_name"] = QUANTITIES[name].meaning
    return cube


def write_cube(cube: xr.Dataset, path: Path) -> None:
    """Write the cube as a NetCDF file, whole or not at all."""
    with atomic_write(path) as partial:
        partial.write_bytes(netcdf_bytes(cube))


def read_cube(path: Path) -> xr.Dataset:
    """Read a cube into memory, with only as much of its provenance as may be passed on."""
    return _with_shared_provenance(_stored_cube(path))


def _with_shared_provenance(cube: xr.Dataset) -> xr.Dataset:
    provenance = shared_provenance(json.loads(cube.attrs["provenance"]), cube.attrs["setup"])
    return cube.assign_attrs(provenance=json.dumps(provenance))


def _stored_cube(path: Path) -> xr.Dataset:
    """Read a cube as it is on disk, leaving no file open."""
    try:
        with opened_netcdf(path.read_bytes()) as cube:
            return cube.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise AerodbError(f"{path}: cannot be read ({error}). {refit_call()} rebuilds it.") from None


def write_build_up(build_up: Table, path: Path) -> None:
    """Write a build-up into a database, whole or not at all."""
    with atomic_write(path) as partial, partial.open("wb") as file:
        dump(build_up, file)


def read_build_up(path: Path) -> Table | None:
    """Read a database's build-up, or give None if it is missing or damaged."""
    try:
        with path.open("rb") as file:
            found = restore(file)
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        logging.getLogger(__name__).warning("%s cannot be read (%s).", path, error)
        return None
    return found if isinstance(found, Table) else None
