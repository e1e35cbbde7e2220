"""Settles the relative thickness of an exported airfoil, which the wind-turbine formats state."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aerodb.estimation.solved_shape import solved_shape
from aerodb.estimation.view import View
from aerodb.formats.base import ExportTable
from aerodb.formats.hawc2 import in_percent
from aerodb.geometry.airfoil import cosine_spacing


def with_thickness(table: ExportTable, given: float | None, view: View) -> ExportTable:
    """Take the thickness that is `given` in percent, or else the data's own, or else the outline's."""
    stated = in_percent(np.array(table.conditions.get("thickness", 0.0)), view.manifest.unit("thickness"))
    shape = solved_shape(view)
    if given is not None:
        percent, origin = given, "as given"
    elif stated is not None:
        percent, origin = float(stated), "as in the data"
    elif shape and "thickness" not in table.axes:
        upper, lower = shape.airfoil.surfaces(cosine_spacing(201))
        percent, origin = round(100 * float(np.max(upper - lower)), 1), "measured on the outline"
    else:
        return table
    note = f"The thickness is {percent:g}% of the chord, {origin}."
    return replace(table, thickness=percent / 100).with_notes(note)
