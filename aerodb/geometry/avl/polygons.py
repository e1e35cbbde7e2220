"""The polygons that draw an AVL geometry."""

from collections import defaultdict

import numpy as np

from aerodb.aero.aircraft import Part, Point
from aerodb.geometry.avl.configuration import Geometry
from aerodb.geometry.avl.panels import whole_panels
from aerodb.geometry.avl.shapes import whole_bodies
from aerodb.support.arrays import Array

RING_POINTS = 12


def outline(geometry: Geometry, metres: float) -> tuple[Part, ...]:
    """Draw each surface, control and body, given the length of the file's unit in metres."""
    polygons = defaultdict(list)
    for panel in whole_panels(geometry):
        polygons[panel.surface.name, "surface"].append(np.vstack([panel.at(0), panel.at(1)[::-1]]))
        for name, flap in panel.flaps.items():
            free_edge = panel.at(0 if flap.hinges.sum() < 0 else 1)
            polygons[name, "control"].append(np.vstack([panel.at(np.abs(flap.hinges)), free_edge[::-1]]))
    for name, stations in whole_bodies(geometry):
        polygons[name, "body"] += _body_views(stations)
    return tuple(
        Part(name, kind, tuple(_points(polygon * metres) for polygon in drawn))
        for (name, kind), drawn in polygons.items()
    )


def _body_views(stations: Array) -> list[Array]:
    """Give a body's side view, its plan and its widest ring."""
    centres, halves = stations[:, :3], np.c_[np.zeros(len(stations)), stations[:, 3:]]
    views = [
        np.vstack([centres + halves * across, (centres - halves * across)[::-1]])
        for across in ([0, 0, 1], [0, 1, 0])
    ]
    turn = np.linspace(0, 2 * np.pi, RING_POINTS, endpoint=False)
    ring, widest = np.column_stack([0 * turn, np.cos(turn), np.sin(turn)]), halves.sum(axis=1).argmax()
    return [*views, centres[widest] + halves[widest] * ring]


def _points(polygon: Array) -> tuple[Point, ...]:
    return tuple((x, y, z) for x, y, z in (polygon.round(6) + 0.0).tolist())
