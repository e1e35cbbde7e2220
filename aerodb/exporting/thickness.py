"""Settles the relative thickness of an exported airfoil, which the wind-turbine formats state."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aerodb.estimation.view import View
from aerodb.formats.base import ExportTable
from aerodb.geometry.airfoil import cosine_spacing
from aerodb.geometry.airfoil_files import read_airfoil
from aerodb.support.advice import Placeholder
from aerodb.support.arrays import Array

PERCENT = Placeholder("PERCENT")


def with_thickness(table: ExportTable, given: float | None, view: View) -> ExportTable:
    """Take the thickness that is `given` in percent, or else the data's own, or else the outline's."""
    stated = in_percent(np.array(table.conditions.get("thickness", 0.0)), view.manifest.unit("thickness"))
    outlines = view.reader.case_files("airfoil.dat")
    if given is not None:
        percent, origin = given, "as given"
    elif stated is not None:
        percent, origin = float(stated), "as in the data"
    elif outlines and "thickness" not in table.axes:
        upper, lower = read_airfoil(outlines[0]).surfaces(cosine_spacing(201))
        percent, origin = round(100 * float(np.max(upper - lower)), 1), "measured on the outline"
    else:
        return table
    note = f"The thickness is {percent:g}% of the chord, {origin}."
    return replace(table, thickness=percent / 100).with_notes(note)


def in_percent(thickness: Array, unit: str) -> Array | None:
    """Convert values of a database's `thickness`, or give None if they are no share of the chord.

    Without a unit they are in chords if none is over 1, and otherwise in percent.
    """
    percent = thickness if unit == "percent" or thickness.max() > 1 else np.round(100 * thickness, 8)
    return percent if unit in ("", "1", "percent") and percent.min() > 0 and percent.max() <= 100 else None
