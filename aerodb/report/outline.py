"""The airfoil that a database was solved for, ready to be drawn."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from aerodb.estimation.view import View
from aerodb.geometry.airfoil import Airfoil, cosine_spacing
from aerodb.geometry.airfoil_files import read_airfoil
from aerodb.geometry.catalogue import load_airfoil, naca_digits
from aerodb.storage.file_names import file_name
from aerodb.support.errors import InputError

CHORD, MARGIN = 640, 8  # pixels
STATIONS = 201
NO_CAMBER = 5e-4  # chords


def airfoil_drawing(view: View) -> dict[str, Any] | None:
    """Give the outline and the camber line in pixels, at one scale, with the section's main figures."""
    airfoil = solved_airfoil(view)
    if airfoil is None:
        return None
    x = cosine_spacing(STATIONS)
    mean_line = np.mean(airfoil.surfaces(x), axis=0)
    top, bottom = airfoil.points[:, 1].max(), airfoil.points[:, 1].min()

    def pixels(points: Any) -> str:
        return " ".join(f"{MARGIN + CHORD * a:.1f},{MARGIN + CHORD * (top - b):.1f}" for a, b in points)

    hinges = _hinges(view)
    return {
        "name": file_name(solver_section(view)["airfoil"]),
        "width": CHORD + 2 * MARGIN,
        "height": round(CHORD * (top - bottom)) + 2 * MARGIN,
        "outline": pixels(airfoil.points),
        "camber_line": pixels(zip(x, mean_line)),
        "hinges": hinges,
        "hinge_lines": [pixels((at, side[0]) for side in airfoil.surfaces(np.array([at]))) for at in hinges],
        **section_figures(airfoil),
    }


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


def solved_airfoil(view: View) -> Airfoil | None:
    """Read the database's own copy of the outline, or else the study's, if that is still the one solved."""
    manifest, name = view.manifest, solver_section(view).get("airfoil")
    if not isinstance(name, str):
        return None
    with contextlib.suppress(InputError, OSError):
        if kept := view.reader.case_files("airfoil.dat"):
            return read_airfoil(kept[0])
        folder = Path(manifest.provenance.get("study_folder", view.folder.parent))
        airfoil, is_naca = load_airfoil(name, folder), naca_digits(name) and not (folder / name).exists()
        if is_naca or airfoil.fingerprint == manifest.setup_record.get("identity", {}).get("outline"):
            return airfoil
    return None


def _hinges(view: View) -> list[float]:
    """Give the foremost and the aftmost hinge in chords, if the flap is ever deflected."""
    manifest = view.manifest
    ends = {name: [value] for name, value in manifest.conditions.items()}
    ends |= {axis.name: [axis.low, axis.high] for axis in manifest.envelope.varying}
    return (
        sorted(1 - chord for chord in ends.get("flap_chord", []))
        if any(ends.get("flap_deflection", []))
        else []
    )
