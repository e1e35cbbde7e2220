"""Extends polars to ±180 degrees with the flat-plate model of Viterna and Corrigan (1982)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aerodb.exporting.trust import polar_dims
from aerodb.formats.base import ExportTable
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource

STALLED = 10.0  # degrees. The model holds from stall onward, so the data must reach this far on one side.
TYPICAL_STALL = 20.0  # degrees
NEAR_BROADSIDE = 70.0  # degrees. Viterna's constants grow without bound toward 90.
RISING_SLOPE = 0.02  # of cl, per degree: about a fifth of that in attached flow
STALL_DROP = 0.02  # the fall in cl that shows a peak
REVERSE_LIFT = 0.7  # of the forward lift, with the trailing edge leading
LEAST_REVERSE_DRAG = 0.02  # The blunt nose then trails, and its wake keeps cd up however clean the section.
# The finest set that the format has room for is used.
ANGLES = (
    np.r_[2:30:2, 30:50:5, 50:140:10, 140:181:5],
    np.r_[4:30:4, 30:181:10],
    np.r_[5:30:5, 30:181:15],
)


@dataclass(frozen=True)
class Polars:
    """Coefficients by name, whose last dimension runs along the rising angles `alphas`."""

    alphas: Array
    coefficients: dict[str, Array]

    def turned_over(self) -> Polars:
        """Give the polars of the airfoil upside down, whose upper side is this one's lower side."""
        turned = {name: values[..., ::-1] for name, values in self.coefficients.items()}
        return Polars(-self.alphas[::-1], {name: v if name == "cd" else -v for name, v in turned.items()})

    def at(self, index: int) -> dict[str, Array]:
        """Give the coefficients at one angle, keeping a last dimension of length one."""
        return {name: values[..., [index]] for name, values in self.coefficients.items()}


@dataclass(frozen=True)
class Plate:
    """Viterna's model, which passes through `lift` and `drag` at the angle `stall`."""

    stall: float
    lift: Array | float
    drag: Array | float
    broadside_drag: float
    least_drag: Array

    def __call__(self, alphas: Array) -> dict[str, Array]:
        """Give cl, cd and cm at angles up to 180 degrees."""
        is_reversed = alphas > 90
        incidence = np.minimum(alphas, 180 - alphas)
        angle, stall = np.radians(np.maximum(incidence, self.stall)), np.radians(self.stall)
        extra_lift = self.lift - self.broadside_drag * np.sin(2 * stall) / 2
        extra_drag = self.drag - self.broadside_drag * np.sin(stall) ** 2
        decay = np.cos(angle) / np.cos(stall)
        cl = self.broadside_drag * np.sin(2 * angle) / 2 + extra_lift * decay**2 * np.sin(stall) / np.sin(
            angle
        )
        cd = self.broadside_drag * np.sin(angle) ** 2 + extra_drag * decay

        # Below stall, from either edge, lift falls to zero and drag to its value edge on.
        share_of_stall = np.clip(incidence / self.stall, 0, 1)
        edge_drag = np.maximum(2 * self.least_drag, np.where(is_reversed, LEAST_REVERSE_DRAG, 0))
        cl = np.where(is_reversed, -REVERSE_LIFT, 1) * cl * share_of_stall
        cd = edge_drag + np.maximum(cd - edge_drag, 0) * share_of_stall**2

        # The centre of pressure moves from the quarter chord to the middle at 90 degrees, and on to 3/4.
        normal = cl * np.cos(np.radians(alphas)) + cd * np.sin(np.radians(alphas))
        return {"cl": cl, "cd": cd, "cm": np.where(alphas < 180, -normal * alphas / 360, 0)}


def extended(table: ExportTable, aspect_ratio: float, max_angles: float) -> ExportTable:
    """Add angles on both sides of a table's alpha, out to ±180 degrees, and mark their cells as extension."""
    import xarray as xr

    cube, alphas = table.cube, table.cube["alpha"].values
    check_span(alphas, must_stall=True)
    below, above = added_angles(alphas, max_angles)
    dims = polar_dims(table)
    data = Polars(alphas, {name: table.values(name, dims) for name in table.outputs})
    broadside_drag = plate_drag(aspect_ratio)
    upper = _upper_side(data, above, broadside_drag)
    lower = _upper_side(data.turned_over(), -below[::-1], broadside_drag).turned_over()

    wide = cube.reindex(alpha=np.r_[below, alphas, above])
    wide["alpha"].attrs = cube["alpha"].attrs
    for name in table.outputs:
        joined = np.concatenate([part.coefficients[name] for part in (lower, data, upper)], axis=-1)
        wide[name] = xr.Variable(dims, joined + 0.0, cube[name].attrs).transpose(*cube[name].dims)
        wide[f"{name}_source"] = wide[f"{name}_source"].fillna(CellSource.EXTENSION).astype(np.int8)
        wide[f"{name}_source"].attrs = cube[f"{name}_source"].attrs
    note = f"Outside alpha {alphas[0]:g} to {alphas[-1]:g} the values are from Viterna's flat-plate model."
    for end, side in ((-alphas[0], "negative"), (alphas[-1], "positive")):
        if end < STALLED:
            note += f" The data stops before {side} stall, which is modelled on the other side's."
    return replace(table, cube=wide).with_notes(note).with_warnings(*_stall_warnings(data))


