"""AVL as a solver: its options and axes, and the six coefficients of each case."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from aerodb.aero.frames import rotation
from aerodb.aero.quantities import Frame
from aerodb.geometry.avl.configuration import Geometry
from aerodb.geometry.avl.deck import write_deck
from aerodb.geometry.avl.symmetry import control_parities
from aerodb.solvers.avl.hosts import Hosts, optvl_version
from aerodb.solvers.base import Trial
from aerodb.solvers.fingerprint import text_fingerprint
from aerodb.solvers.vehicle_solver import (
    LATERAL_AXES,
    MAX_MACH,
    OUTPUTS,
    WARREN_12,
    VehicleOptions,
    VehicleSolver,
)
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.errors import InputError


class AvlOptions(VehicleOptions):
    parasite_drag: float | None = Field(None, ge=0, le=10)
    section_polars: bool = False  # If it is true, the study is given to the lattice instead.
    speed: float | None = Field(None, ge=0.1, le=340)
    reynolds: float | None = Field(None, ge=1e3, le=1e9)


class Avl(VehicleSolver[AvlOptions]):
    """Runs AVL itself, in a process of its own."""

    flight_ranges: ClassVar = {
        "alpha": (-89.0, 89.0),
        "beta": (-89.0, 89.0),
        "mach": (0.0, MAX_MACH),
        "p_hat": (-0.5, 0.5),
        "q_hat": (-0.2, 0.2),
        "r_hat": (-0.5, 0.5),
    }
    costly_axis = "mach"
    first_batch = 4
    trial = Trial(
        {"alpha": 2.0}, {"cl": 0.0957, "cm": -0.108}, {"geometry": "wing.avl"}, 0.01, {"wing.avl": WARREN_12}
    )

    def prepare(self) -> None:
        super().prepare()
        geometry = self.geometry
        self._check_wall()
        for name in self.axes.keys() & {"speed", "reynolds"}:
            raise InputError(f'envelope.{name}: changes nothing in AVL. Remove it, or set kind = "lattice".')
        if self.options.parasite_drag is not None:
            geometry.parasite_drag = self.options.parasite_drag
        drag = f"a constant {geometry.parasite_drag:g}" if geometry.parasite_drag else "left out"
        if geometry.has_drag_polars:
            drag = f"from the file's CDCL polars, plus a constant {geometry.parasite_drag:g}"
        self.caveats += (
            f"There is no stall in these numbers: AVL's lift keeps rising with alpha. "
            f"Profile drag is {drag}. "
            'For both, set kind = "lattice" in [solver].',
            *self._flow_caveats(),
        )

    def identity(self) -> dict[str, Any]:
        drag = {"parasite_drag": self.geometry.parasite_drag} if self.shape.reading else {}
        return {**self._shape_identity(), **drag, **self._plugin_identity()}

    def input_files(self) -> dict[str, str]:
        return write_deck(self.geometry)

    def probe(self) -> str:
        self._hosts(self.geometry).check()
        return f"AVL in OptVL {optvl_version()}"

    def close(self) -> None:
        self._hosts(self.geometry).close()

    def solve_cases(self, cases: list[Case]) -> Iterator[Result]:
        by_shape: dict[tuple[float, ...], list[Case]] = {}
        for case in sorted(cases, key=lambda case: case["mach"]):
            by_shape.setdefault(tuple(case[name] for name in self.shape.defaults), []).append(case)
        for own in by_shape.values():
            hosts = self._hosts(geometry := self.shape.at(own[0]))
            try:
                for case in own:
                    started = time.monotonic()
                    yield replace(self._solve(hosts, case), seconds=time.monotonic() - started)
            finally:
                if geometry is not self.geometry:  # A study may have any number of other shapes.
                    hosts.close()

    def _hosts(self, geometry: Geometry) -> Hosts:
        deck = write_deck(geometry)
        return Hosts(deck, text_fingerprint(json.dumps(deck)), self.options.geometry)

    def _solve(self, hosts: Hosts, case: Case) -> Result:
        request = {name: case[name] for name in self.flight_ranges}
        answer = hosts.ask(
            {**request, "controls": [case[name] for name in self.controls]}, self.options.timeout
        )
        if "error" in answer:
            status, is_retryable = answer.get("status", Status.CRASHED), answer.get("retryable", False)
            return Result(case, status, reason=answer["error"], log=answer["log"], retryable=is_retryable)
        loads = answer["value"]
        if not loads["solved"]:
            return Result(case, Status.NOT_CONVERGED, reason="AVL found no solution")
        attitude = {name: np.array([case[name]]) for name in ("alpha", "beta")}
        forward, right, down = (
            rotation(attitude, Frame.BODY, Frame.WIND).reshape(3, 3) @ loads["force"]
        ).tolist()
        return Result(case, outputs=dict(zip(OUTPUTS, [-down, -forward, right, *loads["moment"]])))

    def _check_wall(self) -> None:
        """Refuse whatever would be wrong in the symmetric flow that iYsym forces on AVL."""
        if not self.geometry.y_symmetry:
            return
        if (parities := control_parities(self.geometry)) is None:
            raise self.geometry.symmetry_line.error(
                "iYsym = 1 forces a symmetric flow, but a surface on the centre plane has camber or "
                "incidence. Set iYsym to 0 and add YDUPLICATE to the other surfaces."
            )
        unlike = (*LATERAL_AXES, *(name for name, sign in parities.items() if sign < 1))
        if spoiled := [*filter(self._leaves_zero, unlike)]:
            raise self.geometry.symmetry_line.error(
                f"iYsym = 1 forces a symmetric flow, so results with {', '.join(spoiled)} would be wrong. "
                "Set iYsym to 0 and add YDUPLICATE to each surface, or take that out of the envelope."
            )
