"""C81 rotor tables. Fields are sliced by column, since their values may touch."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.formats.writer import ExportTable, breakpoints_advice, digits
from aerodb.support.advice import option
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource

if TYPE_CHECKING:
    import xarray as xr

COEFFICIENTS = ("cl", "cd", "cm")  # in the order of their tables
WIDTH, FIELDS = 7, 9
MAX_C81_BREAKPOINTS = 99
STRAIGHT = 1e-9  # A change of slope below this is rounding.
MAX_NAMED = 6

_TITLE = r"\n*.{30}(?:[ \d]\d){6}"


def recognises(text: str) -> bool:
    return bool(re.match(_TITLE + r".*\n {7}[ \d.]{2}", text))


def read(text: str, options: ReadOptions) -> Sheet:
    if not re.match(_TITLE, text):
        raise InputError(
            "line 1: should have a title of 30 characters and then six counts, as a C81 file does."
        )
    lines = ((at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip())
    title = next(lines)[1]
    tables = {}
    for index, name in enumerate(COEFFICIENTS):
        mach_count, alpha_count = (int(title[at : at + 2]) for at in (30 + 4 * index, 32 + 4 * index))
        machs = _record(lines, mach_count, labelled=False)
        rows = [_record(lines, mach_count, labelled=True) for _ in range(alpha_count)]
        cells = {(alpha, mach): value for alpha, *values in rows for mach, value in zip(machs, values)}
        if len(cells) < mach_count * alpha_count or not cells:
            raise InputError(f"its {name} table is empty, or repeats an angle or a Mach number. Correct it.")
        tables[name] = pd.Series(cells)
    # Each table has its own grid, so most points lack some coefficient.
    frame = pd.DataFrame(tables).sort_index().rename_axis(["alpha", "mach"]).reset_index()
    sheet = Sheet.of_frame("C81 table", frame)
    sheet.airfoil, sheet.is_lookup = title[:30].strip(), True
    if tables["cm"].equals(tables["cl"]) and tables["cl"].any() and not options.outputs:
        raise InputError(
            f"its CM table is a copy of its CL table. Leave it out with {option('outputs', ['cl', 'cd'])}."
        )
    return sheet


def _record(lines: Iterator[tuple[int, str]], count: int, labelled: bool) -> list[float]:
    values = []
    for start in range(0, count, FIELDS):
        line_number, line = next(lines, (0, ""))
        if not line:
            raise InputError("ends before its last table does. It may have been cut short.")
        first = 0 if labelled and not start else 1
        if first and line[:WIDTH].strip():
            raise InputError(
                f"line {line_number}: should start with {WIDTH} blanks. Check the counts in line 1."
            )
        for field in range(first, 1 + min(FIELDS, count - start)):
            value = number(line[WIDTH * field : WIDTH * (field + 1)].strip())
            if value is None or math.isnan(value):
                raise InputError(
                    f"line {line_number}: field {field + 1} is not a number of {WIDTH} characters."
                )
            values.append(value)
    return values


def adapt(table: ExportTable) -> ExportTable:
    """Give the table as C81 holds it: with a Mach axis, few enough breakpoints, and rounded numbers."""
    cube = table.cube
    if "mach" not in table.axes:
        cube = cube.drop_vars("mach", errors="ignore").expand_dims(mach=[table.conditions["mach"]])
    table = replace(table, cube=cube.transpose("alpha", "mach"), axes=["alpha", "mach"])
    for axis in table.axes:
        table = _with_distinct_breakpoints(table, axis)
    if table.cube.sizes["alpha"] == 1:
        raise InputError(
            f"alpha: the breakpoints are all the same in C81's {WIDTH} columns. Space them wider."
        )
    grids = {}
    for name in COEFFICIENTS:
        grid = table.cube[name].isel({axis: _own_breakpoints(table, name, axis) for axis in table.axes})
        grid, note = _with_readable_mach_count(grid)
        grids[name] = grid.copy(data=_rounded(grid.values))
        if note and note not in table.notes:
            table = table.with_notes(note)
    if any(grid.size < table.cube[name].size for name, grid in grids.items()):
        sizes = ", ".join(f"{name} {grid.shape[0]} x {grid.shape[1]}" for name, grid in grids.items())
        table = table.with_notes(f"Each table has only the breakpoints that it needs: {sizes}.")
    return replace(table, own_grids=grids)


def _with_distinct_breakpoints(table: ExportTable, axis: str) -> ExportTable:
    """Round an axis's breakpoints to a field's width, and average the cells of any that become equal."""
    import xarray as xr

    exact = table.cube[axis].values
    levels, first, group = np.unique(_rounded(exact), return_index=True, return_inverse=True)
    cube = table.cube.isel({axis: first}).assign_coords({axis: levels})
    if len(levels) == len(exact):
        return replace(table, cube=cube)
    sizes = np.bincount(group)
    for name in COEFFICIENTS:
        sums = np.add.reduceat(table.values(name), first, axis=table.axes.index(axis))
        cube[name] = cube[name].copy(data=sums) / xr.DataArray(sizes, dims=axis)
    merged = ", ".join(digits(exact[sizes[group] > 1][:MAX_NAMED]))
    return replace(table, cube=cube).with_notes(
        f"Breakpoints of {axis} that are the same in C81's {WIDTH} columns are merged, such as {merged}."
    )


def _own_breakpoints(table: ExportTable, name: str, axis: str) -> Mask:
    """Choose the breakpoints of one coefficient's table, without changing its lookup.

    It does without those at which only another coefficient has data, so a deck gets its own grids back. If
    there are still too many, it keeps only those at which it bends.
    """
    order = [axis, *(other for other in table.axes if other != axis)]
    levels, values = table.cube[axis].values, table.values(name, order)
    slopes = np.diff(values, axis=0) / np.diff(levels)[:, None]
    # A lookup is level beyond its ends.
    bends = (np.abs(np.diff(slopes, axis=0, prepend=0, append=0)) > STRAIGHT).any(axis=1)
    has_data = {
        output: (table.values(f"{output}_source", order) == CellSource.SOLVED).any(axis=1)
        for output in COEFFICIENTS
    }
    is_borrowed = np.any(list(has_data.values()), axis=0) & ~has_data[name]
    is_borrowed &= "measurements" not in table.cube.attrs  # Anchoring gives no coefficient a grid of its own.
    is_end = np.isin(levels, levels[[0, -1]])
    for kept in (bends | ~is_borrowed, bends | (is_end & ~is_borrowed)):
        if kept.sum() <= MAX_C81_BREAKPOINTS:
            return kept
    raise InputError(
        f"{axis}: has {len(levels)} breakpoints, and C81 holds {MAX_C81_BREAKPOINTS}. "
        f"Give fewer with {breakpoints_advice(axis)}, or use {option('tolerance')}."
    )


def _with_readable_mach_count(grid: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Add a Mach number to a table that has one or exactly nine, and give a note that says so."""
    import xarray as xr

    machs = grid["mach"].values
    if len(machs) == 1:
        # Readers interpolate, so they need two columns.
        added = float(_field(machs[0] + 0.001))
        note = f"The table has one Mach number. It is written twice, at {machs[0]:g} and {added:g}."
    elif len(machs) == FIELDS:
        widest = int(np.argmax(np.diff(machs)))
        added = float(_field(machs[widest : widest + 2].mean()))
        note = f"Mach {added:g} is interpolated, since Fortran readers misread exactly nine columns."
    else:
        return grid, ""
    levels = np.union1d(machs, added)
    rows = [np.interp(levels, machs, row) for row in grid.values]
    return xr.DataArray(rows, {"alpha": grid["alpha"].values, "mach": levels}), note


