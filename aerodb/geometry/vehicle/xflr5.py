"""Reads a plane that XFLR5 has exported as XML: its wings, its body and its masses."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from aerodb.geometry.avl.mass import total_mass
from aerodb.geometry.catalogue import load_airfoil
from aerodb.geometry.vehicle.xml_tree import Reading, check_left_out, number, read_tree, unrepresented
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context

FLAT_PLATE = "naca0004"
LUMPS = 8  # between two sections, among which a part's own mass is shared


def read_xflr5(path: Path, leave_out: Collection[str]) -> Reading:
    """Read the file's one plane, in metres."""
    tree, reading = read_tree(path, "explane", "an XFLR5 plane"), Reading()
    check_left_out(leave_out, [(each.text or "").strip() for each in tree.findall("Plane/*/Name")], path)
    with error_context(path):
        if len(planes := tree.findall("Plane")) != 1:
            raise InputError(f"has {len(planes)} planes. Export one plane to a file of its own.")
        metres, kilograms = (
            _number(tree, f"Units/{unit}") for unit in ("length_unit_to_meter", "mass_unit_to_kg")
        )
        bodies = planes[0].findall("body") if planes[0].findtext("has_body", "true").strip() == "true" else []
        masses = [*_point_masses(planes[0], np.zeros(3), metres, kilograms)]
        for part in (*planes[0].findall("wing"), *bodies):
            if (name := part.findtext("Name", part.tag).strip()) in leave_out:
                continue
            with error_context(f"{part.tag} {name!r}"):
                origin = metres * _point(part.findtext("Position", "0, 0, 0"))
                if part.tag == "wing":
                    entries, lumps = _wing(part, origin, metres, path.parent, reading)
                else:
                    entries, lumps = _body(part, name, origin, metres)
                reading.tables["surface" if part.tag == "wing" else "body"] += [
                    {"name": name} | each for each in entries
                ]
                # XFLR5 writes this one mass in kilograms, whatever its unit.
                lumps[:, 0] *= (
                    number(part.findtext("Inertia/Volume_Mass", "0"), "Volume_Mass") / lumps[:, 0].sum()
                )
                masses += [*lumps, *_point_masses(part, origin, metres, kilograms)]
    reading.tables["length_unit"] = "m"
    if sum(row[0] for row in masses) > 0:
        mass = total_mass(np.pad(np.array(masses), [(0, 0), (0, 6)]))
        if min(mass.ixx, mass.iyy, mass.izz) > 1e-12:
            inertia = [mass.ixx, mass.iyy, mass.izz, mass.ixz]
            reading.tables["mass"] = {"mass": mass.mass, "cg": [*mass.cg], "inertia": inertia}
    reading.notes.append(
        f"{path.name} does not say where its hinges are. For controls, write a vehicle file."
    )
    return reading


def _wing(
    wing: Element, origin: Array, metres: float, folder: Path, reading: Reading
) -> tuple[list[Any], Array]:
    """Give a wing's surfaces, and rows of a share of its mass and a place."""
    sections = wing.findall("Sections/Section")
    if len(sections) < 2:
        raise InputError(f"has {len(sections)} Section, and needs two.")
    along, chords, x, dihedrals, twists = (
        np.array([_number(each, tag) for each in sections]) * unit
        for tag, unit in zip(("y_position", "Chord", "xOffset", "Dihedral", "Twist"), (metres,) * 3 + (1, 1))
    )
    steps = np.diff(along) * np.exp(1j * np.radians(dihedrals[:-1]))
    across, tilt = along[0] + np.r_[0, np.cumsum(steps)], _number(wing, "Tilt_angle")
    # The sections turn about their quarter chords, and the whole wing about its origin.
    across -= 1j * (x + chords / 4) * np.sin(np.radians(tilt))
    is_fin, is_double, is_both_ways = (_is_set(wing, flag) for flag in ("isFin", "isDoubleFin", "isSymFin"))
    turns = [1] if not is_fin else [1j, -1j] if is_both_ways else [1j]
    edges = [origin + np.c_[x, (turn * across).real, (turn * across).imag] for turn in turns]
    airfoils = [_airfoil(each, folder, reading) for each in sections]
    is_mirrored = is_double or not is_fin
    surfaces = [
        {
            "mirror": is_mirrored,
            "sections": [
                {"at": at, "chord": chord, "twist": twist + tilt, "airfoil": airfoil}
                for at, chord, twist, airfoil in zip(
                    side.tolist(), chords.tolist(), twists.tolist(), airfoils
                )
            ],
        }
        for side in edges
    ]
    lumps = np.vstack([_lumps(chords**2, side + np.outer(0.42 * chords, [1, 0, 0]), along) for side in edges])
    return surfaces, np.vstack([lumps, lumps * [1, 1, -1, 1]]) if is_mirrored else lumps


