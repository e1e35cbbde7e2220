"""Bodies as the lattice sees them: lines of elliptic sections, which push the flow aside."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from aerodb.geometry.airfoil import cosine_spacing
from aerodb.geometry.avl.panels import Panel
from aerodb.solvers.lattice.strips import Strips, meeting_ends
from aerodb.support.arrays import Array

SEGMENTS = 48
LEAST_CANT = 0.4  # the sine of the dihedral from which a surface counts as a fin
TOUCHING = 1.25  # radii. A root so near to a body's axis is taken to stand on that body.


@dataclass(frozen=True, eq=False)
class Hull:
    """One body, or several that run into each other. It has a row for each station."""

    name: str
    centres: Array
    halves: Array  # the half width and the half height

    @property
    def length(self) -> float:
        return float(np.ptp(self.centres[:, 0]))

    @cached_property
    def areas(self) -> Array:
        return np.pi * self.halves.prod(axis=1)

    @cached_property
    def apparent_areas(self) -> Array:
        """The air that each section carries with it, as it moves sideways and as it moves up."""
        return np.pi * self.halves[:, ::-1] ** 2

    def radii_from_axis(self, points: Array) -> Array:
        """Give how far out each point is, where 1 is the skin.

        It is infinite beyond the nose and the tail.
        """
        x = self.centres[:, 0]
        y, z, half_width, half_height = (
            np.interp(points[:, 0], x, column) for column in (*self.centres.T[1:], *self.halves.T + 1e-12)
        )
        radii = np.hypot((points[:, 1] - y) / half_width, (points[:, 2] - z) / half_height)
        return np.where((x[0] <= points[:, 0]) & (points[:, 0] <= x[-1]), radii, np.inf)

    def disturbance(self, points: Array, onset: Array, mach: float, sharpness: int) -> Array:
        """Give the (motions, points, 3) velocity that it adds, from the (motions, segments, 3) flow past it.

        Sources make its thickness, and doublets turn the crossflow around it. They are smeared over its
        radius, widely with a `sharpness` of one, as in AVL, and hardly beyond its skin with more.
        """
        stretch, steps = np.array([1 / np.sqrt(1 - mach**2), 1, 1]), np.diff(self.centres[:, 0])
        arms = (points[:, None] - between(self.centres)) * stretch
        cores = np.maximum(np.sqrt(between(self.areas) / np.pi), steps / 2)
        squares = ((arms**2).sum(axis=2) ** sharpness + cores ** (2 * sharpness)) ** (1 / sharpness)
        sources = onset[..., 0] * np.diff(self.areas)
        displaced = between(self.areas[:, None] + self.apparent_areas) * stretch[0] * steps[:, None]
        doublets = onset * np.c_[np.zeros(len(steps)), displaced]
        along = np.einsum("msi,psi->mps", doublets, arms)
        outward = (sources[:, None] - 3 * along / squares) / squares**1.5
        velocity = np.einsum("mps,psi->mpi", outward, arms) + squares**-1.5 @ doublets
        return velocity * stretch / (4 * np.pi)


def between(values: Array) -> Array:
    """Give the mean of each station and the next."""
    return (values[1:] + values[:-1]) / 2


def hulls_of(bodies: list[tuple[str, Array]]) -> list[Hull]:
    """Join the bodies that run into each other, such as a spinner, a cowl and a fuselage."""
    if not bodies:
        return []
    meet = np.array([[_runs_into(one, other) for _, other in bodies] for _, one in bodies])
    count, groups = connected_components(meet)
    return [_hull([body for body, own in zip(bodies, groups) if own == group]) for group in range(count)]


def carry_over(panels: list[Panel], hulls: list[Hull]) -> list[Panel]:
    """Give panels that take each root on through its body, across which a surface's lift carries over."""
    is_free, added = meeting_ends(panels).sum(axis=(2, 3)) == 1, []
    for number, end in np.argwhere(is_free):
        panel = panels[number]
        root, outward = panel.at(0.4)[end], panel.spanwise * (1 if end else -1)
        for hull in (hull for hull in hulls if hull.radii_from_axis(root[None])[0] < TOUCHING):
            step = np.array([np.interp(root[0], hull.centres[:, 0], each) for each in hull.centres.T]) - root
            step[2] *= abs(outward[1]) < 0.9  # A high or a low wing goes straight across.
            if step @ outward > 0.02 * panel.chords[end]:
                corners = panel.leading_edges[end] + np.outer([0, 1] if end else [1, 0], step)
                sections, chords = (panel.sections[end],) * 2, panel.chords[[end, end]]
                ends = {"sections": sections, "leading_edges": corners, "chords": chords}
                added.append(replace(panel, **ends, stations=np.linspace(0, 1, 5), flaps={}))
    return added


def one_sidedness(strips: Strips, hull: Hull) -> float:
    """Give 1 if all the fins stand above a body's axis, or all below it, and 0 if they are balanced."""
    places, upright = strips.at(0.25), np.abs(strips.normal[:, 1])
    areas = strips.area * upright * (upright > LEAST_CANT)
    sides = np.sign(places[:, 2] - np.interp(places[:, 0], hull.centres[:, 0], hull.centres[:, 2]))
    return float(abs(areas @ sides) / areas.sum()) if areas.any() else 0.0


def _runs_into(one: Array, other: Array) -> bool:
    """Tell whether either end of a body's axis lies in another, or just against it."""
    reach = 0.01 * np.ptp(other[:, 0])
    ends = one[[0, -1], :3] + [[-reach, 0, 0], [reach, 0, 0]]
    return bool((Hull("", other[:, :3], other[:, 3:]).radii_from_axis(ends) < 1).any())


def _hull(bodies: list[tuple[str, Array]]) -> Hull:
    """Give each station the section of the largest body there."""
    nose, tail = min(each[0, 0] for _, each in bodies), max(each[-1, 0] for _, each in bodies)
    shares = (cosine_spacing(SEGMENTS + 1) + np.linspace(0, 1, SEGMENTS + 1)) / 2
    x = nose + (tail - nose) * shares.clip(1e-9, 1 - 1e-9)  # A flat end has two stations at one x.
    sections = np.array([[np.interp(x, each[:, 0], column) for column in each.T[1:]] for _, each in bodies])
    gaps = np.array([np.maximum(each[0, 0] - x, x - each[-1, 0]) for _, each in bodies])
    largest = np.where(gaps > 0, -gaps, sections[:, 2] * sections[:, 3]).argmax(axis=0)
    chosen = sections[largest, :, np.arange(len(x))]
    name = max(bodies, key=lambda body: np.ptp(body[1][:, 0]))[0]
    return Hull(name, np.c_[x, chosen[:, :2]], chosen[:, 2:])
