"""The airfoil that a database was solved for, ready to be drawn."""

from typing import Any

import numpy as np

from aerodb.estimation.solved_shape import STATIONS, section_figures, solved_shape, solver_section
from aerodb.estimation.view import View
from aerodb.geometry.airfoil import cosine_spacing
from aerodb.storage.file_names import file_name

CHORD, MARGIN = 640, 8  # pixels


def airfoil_drawing(view: View) -> dict[str, Any] | None:
    """Give the outline and the camber line in pixels, at one scale, with the section's main figures."""
    shape = solved_shape(view)
    if shape is None:
        return None
    airfoil = shape.airfoil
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
