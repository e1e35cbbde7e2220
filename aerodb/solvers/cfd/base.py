"""What the CFD adapters share: the flow's axes, and a mesh made from an airfoil."""

import logging
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, PositiveFloat

from aerodb.aero.reference import Reference
from aerodb.geometry.catalogue import load_airfoil
from aerodb.geometry.meshing.hyperbolic import REFINEMENTS, MeshLevel, MeshSpec, hyperbolic_grid
from aerodb.geometry.meshing.ogrid import o_grid
from aerodb.geometry.shape import FlappedAirfoil, Shape
from aerodb.solvers.airfoil_solver import NACA2412_LIFT
from aerodb.solvers.base import Trial
from aerodb.solvers.case_directory.solver import CaseDirectoryOptions, CaseDirectorySolver, Command
from aerodb.solvers.cfd import conditions
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context

LONGITUDINAL, LATERAL = ("cl", "cd", "cm"), ("cy", "croll", "cyaw")
MIN_CELLS, MAX_CELLS = (16, 8), (2000, 500)  # around the airfoil, and outward
# A coarse mesh and a short run: this asks only for a lift of the right size.
TRIAL = Trial(
    {"alpha": 4.0, "mach": 0.4},
    {"cl": NACA2412_LIFT},
    {"airfoil": "naca2412", "cells": [48, 14], "tolerance": 0.1, "timeout": 120},
    tolerance=0.3,
)
UNPROVEN_TRIAL = replace(TRIAL, note="This adapter has never been run against the real program.")
INVISCID_TEMPLATE = (
    "The shipped template is inviscid, so there is no friction in cd and no stall. "
    "For those, give a viscous template of your own."
)
COARSE_GRID = (
    "The airfoil's grid is coarse unless solver.cells refines it. Below Mach 1, its own error can be larger "
    "than the true drag. Check one case on a finer grid."
)
UNCHECKED_RUNS = (
    "Some of these runs were stored by a release that did not check what the solver ran, and that gave "
    "OpenFOAM's moments in sideslip about wind axes. docs/cfd.md lists the studies that may be wrong. "
    "If this is one, build it again in a new folder."
)


class CfdOptions(CaseDirectoryOptions):
    not_in_setup = CaseDirectoryOptions.not_in_setup | {"airfoil"}
    only_judge = frozenset({"tolerance"})
    always_in_setup = CaseDirectoryOptions.always_in_setup | {
        "executable",
        "cells",
        "iterations",
        "tolerance",
        "temperature",
    }

    executable: Command | None = None
    airfoil: str | None = None
    cells: list[int] = Field([96, 32], min_length=2, max_length=2)  # around the airfoil, and outward
    mesh: MeshLevel | None = None  # the hyperbolic mesh, in place of the O-grid of `cells`
    mesh_reynolds: float | None = Field(None, ge=1e3, le=1e10)  # that its wall spacing is for
    iterations: int | None = Field(None, ge=1)
    tolerance: PositiveFloat = 0.005
    temperature: PositiveFloat | None = None


OptionsT = TypeVar("OptionsT", bound=CfdOptions)


