"""Turns force and moment coefficients between wind, stability and body axes (Etkin and Reid, 1996).

Each function takes columns by name, with `alpha` and `beta` in degrees among them, and gives new columns.
Without `beta` there is no sideslip. In stability axes the forces are still called cl, cd and cy.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from aerodb.aero.missile_axes import ROLL, TOTAL, alpha_and_beta
from aerodb.aero.quantities import LOADS, Frame
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

Columns = Mapping[str, ArrayLike]

MOMENTS = ("croll", "cm", "cyaw")
NEGLIGIBLE = 1e-12  # A factor below this is a zero that rounding has spoilt, as cos 90° is.

# The axis that each force lies along, and its sense on that axis.
_AERODYNAMIC_FORCES = {"cd": (0, -1), "cy": (1, 1), "cl": (2, -1)}
_BODY_FORCES = {"cx": (0, 1), "cy": (1, 1), "cz": (2, 1), "ca": (0, -1), "cn": (2, -1)}


def force_axes(frame: Frame) -> dict[str, tuple[int, int]]:
    """Give each force that has a name in a frame, with the index of its axis and its sense along it."""
    return _BODY_FORCES if frame is Frame.BODY else _AERODYNAMIC_FORCES


def rotation(columns: Columns, source: Frame, target: Frame) -> Array:
    """Give the (..., 3, 3) matrices that turn a vector's components from one frame to another."""
    if source is target:
        return np.eye(3)
    if "alpha" not in columns and TOTAL in columns:
        columns = dict(zip(("alpha", "beta"), alpha_and_beta(columns[TOTAL], columns.get(ROLL, 0.0))))
    if "alpha" not in columns and Frame.BODY in (source, target):
        raise InputError(f"alpha is needed to turn {source} axes into {target} axes, and the data has none.")
    alpha, beta = (np.radians(np.asarray(columns.get(name, 0.0), float)) for name in ("alpha", "beta"))
    alpha, beta = np.broadcast_arrays(alpha, beta)
    return np.swapaxes(_to_body(target, alpha, beta), -1, -2) @ _to_body(source, alpha, beta)


def rotate_forces(columns: Columns, source: Frame, target: Frame, wanted: Iterable[str]) -> dict[str, Array]:
    """Give the `wanted` forces in the target frame. A force that they depend on must be in `columns`.

    >>> forces = rotate_forces({"alpha": 90, "cl": 0.0, "cd": 2.0}, Frame.WIND, Frame.BODY, ["cn"])
    >>> print(forces["cn"])
    2.0
    """
    matrix, components = rotation(columns, source, target), force_components(columns, source)
    forces = {}
    for name in wanted:
        axis, sense = force_axes(target)[name]
        factors = [sense * matrix[..., axis, index] for index in range(3)]
        forces[name] = weighted_sum(factors, components, f"{name} in {target} axes")
    return forces


def rotate_moments(
    columns: Columns, source: Frame, target: Frame, span_in_chords: float | None = None
) -> dict[str, Array]:
    """Give in the target frame each moment that `columns` has.

    In sideslip, wind axes mix pitch with roll. These are on different lengths, hence `span_in_chords`.
    """
    matrix = rotation(columns, source, target)
    if span_in_chords is None and np.abs(matrix[..., 1, ::2]).max() > NEGLIGIBLE:
        raise InputError("The reference span and chord are needed to turn moments to or from wind axes.")
    lengths = (span_in_chords or 1.0, 1.0, span_in_chords or 1.0)
    components = [(name, _column(columns, name)) for name in MOMENTS]
    moments = {}
    for axis, name in enumerate(MOMENTS):
        if name in columns:
            factors = [matrix[..., axis, index] * lengths[index] / lengths[axis] for index in range(3)]
            moments[name] = weighted_sum(factors, components, f"{name} in {target} axes")
    return moments


def forces_among(outputs: Iterable[str]) -> list[str]:
    """Select the outputs that are force coefficients."""
    return [name for name in outputs if name in LOADS and name not in MOMENTS]


def wind_side_force(columns: Columns) -> Array:
    """Give the side force in wind axes, from `cy` in body axes and `cd` along the wind."""
    beta = np.radians(np.asarray(columns.get("beta", 0.0), float))
    terms = [(name, _column(columns, name)) for name in ("cy", "cd")]
    return weighted_sum([1 / np.cos(beta), np.tan(beta)], terms, "cy in wind axes")


def force_components(columns: Columns, frame: Frame) -> list[tuple[str, Array | None]]:
    """Give the force along each of a frame's three axes, or None, with the name that it has or would have."""
    components: list[tuple[str, Array | None]] = []
    for axis in range(3):
        senses = {name: sense for name, (along, sense) in force_axes(frame).items() if along == axis}
        given = next((name for name in senses if name in columns), None)
        if given is None:
            components.append((" or ".join(senses), None))
        else:
            components.append((given, senses[given] * np.asarray(columns[given], float)))
    return components


def weighted_sum(factors: Sequence[Array], terms: Sequence[tuple[str, Array | None]], purpose: str) -> Array:
    """Add up named terms. One may be missing, or have gaps, only where its factor is zero."""
    total = np.zeros(())
    for factor, (name, values) in zip(factors, terms):
        counts = np.abs(factor) > NEGLIGIBLE
        if values is not None:
            total = total + np.where(counts, factor * values, 0.0)
        elif counts.any():
            raise InputError(f"{name} is needed to give {purpose}, and the data has none.")
    return total


def _column(columns: Columns, name: str) -> Array | None:
    return np.asarray(columns[name], float) if name in columns else None


def _to_body(frame: Frame, alpha: Array, beta: Array) -> Array:
    """Give the matrices whose columns are a frame's axes, written in body axes."""
    alpha = np.zeros_like(alpha) if frame is Frame.BODY else alpha
    beta = beta if frame is Frame.WIND else np.zeros_like(beta)
    cos_a, sin_a, cos_b, sin_b = np.cos(alpha), np.sin(alpha), np.cos(beta), np.sin(beta)
    rows = [
        [cos_a * cos_b, -cos_a * sin_b, -sin_a],
        [sin_b, cos_b, np.zeros_like(beta)],
        [sin_a * cos_b, -sin_a * sin_b, cos_a],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))
