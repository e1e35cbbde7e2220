"""Finds whether an aircraft is its own mirror image, and what each control does in that image."""

import numpy as np

from aerodb.geometry.avl.configuration import Geometry, SlenderBody
from aerodb.geometry.avl.panels import Panel, whole_panels
from aerodb.geometry.avl.shapes import camber_line
from aerodb.support.arrays import Array

TOLERANCE = 1e-6
MAX_CAMBER = 2e-5  # chords; a symmetric airfoil's coordinates are rounded
_X = np.linspace(0, 1, 21)


def control_parities(geometry: Geometry) -> dict[str, int] | None:
    """Give each control's sign in the mirror image, or None if the shape has no such symmetry.

    It is 1 for an elevator and -1 for an aileron. It is 0 for one whose image is no setting of that
    same control, such as a single spoiler or ailerons with differential.
    """
    if not geometry.y_symmetry and not _bodies_mirror(geometry.bodies):
        return None
    panels, signs = whole_panels(geometry), {name: {1, -1} for name in geometry.controls}
    places = np.array([np.sort(panel.leading_edges, axis=0) for panel in panels])
    for image in (panel.mirrored() for panel in panels):
        gaps = np.abs(places - np.sort(image.leading_edges, axis=0)).max(axis=(1, 2))
        twin = _twin(image, [panels[index] for index in np.flatnonzero(gaps < TOLERANCE * geometry.span)])
        if twin is None:
            return None
        for name in image.flaps.keys() | twin.flaps.keys():
            signs[name] &= {sign for sign in (1, -1) if _moves_alike(image, twin, name, sign)}
    return {name: max(found, default=0) for name, found in signs.items()}


def _twin(image: Panel, candidates: list[Panel]) -> Panel | None:
    """Find the panel that is the same as `image`, and give it with its ends in the same order."""
    for panel in candidates:
        for twin, side_up in ((panel, 1), (panel.reversed(), -1)):
            if _is_same(image, twin, side_up):
                return twin
    return None


def _is_same(first: Panel, second: Panel, side_up: int) -> bool:
    one, other = first.surface, second.surface
    return (
        (one.chordwise, one.flags) == (other.chordwise, other.flags)
        and _close(first.leading_edges / first.chords.max(), second.leading_edges / first.chords.max())
        and _close(first.chords / first.chords.max(), second.chords / first.chords.max())
        and _close(first.stations, second.stations)
        and all(
            abs(a.incidence + one.angle - side_up * (b.incidence + other.angle)) < TOLERANCE
            and np.abs(camber_line(a, _X) - side_up * camber_line(b, _X)).max() < MAX_CAMBER
            and a.lift_slope_factor == b.lift_slope_factor
            and _polar(a.drag_polar, 1) == _polar(b.drag_polar, side_up)
            for a, b in zip(first.sections, second.sections)
        )
    )


def _moves_alike(first: Panel, second: Panel, name: str, sign: int) -> bool:
    normal = np.cross([1, 0, 0], first.spanwise)
    # To turn about its own normal does nothing to a panel.
    in_plane = np.eye(3) - np.outer(normal, normal)
    flaps = [panel.flaps.get(name) for panel in (first, second)]
    one, other = (flap.rotations @ in_plane if flap else np.zeros((2, 3)) for flap in flaps)
    hinges = [flap.hinges for flap in flaps if flap]
    return _close(one, sign * other) and _close(hinges[0], hinges[-1])


def _polar(numbers: list[float] | None, side_up: int) -> set[tuple[float, float]]:
    return {(side_up * cl, cd) for cl, cd in zip(numbers[::2], numbers[1::2]) if cd} if numbers else set()


def _bodies_mirror(bodies: list[SlenderBody]) -> bool:
    places = []
    for body in bodies:
        x, y, z = body.translation
        shape = (x, z, body.scale, body.lengthwise, np.asarray(body.points).tobytes())
        places += [(shape, y)] if body.mirror_y is None else [(shape, y), (shape, 2 * body.mirror_y - y)]
    return sorted(places) == sorted((shape, -y) for shape, y in places)


def _close(first: Array, second: Array) -> bool:
    return first.shape == second.shape and bool(np.abs(first - second).max() < TOLERANCE)
