"""Adds profile drag and stall to AVL's loads, by looking up each strip's lift in its section's polar.

Stall follows the critical-section method (Anderson, 1936): a surface reaches its greatest lift when its
first strip does. Each side of each surface stalls by itself. What follows the stall is only a sketch, in
which that side's lift falls to `LIFT_AFTER_STALL` of its peak and its drag rises.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aerodb.aero.reference import RATES
from aerodb.geometry.airfoil import Airfoil
from aerodb.geometry.avl.configuration import Geometry, Surface, WingSection
from aerodb.geometry.avl.panels import Panel, lattice_panels, surface_panels
from aerodb.geometry.naca import naca_airfoil
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

PLAIN_SECTION = "0009"  # for a section that names no airfoil
LIFT_AFTER_STALL = 0.7
STALL_WIDTH = 0.4  # The lift has settled when AVL's is past the stall by this share.
MIN_HINGE = 0.3  # A control that is hinged further forward turns the whole section, and is no flap.
MIN_STALL_LIFT = 0.3
_TO_BODY = np.array([-1.0, 1.0, -1.0])

# Polars are made at fixed levels and blended, so that no case depends on the others in its study.
REYNOLDS_RATIO = 1.5
REYNOLDS_RANGE = (1e4, 1e8)
FLAP_STEP = 5.0
MAX_FLAP = 40.0
ALPHAS = np.arange(-25, 25.1, 0.5)
SEPARATED_DRAG = 0.08  # With this much more than its least drag, a section is past its stall.
# A polar is its lowest and highest cl, and then its cd at these shares of the way between them.
SHARES = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2


@dataclass(frozen=True)
class Strip:
    """One of AVL's strips, in the file's axes and unit."""

    surface: str
    side: tuple[int, int]  # its surface's line, and the sign of its y
    airfoils: tuple[Airfoil, Airfoil]
    share: float  # of the second airfoil
    quarter_chord: Array
    spanwise: Array
    chord: float
    area: float
    sweep_cosine: float
    hinge: float
    gains: dict[str, float]  # the flap's degrees, trailing edge down, for one unit of each control
    is_loaded: bool

    def polar(self, case: Case, reynolds: float) -> Array:
        """Blend the polars of the sections on either side, with the flap where the case puts it."""
        deflection = sum(gain * case[name] for name, gain in self.gains.items())
        first, second = (section_polar(each, reynolds, self.hinge, deflection) for each in self.airfoils)
        return first + self.share * (second - first)


class Strips:
    """All the strips of a geometry, in AVL's order."""

    def __init__(self, geometry: Geometry):
        self.geometry = geometry
        airfoils = {section.line.number: _airfoil(section) for section in geometry.sections}
        # AVL is not given a surface in the wall of iYsym, so its strips come last, and have only drag.
        panels = sorted(lattice_panels(geometry), key=lambda panel: geometry.is_in_wall(panel.surface))
        self.strips = [strip for panel in panels for strip in _strips(panel, airfoils)]

    def viscous_loads(self, case: Case, lifts: Array, reynolds: float) -> tuple[Array, Array, str]:
        """Give the force and moment coefficients to add, in body axes, and a doubt if a strip has stalled.

        `lifts` are AVL's strip lift coefficients, and `reynolds` is for one unit of the file's length.
        """
        geometry = self.geometry
        strips = [strip for strip in self.strips if strip.is_loaded]
        lifts = np.pad(lifts, (0, len(self.strips) - len(lifts)))[[strip.is_loaded for strip in self.strips]]
        lengths = np.array([geometry.span, geometry.chord, geometry.span])
        arms = np.array([strip.quarter_chord for strip in strips]) - geometry.moment_point
        winds = _wind(case) + np.cross(arms, 2 * _TO_BODY * [case[name] for name in RATES] / lengths)
        speeds = np.maximum(np.linalg.norm(winds, axis=1), 1e-3)
        cl = lifts / speeds**2
        polars = np.array(
            [strip.polar(case, reynolds * strip.chord * speed) for strip, speed in zip(strips, speeds)]
        )
        cd = np.array(
            [np.interp(lift, low + SHARES * (high - low), cds) for lift, (low, high, *cds) in zip(cl, polars)]
        )

        limits = np.maximum(np.where(cl > 0, polars[:, 1], -polars[:, 0]), MIN_STALL_LIFT)
        loading = np.abs(cl) / (limits * [strip.sweep_cosine for strip in strips])
        lost = cl * _lost_shares(strips, loading)
        cd += np.abs(lost) * np.tan(np.minimum(np.abs(cl) / (2 * np.pi), np.pi / 4))

        upward = np.cross(winds, [strip.spanwise for strip in strips])
        upward /= np.maximum(np.linalg.norm(upward, axis=1, keepdims=True), 1e-12)
        weights = np.array([strip.area for strip in strips]) * speeds**2 / geometry.area
        if geometry.y_symmetry:  # Each strip stands for its image too, unless it is on the centre plane.
            weights *= [2 if strip.side[1] else 1 for strip in strips]
        forces = weights[:, None] * (cd[:, None] * winds / speeds[:, None] - lost[:, None] * upward)
        force, moment = forces.sum(axis=0), np.cross(arms, forces).sum(axis=0) / lengths
        if geometry.y_symmetry:
            force, moment = force * [1, 0, 1], moment * [0, 1, 0]
        first = strips[int(loading.argmax())].surface.replace("; ", ", ")
        doubt = f"a section of {first!r} has stalled, so the loads are only a rough estimate"
        return force * _TO_BODY, moment * _TO_BODY, doubt if loading.max() > 1 else ""


def _wind(case: Case) -> Array:
    alpha, beta = np.radians([case["alpha"], case["beta"]])
    return np.array([np.cos(alpha) * np.cos(beta), -np.sin(beta), np.sin(alpha) * np.cos(beta)])


