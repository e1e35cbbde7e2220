"""Finds the shape that a database's runs were made on."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from aerodb.estimation.view import View
from aerodb.geometry.airfoil import Airfoil, cosine_spacing
from aerodb.geometry.airfoil_files import read_airfoil
from aerodb.geometry.catalogue import load_airfoil, naca_digits
from aerodb.geometry.shape import OUTLINE_FILE, Shape
from aerodb.support.errors import InputError

STATIONS = 201
NO_CAMBER = 5e-4  # chords


def section_figures(airfoil: Airfoil) -> dict[str, Any]:
    """Give the greatest thickness and camber, each with its place, in chords. No camber is None."""
    x = cosine_spacing(STATIONS)
    upper, lower = airfoil.surfaces(x)
    thickness, mean_line = upper - lower, (upper + lower) / 2
    camber = mean_line - np.interp(x, [0, 1], mean_line[[0, -1]])
    thickest, most_cambered = thickness.argmax(), np.abs(camber).argmax()
    return {
        "thickness": (thickness[thickest], x[thickest]),
        "camber": (camber[most_cambered], x[most_cambered])
        if abs(camber[most_cambered]) > NO_CAMBER
        else None,
    }


def solver_section(view: View) -> dict[str, Any]:
    """Give the [solver] section of the database's set-up, which is empty for imported data."""
    return view.manifest.setup_record.get("solver", {})


def solved_shape(view: View) -> Shape | None:
    """Read the database's own copy of the outline, or else the study's, if that is still the one solved."""
    manifest, name = view.manifest, solver_section(view).get("airfoil")
    if not isinstance(name, str):
        return None
    with contextlib.suppress(InputError, OSError):
        if kept := view.reader.case_files(OUTLINE_FILE):
            return Shape(read_airfoil(kept[0]))
        folder = Path(manifest.provenance.get("study_folder", view.folder.parent))
        airfoil, is_naca = load_airfoil(name, folder), naca_digits(name) and not (folder / name).exists()
        if is_naca or airfoil.fingerprint == manifest.setup_record.get("identity", {}).get("outline"):
            return Shape(airfoil)
    return None
