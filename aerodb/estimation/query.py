"""From a caller's keywords to points inside the envelope."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from aerodb.aero.quantities import canonical_names
from aerodb.study.envelope import Axis, Case, Envelope
from aerodb.support.advice import option, spelled
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, choices

Outside = Literal["raise", "clamp", "extrapolate"]
POLICIES = get_args(Outside)

MAX_EXTRAPOLATION = 1000  # spans of an axis; a point farther out is a mistake of units


def query_columns(
    inputs: Mapping[str, Any], envelope: Envelope, conditions: Case, outside: str
) -> tuple[tuple[Array, ...], tuple[int, ...]]:
    """Check a query, and give a flat column for each varying axis and the shape that they broadcast to."""
    if outside not in POLICIES:
        raise InputError(f"outside: {choices(str(outside), POLICIES)}")
    inputs = canonical_names(inputs, [*envelope.names, *conditions])
    for name in inputs:
        if name not in envelope.names and name not in conditions:
            raise InputError(f"{name}: is not an axis of this database. {choices(name, envelope.names)}")
    for axis in envelope.varying:
        if axis.name not in inputs:
            raise InputError(f"{axis.name}: needs a value. The database spans {axis}.")
    arrays = {name: as_numbers(name, value) for name, value in envelope.coded(inputs).items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"The inputs do not broadcast together: {shapes}.") from None
    for name in arrays.keys() & conditions.keys():
        if outside != "clamp" and not np.allclose(arrays[name], conditions[name], rtol=1e-9, atol=0):
            raise InputError(f"{name}: is {conditions[name]:g} throughout this database. Leave it out.")
    inside = (_inside(axis, arrays[axis.name], outside) for axis in envelope.varying)
    columns = tuple(_flat(values, shape) for values in inside)
    if envelope.constraints and outside != "extrapolate":
        envelope.require_allowed(
            np.column_stack(columns), f"Give {spelled_outside('extrapolate')}, or stay inside it."
        )
    return columns, shape


def spelled_outside(policy: str) -> str:
    """Spell the option that answers for a point outside the envelope."""
    argument = option("outside", policy)
    return spelled(python=argument, command_line=f"--{policy}", other=argument)


def as_numbers(name: str, value: Any) -> Array:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be a number or an array of them, not {value!r:.60}.") from None


def _inside(axis: Axis, values: Array, outside: str) -> Array:
    ends = np.array([values.min(), values.max()] if values.size else [])
    if not np.isfinite(ends).all():
        raise InputError(f"{axis.name}: must be a finite number, not NaN or infinity.")
    if axis.holds(ends).all():
        return values
    if outside == "clamp":
        return np.clip(values, axis.low, axis.high)
    if outside == "raise":
        raise InputError(
            f"{axis.name} = {ends[~axis.holds(ends)][0]:g} is outside the envelope ({axis}). "
            f"Give {spelled_outside('clamp')} or {spelled_outside('extrapolate')}, or widen the study."
        )
    if np.abs(ends - axis.low).max() > MAX_EXTRAPOLATION * (axis.high - axis.low):
        raise InputError(
            f"{axis.name}: is too far outside the envelope ({axis}) to extrapolate. Check its units."
        )
    if axis.log and ends[0] <= 0:
        raise InputError(f"{axis.name}: is on a log scale, so it must be above zero.")
    return values


def _flat(values: Array, shape: tuple[int, ...]) -> Array:
    # Of one type whatever came in, so that the compiled loops need no second version.
    return np.require(
        values if values.shape == shape else np.broadcast_to(values, shape), requirements=["C", "W", "A"]
    ).ravel()
