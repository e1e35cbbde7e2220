"""NASA's FUN3D."""

import fnmatch
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from aerodb.aero.atmosphere import AIR_CONSTANT, SEA_LEVEL_PRESSURE, SEA_LEVEL_TEMPERATURE, Gas
from aerodb.aero.reference import Reference
from aerodb.solvers.case_directory.convergence import Assessment, assess_history
from aerodb.solvers.case_directory.template import fill_placeholders
from aerodb.solvers.cfd.base import LONGITUDINAL, UNPROVEN_TRIAL, CfdOptions, CfdSolver
from aerodb.solvers.cfd.conditions import AXES, Z_UP, Freestream, body_moments, wind_axes
from aerodb.solvers.cfd.fun3d import output as fun3d_files
from aerodb.solvers.cfd.fun3d.mesh_writer import write_ugrid
from aerodb.solvers.cfd.fun3d.namelist import NAMELIST, Changes, Namelist, Value
from aerodb.study.envelope import Case
from aerodb.study.result import Status
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context

PHYSICS, EQUATIONS = "reference_physical_properties", "governing_equations"
REFERENCE, CONTROL = "force_moment_integ_properties", "code_run_control"
KELVIN_PER_RANKINE = 5 / 9
DEFAULT_STOPPING_TOLERANCE = 1e-15
DIRECTION_SLACK = 1e-4  # radians, between the wind that ran and the case's
_BODY_FORCES, _BODY_MOMENTS = ["C_x", "C_y", "C_z"], ["C_M_x", "cm", "C_M_z"]
_OUTPUTS = ("*_hist.dat", "*.forces", "*.flow", "*_fm_*.dat", "nan_locations*", "*.grid_info")
_FIELDS = ("*.flow", "*.ugrid", "*.plt", "*.szplt", "*_tec_*")


class Fun3dOptions(CfdOptions):
    always_in_setup = CfdOptions.always_in_setup | {"chord", "grid_unit", "residual_drop"}
    only_judge = CfdOptions.only_judge | {"residual_drop"}

    chord: PositiveFloat | None = None  # in grid units, if it is not the namelist's x_moment_length
    grid_unit: PositiveFloat | None = None  # in metres
    residual_drop: PositiveFloat = 4.0  # orders of magnitude


