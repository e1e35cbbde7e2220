"""NetCDF datasets."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from aerodb.formats.own.cells import sheet_with_attributes
from aerodb.formats.own.meaning import Meaning
from aerodb.formats.tabular.sheet import ReadOptions, Sheet, check_cell_count
from aerodb.formats.writer import ExportTable, identifiers
from aerodb.support.errors import InputError
from aerodb.tables.netcdf_bytes import netcdf_bytes

if TYPE_CHECKING:
    import xarray as xr


def read(content: bytes, options: ReadOptions) -> Sheet:
    from aerodb.tables.netcdf_bytes import opened_netcdf

    with opened_netcdf(content) as dataset:
        if "build_up" in dataset.attrs:
            raise InputError("is a build-up, whose tables are parts of sums. Import the runs that made it.")
        check_cell_count(pd.Series(dataset.sizes, dtype=float).prod() * len(dataset.variables))
        # A dimension with no coordinate only numbers the rows.
        frame = (
            dataset.to_dataframe()
            .reset_index()
            .drop(columns=[d for d in dataset.dims if d not in dataset.coords])
        )
        units = {name: dataset[name].attrs.get("units") for name in frame}
        if Meaning.of_attributes(dataset.attrs):
            names = [name for name in frame if name in dataset.dims or f"{name}_source" in frame]
            stated = {"units": json.dumps({name: units[name] or "" for name in names})}
            return sheet_with_attributes("NetCDF file", frame, dataset.attrs | stated)
        return Sheet.of_frame(
            "NetCDF file", frame.rename(columns={n: f"{n} [{u}]" for n, u in units.items() if u})
        )


def write(table: ExportTable, path: Path) -> None:
    """Write the cube, or a variable for each table of a build-up."""
    path.write_bytes(netcdf_bytes(_terms(table) if table.build_up else table.annotated_cube))


def _terms(table: ExportTable) -> xr.Dataset:
    """Name each table's `output` and each dimension's `input`, and list the sums in `build_up`."""
    import xarray as xr

    assert table.build_up
    plain = identifiers([*table.axes, *table.outputs])
    dataset = xr.Dataset(attrs=table.annotated_cube.attrs)
    dimensions = {key: f"{plain[key[0]]}_{number}" for key, number in table.breakpoint_sets().items()}
    for (axis, line), name in dimensions.items():
        dataset.coords[name] = name, list(line), {**table.cube[axis].attrs, "input": axis}
    sums = {}
    for output in table.outputs:
        terms = {f"{plain[output]}_term_{number}": term for number, term in enumerate(table.terms(output), 1)}
        for name, term in terms.items():
            along = [dimensions[axis, tuple(line)] for axis, line in zip(term.axes, term.breakpoints)]
            dataset[name] = along, term.values, {**table.cube[output].attrs, "output": output}
        sums[output] = {"terms": list(terms), "error": asdict(table.build_up.errors[output])}
    return dataset.assign_attrs(build_up=json.dumps(sums).replace(": NaN", ": null"))