def write(table: ExportTable, path: Path) -> None:
    """Write a table that `adapt` has made. C81 has no comments, so any warning follows the last row."""
    variables = [table.variable(name) for name in COEFFICIENTS]
    counts = "".join(f"{variable.sizes['mach']:02}{variable.sizes['alpha']:02}" for variable in variables)
    lines = [f"{table.title.encode('ascii', 'replace').decode():30.30}{counts}"]
    for variable in variables:
        lines += _record_lines("", variable["mach"].values)
        for alpha, row in zip(variable["alpha"].values, variable.values):
            lines += _record_lines(_field(alpha), row)
    if table.warnings:
        lines += table.comments("#")
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def _rounded(values: Array) -> Array:
    """Give the numbers that a reader gets back from these values' fields."""
    return np.array([float(_field(value)) for value in values.flat]).reshape(values.shape) + 0.0


def _field(value: float) -> str:
    """Write as many digits as fit with a point, leaving a blank for readers that split on blanks."""
    for places in range(WIDTH - 2, -1, -1):
        whole, _, fraction = f"{value:#.{places}f}".partition(".")
        text = f"{whole.replace('0', '') if whole in ('0', '-0') else whole}.{fraction}"
        if len(text) < WIDTH:
            return text
    raise InputError(f"{value:g} does not fit C81's {WIDTH} columns.")


def _record_lines(label: str, values: Iterable[float]) -> list[str]:
    fields = [_field(value).rjust(WIDTH) for value in values]
    starts = range(0, len(fields), FIELDS)
    return [
        ("" if start else label).rjust(WIDTH) + "".join(fields[start : start + FIELDS]) for start in starts
    ]
