"""AVL as a solver: its options and axes, and the six coefficients of each case."""

import importlib.metadata
import json
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from aerodb.aero.aircraft import Aircraft, MassProperties
from aerodb.aero.atmosphere import Gas, standard_atmosphere
from aerodb.aero.frames import rotation
from aerodb.aero.quantities import QUANTITIES, Frame
from aerodb.aero.reference import RATES, Reference, differing_parts, overridden
from aerodb.geometry.avl.geometry_file import read_geometry
from aerodb.geometry.avl.mass import METRES, read_mass
from aerodb.geometry.avl.polygons import outline
from aerodb.geometry.avl.symmetry import control_parities
from aerodb.solvers.avl.caveats import flow_caveats, inviscid_caveats, section_polar_caveats
from aerodb.solvers.avl.deck import write_deck
from aerodb.solvers.avl.hosts import Hosts, optvl_version
from aerodb.solvers.avl.strips import Strips
from aerodb.solvers.base import Solver, SolverOptions, Trial
from aerodb.solvers.fingerprint import text_fingerprint
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.errors import InputError

OUTPUTS = ("cl", "cd", "cy", "croll", "cm", "cyaw")
FLIGHT_RANGES = {
    "alpha": (-89.0, 89.0),
    "beta": (-89.0, 89.0),
    "mach": (0.0, 0.99),
    "p_hat": (-0.5, 0.5),
    "q_hat": (-0.2, 0.2),
    "r_hat": (-0.5, 0.5),
}
CONTROL_RANGE = (-90.0, 90.0)
LATERAL_AXES = ("beta", "p_hat", "r_hat")
FLOW_AXES = {"speed": (0.1, 340.0), "reynolds": (1e3, 1e9)}  # Section polars need one of these.
ALTITUDE_RANGE = (-1000.0, 32_000.0)
WARREN_12 = """Warren 12
0
0 0 0
2.82843 1 2.82843
0 0 0
SURFACE
Wing
8 1 20 -2
YDUPLICATE
0
SECTION
0 0 0 1.5 0
SECTION
1.9142 1.41421 0 0.5 0
"""


class AvlOptions(SolverOptions):
    geometry: str = Field(min_length=1)
    mass: str | None = Field(None, min_length=1)
    length_unit: Literal["m", "cm", "mm", "ft", "in"] | None = None
    parasite_drag: float | None = Field(None, ge=0, le=10)
    section_polars: bool = False
    speed: float | None = Field(None, ge=0.1, le=340)
    reynolds: float | None = Field(None, ge=1e3, le=1e9)


