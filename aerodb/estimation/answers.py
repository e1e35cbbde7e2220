"""Answers to a query: from the surrogate, or from the cube or build-up."""

import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from aerodb.aero.quantities import canonical_names
from aerodb.estimation.query import query_columns, spelled_outside
from aerodb.estimation.roll import in_missile_axes
from aerodb.estimation.view import View
from aerodb.study.result import Role
from aerodb.support.arrays import Array
from aerodb.support.errors import AerodbError, InputError

if TYPE_CHECKING:
    import xarray as xr

Inputs = Mapping[str, Any]

STEP = 1e-4  # of an axis, or in degrees

logger = logging.getLogger(__name__)


def predict(view: View, inputs: Inputs, outside: str) -> dict[str, Array]:
    """Give the surrogate's values."""
    own, turn = in_missile_axes(view.manifest, inputs)
    return _turned(evaluate(view, view.model, own, outside), turn.values if turn else None)


def deviations(view: View, inputs: Inputs, outside: str) -> dict[str, Array]:
    """Give their standard deviations."""
    own, turn = in_missile_axes(view.manifest, inputs)
    return _turned(evaluate(view, view.std, own, outside), turn.std if turn else None)


def _turned(outputs: dict[str, Array], turn: Callable[[Array], Array] | None) -> dict[str, Array]:
    """Take a missile's outputs to the roll angle that was asked for."""
    if turn is None:
        return outputs
    turned = turn(np.column_stack([np.ravel(values) for values in outputs.values()]))
    return {name: column.reshape(np.shape(outputs[name]))[()] for name, column in zip(outputs, turned.T)}


def evaluate(
    view: View, function: Callable[[Array], Array], inputs: Inputs, outside: str
) -> dict[str, Array]:
    """Apply a function of (m, inputs) points to a query, and give each output in the query's shape."""
    columns, shape = query_columns(inputs, view.fitted.envelope, view.manifest.conditions, outside)
    values = _where_sound(view, function, np.column_stack(columns), outside)
    return {name: values[:, at].reshape(shape + values.shape[2:])[()] for at, name in enumerate(view.outputs)}


def _where_sound(view: View, function: Callable[[Array], Array], points: Array, outside: str) -> Array:
    """Treat a point that is not sound as one outside the envelope.

    Where only some outputs are unsound, as when drag was measured over fewer angles than lift, those are NaN.
    """
    if outside == "extrapolate" or view.sound.is_whole:
        return function(points)
    is_sound = view.sound.holds(points)
    if outside == "raise" and not (is_answered := is_sound.any(axis=1)).all():
        raise InputError(
            f"{view.why_unsound(points[~is_answered][0])} "
            f"{spelled_outside('clamp')} takes the nearest sound point, "
            f"and {spelled_outside('extrapolate')} guesses."
        )
    values, rows = function(points), ~is_sound.all(axis=1)
    if not rows.any():
        return values
    if outside == "clamp":
        nearest = view.sound.clamped(points[rows])
        instead = function(nearest)
        if instead.ndim == 3:  # These are slopes, and nothing changes with an input that is clamped.
            instead = instead * (nearest == points[rows])[:, None]
    else:
        instead = np.array(np.nan)
        lacking = ", ".join(np.array(view.outputs)[~is_sound.all(axis=0)])
        logger.warning("%s is withheld in part. %s", lacking, view.why_unsound(points[rows][0]))
    kept = is_sound[rows].reshape(is_sound[rows].shape + (1,) * (values.ndim - 2))
    values[rows] = np.where(kept, values[rows], instead)
    return values


def users_cube(view: View) -> "xr.Dataset":
    """Give the cube with nothing in its unsound cells, and with words along each text axis."""
    from aerodb.estimation.cube import without_guesses

    cube = without_guesses(view.cube, view.outputs)
    axes = [axis for axis in view.manifest.envelope.text_axes if axis.name in cube.dims]
    return cube.assign_coords({axis.name: axis.spelled(cube[axis.name].values) for axis in axes})


def only_point(view: View, inputs: Inputs, *, std: bool = False) -> dict[str, Array]:
    """Give the result of a database whose runs are all at one point, and refuse any other point.

    Nothing is fitted, so its standard deviation is the stated noise, or the scatter of the runs if larger.
    """
    from aerodb.storage.run_log import converged_runs, noise_of

    _, shape = query_columns(inputs, view.manifest.envelope, view.manifest.conditions, "raise")
    runs = converged_runs(view.runs, Role.TRAIN)
    if runs.empty:
        raise AerodbError(f"{view.path}: has no converged run. `aerodb status` says why.")
    results = runs[view.outputs]
    values = np.fmax(results.std(), noise_of(runs, view.outputs).max(axis=0)) if std else results.mean()
    return {name: np.full(shape, value)[()] for name, value in zip(view.outputs, values)}