def _lost_shares(strips: list[Strip], loading: Array) -> Array:
    """Give the share of its lift that each strip loses, from the most loaded strip on its side."""
    worst: dict[tuple[int, int], float] = {}
    for strip, each in zip(strips, loading):
        worst[strip.side] = max(worst.get(strip.side, 1.0), each)
    excess = np.array([worst[strip.side] for strip in strips])
    progress = np.minimum((excess - 1) / STALL_WIDTH, 1)
    return 1 - (1 - (1 - LIFT_AFTER_STALL) * progress * (2 - progress)) / excess


def _airfoil(section: WingSection) -> Airfoil:
    try:
        if section.points is not None:
            return Airfoil.checked("section", section.points)
        return naca_airfoil(section.naca if section.naca and int(section.naca) else PLAIN_SECTION)
    except InputError as error:
        raise section.line.error(f"section_polars needs a real airfoil here, but this one: {error}") from None


def _strips(panel: Panel, airfoils: dict[int, Airfoil]) -> list[Strip]:
    first, second = (airfoils[section.line.number] for section in panel.sections)
    ends, spanwise = panel.at(0.25), panel.spanwise
    width = float((ends[1] - ends[0]) @ spanwise)
    flaps = {name: flap for name, flap in panel.flaps.items() if flap.hinges.mean() >= MIN_HINGE}
    hinge = round(min((flap.hinges.mean() for flap in flaps.values()), default=0.0), 2)
    strips, sweep_cosine = [], _sweep_cosine(panel.surface)
    for inner, outer in zip(panel.strip_edges, panel.strip_edges[1:]):
        weights = np.array([1 - (inner + outer) / 2, (inner + outer) / 2])
        chord, place = float(weights @ panel.chords), weights @ ends
        # A strip that straddles the centre line, and a fin on it, must not favour either side.
        side = int(np.sign(round(place[1] / width, 6)))
        strips.append(
            Strip(
                surface=panel.surface.name,
                side=(panel.surface.line.number, side),
                airfoils=(first, second),
                share=weights[1] * panel.chords[1] / chord,
                quarter_chord=place,
                spanwise=spanwise,
                chord=chord,
                area=chord * width * (outer - inner),
                sweep_cosine=sweep_cosine,
                hinge=min(hinge, 0.95),
                gains={name: float(weights @ flap.rotations @ spanwise) for name, flap in flaps.items()},
                is_loaded="NOLO" not in panel.surface.flags,
            )
        )
    return strips[::-1] if panel.is_duplicate else strips


def _sweep_cosine(surface: Surface) -> float:
    """Give the sweep of the whole surface's quarter chord. A rounded tip's own would stall it falsely."""
    panels = surface_panels(surface)
    steps = np.array([np.diff(panel.at(0.25), axis=0)[0] for panel in panels])
    widths = np.hypot(steps[:, 1], steps[:, 2])
    areas = widths * [panel.chords.mean() for panel in panels]
    return float(np.average(widths / np.linalg.norm(steps, axis=1), weights=areas))


def section_polar(airfoil: Airfoil, reynolds: float, hinge: float, deflection: float) -> Array:
    """Give the polar of an airfoil whose part behind `hinge` is turned down by `deflection` degrees."""
    level = math.log(min(max(reynolds, REYNOLDS_RANGE[0]), REYNOLDS_RANGE[1]), REYNOLDS_RATIO)
    polar = np.zeros(2 + len(SHARES))
    for flap_level, flap_weight in _neighbours(min(max(deflection, -MAX_FLAP), MAX_FLAP) / FLAP_STEP):
        shape = airfoil.points.tobytes(), hinge if flap_level else 0.0, flap_level * FLAP_STEP
        for reynolds_level, weight in _neighbours(level):
            polar += flap_weight * weight * _polar(*shape, REYNOLDS_RATIO**reynolds_level)
    return polar


def _neighbours(level: float) -> Iterator[tuple[int, float]]:
    below = math.floor(level)
    yield below, below + 1 - level
    if level > below:
        yield below + 1, level - below


@functools.lru_cache(maxsize=20_000)
def _polar(points: bytes, hinge: float, deflection: float, reynolds: float) -> Array:
    import neuralfoil

    shape = _kulfan_shape(points, hinge, deflection)
    aero = neuralfoil.get_aero_from_kulfan_parameters(shape, ALPHAS, reynolds, model_size="xlarge")
    cl, cd = aero["CL"], aero["CD"]
    # The first peak will not do for the stall, since a separation bubble can put a dip well before it.
    is_attached = cd < cd.min() + SEPARATED_DRAG
    attached = slice(
        np.where(is_attached, cl, np.inf).argmin(), np.where(is_attached, cl, -np.inf).argmax() + 1
    )
    if attached.stop - attached.start < 2:
        attached = slice(None)
    cl, cd = np.maximum.accumulate(cl[attached]), cd[attached]
    return np.r_[cl[0], cl[-1], np.interp(cl[0] + SHARES * (cl[-1] - cl[0]), cl, cd)]


@functools.lru_cache(maxsize=2000)
def _kulfan_shape(points: bytes, hinge: float, deflection: float) -> dict[str, Any]:
    """Fit the shape that the network reads. Its chord line runs to the flap's trailing edge."""
    import aerosandbox

    outline = Airfoil("section", np.frombuffer(points).reshape(-1, 2)).resampled(150)
    airfoil = aerosandbox.Airfoil("section", coordinates=outline.points)
    if deflection:
        airfoil = airfoil.add_control_surface(deflection, hinge, modify_polars=False)
    return airfoil.to_kulfan_airfoil().kulfan_parameters
