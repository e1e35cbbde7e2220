"""The bodies of requests and answers. Points travel as columns, which are quick to encode."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
import orjson
import pandas as pd
from fastapi import HTTPException, Response
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from aerodb.estimation.query import query_columns
from aerodb.estimation.view import View
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.reading import read_points
from aerodb.report.plain_text import csv_lines
from aerodb.service.catalog import NEW_NAME
from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import round_significant
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, choices
from aerodb.support.text import decode

MAX_QUERIED = 1_000_000
MAX_ANSWERED = 20_000_000  # numbers
MAX_POSTED = 100_000
MAX_SOLVED = 100

Number = Annotated[float, Field(ge=-1e30, le=1e30)]


class Body(BaseModel):
    """A request body refuses unknown keys, wrong types, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Results(Body):
    """Results are columns of one length. A null output is a missing value."""

    inputs: dict[str, list[Number]] = Field(min_length=1, examples=[{"alpha": [0, 2, 4, 6]}])
    outputs: dict[str, list[Number | None]] = Field(min_length=1, examples=[{"cl": [0.2, 0.42, 0.63, 0.81]}])

    def table(self, manifest: Manifest | None = None) -> ImportedTable:
        """Check the columns and make a table to import. Names must be exactly those of `manifest`, if
        given, since Cl could be lift or roll.
        """
        named = [*self.inputs.items(), *self.outputs.items()]
        columns = dict(named)
        for name in self.outputs:
            if manifest and name not in manifest.outputs:
                raise InputError(f"outputs.{name}: is not in this model. {choices(name, manifest.outputs)}")
        if len(columns) < len(named):
            raise InputError("inputs, outputs: one column is named twice. Name each once.")
        count = point_count(columns, MAX_POSTED)
        if not count:
            raise InputError("inputs: there are no points.")
        frame = pd.DataFrame(columns, range(count), dtype=float)
        empty = np.flatnonzero(frame[list(self.outputs)].isna().all(axis=1))
        if len(empty):
            raise InputError(f"outputs: point {empty[0] + 1} has no value. Leave it out.")
        return ImportedTable(frame, list(self.inputs), list(self.outputs), inputs_were_chosen=True)


class NewModel(Results):
    """A new database needs a name and its first results."""

    name: str = Field(pattern=NEW_NAME, examples=["tunnel"])


class Rebuild(Body):
    """A rebuild may name another model."""

    model: str | None = Field(None, description="By default, the one last used.", examples=["auto"])


class Demand(Body):
    """Points to answer on demand, and the rules for when the solver runs."""

    points: dict[str, list[Number] | Number] = Field(examples=[{"alpha": [2.5], "reynolds": 5e5}])
    bypass: bool = Field(False, description="Give the solver's own results, and not the model's.")
    spacing: float | None = Field(None, gt=0, description="Run a point this far from all runs.")
    max_std: dict[str, PositiveFloat] = Field({}, description="Run a point whose error bar is wider.")
    box: bool = Field(False, description="Keep a box filled that follows the points asked for.")

    def check(self, manifest: Manifest) -> None:
        """Refuse too many points, any that the database's solver may not run, and an unknown output."""
        point_count(self.points, MAX_SOLVED)
        for name in self.max_std:
            if name not in manifest.outputs:
                raise InputError(f"max_std.{name}: not an output. {choices(name, manifest.outputs)}")
        columns, _ = query_columns(self.points, manifest.envelope, manifest.conditions, "raise")
        for axis, values in zip(manifest.envelope.varying, columns):
            if axis.discrete and not np.isin(round_significant(values), axis.breakpoints).all():
                raise InputError(f"{axis.name}: is discrete, so the solver runs on its breakpoints only.")


class Problem(BaseModel):
    """A refusal says what was wrong."""

    detail: str


_COLUMN = {"oneOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]}
POINTS_BODY = {
    "required": True,
    "description": "A number or a column for each axis, or a list of points, or CSV with a header.",
    "content": {
        "application/json": {
            "schema": {
                "oneOf": [
                    {"type": "object", "additionalProperties": _COLUMN},
                    {
                        "type": "array",
                        "items": {"type": "object", "additionalProperties": {"type": "number"}},
                    },
                ]
            },
            "example": {"alpha": [0, 2, 4], "reynolds": 5e5},
        },
        "text/csv": {"schema": {"type": "string"}, "example": "alpha,reynolds\n0,5e5\n2,5e5\n"},
    },
}


def point_count(columns: Mapping[str, Any], limit: int) -> int:
    """Return the columns' common length, and refuse unequal lengths or more than `limit`."""
    lengths = {name: len(values) for name, values in columns.items() if isinstance(values, list | np.ndarray)}
    count = max(lengths.values(), default=1)
    for name, length in lengths.items():
        if length > limit:
            raise HTTPException(413, f"{name}: has {length:,} points, over the limit of {limit:,}.")
        if length != count:
            raise InputError(f"{name}: has {length} values, and another column has {count}.")
    return count


def points_from_csv(content: bytes, database: View) -> dict[str, Array]:
    """Read a CSV body with a header into a column for each axis."""
    text = decode(content, "body").encode()
    frame = read_points(text, "body", ReadOptions(), database.inputs, database.manifest.conditions).frame
    return {name: column.to_numpy() for name, column in frame.items()}


def points_from_json(content: bytes, text_axes: Collection[str] = ()) -> dict[str, Any]:
    """Read a JSON body, of columns or a list of points, into a number or list for each axis."""
    try:
        points = orjson.loads(content)
    except orjson.JSONDecodeError as error:
        raise InputError(f"body: is not JSON ({error}). For CSV, send Content-Type: text/csv.") from None
    if isinstance(points, list) and points and all(isinstance(point, dict) for point in points):
        if any(point.keys() != points[0].keys() for point in points):
            raise InputError("body: every point must name the same axes.")
        points = {name: [point[name] for point in points] for name in points[0]}
    if not isinstance(points, dict):
        raise InputError('body: give a column for each axis, as in {"alpha": [0, 2], "reynolds": 5e5}.')
    for name, values in points.items():
        kinds = set(map(type, values if isinstance(values, list) else [values]))
        if not (kinds <= {int, float} or (name in text_axes and kinds == {str})):
            raise InputError(f"{name}: must be a number, or a flat list of numbers.")
    return points


def json_response(content: Any, status: int = 200) -> Response:
    """Answer with JSON, in which arrays become lists and NaN becomes null."""
    coded = orjson.dumps(content, lambda value: value.tolist(), orjson.OPT_SERIALIZE_NUMPY)
    return Response(coded, status, media_type="application/json")


def columns_response(columns: Mapping[str, Array], as_csv: bool) -> Response:
    """Answer with columns of numbers, as CSV or JSON."""
    if as_csv:
        return Response("".join(csv_lines(columns)), media_type="text/csv")
    return json_response(
        {
            name: np.ascontiguousarray(values) if values.ndim else values.item()
            for name, values in columns.items()
        }
    )