class CfdSolver(CaseDirectorySolver[OptionsT]):
    """A compressible flow solver, run on the user's own case or on an O-grid around an airfoil."""

    written_axes: tuple[str, ...] = conditions.AXES
    derived_placeholders = ("mach", "speed", "temperature", "pressure", "density", "reynolds")
    defaults = {"alpha": 0.0, "beta": 0.0}
    known_outputs = (*LONGITUDINAL, *LATERAL)
    trial = TRIAL

    def prepare(self) -> None:
        super().prepare()
        if ("mach" in self.axes) == ("speed" in self.axes):
            raise InputError(f"envelope.mach: {self.options.kind} needs either it or speed (m/s). Give one.")
        if "reynolds" in self.axes and "altitude" in self.axes:
            raise InputError("envelope.reynolds: follows from altitude. Give one of them.")
        flap_ranges = {name: ends for name, ends in Shape.ranges.items() if name in self.written_axes}
        for name, (low, high) in {**conditions.RANGES, **flap_ranges}.items():
            if name in self.axes and (self.axes[name].low < low or self.axes[name].high > high):
                raise InputError(
                    f"envelope.{name}: cannot do {self.axes[name]}. Keep it within {low:g} to {high:g}."
                )
        if not (self.options.template or self.options.airfoil or self.options.before):
            raise InputError(
                "solver.template: is required. Name your case's folder, or give an airfoil to mesh."
            )
        if not all(
            low <= count <= high for low, count, high in zip(MIN_CELLS, self.options.cells, MAX_CELLS)
        ):
            raise InputError("solver.cells: must be 16 to 2000 around the airfoil, and 8 to 500 outward.")
        with error_context("solver.airfoil"):
            self.airfoil = load_airfoil(self.options.airfoil, self.folder) if self.options.airfoil else None
        if self.airfoil and "beta" in self.axes and (self.axes["beta"].low or self.axes["beta"].high):
            raise InputError("envelope.beta: an airfoil's mesh is flat, so it has no sideslip. Remove it.")
        if self.airfoil and (lateral := [name for name in self.outputs if name in LATERAL]):
            raise InputError(f"outputs: an airfoil's mesh is flat, so it has no {lateral[0]}. Remove it.")
        if self.options.template or self.options.before or "beta" in self.axes:
            self.format_1_caveats = (UNCHECKED_RUNS,)
        if not self.options.template:
            self.caveats = (INVISCID_TEMPLATE,)
        if self.airfoil and not self.options.mesh:
            self.caveats += (COARSE_GRID,)
        self.read_template()
        self._check_mesh_options()
        self.mesh_levels = dict(REFINEMENTS.items()) if self.airfoil and self.options.mesh else {}
        with error_context("solver.template"):
            warnings = [warning for case in self.corner_cases() for warning in self.rehearse(case)]
        for warning in dict.fromkeys(warnings):
            logging.getLogger(__name__).warning("solver.template: %s", warning)

    @abstractmethod
    def read_template(self) -> None:
        """Read the template's gas, lengths and `reference`. Raise InputError if they do not suit.

        It must replace the `caveats` if its shipped template can be viscous.
        """

    @abstractmethod
    def rehearse(self, case: Case) -> list[str]:
        """Set a case in memory, read it back, and give warnings. Raise InputError if it cannot be set."""

    @abstractmethod
    def freestream(self, case: Case) -> conditions.Freestream:
        """Work out the free stream of a case, in the gas and at the length of the template."""

    @abstractmethod
    def write_grid(self, grid: Array, folder: Path) -> None:
        """Write an O-grid in the program's format, where it belongs within a case's folder."""

    @property
    def is_viscous(self) -> bool:
        """Whether the flow has boundary layers, which the mesh must resolve."""
        return bool(self.options.mesh_reynolds) or "reynolds" in self.axes

    def mesh_spec(self, case: Case) -> MeshSpec:
        """Describe the hyperbolic mesh of a case."""
        assert self.options.mesh
        flap = self._section(case).flap
        return MeshSpec(self.options.mesh, self._mesh_reynolds(), flap.deflection, flap.chord)

    def mesh_name(self, case: Case) -> str | None:
        if self.airfoil is None:
            return None
        if self.options.mesh:
            return f"{self.options.mesh}-{self._section(case).name}"
        around, outward = self.options.cells
        return f"ogrid-{around}x{outward}-{self.airfoil.fingerprint}"

    def write_mesh(self, case: Case, folder: Path) -> None:
        assert self.airfoil
        if self.options.mesh:
            self.write_grid(hyperbolic_grid(self.airfoil, self.mesh_spec(case)), folder)
        else:
            self.write_grid(o_grid(self.airfoil, *self.options.cells), folder)

    def identity(self) -> dict[str, Any]:
        identity = {**super().identity(), "outline": self.airfoil.fingerprint if self.airfoil else None}
        if self.airfoil and self.options.mesh:
            identity["mesh_reynolds"] = self._mesh_reynolds()
        return identity

    def placeholder_values(self, case: Case) -> dict[str, float]:
        return {**asdict(self.freestream(case)), **case}

    def corner_cases(self) -> list[Case]:
        """Give the case with every axis at its lowest, and the one with every axis at its highest."""
        lowest = {name: axis.low for name, axis in self.axes.items()}
        highest = {name: axis.high for name, axis in self.axes.items()}
        return [{**self.defaults, **lowest}, {**self.defaults, **highest}]

    def declare_reference(self, reference: Reference, in_metres: bool = True) -> None:
        """Declare the template's reference values. On an airfoil's own unit chord they suit any size."""
        if self.airfoil and reference.area == 1 and reference.chord == 1:
            self.reference = Reference(moment_point=reference.moment_point, in_chords=True)
        elif in_metres:
            self.reference = reference

    def judged_forces(self, forces: Mapping[str, Array], case: Case) -> dict[str, Array]:
        """Pick the histories that must settle, and are stored. Raises ValueError if an output has none."""
        missing = [name for name in self.outputs if name not in forces]
        if missing:
            raise ValueError(f"it wrote no history of {', '.join(missing)}")
        names = [*LONGITUDINAL, *self.outputs]
        if case["beta"] or set(LATERAL) & set(self.outputs):
            names.append("cy")  # Moving the moments to another point takes all three forces.
        return {name: forces[name] for name in names if name in forces}

    def _section(self, case: Case) -> FlappedAirfoil:
        """Give the shape of a case. A flap that only the template moves is no part of the mesh."""
        assert self.airfoil
        return Shape(self.airfoil).at(
            {name: case[name] for name in Shape.defaults if name in self.written_axes}
        )

    def _mesh_reynolds(self) -> float | None:
        """Give the Reynolds number that the wall spacing is for, so that one mesh serves every case.

        It is the envelope's highest, rounded up to a million times a power of two. A small change of
        envelope then keeps the mesh, and so the runs.
        """
        if not self.is_viscous:
            return None
        if self.options.mesh_reynolds:
            return self.options.mesh_reynolds
        lowest, highest = self.corner_cases()
        densest = {**highest, "altitude": lowest["altitude"]} if "altitude" in highest else highest
        return 1e6 * 2.0 ** math.ceil(math.log2(self.freestream(densest).reynolds / 1e6) - 1e-9)

    def _check_mesh_options(self) -> None:
        """Refuse keys that the mesh would ignore, and an airfoil that cannot be meshed at its flap's ends."""
        given = self.options.model_fields_set
        if self.options.mesh_reynolds and not (self.airfoil and self.options.mesh and self.is_viscous):
            raise InputError("solver.mesh_reynolds: is only for the viscous mesh of an airfoil. Remove it.")
        if "mesh" in given and ("cells" in given or not self.airfoil):
            raise InputError("solver.mesh: needs solver.airfoil, and takes the place of solver.cells.")
        if self.airfoil and self.options.mesh:
            with error_context("solver.airfoil"):
                for spec in {self.mesh_spec(case) for case in self.corner_cases()}:
                    hyperbolic_grid(self.airfoil, spec)