class Avl(Solver[AvlOptions]):
    """Runs an AVL geometry file, whose controls become axes under their own names."""

    known_outputs = default_outputs = OUTPUTS
    costly_axis = "mach"
    first_batch = 4
    # Lifting-surface theory gives this planform slopes of 2.743 and -3.10 per radian.
    trial = Trial(
        {"alpha": 2.0}, {"cl": 0.0957, "cm": -0.108}, {"geometry": "wing.avl"}, 0.01, {"wing.avl": WARREN_12}
    )

    def prepare(self) -> None:
        geometry = self.geometry = read_geometry(self._path(self.options.geometry), self.folder)
        self._controls = list(geometry.controls)
        self.ranges = FLIGHT_RANGES | dict.fromkeys(self._controls, CONTROL_RANGE)
        self.defaults = dict.fromkeys(self.ranges, 0.0) | {"mach": geometry.mach}
        self.units = {name: "degree" for name in self._controls if name not in QUANTITIES}
        self.caveats = tuple(geometry.notes)
        self._check_mach()
        self._find_symmetry()
        self._metres, mass, is_assumed = self._read_mass()
        x, y, z = (self._in_metres(length) for length in geometry.moment_point)
        sizes = (
            self._in_metres(geometry.area, 2),
            self._in_metres(geometry.span),
            self._in_metres(geometry.chord),
        )
        self.reference = Reference() if is_assumed else Reference(*sizes, moment_point=(x, y, z))
        self.aircraft = Aircraft(outline(geometry, self._metres), tuple(self._controls), mass, is_assumed)
        self._check_centre_of_gravity(self.aircraft)
        self._prepare_drag(is_assumed)
        self.caveats += (
            *flow_caveats(geometry, self.axes["mach"].high if "mach" in self.axes else geometry.mach),
        )
        if self._strips:
            self.ranges |= {name: FLOW_AXES[name] for name in FLOW_AXES if name in self.axes}
            if self.options.speed or "speed" in self.axes:
                self.ranges |= {"altitude": ALTITUDE_RANGE}
                self.defaults |= {"altitude": 0.0}
        self._reynolds_chord = geometry.chord  # The study's [reference] never rescales a Reynolds number.
        self._write_deck()

    def adopt_reference(self, stated: Reference) -> None:
        if self.aircraft and self.aircraft.unit_is_assumed and stated:
            raise InputError(
                f"reference: is in metres, but the unit of {self.options.geometry} is not known, so its "
                "results cannot be converted. Give length_unit or mass in [solver]."
            )
        # Without rates, results are converted afterwards, and so stay good for any other reference.
        if not (any(map(self._leaves_zero, RATES)) and differing_parts(self.reference, stated)):
            return
        wanted = self.reference = overridden(self.reference, stated)
        assert wanted.area and wanted.span and wanted.chord and wanted.moment_point
        geometry, area = self.geometry, wanted.area / self._metres**2
        geometry.parasite_drag *= geometry.area / area
        geometry.area, geometry.span, geometry.chord = (
            area,
            wanted.span / self._metres,
            wanted.chord / self._metres,
        )
        x, y, z = (length / self._metres for length in wanted.moment_point)
        geometry.moment_point = x, y, z
        self._write_deck()

    def identity(self) -> dict[str, Any]:
        identity: dict[str, Any] = {
            "deck": self._hosts.fingerprint,
            "controls": self._controls,
            **self._plugin_identity(),
        }
        if self._strips:
            by_speed = "altitude" in self.defaults
            identity["polars"] = {
                "neuralfoil": importlib.metadata.version("neuralfoil"),
                "speed" if by_speed else "reynolds": self.options.speed or self.options.reynolds,
                "length": self._metres if by_speed else self._reynolds_chord,
            }
        return identity

    def input_files(self) -> dict[str, str]:
        return self._hosts.deck

    def probe(self) -> str:
        self._hosts.check()
        return f"AVL in OptVL {optvl_version()}"

    def close(self) -> None:
        self._hosts.close()

    def solve_cases(self, cases: list[Case]) -> Iterator[Result]:
        for case in sorted(cases, key=lambda case: case["mach"]):
            started = time.monotonic()
            yield replace(self._solve(case), seconds=time.monotonic() - started)

    def implausibility(self, result: Result) -> str:
        # A wing that rolls or pitches does work on the air, so its drag can truly be negative.
        if any(result.case[name] for name in RATES) and "cd" in result.outputs:
            result = replace(result, outputs={**result.outputs, "cd": abs(result.outputs["cd"])})
        return super().implausibility(result)

    def _solve(self, case: Case) -> Result:
        request = {name: case[name] for name in FLIGHT_RANGES}
        angles = [case[name] for name in self._controls]
        answer = self._hosts.ask({**request, "controls": angles}, self.options.timeout)
        if "error" in answer:
            status, is_retryable = answer.get("status", Status.CRASHED), answer.get("retryable", False)
            return Result(case, status, reason=answer["error"], log=answer["log"], retryable=is_retryable)
        loads = answer["value"]
        if not loads["solved"]:
            return Result(case, Status.NOT_CONVERGED, reason="AVL found no solution")
        force, moment = np.array(loads["force"]), np.array(loads["moment"])
        doubt = ""
        if self._strips:
            lifts, reynolds = np.array(loads["strip_lift"]), self._reynolds_per_unit(case)
            more_force, more_moment, doubt = self._strips.viscous_loads(case, lifts, reynolds)
            force, moment = force + more_force, moment + more_moment
        attitude = {name: np.array([case[name]]) for name in ("alpha", "beta")}
        forward, right, down = (rotation(attitude, Frame.BODY, Frame.WIND).reshape(3, 3) @ force).tolist()
        return Result(
            case, outputs=dict(zip(OUTPUTS, [-down, -forward, right, *moment.tolist()])), doubt=doubt
        )

    def _path(self, name: str) -> Path:
        path = self.folder / Path(name).expanduser()
        return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path

    def _in_metres(self, value: float, power: int = 1) -> float:
        return float(f"{value * self._metres**power:.12g}")

    def _leaves_zero(self, axis: str) -> bool:
        return axis in self.axes and any(self.axes[axis].breakpoints)

    def _write_deck(self) -> None:
        deck = write_deck(self.geometry)
        self._hosts = Hosts(deck, text_fingerprint(json.dumps(deck)), self.options.geometry)

    def _check_mach(self) -> None:
        low, high = FLIGHT_RANGES["mach"]
        if "mach" not in self.axes and not low <= self.geometry.mach <= high:
            raise self.geometry.mach_line.error(
                f"Mach is {self.geometry.mach:g}, but AVL is only for subsonic flow. Keep it within {low:g} "
                f"to {high:g}, or give mach in the study's envelope."
            )

    def _beyond_range(self, axis: str) -> str:
        return ", since AVL is only for subsonic flow" if axis == "mach" else ""

    def _find_symmetry(self) -> None:
        parities = control_parities(self.geometry)
        if parities is None and self.geometry.y_symmetry:
            raise self.geometry.symmetry_line.error(
                "iYsym = 1 forces a symmetric flow, but a surface on the centre plane has camber or "
                "incidence. Set iYsym to 0 and add YDUPLICATE to the other surfaces."
            )
        if parities is None:
            return
        lateral = (*LATERAL_AXES, *(name for name, sign in parities.items() if sign < 0))
        one_sided = [name for name, sign in parities.items() if sign == 0 and self._leaves_zero(name)]
        spoiled = [*filter(self._leaves_zero, lateral), *one_sided]
        if self.geometry.y_symmetry and spoiled:
            raise self.geometry.symmetry_line.error(
                f"iYsym = 1 forces a symmetric flow, so results with {', '.join(spoiled)} would be wrong. "
                "Set iYsym to 0 and add YDUPLICATE to each surface, or take that out of the envelope."
            )
        self.lateral_axes = None if one_sided else lateral

    def _read_mass(self) -> tuple[float, MassProperties | None, bool]:
        """Give the file's unit of length in metres, the mass properties, and whether that unit is a guess."""
        unit = self.options.length_unit
        if self.options.mass:
            file = read_mass(self._path(self.options.mass), unit)
            if unit and not np.isclose(METRES[unit], file.metres, rtol=1e-3):
                raise InputError(
                    f"solver.length_unit: is {unit!r}, but the Lunit of {self.options.mass} is "
                    f"{file.metres:g} m. Remove length_unit, or correct the mass file."
                )
            self.caveats += tuple(file.notes)
            return file.metres, file.mass, False
        if not unit:
            self.caveats += (
                f"{Path(self.options.geometry).name} has no unit of length, so its sizes are not known. "
                "Give length_unit or mass in [solver].",
            )
        return METRES[unit or "m"], None, not unit

    def _check_centre_of_gravity(self, aircraft: Aircraft) -> None:
        """Refuse one that is well outside the outline, as it is when the mass file is in other units."""
        if aircraft.mass is None:
            return
        low, high = aircraft.extent
        # A payload may hang far below, as from a parafoil.
        margin = np.array([0.25, 0.25, 1.0]) * (high - low).max()
        if not np.all((low - margin <= aircraft.mass.cg) & (aircraft.mass.cg <= high + margin)):
            where = ", ".join(f"{length:.3g}" for length in aircraft.mass.cg)
            raise InputError(
                f"{self.options.mass}: puts the centre of gravity at ({where}) m, outside the aircraft, "
                f"whose x runs from {low[0]:.3g} to {high[0]:.3g} m. Check its units."
            )

    def _prepare_drag(self, unit_is_assumed: bool) -> None:
        """Settle where the profile drag comes from, and say so."""
        geometry, options = self.geometry, self.options
        given = [f"solver.{name}" for name in FLOW_AXES if getattr(options, name)]
        given += [f"envelope.{name}" for name in FLOW_AXES if name in self.axes]
        self._strips = None
        if not options.section_polars:
            if options.parasite_drag is not None:
                geometry.parasite_drag = options.parasite_drag
            if varying := [name for name in given if name.startswith("envelope")]:
                raise InputError(
                    f"{varying[0]}: changes nothing in AVL. Remove it, or set section_polars = true."
                )
            self.caveats += (*inviscid_caveats(geometry),)
            return
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise InputError(
                f"solver.section_polars: needs either speed, in m/s, or reynolds, on Cref{found}. "
                "Give one of them, in [solver] or as an axis."
            )
        if unit_is_assumed and given[0].endswith("speed"):
            raise InputError(
                f"{given[0]}: gives no Reynolds number, since the unit of {options.geometry} is not known. "
                "Give length_unit or mass in [solver], or reynolds in place of speed."
            )
        self.caveats += (*section_polar_caveats(geometry, options.parasite_drag),)
        geometry.parasite_drag = options.parasite_drag or 0.0
        for section in geometry.sections:
            section.drag_polar = None
        self._strips = Strips(geometry)

    def _reynolds_per_unit(self, case: Case) -> float:
        """Give the Reynolds number on one unit of the file's length."""
        if reynolds := case.get("reynolds", self.options.reynolds):
            return reynolds / self._reynolds_chord
        temperature, pressure = standard_atmosphere(case["altitude"])
        density = pressure / (Gas().constant * temperature)
        return (
            density * case.get("speed", self.options.speed or 0) * self._metres / Gas().viscosity(temperature)
        )
