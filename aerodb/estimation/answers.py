"""Answers to a query: from the surrogate, or from the cube or build-up."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from aerodb.aero.quantities import canonical_names
from aerodb.estimation.query import query_columns
from aerodb.estimation.reader import DatabaseReader
from aerodb.study.result import Role
from aerodb.support.arrays import Array
from aerodb.support.errors import AerodbError

Inputs = Mapping[str, Any]


def evaluate(
    reader: DatabaseReader, function: Callable[[Array], Array], inputs: Inputs, outside: str
) -> dict[str, Array]:
    """Apply a function of (m, inputs) points to a query, and give each output in the query's shape."""
    columns, shape = query_columns(inputs, reader.fitted.envelope, reader.manifest.conditions, outside)
    values = function(np.column_stack(columns))
    return {
        name: values[:, at].reshape(shape + values.shape[2:])[()] for at, name in enumerate(reader.outputs)
    }


def only_point(reader: DatabaseReader, inputs: Inputs, *, std: bool = False) -> dict[str, Array]:
    """Give the result of a database whose runs are all at one point, and refuse any other point.

    Nothing is fitted, so its standard deviation is the stated noise, or the scatter of the runs if larger.
    """
    from aerodb.storage.run_log import converged_runs, noise_of

    _, shape = query_columns(inputs, reader.manifest.envelope, reader.manifest.conditions, "raise")
    runs = converged_runs(reader.runs, Role.TRAIN)
    if runs.empty:
        raise AerodbError(f"{reader.path}: has no converged run. `aerodb status` says why.")
    results = runs[reader.outputs]
    values = np.fmax(results.std(), noise_of(runs, reader.outputs).max(axis=0)) if std else results.mean()
    return {name: np.full(shape, value)[()] for name, value in zip(reader.outputs, values)}


def point_evaluator(reader: DatabaseReader) -> Callable[[Inputs], dict[str, Array] | None]:
    """Give a quick prediction of one point, which is None for a query that needs checking."""
    from aerodb.surrogates.model import point_predictor

    envelope, outputs = reader.fitted.envelope, reader.outputs
    predict = point_predictor(reader.model)
    spans = [(axis.name, axis.low, axis.high) for axis in envelope.varying]

    def one_point(inputs: Inputs) -> dict[str, Array] | None:
        point = []
        for name, low, high in spans:
            value = inputs.get(name)
            if not (isinstance(value, float | int) and low <= value <= high):
                return None
            point.append(float(value))
        if len(inputs) > len(point) or (envelope.constraints and not envelope.allows(np.array([point]))[0]):
            return None
        return dict(zip(outputs, predict(point)))

    return one_point


def gradient(reader: DatabaseReader, inputs: Inputs, outside: str) -> dict[str, dict[str, Array]]:
    """Give the surrogate's derivative of each output by each input."""
    slopes = evaluate(reader, reader.model.gradient, inputs, outside)
    inputs = canonical_names(inputs, reader.inputs)
    # Where an input is clamped, the output does not change with it.
    is_free = [
        outside != "clamp" or a.holds(np.asarray(inputs[a.name])) for a in reader.fitted.envelope.varying
    ]
    return {
        output: {name: values[..., axis] * is_free[axis] for axis, name in enumerate(reader.inputs)}
        for output, values in slopes.items()
    }


def lookup(reader: DatabaseReader, inputs: Inputs, outside: str) -> dict[str, Array]:
    """Interpolate the cube, or the tables of the build-up, multilinearly."""
    from aerodb.surrogates.numerics.threads import in_chunks

    if not reader.inputs:
        return only_point(reader, inputs)
    table, envelope = reader.table
    columns, shape = query_columns(inputs, envelope, reader.manifest.conditions, outside)
    out = np.empty((table.outputs, len(columns[0])))
    in_chunks(len(columns[0]), lambda start, stop: table.fill(columns, out, start, stop))
    return {name: row.reshape(shape)[()] for name, row in zip(reader.outputs, out)}


def answer_columns(
    reader: DatabaseReader,
    inputs: Inputs,
    outside: str = "raise",
    *,
    table: bool = False,
    std: bool = False,
    slopes: bool = False,
) -> dict[str, Array]:
    """Give a query's inputs and outputs, then such columns as cl_std and d_cl/d_alpha, all of one shape."""
    if not reader.inputs and not slopes:
        stds = only_point(reader, inputs, std=True) if std else {}
        return only_point(reader, inputs) | {f"{name}_std": value for name, value in stds.items()}
    predicted = evaluate(reader, reader.model, inputs, outside) if std or not table else {}
    outputs = lookup(reader, inputs, outside) if table else predicted
    inputs = canonical_names(inputs, reader.inputs)
    columns = {name: np.asarray(inputs[name], float) for name in reader.inputs} | outputs
    for name, model_std in evaluate(reader, reader.model.std, inputs, outside).items() if std else ():
        # A table's own error comes on top of the surrogate's.
        columns[f"{name}_std"] = np.hypot(model_std, outputs[name] - predicted[name])
    for name, by_axis in gradient(reader, inputs, outside).items() if slopes else ():
        columns |= {f"d_{name}/d_{axis}": values for axis, values in by_axis.items()}
    return dict(zip(columns, np.broadcast_arrays(*columns.values())))
