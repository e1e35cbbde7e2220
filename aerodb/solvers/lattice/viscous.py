"""The real flow about a vehicle: its lattice, corrected by the section polars and the handbook methods."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from aerodb.aero.aircraft import Point
from aerodb.solvers.lattice import stall
from aerodb.solvers.lattice.body_loads import BodyLoads
from aerodb.solvers.lattice.downwash import dynamic_pressure, upwash_of_others
from aerodb.solvers.lattice.flaps import FlapLosses
from aerodb.solvers.lattice.interpolation import along_rows, ramp
from aerodb.solvers.lattice.lattice import MOTIONS, Flight, Lattice
from aerodb.solvers.lattice.sections import DRAG_POINTS, Sections
from aerodb.solvers.lattice.sideslip import ChordwiseVortices
from aerodb.solvers.lattice.vortex_lift import VortexLift, side_edge_areas
from aerodb.support.arrays import Array

LEAST_SPEED = 1e-3
SIDE_EDGE_ARM = 0.25  # chords behind the quarter chord, where a tip's vortex acts
# As the wind turns from the first of these angles off the nose to the second,
# the lattice gives way to plates.
ACROSS = np.cos(np.radians([45, 75]))


@dataclass(frozen=True)
class DragItem:
    """Something that the geometry leaves out, such as a wheel. It has the same drag area in any wind."""

    name: str
    area: float
    at: Point | Array


@dataclass(frozen=True)
class StripFlow:
    """What each strip meets in each case, before any lift disturbs it."""

    velocity: Array  # (3, cases, strips)
    speed: Array  # across its span
    angle: Array  # of attack, as a plate
    turns: Array  # (cases, flaps): the strengths of the flaps' modes
    cl_stall: Array  # (2, cases, strips), with the flaps
    flap_drag: Array


class ViscousFlow:
    """One lattice, with all that does not depend on the Reynolds number."""

    def __init__(self, lattice: Lattice, items: list[DragItem]):
        strips, mach = lattice.strips, lattice.mach
        self.lattice, self._strips, self._items = lattice, strips, items
        self._losses, self._vortex = FlapLosses(lattice.flaps), VortexLift(strips)
        self._bodies = [BodyLoads(hull, lattice) for hull in lattice.hulls]
        self._chordwise, self._pressure = ChordwiseVortices(lattice), dynamic_pressure(strips)
        self._side_edges = side_edge_areas(strips, lattice.hulls)
        self._of_flaps = (lattice.flaps.strip[:, None] == np.arange(len(strips))).astype(float)
        self._flow = lattice.strip_flow.transpose(2, 0, 1).copy()

        # An endless wing of the same sweep has this lift slope. The rest of a strip's upwash is induced.
        self._ideal_slope = 2 * np.pi / np.sqrt(np.cos(strips.sweep(0.5)) ** -2 - mach**2)
        circulation = self._ideal_slope * strips.chord / 2
        self._lift = lattice.circulations @ lattice.on_strip / circulation
        self._of_upwash = self._lift[MOTIONS : MOTIONS + len(strips)]
        self._feedback = stall.Feedback.of(np.eye(len(strips)) - self._of_upwash)
        self._upwash_of_others = circulation[:, None] * upwash_of_others(lattice)

        cosine = np.cos(strips.sweep(0.25))
        self._stall_share = cosine * np.interp(
            mach * cosine, [*stall.SHOCK_STALL], [*stall.SHOCK_STALL.values()]
        )
        self._spreading, self._broadside = stall.spreading(strips), stall.broadside_drag(strips.aspect_ratio)
        quarter_chords = strips.at(0.25)
        self._levers, self._half_area = lattice.levers(quarter_chords), strips.area / 2 * ~strips.have("NOLO")
        self._is_wetted = np.all([hull.radii_from_axis(quarter_chords) > 1 for hull in lattice.hulls], axis=0)

    def loads(self, flight: Flight, sections: Sections, reynolds: float) -> Array:
        """Give the (cases, 6) force and moment, at a Reynolds number on a unit length."""
        flow = self._strip_flow(flight, sections)
        strengths, lift, upwash, separated = self._share_out_lift(flight, flow, sections)
        attached = 1 - separated
        forces = self.lattice.forces(strengths)
        loads = self.lattice.total(forces * (attached * self._pressure)[:, self.lattice.vortices.strip])
        loads += self._chordwise.loads(strengths, flow.velocity, attached * self._pressure)

        cl, strips = self._ideal_slope * lift / flow.speed, self._strips
        pressure, sine, cosine = flow.speed**2 * self._half_area, np.sin(flow.angle), np.cos(flow.angle)
        cn, arm = stall.plate(sine, cosine, self._broadside)
        plate = separated * pressure * cn
        tips = attached * self._side_edges * flow.speed**2 / 2 * sine * np.abs(sine)
        normal, aft = plate + tips, (plate + tips) * strips.incidence
        couple = (
            attached * pressure * (sections.cm + sections.cm_slope * cl) - plate * arm - tips * SIDE_EDGE_ARM
        )
        if self._vortex.share.any():
            more_aft, more_normal = self._vortex_forces(forces, flow, upwash)
            aft, normal = aft + attached * more_aft, normal + attached * more_normal

        cd = self._profile_drag(cl, flow, sections, attached)
        added = flow.velocity * (np.linalg.norm(flow.velocity, axis=0) * cd * self._half_area)
        added += normal * strips.normal.T[:, None]
        added[0] += aft
        loads += (added @ self._levers).sum(axis=0)
        loads[:, 3:] += (couple * strips.chord) @ strips.spanwise

        lifting = strengths * np.average(attached, 1, strips.area)[:, None]
        for body in self._bodies:
            loads += body.lifting_loads(flight.motion, lifting)
        return loads + self._item_loads(flight.motion, self._drag_items(reynolds))

    def drag_areas(self, flight: Flight, sections: Sections, reynolds: float) -> dict[str, float]:
        """Give each part's drag over the dynamic pressure, without that due to lift, in the first case."""
        flow = self._strip_flow(flight, sections)
        _, lift, _, separated = self._share_out_lift(flight, flow, sections)
        cd = self._profile_drag(self._ideal_slope * lift / flow.speed, flow, sections, 1 - separated)[0]
        areas: dict[str, float] = defaultdict(float)
        for panel, area in zip(self._strips.panel, 2 * cd * self._half_area):
            areas[self._strips.panels[panel].surface.name] += float(area)
        for item in self._drag_items(reynolds):
            areas[item.name] += float(item.area)
        return dict(areas)

    def _strip_flow(self, flight: Flight, sections: Sections) -> StripFlow:
        strips, flaps = self._strips, self.lattice.flaps
        velocity, tilts = flight.motion @ self._flow, flaps.tilted(flight.controls)
        along, up = velocity[0], np.einsum("ics,si->cs", velocity, strips.normal)
        deflection = tilts[0]
        effective = self._losses.effective(deflection)
        kept = np.divide(effective, deflection, np.zeros_like(effective), where=deflection != 0)
        turns = kept * (velocity[:, :, flaps.strip] * tilts).sum(axis=0)
        # Camber helps a plate only while its nose leads.
        speed = np.hypot(np.hypot(along, up), LEAST_SPEED)
        camber = -sections.zero_lift * np.maximum(along / speed, 0)
        angle = (
            np.arctan2(up, along) + strips.incidence + camber + (deflection * flaps.chord) @ self._of_flaps
        )
        cl_stall = sections.cl_stall[:, None] + self._losses.stall_gain(effective) @ self._of_flaps
        return StripFlow(
            velocity, speed, angle, turns, cl_stall, self._losses.drag(deflection) @ self._of_flaps
        )

    def _share_out_lift(self, flight: Flight, flow: StripFlow, sections: Sections) -> tuple[Array, ...]:
        """Give the strengths of the modes, and each strip's lift, upwash and separation.

        The second pass gives a tail the downwash that is left when the wing has stalled.
        """
        greatest = flow.cl_stall * self._stall_share * flow.speed / self._ideal_slope
        rounding = sections.rounding[:, None] * flow.speed
        curves = stall.LiftCurves.of(sections.slope, greatest, rounding, 1 - self._vortex.share)
        ahead = flow.velocity[0] / np.hypot(np.linalg.norm(flow.velocity, axis=0), LEAST_SPEED)
        angle = np.arctan2(np.sin(flow.angle), np.cos(flow.angle))
        held = (1 - ramp((ACROSS[0] - ahead) / (ACROSS[0] - ACROSS[1]))) * (
            1 - self._vortex.separation(angle)
        )
        cn, _ = stall.plate(np.sin(angle), np.cos(angle), self._broadside)
        plate_lift = cn * np.cos(angle) * flow.speed / self._ideal_slope

        def solve(given: Array) -> tuple[Array, ...]:
            potential = np.c_[flight.motion, given, flow.turns] @ self._lift
            lost = curves.decambering(potential, self._feedback)
            lift = potential - lost @ self._of_upwash
            separated = 1 - held * (1 - curves.separation(lift + lost, flow.speed) @ self._spreading)
            return np.c_[flight.motion, given - lost, flow.turns], lift, lift + lost, separated

        camber = -sections.zero_lift * flow.velocity[0]
        _, lift, _, separated = solve(camber)
        return solve(camber + (separated * (plate_lift - lift)) @ self._upwash_of_others)

    def _profile_drag(self, cl: Array, flow: StripFlow, sections: Sections, attached: Array) -> Array:
        low, high = flow.cl_stall * self._stall_share
        cd = along_rows(sections.cd, (cl - low) / (high - low) * (DRAG_POINTS - 1))
        # A plate's pressure drag is in its normal force, and a vortex's is in the suction that is lost.
        least, share = sections.cd.min(axis=1), attached * (1 - self._vortex.share)
        return (least + share * (cd - least)) * self._is_wetted + attached * flow.flap_drag

    def _vortex_forces(self, forces: Array, flow: StripFlow, upwash: Array) -> tuple[Array, Array]:
        on_strips = forces @ self.lattice.on_strip
        normal = np.einsum("ics,si->cs", on_strips, self._strips.normal)
        cl = self._ideal_slope * upwash / flow.speed
        limit = np.where(cl > 0, flow.cl_stall[1], -flow.cl_stall[0]).clip(0.1) * self._stall_share
        attained = (limit / np.maximum(np.abs(cl), limit)) ** 2  # Suction goes as the square of the lift.
        return self._vortex.forces(
            normal * self._strips.incidence - on_strips[0], attained, np.arcsin(np.sin(flow.angle))
        )

    def _drag_items(self, reynolds: float) -> list[DragItem]:
        bodies = [DragItem(each.hull.name, each.drag_area(reynolds), each.centre) for each in self._bodies]
        return [*bodies, *self._items]

    def _item_loads(self, motion: Array, items: list[DragItem]) -> Array:
        points = np.reshape([item.at for item in items], (-1, 3))
        velocity = motion @ self.lattice.onset(points).transpose(2, 0, 1)
        forces = velocity * np.linalg.norm(velocity, axis=0) * [item.area / 2 for item in items]
        return (forces @ self.lattice.levers(points)).sum(axis=0)
