"""The curves of OpenVSP's sections: a wing's airfoils, and the shapes across a body."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from aerodb.geometry.airfoil import cosine_spacing
from aerodb.geometry.naca import half_thickness
from aerodb.geometry.vehicle.xml_tree import Reading, number, unrepresented
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

POINT, CIRCLE, ELLIPSE, SUPER_ELLIPSE, ROUNDED_RECTANGLE, GENERAL = range(6)
FOUR_SERIES, SIX_SERIES, FILE_AIRFOIL = 7, 8, 12


def value(parent: Element, path: str, default: float | None = None) -> float:
    """Give one of OpenVSP's parameters."""
    found = parent.find(path)
    if found is None and default is not None:
        return default
    return number(None if found is None else found.get("Value"), path.rpartition("/")[2])


def half_sizes(section: Element, part: str) -> Array:
    """Give the half width and half height of the ellipse that has a section's area and proportions."""
    kind = _kind(section)
    if kind in (POINT, CIRCLE):
        return np.full(2, _curve(section, "Circle_Diameter") / 2 if kind else 0.0)
    names = {ELLIPSE: "Ellipse_", SUPER_ELLIPSE: "Super_", ROUNDED_RECTANGLE: "RoundedRect_", GENERAL: ""}
    if kind not in names:
        raise unrepresented(f"has a section of the type {kind}", part)
    width, height = (_curve(section, names[kind] + size) for size in ("Width", "Height"))
    fill = math.pi / 4  # of the box around it
    if kind == SUPER_ELLIPSE:
        m, n = (1 / max(_curve(section, f"Super_{name}"), 0.1) for name in "MN")
        fill = math.gamma(1 + m) * math.gamma(1 + n) / math.gamma(1 + m + n)
    elif kind == ROUNDED_RECTANGLE and width * height > 0:
        radius = min(_curve(section, "RoundRectXSec_Radius", 0), width / 2, height / 2)
        fill = 1 - (4 - math.pi) * radius**2 / (width * height)
    elif kind == GENERAL:  # Strengths of 0.83 draw an ellipse, and greater ones fill out its corners.
        strength = np.mean([_curve(section, f"{side}Str") for side in ("Top", "Up", "Low", "Bot")])
        fill = float(np.interp(strength, [0, 0.83, 2], [0.5, fill, 0.97]))
    return np.array([width, height]) * math.sqrt(fill / math.pi)


def airfoil_of(section: Element, wing: Element, reading: Reading) -> str:
    """Name a section's airfoil. One that has no name is given its outline in `reading`."""
    kind, thickness = _kind(section), _curve(section, "ThickChord", 0)
    if kind == FILE_AIRFOIL:
        upper, lower = (_points(section, side) for side in ("UpperPnts", "LowerPnts"))
        points = np.vstack([upper[::-1], lower[1:]])
        points[:, 1] *= thickness / (_curve(section, "BaseThickChord", thickness) or 1) or 1
    elif kind in (FOUR_SERIES, SIX_SERIES):
        x = cosine_spacing(81)
        if kind == FOUR_SERIES:
            crest = _curve(section, "CamberLoc")
            camber = _curve(section, "Camber") * (
                1 - ((x - crest) / np.where(x < crest, crest, 1 - crest)) ** 2
            )
        else:  # The mean line of an even load
            inner = x.clip(1e-12, 1 - 1e-12)
            camber = (
                -_curve(section, "IdealCl")
                / (4 * np.pi)
                * (inner * np.log(inner) + (1 - inner) * np.log(1 - inner))
            )
            note = (
                "Six-series airfoils keep their camber and thickness, "
                "but take the four-digit form of thickness."
            )
            reading.notes += [note] if note not in reading.notes else []
        half = half_thickness(x, thickness)
        points = np.c_[np.r_[x[::-1], x[1:]], np.r_[(camber + half)[::-1], (camber - half)[1:]]]
    else:
        raise unrepresented(f"has an airfoil of the type {kind}", wing.findtext("ParmContainer/Name", ""))
    name = f"airfoil {len(reading.outlines) + 1}"
    reading.outlines[name] = (points[::-1] * [1, -1] if _curve(section, "Invert", 0) else points).round(8)
    return name


def _kind(section: Element) -> int:
    return int(number(section.findtext("XSec/XSecCurve/XSecCurve/Type"), "a section's Type"))


def _curve(section: Element, name: str, default: float | None = None) -> float:
    return value(section, f"XSec/XSecCurve/ParmContainer/XSecCurve/{name}", default)


def _points(section: Element, side: str) -> Array:
    numbers = [number(each, side) for each in section.findtext(f".//{side}", "").split(",") if each.strip()]
    if not numbers or len(numbers) % 3:
        raise InputError(f"an airfoil's {side} are not whole. Save the model again.")
    return np.reshape(numbers, (-1, 3))[:, :2]
