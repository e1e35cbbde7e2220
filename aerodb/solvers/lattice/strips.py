"""The chordwise strips of the lifting surfaces, and the wings that they make up."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from aerodb.geometry.avl.panels import Panel
from aerodb.support.arrays import Array, Mask, Rows

AFT = np.array([1.0, 0.0, 0.0])
JOINT = 0.1  # chords. Panels whose ends are this near, and that run the same way, are one wing.


@dataclass(frozen=True, eq=False)
class Strips:
    """Each array has a row for each strip. Three columns are of an edge, the middle and an edge.

    A *wing* is any unbroken run of panels, such as a tailplane or a fin.
    """

    panels: list[Panel]
    panel: Rows
    shares: Array  # of the way along its panel
    leading_edges: Array
    chords: Array

    @classmethod
    def of(cls, panels: list[Panel]) -> Strips:
        own = [np.lib.stride_tricks.sliding_window_view(panel.stations, 3)[::2] for panel in panels]
        panel, shares = np.repeat(np.arange(len(panels)), [len(each) for each in own]), np.vstack(own)
        weights = np.stack([1 - shares, shares], axis=-1)
        corners = np.array([each.leading_edges for each in panels])[panel]
        chords = np.array([each.chords for each in panels])[panel]
        return cls(panels, panel, shares, weights @ corners, np.einsum("sij,sj->si", weights, chords))

    def __len__(self) -> int:
        return len(self.panel)

    @property
    def chord(self) -> Array:
        return self.chords[:, 1]

    @cached_property
    def width(self) -> Array:
        return np.linalg.norm((self.leading_edges[:, 2] - self.leading_edges[:, 0])[:, 1:], axis=1)

    @cached_property
    def area(self) -> Array:
        return self.chord * self.width

    @cached_property
    def spanwise(self) -> Array:
        return np.array([panel.spanwise for panel in self.panels])[self.panel]

    @cached_property
    def normal(self) -> Array:
        return np.cross(AFT, self.spanwise)

    @cached_property
    def incidence(self) -> Array:
        """In radians. The surface between two sections is ruled, so the longer chord counts for more."""
        angles = [[each.incidence + panel.surface.angle for each in panel.sections] for panel in self.panels]
        return np.angle(self.blended(np.exp(1j * np.radians(angles))[self.panel]))

    def at(self, chords: float) -> Array:
        """Give each strip's point that lies this share of the chord behind its leading edge."""
        return self.leading_edges[:, 1] + np.outer(chords * self.chord, AFT)

    def blended(self, ends: Array) -> Array:
        """Blend the (strips, 2, ...) values at the ends of each strip's panel, as its shape is blended."""
        share = self.shares[:, 1]
        weights = np.c_[1 - share, share] * np.array([panel.chords for panel in self.panels])[self.panel]
        return np.einsum("se,se...->s...", weights / self.chord[:, None], ends)

    def have(self, flag: str) -> Mask:
        """Mark the strips whose surface has one of AVL's flags."""
        return np.array([flag in panel.surface.flags for panel in self.panels])[self.panel]

    @cached_property
    def wing(self) -> Rows:
        """The number of each strip's wing."""
        spanwise = np.array([panel.spanwise for panel in self.panels])
        are_joined = meeting_ends(self.panels).any(axis=(1, 3)) & (np.abs(spanwise @ spanwise.T) > 0.5)
        return connected_components(are_joined)[1][self.panel]

    @cached_property
    def is_behind(self) -> Mask:
        """In a row for each strip, the strips whose whole wing is ahead of its own."""
        fronts, backs = (np.full(self.wing.max() + 1, end) for end in (np.inf, -np.inf))
        np.minimum.at(fronts, self.wing, self.at(0)[:, 0])
        np.maximum.at(backs, self.wing, self.at(1)[:, 0])
        return fronts[self.wing, None] > backs[self.wing]

    def wing_total(self, values: Array) -> Array:
        """Give each strip the sum of some values over its wing."""
        return np.bincount(self.wing, values)[self.wing]

    @cached_property
    def mean_chord(self) -> Array:
        return self.wing_total(self.area) / self.wing_total(self.width)

    @cached_property
    def aspect_ratio(self) -> Array:
        return self.wing_total(self.width) / self.mean_chord

    def sweep(self, chords: float) -> Array:
        """Give the mean sweep of each strip's wing, in radians. A rounded tip's own would mislead."""
        x = self.leading_edges[:, :, 0] + chords * self.chords
        angles = np.arctan2(np.abs(x[:, 2] - x[:, 0]), self.width)
        return self.wing_total(angles * self.area) / self.wing_total(self.area)


def meeting_ends(panels: list[Panel]) -> Mask:
    """Tell, in the shape (panels, 2, panels, 2), which ends meet. Each meets itself."""
    corners = np.array([panel.leading_edges for panel in panels]).reshape(-1, 3)
    chords = np.array([panel.chords for panel in panels]).ravel()
    gaps = np.linalg.norm(corners[:, None, 1:] - corners[:, 1:], axis=2)
    is_ahead = corners[:, None, 0] <= corners[:, 0] + chords
    is_near = gaps <= JOINT * np.minimum.outer(chords, chords)
    return (is_near & is_ahead & is_ahead.T).reshape(len(panels), 2, len(panels), 2)
