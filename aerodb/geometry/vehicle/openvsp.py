"""Reads an OpenVSP model: its wings with their control surfaces, and its fuselages, stacks and pods."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from aerodb.geometry.airfoil import cosine_spacing
from aerodb.geometry.vehicle.openvsp_curves import airfoil_of, half_sizes, value
from aerodb.geometry.vehicle.xml_tree import Reading, check_left_out, read_tree, unrepresented
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context

# OpenVSP has no unit but that of its drag tool. That is feet unless someone has set it,
# so feet prove nothing.
UNITS = {0: "mm", 1: "cm", 2: "m", 3: "in"}
MIRROR_IN_XZ, ABOUT_X, CONTROL_SURFACE = 2, 1, "3"
MOST_BODY_TURN = 15.0  # degrees


def read_openvsp(path: Path, leave_out: Collection[str]) -> Reading:
    tree, reading = read_tree(path, "Vsp_Geometry", "an OpenVSP 3 model"), Reading()
    check_left_out(
        leave_out, [each.text or "" for each in tree.findall("Vehicle/Geom/ParmContainer/Name")], path
    )
    for part in tree.findall("Vehicle/Geom"):
        name, kind = part.findtext("ParmContainer/Name", ""), part.findtext("GeomBase/TypeName", "")
        design = [each.tag for each in part.findall("ParmContainer/Design/*")]
        with error_context(f"{path}: {name!r}"):
            if name in leave_out or kind in ("Blank", "Hinge"):  # Those two only hold other parts.
                continue
            if part.findtext("Geom/Set_List", "1, 1").replace(" ", "").startswith("1,0"):
                reading.notes.append(f"{name!r} is hidden in {path.name}, and so is left out.")
            elif kind in ("Propeller", "Disk") or (kind == "Custom" and design == ["Diameter"]):
                reading.notes.append(
                    f"{name!r} is a propeller. The numbers are those of the airframe without it."
                )
            elif value(part, "ParmContainer/Negative_Volume_Props/Negative_Volume_Flag", 0):
                raise unrepresented("is a hole in another part", name)
            elif kind == "Wing":
                reading.tables["surface"].append(
                    {"name": name, **_copies(part, name), **_wing(part, reading)}
                )
            elif kind in ("Fuselage", "Stack", "Pod"):
                reading.tables["body"].append({"name": name, **_body(part, name, kind)})
            else:
                raise unrepresented(f"is of the type {kind:.40}", name)
    if unit := UNITS.get(int(value(tree, "ParasiteDragMgr//LengthUnit", -1))):
        reading.tables["length_unit"] = unit
    return reading


def _copies(part: Element, name: str) -> dict[str, Any]:
    planar, axial = (value(part, f"ParmContainer/Sym/Sym_{kind}_Flag", 0) for kind in ("Planar", "Axial"))
    if (planar, axial) == (0, ABOUT_X):
        return {"fins": int(value(part, "ParmContainer/Sym/Sym_Rot_N"))}
    if axial or planar not in (0, MIRROR_IN_XZ):
        raise unrepresented("has a symmetry other than XZ, or about X", name)
    return {"mirror": bool(planar)}


def _placed(part: Element, points: Array, pivot: Array) -> tuple[Array, Rotation]:
    """Move points from a part's own axes to the model's. It turns about a share of the way to `pivot`."""
    place, angles = (
        [value(part, f"ParmContainer/XForm/{axis}_{kind}") for axis in "XYZ"]
        for kind in ("Location", "Rotation")
    )
    turn, centre = (
        Rotation.from_euler("XYZ", angles, degrees=True),
        value(part, "ParmContainer/XForm/Origin", 0) * pivot,
    )
    return (turn.apply(points - centre) + centre + place).round(9) + 0.0, turn


def _wing(part: Element, reading: Reading) -> dict[str, Any]:
    """Give the sections and the controls. Each of OpenVSP's sections holds the panel that ends at it."""
    entries = part.findall("WingGeom/XSecSurf/XSec")
    if len(entries) < 2:
        raise InputError("has no sections. Save the model again.")

    def column(name: str) -> Array:
        return np.array([value(each, f"ParmContainer/XSec/{name}") for each in entries])

    chords, spans, dihedrals, twists = map(column, ("Tip_Chord", "Span", "Dihedral", "Twist"))
    spans[0] = dihedrals[0] = 0
    if value(part, "ParmContainer/WingGeom/RelativeDihedralFlag", 0):
        dihedrals = np.cumsum(dihedrals)
    if value(part, "ParmContainer/WingGeom/RelativeTwistFlag", 0):
        twists = np.cumsum(twists)
    aft = spans * np.tan(np.radians(column("Sweep"))) - column("Sweep_Location") * np.diff(
        chords, prepend=chords[0]
    )
    edges = np.c_[aft, spans * np.cos(np.radians(dihedrals)), spans * np.sin(np.radians(dihedrals))].cumsum(
        axis=0
    )
    quarters, turn = _placed(part, edges + np.outer(chords / 4, [1, 0, 0]), np.array([chords[0], 0, 0]))
    # A turn of the whole part about its span is incidence.
    normals = np.cross([1, 0, 0], np.gradient(quarters, axis=0))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12)
    twists = twists - np.degrees(np.arcsin(normals @ turn.apply([1, 0, 0])))
    sections = [
        {
            "at": [x - chord / 4, y, z],
            "chord": chord,
            "twist": twist,
            "airfoil": airfoil_of(entry, part, reading),
        }
        for (x, y, z), chord, twist, entry in zip(
            quarters.tolist(), chords.tolist(), twists.tolist(), entries
        )
    ]
    surfaces = part.findall("Geom/SubSurfaces/SubSurface")
    hinged = [each for each in surfaces if each.findtext("SubSurfaceInfo/Type") == CONTROL_SURFACE]
    return {
        "sections": sections,
        "controls": [_control(each, part, np.cumsum(spans) / spans.sum()) for each in hinged],
    }


