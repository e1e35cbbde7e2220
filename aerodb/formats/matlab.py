"""MATLAB's MAT files."""

from collections.abc import Sequence, Sized
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from aerodb.aero.reference import reference_to_json
from aerodb.formats.writer import ExportTable, identifiers


def write(table: ExportTable, path: Path) -> None:
    """Write an array for each axis and variable, and text and structures that say what they mean."""
    from scipy.io import savemat

    variables = [*table.axes, *map(str, table.cube.data_vars)]
    names = identifiers(variables, ["axes", "description"])
    if table.build_up:
        arrays = _build_up(table, names)
    else:
        arrays = {
            names[name]: table.values(name, [name] if name in table.axes else None) for name in variables
        }
    meanings: dict[str, Sized] = {
        "axes": np.array([names[axis] for axis in table.axes], dtype=object),
        "description": table.description,
        "frame": table.frame.value,
        "reference": reference_to_json(table.reference),
        "units": {names[name]: unit for name, unit in table.units.items()},
        "remarks": np.array(table.remarks, dtype=object),
    }
    free = identifiers(meanings, arrays)
    known = {free[name]: value for name, value in meanings.items() if len(value)}
    with path.open("wb") as file:
        savemat(file, arrays | known, oned_as="column", long_field_names=True)


def _build_up(table: ExportTable, names: dict[str, str]) -> dict[str, Any]:
    """Give `terms`, with a struct array of tables for each output, and `errors`, with a struct for each."""
    assert table.build_up
    terms = {}
    for output in table.outputs:
        tables = np.empty(
            len(table.terms(output)), [(key, object) for key in ("axes", "breakpoints", "values")]
        )
        for number, term in enumerate(table.terms(output)):
            tables[number] = (
                _cells([names[axis] for axis in term.axes]),
                _cells(term.breakpoints),
                term.values,
            )
        terms[names[output]] = tables
    errors = {names[output]: asdict(error) for output, error in table.build_up.errors.items()}
    return {"terms": terms, "errors": errors}


def _cells(items: Sequence[Any]) -> np.ndarray:
    """Make a cell array, which arrays of one length would not become by themselves."""
    return np.fromiter(items, object, len(items))
