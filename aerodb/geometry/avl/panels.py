"""A surface as the panels between its sections, each in its place and with AVL's strips across it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from aerodb.geometry.avl.configuration import Geometry, Surface, WingSection
from aerodb.support.arrays import Array

_MIRROR = np.array([1.0, -1.0, 1.0])


@dataclass(frozen=True)
class HingedPart:
    """The part of a panel that one control moves. Each array has a row for either end of the panel."""

    hinges: Array  # in chords, and negative if the part ahead of the hinge moves
    rotations: Array  # vectors, in degrees for one unit of the control


@dataclass(frozen=True)
class Panel:
    """The piece of a surface between two sections. Each array has a row for either end.

    Its upper side is the one on top when the first end is on the left.
    """

    surface: Surface
    sections: tuple[WingSection, WingSection]
    leading_edges: Array
    chords: Array
    stations: (
        Array  # each strip's edge and then its control points, from 0 at the first end to 1 at the second
    )
    flaps: dict[str, HingedPart]

    @property
    def spanwise(self) -> Array:
        """The unit vector from the first end to the second, as seen from ahead."""
        step = (self.leading_edges[1] - self.leading_edges[0]) * [0, 1, 1]
        return step / np.linalg.norm(step)

    def at(self, chords: float | Array) -> Array:
        """Give the point at each end that lies this share of the chord behind the leading edge."""
        return self.leading_edges + np.outer(chords * self.chords, [1, 0, 0])

    def reversed(self) -> Panel:
        """Give the same panel from its other end, which turns it upside down."""
        flaps = {
            name: HingedPart(flap.hinges[::-1], flap.rotations[::-1]) for name, flap in self.flaps.items()
        }
        ends = self.sections[::-1], self.leading_edges[::-1], self.chords[::-1]
        return Panel(self.surface, *ends, 1 - self.stations[::-1], flaps)

    def mirrored(self, y: float = 0.0) -> Panel:
        """Give the image in the plane at `y`, with each flap moving as its own image."""
        flaps = {
            name: HingedPart(flap.hinges, -flap.rotations * _MIRROR) for name, flap in self.flaps.items()
        }
        return replace(
            self, leading_edges=self.leading_edges * _MIRROR + [0, 2 * y, 0], flaps=flaps
        ).reversed()

    def duplicated(self, y: float) -> Panel:
        """Give the image that YDUPLICATE makes, in which each flap's motion is multiplied by its SgnDup."""
        image, controls = self.mirrored(y), self.sections[0].controls
        flaps = {
            name: HingedPart(flap.hinges, flap.rotations * controls[name].duplicate_sign)
            for name, flap in image.flaps.items()
        }
        return replace(image, flaps=flaps)


def lattice_panels(geometry: Geometry) -> list[Panel]:
    """List the panels that AVL solves for."""
    panels = []
    for surface in geometry.surfaces:
        own = surface_panels(surface)
        panels += own
        if surface.mirror_y is not None:
            panels += [panel.duplicated(surface.mirror_y) for panel in own]
    return panels


def whole_panels(geometry: Geometry) -> list[Panel]:
    """List the panels of the whole aircraft, with the half that iYsym only implies."""
    panels = lattice_panels(geometry)
    halves = [panel for panel in panels if geometry.y_symmetry and panel.leading_edges[:, 1].any()]
    return panels + [panel.duplicated(0.0) for panel in halves]


def surface_panels(surface: Surface) -> list[Panel]:
    """Cut a surface into panels. Raises InputError where AVL could not lay its strips."""
    corners = np.array([section.leading_edge for section in surface.sections]) * surface.scale
    corners += surface.translation
    chords = np.array([section.chord for section in surface.sections]) * surface.scale[0]
    widths = np.hypot(*np.diff(corners[:, 1:], axis=0).T)
    pairs = list(itertools.pairwise(surface.sections))
    panels = []
    for index, (pair, edges) in enumerate(zip(pairs, _stations(surface, widths))):
        if len(edges) < 2:
            continue
        if not chords[index : index + 2].any():
            raise pair[1].line.error("this section and the one before both have no chord. Remove one.")
        if not widths[index]:
            raise pair[1].line.error(
                "this section has the same Yle and Zle as the one before, so there is no room for strips "
                "between them. Move it, or start a new SURFACE here."
            )
        panel = Panel(surface, pair, corners[index : index + 2], chords[index : index + 2], edges, {})
        flaps = {name: _flap(panel, name) for name in pair[0].controls if name in pair[1].controls}
        panels.append(replace(panel, flaps=flaps))
    return panels


def _flap(panel: Panel, name: str) -> HingedPart:
    first, second = (section.controls[name] for section in panel.sections)
    hinges = np.array([first.hinge, second.hinge])
    axis = np.multiply(first.axis, panel.surface.scale)
    if not axis.any():
        axis = np.diff(panel.at(np.abs(hinges)), axis=0)[0]
    return HingedPart(hinges, np.outer([first.gain, second.gain], axis / np.linalg.norm(axis)))


def _stations(surface: Surface, widths: Array) -> list[Array]:
    """Give each panel's stations. A spacing for the whole surface is bent to put an edge on each section."""
    if not widths.any():
        raise surface.line.error(f"the surface {surface.name!r} has no span. Move its sections apart.")
    if surface.spanwise is None:
        spacings = [section.spacing for section in surface.sections[:-1]]
        for section, spacing, width in zip(surface.sections, spacings, widths):
            if spacing is None and width:  # Two sections in one place, with no strips, make a step.
                raise section.line.error(
                    f"neither this section nor the surface {surface.name!r} gives Nspan and Sspace. "
                    "Add them to one or the other."
                )
        return [_spaced(*spacing) if spacing else np.empty(0) for spacing in spacings]
    edges, places = _spaced(*surface.spanwise), np.r_[0, np.cumsum(widths)] / widths.sum()
    nearest = 2 * np.abs(edges[::2] - places[:, None]).argmin(axis=1)
    for section, step in zip(surface.sections[1:], np.diff(nearest)):
        if step < 1:
            raise section.line.error(
                f"the {surface.spanwise[0]} spanwise strips of the surface {surface.name!r} leave none "
                "between this section and the one before. Raise the surface's Nspan."
            )
    return [(edges[a : b + 1] - edges[a]) / (edges[b] - edges[a]) for a, b in itertools.pairwise(nearest)]


def _spaced(count: int, bunching: float) -> Array:
    """Blend AVL's spacings: 0 and 3 are even, 1 is cosine, and 2 is sine, bunched at the end if negative."""
    even = np.linspace(0, 1, 2 * count + 1)
    cosine = (1 - np.cos(np.pi * even)) / 2
    sine = 1 - np.cos(np.pi / 2 * even) if bunching > 0 else np.sin(np.pi / 2 * even)
    weights = np.maximum(1 - np.abs(abs(bunching) - np.arange(4)), 0)
    return weights @ np.array([even, cosine, sine, even])