def _control(surface: Element, wing: Element, shares: Array) -> dict[str, Any]:
    """Give a control under its own name. OpenVSP's u takes an equal step for each panel and each end cap."""
    root, tip = (bool(value(wing, f"ParmContainer/EndCap/CapU{end}Option", 0)) for end in ("Min", "Max"))
    ends, chords = (
        np.array([value(surface, f"ParmContainer/SS_Control/{name}{end}") for end in ("Start", "End")])
        for name in ("U", "Length_C_")
    )
    span = np.interp(ends * (root + len(shares) - 1 + tip) - root, range(len(shares)), shares)
    hinges = -chords if value(surface, "ParmContainer/SS_Control/LE_Flag", 0) else 1 - chords
    name = re.sub(r"\W+", "_", surface.findtext("ParmContainer/Name", "control").strip().lower())
    return {"name": name, "hinge": hinges[span.argsort()].tolist(), "span": sorted(span.tolist())}


def _body(part: Element, name: str, kind: str) -> dict[str, Any]:
    copies = _copies(part, name)
    if "fins" in copies:
        raise unrepresented("is a body that is repeated about X", name)
    entries = part.findall("*/XSecSurf/XSec")

    def columns(suffix: str) -> Array:
        return np.array(
            [[value(each, f"ParmContainer/XSec/{axis}{suffix}") for axis in "XYZ"] for each in entries]
        )

    if kind == "Pod":
        length, x = value(part, "ParmContainer/Design/Length"), cosine_spacing(21)
        radii = (
            length
            / value(part, "ParmContainer/Design/FineRatio")
            * np.sqrt(np.interp(x, [0, 0.2, 0.6, 1], [0, 1, 1, 0]))
        )
        centres, halves = np.outer(x * length, [1, 0, 0]), np.c_[radii, radii]
    elif len(entries) < 2:
        raise InputError("has no sections. Save the model again.")
    else:
        is_stack = kind == "Stack"
        centres = (
            columns("Delta").cumsum(axis=0)
            if is_stack
            else columns("LocPercent") * value(part, "ParmContainer/Design/Length")
        )
        halves = np.array([half_sizes(each, name) for each in entries])
    centres, turn = _placed(part, centres, centres[-1] * [1, 0, 0])
    if (
        turn.apply([1, 0, 0])[0] < math.cos(math.radians(MOST_BODY_TURN))
        or (np.diff(centres[:, 0]) < 0).any()
    ):
        raise unrepresented(
            "is a body that does not run along x, as a strut, a wheel or a duct does not", name
        )
    if abs(turn.apply([0, 0, 1])[1]) > math.sqrt(0.5):  # It lies on its side.
        halves = halves[:, ::-1]
    stations = np.c_[centres[:, 0], halves, centres[:, 2]]
    return {"stations": stations.tolist(), "y": float(centres[:, 1].mean()), **copies}
