"""NetCDF goes through bytes, so that a full disk is an ordinary error and no open file blocks a writer."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


# The C library is not safe in threads, and xarray's own lock does not cover every call into it.
_library_lock = threading.Lock()


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    """Return a dataset as the content of a NetCDF-4 file."""
    with _library_lock:
        return bytes(dataset.to_netcdf(engine="netcdf4"))


@contextlib.contextmanager
def opened_netcdf(content: bytes) -> Iterator[xr.Dataset]:
    """Open the content of a NetCDF file as a dataset. No other thread can use NetCDF within the block."""
    import xarray as xr

    with (
        _library_lock,
        xr.open_dataset(content, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset,
    ):
        yield dataset
