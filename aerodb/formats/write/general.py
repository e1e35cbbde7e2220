"""Formats that hold any cube: CSV, Parquet, NetCDF and MATLAB."""

from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.formats.write.base import Tables, identifiers
from aerodb.storage.cube import Source
from aerodb.storage.netcdf import netcdf_bytes


def long_frame(tables: Tables) -> pd.DataFrame:
    frame = tables.cube.to_dataframe(tables.axes).reset_index()
    words = np.array([source.name.lower() for source in Source])
    sources = {f"{name}_source": words[frame[f"{name}_source"]] for name in tables.outputs}
    columns = [*tables.axes, *tables.outputs, *(f"{name}_std" for name in tables.outputs)]
    return frame[columns].assign(**sources)


def write_csv(tables: Tables, path: Path) -> None:
    long_frame(tables).to_csv(path, index=False, compression=None)


def write_pivot(tables: Tables, path: Path) -> None:
    """A row for each value of the other axes, and a column for each output at each value of the last."""
    frame, (*rows, last) = long_frame(tables), tables.axes
    if rows:
        frame = frame.pivot(index=rows, columns=last, values=tables.outputs)
        frame.columns = [f"{output} at {last} {value:.10g}" for output, value in frame.columns]
    else:
        frame = frame.set_index(last)[tables.outputs]
    frame.to_csv(path, compression=None)


def write_parquet(tables: Tables, path: Path) -> None:
    frame = long_frame(tables)
    frame.attrs = {name: str(value) for name, value in tables.cube.attrs.items()}
    frame.to_parquet(path, index=False)


def write_netcdf(tables: Tables, path: Path) -> None:
    path.write_bytes(netcdf_bytes(tables.cube))


def write_mat(tables: Tables, path: Path) -> None:
    from scipy.io import savemat

    variables = [*tables.axes, *map(str, tables.cube.data_vars)]
    names = identifiers(variables, ["axes", "description"])
    arrays = {names[name]: tables.values(name, [name] if name in tables.axes else None) for name in variables}
    order = np.array([names[axis] for axis in tables.axes], dtype=object)
    with path.open("wb") as file:
        savemat(file, {**arrays, "axes": order, "description": tables.description}, oned_as="column")
