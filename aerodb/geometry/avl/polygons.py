"""The polygons that draw an AVL geometry."""

from collections import defaultdict

import numpy as np

from aerodb.aero.aircraft import Part, Point
from aerodb.geometry.airfoil import cosine_spacing
from aerodb.geometry.avl.configuration import Geometry, SlenderBody
from aerodb.geometry.avl.panels import whole_panels
from aerodb.geometry.avl.shapes import upper_and_lower
from aerodb.support.arrays import Array

BODY_STATIONS = 17
RING_POINTS = 12


def outline(geometry: Geometry, metres: float) -> tuple[Part, ...]:
    """Draw each surface, control and body, given the length of the file's unit in metres."""
    polygons = defaultdict(list)
    for panel in whole_panels(geometry):
        polygons[panel.surface.name, "surface"].append(np.vstack([panel.at(0), panel.at(1)[::-1]]))
        for name, flap in panel.flaps.items():
            free_edge = panel.at(0 if flap.hinges.sum() < 0 else 1)
            polygons[name, "control"].append(np.vstack([panel.at(np.abs(flap.hinges)), free_edge[::-1]]))
    for body in geometry.bodies:
        views = _body_views(body)
        if body.mirror_y is not None:
            views += [view * [1, -1, 1] + [0, 2 * body.mirror_y, 0] for view in views]
        if geometry.y_symmetry and body.translation[1]:
            views += [view * [1, -1, 1] for view in views]
        polygons[body.name, "body"] += views
    return tuple(
        Part(name, kind, tuple(_points(polygon * metres) for polygon in drawn))
        for (name, kind), drawn in polygons.items()
    )


def _body_views(body: SlenderBody) -> list[Array]:
    """Give a body's side view, its plan and its widest ring."""
    assert body.points is not None
    x = body.points[:, 0].min() + np.ptp(body.points[:, 0]) * cosine_spacing(BODY_STATIONS)
    top, bottom = upper_and_lower(body.points, x)
    centres = np.column_stack([x, 0 * x, (top + bottom) / 2]) * body.scale + body.translation
    radii = (top - bottom) / 2 * np.sqrt(body.scale[1] * body.scale[2])
    views = [
        np.vstack([centres + np.outer(radii, across), (centres - np.outer(radii, across))[::-1]])
        for across in ([0, 0, 1], [0, 1, 0])
    ]
    turn = np.linspace(0, 2 * np.pi, RING_POINTS, endpoint=False)
    ring = np.column_stack([0 * turn, np.cos(turn), np.sin(turn)])
    return [*views, centres[radii.argmax()] + radii.max() * ring]


def _points(polygon: Array) -> tuple[Point, ...]:
    return tuple((x, y, z) for x, y, z in (polygon.round(6) + 0.0).tolist())