class Fun3d(CfdSolver[Fun3dOptions]):
    """FUN3D, of whose namelist only the flow conditions and the run length are edited."""

    shipped_template = Path(__file__).with_name("templates")
    trial = UNPROVEN_TRIAL
    install_hint = "NASA gives FUN3D on request. Put it on PATH, or set solver.executable."

    def read_template(self) -> None:
        assert self.template
        with error_context("solver.template"):
            self._namelist = namelist = Namelist(self.template.text(NAMELIST))
            self._project = namelist.word("project", "project_rootname")
            if not self._project:
                raise InputError(f"needs a readable {NAMELIST} that gives project_rootname.")
            self._is_dimensional = _is_dimensional(namelist)
            self._grid_unit = self.options.grid_unit
            if self._is_dimensional and not self._grid_unit:
                self._grid_unit = namelist.number(PHYSICS, "gridlength_conversion", 1.0)
            self._chord = self._read_chord()
            self._stopping = namelist.number(CONTROL, "stopping_tolerance", 0.0) or DEFAULT_STOPPING_TOLERANCE
            self.declare_reference(self._read_reference(), in_metres=bool(self._grid_unit))
            equations, viscous_terms = (
                namelist.word(EQUATIONS, key).lower() for key in ("eqn_type", "viscous_terms")
            )
        if "altitude" in self.axes and not self._grid_unit:
            raise InputError(
                "solver.grid_unit: altitude needs it. Give the length of one grid unit in metres."
            )
        if "reynolds" in self.axes and viscous_terms == "inviscid":
            raise InputError(
                f"envelope.reynolds: {NAMELIST} is inviscid. Remove the axis, or change viscous_terms."
            )
        if (
            equations == "incompressible"
            and "mach" in self.axes
            and self.axes["mach"].low < self.axes["mach"].high
        ):
            raise InputError(
                f"envelope.mach: {NAMELIST} is incompressible. Give one value, or change eqn_type."
            )

    def rehearse(self, case: Case) -> list[str]:
        changes = self._changes(case)
        self._check_overwritten_axes(changes)
        Namelist(fill_placeholders(self._namelist.text, self.placeholder_values(case))).patched(changes)
        warnings = []
        if not self._namelist.setting(REFERENCE, "x_moment_center"):
            warnings.append(f"{NAMELIST} gives no x_moment_center, so cm is about the origin.")
        if not self._grid_unit and not self.reference:
            warnings.append(
                f"the grid's unit is unknown, so the reference values in {NAMELIST} are not stored. Give the "
                "unit in metres as solver.grid_unit, or state those same values in [reference]."
            )
        if self._namelist.word(EQUATIONS, "eqn_type").lower() == "generic" and {"mach", "reynolds"} & set(
            case
        ):
            warnings.append(
                f"{NAMELIST} has a generic gas, but Mach and Reynolds numbers are worked out for air."
            )
        return warnings

    def freestream(self, case: Case) -> Freestream:
        temperature, pressure = (
            self.options.temperature or self._template_temperature(case),
            SEA_LEVEL_PRESSURE,
        )
        density = self._namelist.number(PHYSICS, "density", 0.0) if self._is_dimensional else None
        if density:
            pressure = density * AIR_CONSTANT * temperature
        return Freestream.of(case, Gas(), self._chord * (self._grid_unit or 1), temperature, pressure)

    def command(self) -> list[str]:
        return self.split_command(
            self.options.executable or ["nodet_mpi" if self.options.launcher else "nodet"]
        )

    def is_output(self, path: Path) -> bool:
        return any(fnmatch.fnmatch(path.name, pattern) for pattern in _OUTPUTS)

    def write_case(self, folder: Path, case: Case) -> None:
        _patch(folder, self._changes(case))

    def write_grid(self, grid: Array, folder: Path) -> None:
        write_ugrid(grid, folder / f"{self._project}.ugrid", bool(self.options.mesh) and self.is_viscous)

    def can_continue(self, folder: Path) -> bool:
        return any(folder.glob("*.flow"))

    def continue_case(self, folder: Path) -> None:
        _patch(folder, {CONTROL: {"restart_read": "on"}})

    def assess(self, folder: Path, case: Case, log: str) -> Assessment:
        if any(folder.glob("nan_locations*.dat")) or "NaN" in "".join(log.strip().splitlines()[-1:]):
            return Assessment(Status.DIVERGED, "FUN3D met NaN")
        history = fun3d_files.read_history(folder / f"{self._project}_hist.dat")
        residuals = history.filter(regex=r"^R_[1-5]$").max(axis=1)
        met = bool(
            residuals.iloc[-1] <= max(self._stopping, residuals.max() * 10**-self.options.residual_drop)
        )
        assessment = assess_history(
            self.judged_forces(_coefficients(history, case), case), self.options.tolerance, met
        )
        summary = folder / f"{self._project}.forces"
        if assessment.status is Status.CONVERGED and summary.exists():
            for name, total in fun3d_files.read_totals(summary).items():
                if (
                    not abs(total - history[name].iloc[-1])
                    <= self.options.tolerance + 3 * assessment.noise[name]
                ):
                    return Assessment(Status.NO_RESULT, f"{summary.name} and the history disagree on {name}")
        return assessment

    def drop_fields(self, folder: Path) -> None:
        for path in [path for pattern in _FIELDS for path in folder.glob(pattern)]:
            path.unlink(missing_ok=True)

    def _read_chord(self) -> float:
        """Give the length, in grid units, that a Reynolds number is on."""
        chord = self.options.chord or self._namelist.number(REFERENCE, "x_moment_length", 1.0)
        if chord is None and "reynolds" in self.axes:
            setting = self._namelist.setting(REFERENCE, "x_moment_length")
            raise InputError(f"{setting} varies, so the Reynolds number has no length. Give solver.chord.")
        return chord or 1.0

    def _read_reference(self) -> Reference:
        """Give the namelist's reference values, in metres if the grid's unit is known."""

        def scaled(key: str, default: float, power: int = 1) -> float | None:
            value = self._namelist.number(REFERENCE, key, default)
            return None if value is None else value * (self._grid_unit or 1) ** power

        x, y, z = (scaled(f"{axis}_moment_center", 0.0) for axis in "xyz")
        point = None if x is None or y is None or z is None else (x, y, z)
        has_span = self._namelist.setting(REFERENCE, "y_moment_length") or {"croll", "cyaw"} & set(
            self.outputs
        )
        span = scaled("y_moment_length", 1.0) if has_span else None
        return Reference(scaled("area_reference", 1.0, 2), span, scaled("x_moment_length", 1.0), point)

    def _template_temperature(self, case: Case) -> float:
        """Give the namelist's temperature in kelvin. It may be an axis of the study."""
        setting = self._namelist.setting(PHYSICS, "temperature")
        if setting is None:
            return SEA_LEVEL_TEMPERATURE
        if setting.placeholders == ["temperature"]:
            return case.get("temperature", SEA_LEVEL_TEMPERATURE)
        if set(setting.placeholders) <= case.keys():
            setting = replace(setting, text=fill_placeholders(setting.text, case))
        in_rankine = self._namelist.word(PHYSICS, "temperature_units").lower() == "rankine"
        return setting.number() * (KELVIN_PER_RANKINE if in_rankine else 1)

    def _changes(self, case: Case) -> Changes:
        stream = self.freestream(case)
        physics: dict[str, Value] = {
            "angle_of_attack": case["alpha"],
            "angle_of_yaw": case["beta"],
            "temperature": stream.temperature,
            "temperature_units": "Kelvin",
        }
        sets_density = "reynolds" in case or "altitude" in case
        if self._is_dimensional:
            physics["velocity"] = stream.speed
            if sets_density:
                physics["density"] = stream.density
        else:
            physics["mach_number"] = case.get("mach", stream.mach)
            if sets_density:
                # FUN3D's Reynolds number is per grid unit.
                physics["reynolds_number"] = case.get("reynolds", stream.reynolds) / self._chord
        control: dict[str, Value] = {"restart_read": "off"}
        if self.options.iterations:
            control["steps"] = self.options.iterations
        return {PHYSICS: physics, CONTROL: control}

    def _check_overwritten_axes(self, changes: Changes) -> None:
        """Refuse an axis of the user's own whose placeholder is in a key that aerodb sets afterwards."""
        for group, values in changes.items():
            for key in values:
                if key == "temperature" and not self.options.temperature and "altitude" not in self.axes:
                    continue
                setting = self._namelist.setting(group, key)
                for name in setting.placeholders if setting else ():
                    if name in self.axes and name not in AXES:
                        raise InputError(
                            f"{setting} is set by aerodb, so the axis {name} would change nothing there. "
                            f"Vary it with one of: {', '.join(AXES)}."
                        )


