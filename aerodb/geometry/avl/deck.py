"""Writes a geometry out again for AVL, so that AVL solves exactly what was read and checked.

Parts, controls and files are given plain numbered names, and comments are gone. The deck therefore
holds all that decides a result and nothing else.
"""

from collections.abc import Iterable
from itertools import accumulate

from aerodb.geometry.avl.configuration import Geometry, Placed, WingSection
from aerodb.support.arrays import Array

GEOMETRY_FILE = "aircraft.avl"


def write_deck(geometry: Geometry) -> dict[str, str]:
    """Give the text of the geometry file and of each coordinate file, by name."""
    files: dict[str, str] = {}
    lines = [
        "aircraft",
        "0",  # Each case sets its own Mach number.
        _row([geometry.y_symmetry, geometry.z_symmetry, geometry.z_plane]),
        _row([geometry.area, geometry.chord, geometry.span]),
        _row(geometry.moment_point),
        _row([geometry.parasite_drag]),
        *_entry("CORE", geometry.core),
    ]
    controls = list(geometry.controls)
    for number, (surface, component) in enumerate(zip(geometry.surfaces, _components(geometry)), 1):
        if geometry.is_in_wall(surface):
            continue  # It has no lift, and AVL would make one up from a singular matrix.
        lines += ["SURFACE", f"surface{number}", _row([*surface.chordwise, *(surface.spanwise or ())])]
        lines += [*_placement(surface), *_entry("ANGLE", [surface.angle]), *sorted(surface.flags)]
        lines += _entry("COMPONENT", None if component is None else [component])
        for section in surface.sections:
            lines += _section(section, controls, files)
    for number, body in enumerate(geometry.bodies, 1):
        assert body.points is not None
        lines += ["BODY", f"body{number}", _row(body.lengthwise), *_placement(body)]
        lines += ["BFILE", _file_of(body.points, files)]
    return {GEOMETRY_FILE: "\n".join(lines) + "\n", **files}


def _components(geometry: Geometry) -> list[int | None]:
    """Give each surface's COMPONENT, where AVL must be told it.

    By default that is the surface's own number, counting images. Leaving a surface out would change the later
    numbers, so that one might join a component that the file names.
    """
    stated = [surface.component for surface in geometry.surfaces]
    if not (any(stated) and any(map(geometry.is_in_wall, geometry.surfaces))):
        return stated
    numbers = accumulate((1 if surface.mirror_y is None else 2 for surface in geometry.surfaces), initial=1)
    return [number if own is None else own for own, number in zip(stated, numbers)]


def _placement(part: Placed) -> list[str]:
    image = None if part.mirror_y is None else [part.mirror_y]
    return [
        *_entry("SCALE", part.scale),
        *_entry("TRANSLATE", part.translation),
        *_entry("YDUPLICATE", image),
    ]


def _section(section: WingSection, controls: list[str], files: dict[str, str]) -> list[str]:
    lines = _entry(
        "SECTION", [*section.leading_edge, section.chord, section.incidence, *(section.spacing or ())]
    )
    if section.naca:
        lines += [f"NACA {_row(section.chord_range)}", section.naca]
    elif section.points is not None:
        lines += [f"AFILE {_row(section.chord_range)}", _file_of(section.points, files)]
    for name, control in section.controls.items():
        # AVL reads only the first 120 characters of this line.
        numbers = _row([control.gain, control.hinge, *control.axis, control.duplicate_sign], digits=11)
        lines += ["CONTROL", f"c{controls.index(name) + 1} {numbers}"]
    return lines + _entry("CLAF", [section.lift_slope_factor]) + _entry("CDCL", section.drag_polar)


def _file_of(points: Array, files: dict[str, str]) -> str:
    """Add a coordinate file to `files`, unless it is there already, and give its name."""
    text = "shape\n" + "".join(f"{_row(point)}\n" for point in points)
    name = next((name for name in files if files[name] == text), f"shape{len(files) + 1}.dat")
    files[name] = text
    return name


def _entry(keyword: str, numbers: Iterable[float] | None) -> list[str]:
    return [] if numbers is None else [keyword, _row(numbers)]


def _row(numbers: Iterable[float], digits: int = 14) -> str:
    return " ".join(f"{number + 0.0:.{digits}g}" for number in numbers)
