"""The faults of a whole geometry, on which AVL would stop or give wrong numbers."""

import numpy as np

from aerodb.aero.quantities import QUANTITIES, Kind
from aerodb.geometry.avl.configuration import Geometry, Placed
from aerodb.geometry.avl.panels import lattice_panels, surface_panels
from aerodb.study.axes import check_names
from aerodb.support.errors import InputError

# The sizes of AVL's arrays, as OptVL builds it.
LIMITS = {"vortices": 5000, "strips": 500, "surfaces": 100}
MAX_CONTROLS = 30
MAX_SECTION_CONTROLS = 20
MAX_BODIES = 20
MAX_BODY_NODES = 101
_OUTPUTS = ["cl", "cd", "cy", "croll", "cm", "cyaw"]


def check_geometry(geometry: Geometry) -> None:
    """Raise an InputError that names the line of the first fault. Lesser ones are added to the notes."""
    if not geometry.surfaces:
        raise InputError(f"{geometry.mach_line.path}: has no SURFACE, and AVL needs one. Add a wing.")
    if geometry.y_symmetry < 0:
        raise geometry.symmetry_line.error(
            "iYsym = -1 makes the left half the opposite of the right, which no aircraft's is. "
            "Set it to 0, and add YDUPLICATE to each surface that has an image."
        )
    _check_surfaces(geometry)
    _check_doubles(geometry)
    _check_bodies(geometry)
    _check_controls(geometry)


def _check_surfaces(geometry: Geometry) -> None:
    counts = dict.fromkeys(LIMITS, 0)
    for surface in geometry.surfaces:
        if len(surface.sections) < 2:
            raise surface.line.error(
                f"the surface {surface.name!r} has {len(surface.sections)} SECTION, and needs two. Add one."
            )
        spacings = (
            [surface.spanwise] if surface.spanwise else [each.spacing for each in surface.sections[:-1]]
        )
        copies = 1 if surface.mirror_y is None else 2
        strips = copies * sum(spacing[0] for spacing in spacings if spacing)
        for what, count in zip(LIMITS, (strips * surface.chordwise[0], strips, copies)):
            counts[what] += count
            if counts[what] > LIMITS[what]:
                raise surface.line.error(
                    f"the surface {surface.name!r} brings the {what} to {counts[what]}, over AVL's limit of "
                    f"{LIMITS[what]}. Use fewer, as with a lower Nchord or Nspan."
                )
        for panel in surface_panels(surface):
            y = panel.leading_edges[:, 1]
            _check_image(geometry, surface, is_on_plane=bool((y == surface.mirror_y).all()))
            if geometry.y_symmetry and not y.any() and not geometry.is_in_wall(surface):
                raise surface.line.error(
                    f"part of the surface {surface.name!r} lies in the plane that iYsym = 1 makes a wall. "
                    "Make that part a SURFACE of its own."
                )
        if geometry.is_in_wall(surface) and any(section.drag_polar for section in surface.sections):
            geometry.notes.append(f"The CDCL drag of {surface.name!r} is left out, since iYsym = 1 hides it.")


def _check_doubles(geometry: Geometry) -> None:
    """Refuse two surfaces in one place, whose vortices AVL cannot tell apart."""
    seen: dict[frozenset, Placed] = {}
    for panel in lattice_panels(geometry):
        ends = frozenset(map(tuple, (np.c_[panel.leading_edges, panel.chords] / geometry.chord).round(6)))
        if (other := seen.setdefault(ends, panel.surface)) is not panel.surface:
            raise panel.surface.line.error(
                f"the surface {panel.surface.name!r} lies on {other.name!r} ({other.line}). Remove one."
            )


def _check_bodies(geometry: Geometry) -> None:
    count = 0
    for body in geometry.bodies:
        count += 1 if body.mirror_y is None else 2
        if body.points is None:
            raise body.line.error(f"the body {body.name!r} has no shape. Name its file with BFILE.")
        if count > MAX_BODIES or not 2 <= body.lengthwise[0] <= MAX_BODY_NODES:
            raise body.line.error(
                f"AVL holds {MAX_BODIES} bodies, with an Nbody of 2 to {MAX_BODY_NODES}. Keep within that."
            )
        if body.scale[1] * body.scale[2] <= 0:
            raise body.line.error(
                f"the SCALE of the body {body.name!r} leaves it no width. Make it positive."
            )
        _check_image(geometry, body, is_on_plane=body.mirror_y == body.translation[1])


def _check_image(geometry: Geometry, part: Placed, is_on_plane: bool) -> None:
    if is_on_plane:
        raise part.line.error(f"{part.name!r} lies on its own mirror image. Remove its YDUPLICATE.")
    if geometry.y_symmetry and part.mirror_y == 0:
        raise part.line.error(
            f"{part.name!r} is mirrored twice, by YDUPLICATE and by the iYsym on line "
            f"{geometry.symmetry_line.number}. Set iYsym to 0."
        )


def _check_controls(geometry: Geometry) -> None:
    """Refuse a control whose name cannot be that of an axis, and note one that moves nothing."""
    moving = {name for panel in lattice_panels(geometry) for name in panel.flaps}
    spellings: dict[str, str] = {}
    for name, control in geometry.controls.items():
        if (other := spellings.setdefault(name.lower(), name)) != name:
            raise control.line.error(
                f"the controls {name!r} and {other!r} differ only in case, so AVL would move them apart. "
                "Spell them alike, or give one another name."
            )
        if not _can_name_an_axis(name):
            raise control.line.error(
                f"a control cannot be called {name!r:.60}, which has another meaning here or cannot name "
                "an axis. Rename it in each CONTROL line, with letters, digits and _."
            )
        if len(spellings) > MAX_CONTROLS:
            raise control.line.error(f"AVL holds only {MAX_CONTROLS} controls. Remove some.")
        if name not in moving:
            geometry.notes.append(
                f"The control {name!r} on line {control.line.number} moves nothing, since no two "
                "neighbouring sections have it."
            )
    for section in geometry.sections:
        if len(section.controls) > MAX_SECTION_CONTROLS:
            raise section.line.error(
                f"AVL holds only {MAX_SECTION_CONTROLS} controls a section. Remove some."
            )


def _can_name_an_axis(name: str) -> bool:
    quantity = QUANTITIES.get(name.lower())
    if "," in name or (quantity and (quantity.kind is not Kind.CONTROL or quantity.unit != "degree")):
        return False
    try:
        check_names([name], _OUTPUTS)
    except InputError:
        return False
    return True