def plate_drag(aspect_ratio: float) -> float:
    """Give a blade's cd at 90 degrees, at low speed."""
    return 1.11 + 0.018 * min(aspect_ratio, 50)


def check_span(alphas: Array, must_stall: bool) -> None:
    """Refuse angles from which no extension can start."""
    reach = max(-alphas[0], alphas[-1])
    has_attached_flow = alphas[0] < STALLED and alphas[-1] > -STALLED
    if not has_attached_flow or (must_stall and reach < STALLED) or reach >= 180:
        raise InputError(
            f"extend: alpha spans {alphas[0]:g} to {alphas[-1]:g}. It must run from attached flow to stall "
            f"({STALLED:g} degrees or more), and stop short of 180 on both sides."
        )


def added_angles(alphas: Array, max_angles: float) -> tuple[Array, Array]:
    """Choose the angles to add below and above the data, none within half a degree of it but ±180."""
    for angles in ANGLES:
        added = np.r_[-angles[::-1], 0.0, angles]
        below = added[added < max(alphas[0] - 0.5, -179.9)]
        above = added[added > min(alphas[-1] + 0.5, 179.9)]
        if len(below) + len(alphas) + len(above) <= max_angles:
            break
    return below, above


def _upper_side(data: Polars, angles: Array, broadside_drag: float) -> Polars:
    """Give the polars at `angles`, which run from the upper end of the data to 180 degrees."""
    end, last = data.alphas[-1], data.at(-1)
    least_drag = data.coefficients["cd"].min(axis=-1, keepdims=True)
    if end >= STALLED:
        plate = Plate(end, last["cl"], last["cd"], broadside_drag, least_drag)
        rejoined = (end + 180) / 2 if end > NEAR_BROADSIDE else 90.0
    else:
        # This side stops in attached flow, so it borrows the other side's stall, and bridges to it.
        other = data.turned_over()
        nearest = int(np.argmin(np.abs(other.alphas - TYPICAL_STALL)))
        rejoined, stalled = max(other.alphas[nearest], STALLED), other.at(nearest)
        plate = Plate(rejoined, REVERSE_LIFT * stalled["cl"], stalled["cd"], broadside_drag, least_drag)
    if plate.stall > NEAR_BROADSIDE:
        stall = np.radians(TYPICAL_STALL)
        lift, drag = broadside_drag * np.sin(2 * stall) / 2, broadside_drag * np.sin(stall) ** 2
        plate = replace(plate, stall=TYPICAL_STALL, lift=lift, drag=drag)

    # Any step between the data and the model fades out by the angle `rejoined`.
    values, at_end = plate(angles), plate(np.array([end]))
    fade = np.clip((rejoined - angles) / (rejoined - end), 0, 1)
    joined = {name: values[name] + (last[name] - at_end[name]) * fade for name in last}
    return Polars(angles, joined | {"cd": np.maximum(joined["cd"], least_drag)})


def is_rising(data: Polars) -> Mask:
    """Tell for each polar whether its lift is still growing at the last angle, with no peak before."""
    alphas, lift = data.alphas, data.coefficients["cl"].reshape(-1, len(data.alphas))
    # The slope is taken over a degree or more, so that close and noisy points do not decide it.
    before = max(int(np.searchsorted(alphas, alphas[-1] - 1, side="right")) - 1, 0)
    slope = (lift[:, -1] - lift[:, before]) / (alphas[-1] - alphas[before])
    upper = lift[:, alphas >= 0]
    has_peaked = (np.maximum.accumulate(upper, axis=1) - upper).max(axis=1, initial=0) > STALL_DROP
    return (slope > RISING_SLOPE) & ~has_peaked


def _stall_warnings(data: Polars) -> list[str]:
    """Warn of each end of the data that the model takes as stall although lift is still growing there."""
    warnings = []
    for sign, side in ((1, data), (-1, data.turned_over())):
        alphas = side.alphas
        if alphas[-1] < STALLED:
            continue
        rising = is_rising(side)
        if rising.any():
            count = f" in {rising.sum()} of {len(rising)} polars" if len(rising) > 1 else ""
            warnings.append(
                f"The data has not stalled at alpha {sign * alphas[-1]:g}: cl is still "
                f"{'rising' if sign > 0 else 'falling'} there{count}. The extension takes that angle as "
                "stall, so it has too little lift and too much drag beyond it. Add data past stall."
            )
    return warnings