def _is_dimensional(namelist: Namelist) -> bool:
    """Say whether the flow is given by its speed and density, and not by Mach and Reynolds numbers."""
    kind = namelist.word(PHYSICS, "dim_input_type").lower()
    if kind not in ("", "nondimensional", "dimensional-si"):
        setting = namelist.setting(PHYSICS, "dim_input_type")
        raise InputError(f"{setting} is {kind!r:.40}. Use 'nondimensional' or 'dimensional-SI'.")
    return kind == "dimensional-si"


def _coefficients(history: pd.DataFrame, case: Case) -> dict[str, Array]:
    """Give a history with its forces in wind axes and its moments in body axes.

    Raises ValueError if its lift and drag are not along the case's directions. FUN3D echoes no angle, but it
    writes the force in the grid's axes too.
    """
    forces = {name: history[name].to_numpy() for name in LONGITUDINAL}
    if set(_BODY_MOMENTS) <= set(history):
        forces |= body_moments(history[_BODY_MOMENTS].to_numpy(), Z_UP)
    if set(_BODY_FORCES) <= set(history):
        drag, lift = wind_axes(case["alpha"], case["beta"], Z_UP)
        force = history[_BODY_FORCES].to_numpy()
        forces["cy"] = force @ np.cross(lift, drag)
        error = np.hypot(force[-1] @ lift - forces["cl"][-1], force[-1] @ drag - forces["cd"][-1])
        if error > DIRECTION_SLACK * np.linalg.norm(force[-1]):
            angles = f"alpha {case['alpha']:g} and beta {case['beta']:g}"
            raise ValueError(
                f"its C_L and C_D are not its C_x, C_y and C_z at {angles}, so it ran at other angles"
            )
    return forces


def _patch(folder: Path, changes: Changes) -> None:
    path = folder / NAMELIST
    path.write_text(Namelist(path.read_text("latin-1")).patched(changes), "latin-1")