def point_evaluator(view: View) -> Callable[[Inputs], dict[str, Array] | None]:
    """Give a quick prediction of one point, which is None for a query that needs checking."""
    from aerodb.surrogates.model import point_predictor

    envelope, outputs = view.fitted.envelope, view.outputs
    if envelope.text_axes:
        return lambda inputs: None
    at_point = point_predictor(view.model)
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
        return dict(zip(outputs, at_point(point))) if view.sound.holds(np.array([point])).all() else None

    return one_point


def gradient(view: View, inputs: Inputs, outside: str) -> dict[str, dict[str, Array]]:
    """Give the surrogate's derivative of each output by each input."""
    if in_missile_axes(view.manifest, inputs)[1]:
        return _by_differences(view, inputs, outside)
    slopes = evaluate(view, view.model.gradient, inputs, outside)
    inputs = canonical_names(inputs, view.inputs)
    # Where an input is clamped, the output does not change with it.
    is_free = [
        not a.labels and (outside != "clamp" or a.holds(np.asarray(inputs[a.name])))
        for a in view.fitted.envelope.varying
    ]
    return {
        output: {name: values[..., axis] * is_free[axis] for axis, name in enumerate(view.inputs)}
        for output, values in slopes.items()
    }


def _by_differences(view: View, inputs: Inputs, outside: str) -> dict[str, dict[str, Array]]:
    """Differentiate a missile's outputs by the angles that the query gives."""
    slopes: dict[str, dict[str, Array]] = {name: {} for name in predict(view, inputs, outside)}
    axes = {axis.name: axis for axis in view.fitted.envelope.varying}
    inputs = canonical_names(inputs, [*axes, "alpha", "beta"])
    for name, value in inputs.items():
        if name not in view.manifest.conditions and not (name in axes and axes[name].labels):
            step = STEP * (axes[name].high - axes[name].low if name in axes else 1)
            above, below = (
                predict(view, {**inputs, name: np.add(value, each)}, outside.replace("raise", "extrapolate"))
                for each in (step, -step)
            )
            for output, by_axis in slopes.items():
                by_axis[name] = (above[output] - below[output]) / (2 * step)
    return slopes


def lookup(view: View, inputs: Inputs, outside: str) -> dict[str, Array]:
    """Interpolate the table multilinearly."""
    if not view.inputs:
        return only_point(view, inputs)
    inputs, turn = in_missile_axes(view.manifest, inputs)
    columns, shape = query_columns(inputs, view.table_envelope, view.manifest.conditions, outside)
    out = (
        view.table.at(columns)
        if view.sound.is_whole
        else _where_sound(view, view.table, np.column_stack(columns), outside).T
    )
    return _turned(
        {name: row.reshape(shape)[()] for name, row in zip(view.outputs, out)}, turn.values if turn else None
    )


def point_lookup(view: View) -> Callable[[dict[str, Any]], dict[str, float] | None]:
    """Give a simulator's quick lookup of one point, which is None for a query that needs checking."""
    is_plain = view.sound.is_whole and not view.manifest.envelope.text_axes
    return view.table.by_name(view.table_envelope) if is_plain else lambda inputs: None


def answer_columns(
    view: View,
    inputs: Inputs,
    outside: str = "raise",
    *,
    table: bool = False,
    std: bool = False,
    slopes: bool = False,
) -> dict[str, Array]:
    """Give a query's inputs and outputs, then such columns as cl_std and d_cl/d_alpha, all of one shape."""
    if not view.inputs and not slopes:
        stds = only_point(view, inputs, std=True) if std else {}
        return only_point(view, inputs) | {f"{name}_std": value for name, value in stds.items()}
    predicted = predict(view, inputs, outside) if std or not table else {}
    outputs = lookup(view, inputs, outside) if table else predicted
    inputs = canonical_names(inputs, [*view.inputs, "alpha", "beta"])
    axes = {axis.name: axis for axis in view.manifest.envelope.text_axes}
    columns = {
        name: np.asarray(inputs[name], str if name in axes else float)
        for name in dict.fromkeys([*view.inputs, "alpha", "beta"])
        if name in inputs and name not in view.manifest.conditions
    } | outputs
    for name, model_std in deviations(view, inputs, outside).items() if std else ():
        # A table's own error comes on top of the surrogate's.
        columns[f"{name}_std"] = np.hypot(model_std, outputs[name] - predicted[name])
    for name, by_axis in gradient(view, inputs, outside).items() if slopes else ():
        columns |= {f"d_{name}/d_{axis}": values for axis, values in by_axis.items()}
    return dict(zip(columns, np.broadcast_arrays(*columns.values())))