def _airfoil(section: Element, folder: Path, reading: Reading) -> str:
    """Find the airfoil that a section names. XFLR5 keeps its outline elsewhere, in the project."""
    name = section.findtext("Right_Side_FoilName", "").strip()
    if name != section.findtext("Left_Side_FoilName", name).strip():
        raise InputError(f"has {name!r} on the right side only. Give both sides one airfoil.")
    plain = name.partition("_")[0]  # A copy with a flap is often named as in NACA0014_Flap.
    for spelling in (
        f"{name}.dat",
        name,
        f"{plain}.dat",
        plain,
        FLAT_PLATE if plain.lower() == "flat" else "",
    ):
        try:
            load_airfoil(spelling, folder)
        except InputError:
            continue
        note = (
            f"The airfoil {name!r} is taken as {spelling}. For another, "
            f"save it beside the plane as {name}.dat."
        )
        if not spelling.startswith(name) and note not in reading.notes:
            reading.notes.append(note)
        return spelling
    raise InputError(
        f"the airfoil {name!r} is not known. Export it from XFLR5 as {name}.dat, beside this file."
    )


def _body(body: Element, name: str, origin: Array, metres: float) -> tuple[list[Any], Array]:
    """Give a body whose ellipses have the areas of its frames. A frame lists the points of one side."""
    rows = []
    for frame in body.findall("frame"):
        _, y, z = metres * np.reshape([_point(each.text) for each in frame.findall("point")], (-1, 3)).T
        if len(y) < 2:
            raise unrepresented("has a frame of fewer than two points", name)
        half_width, half_height = np.abs(y).max(), np.ptp(z) / 2
        area = abs(y @ np.roll(z, 1) - z @ np.roll(y, 1)) / (2 if y.min() < 0 < y.max() else 1)
        fill = np.sqrt(area / (np.pi * half_width * half_height)) if area else 1.0
        x = metres * _point(frame.findtext("Position"))[0]
        rows.append([x + origin[0], fill * half_width, fill * half_height, z.min() + half_height + origin[2]])
    if len(rows) < 2:
        raise unrepresented("has no frames in this file", name)
    x, half_width, half_height, z = np.array(rows).T
    lumps = _lumps(half_width + half_height, np.c_[x, 0 * x + origin[1], z], x)
    return [{"stations": np.array(rows).tolist(), "y": float(origin[1])}], lumps


def _lumps(densities: Array, places: Array, along: Array) -> Array:
    at = np.interp((np.arange(count := LUMPS * len(along)) + 0.5) / count, [0, 1], along[[0, -1]])
    return np.column_stack([np.interp(at, along, column) for column in (densities + 1e-12, *places.T)])


def _point_masses(part: Element, origin: Array, metres: float, kilograms: float) -> Iterator[Array]:
    for each in part.findall("Inertia/Point_Mass"):
        yield np.r_[kilograms * _number(each, "Mass"), origin + metres * _point(each.findtext("coordinates"))]


def _number(parent: Element, tag: str) -> float:
    return number(parent.findtext(tag), tag)


def _point(text: str | None) -> Array:
    if len(parts := (text or "").split(",")) != 3:
        raise InputError(f"the point {text!r:.40} needs x, y and z.")
    return np.array([number(part, "a coordinate") for part in parts])


def _is_set(wing: Element, flag: str) -> bool:
    return wing.findtext(flag, "").strip().lower() == "true"
