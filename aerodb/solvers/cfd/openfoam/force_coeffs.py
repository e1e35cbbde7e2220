"""A case's forceCoeffs function object: what it is told, what it says that it used, and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from aerodb.aero.reference import Reference
from aerodb.solvers.cfd.conditions import AFT, Y_UP, Z_UP, Freestream, body_moments, right_of, wind_axes
from aerodb.solvers.cfd.openfoam import output as foam
from aerodb.solvers.cfd.openfoam.case_files import CONTROL, CaseFiles
from aerodb.solvers.cfd.openfoam.dictionary import Dictionary
from aerodb.solvers.cfd.openfoam.fields import is_same
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

_STEMS = ("coefficient", "forceCoeffs")
_OFF = ("false", "no", "off")
# Some releases write a row only when they write the fields, and a history needs every step.
_EVERY_STEP = "executeControl timeStep; executeInterval 1; writeControl timeStep; writeInterval 1;"
_FLAT_SHARE = 1e-5  # A normal force below this share of the drag is only rounding.


@dataclass(frozen=True)
class ForceCoeffs:
    """What a template's forceCoeffs says of its mesh. A value that the template computes is None."""

    up: Array
    length: float
    area: float | None
    centre: Array | None
    speed: float | None

    @classmethod
    def read(cls, files: CaseFiles, on_airfoil: bool) -> "ForceCoeffs":
        """Read the template's function object. `on_airfoil` says that the mesh is aerodb's own."""
        function = _find(files)
        lift = function.required("e3" if function.find("e3") and not function.find("liftDir") else "liftDir")
        up = Z_UP if abs(lift[2]) > abs(lift[1]) else Y_UP
        if lift @ up <= 0:
            raise InputError(f"{function.place}: lift must be along +y or +z. Turn the mesh.")
        centre = _centre(function)
        if on_airfoil and up is Z_UP:
            if centre is None or centre[1:].any():
                raise InputError(
                    f"{function.place}: lift is along z, but an airfoil's mesh has it along y, so the "
                    "moment point is unclear. Write liftDir (0 1 0), and CofR in those axes."
                )
            up = Y_UP
        area, speed = (_scalar(function, key) for key in ("Aref", "magUInf"))
        return cls(up, float(function.required("lRef")[0]), area, centre, speed)

    def reference(self, with_span: bool) -> Reference:
        """Give the reference values in aerodb's axes. OpenFOAM divides all three moments by lRef."""
        point = None
        if self.centre is not None:
            x, y, z = (float(self.centre @ axis) + 0.0 for axis in (AFT, right_of(self.up), self.up))
            point = (x, y, z)
        return Reference(self.area, self.length if with_span else None, self.length, point)

    def settings(self, case: Case, stream: Freestream) -> dict[str, Array]:
        """Give the entries that a case needs. Wind and lift turn together."""
        drag, lift = wind_axes(case["alpha"], case["beta"], self.up)
        return {
            "liftDir": lift,
            "dragDir": drag,
            "pitchAxis": right_of(self.up),
            "magUInf": np.array([stream.speed]),
            "rhoInf": np.array([stream.density]),
        }

    def body_coefficients(self, history: pd.DataFrame, case: Case) -> dict[str, Array]:
        """Give a history with its forces in wind axes and its moments in body axes."""
        columns = {str(name): history[name].to_numpy() for name in history}
        forces = {name: values for name, values in columns.items() if name in ("cl", "cd", "cm")}
        if "side" in columns:
            forces["cy"] = columns["side"]
        # Releases that write three moments ignore pitchAxis, and give them about the wind's axes.
        if {"roll", "cm", "yaw"} <= columns.keys():
            drag, lift = wind_axes(case["alpha"], case["beta"], self.up)
            wind_moments = np.column_stack([columns["roll"], columns["cm"], columns["yaw"]])
            forces |= body_moments(wind_moments @ np.array([drag, np.cross(lift, drag), lift]), self.up)
        return forces


def set_function(files: CaseFiles, settings: Mapping[str, Array]) -> None:
    """Give the function object a case's settings, and make it write every coefficient at every step."""
    function = _find(files)
    files.set(function, **settings)
    if "CofR" not in function.entries:
        # Without CofR, OpenFOAM takes its directions from the coordinate system and ignores ours.
        files.set(function, CofR=function.required("origin"))
    for key in ("coordinateSystem", "coefficients", "writeFields"):
        if key in function.entries or key in function.children:
            files.append(function, f"#remove {key}")
    files.append(function, _EVERY_STEP)


def follow_pressure(files: CaseFiles, template_pressure: Array, pressure: Array) -> list[str]:
    """Make a pRef that is the template's pressure follow the case's, and warn of any other but zero."""
    function = _find(files)
    entry = function.entries.get("pRef")
    if entry is None or is_same(entry.numbers, pressure) or is_same(entry.numbers, np.zeros(1)):
        return []
    if is_same(entry.numbers, template_pressure):
        files.set(function, pRef=pressure)
    elif not is_same(pressure, template_pressure):
        return [
            f"{entry.place}: pRef does not follow the free stream's pressure, so the forces on a surface "
            "that is not closed will be wrong. "
            f"Make it {foam.written(template_pressure)}, as the template's p is."
        ]
    return []


def check_function(files: CaseFiles, settings: Mapping[str, Array]) -> None:
    """Read the function object back, and raise InputError unless it has a case's settings."""
    function = _find(files)
    for key, wanted in settings.items():
        if not is_same(function.numbers(key), wanted):
            place = function.entries[key].place if key in function.entries else function.place
            raise InputError(f"{place}: {key} cannot be set for each case. Write it once, as plain numbers.")


def read_history(folder: Path) -> tuple[pd.DataFrame, list[Path]]:
    """Give the history of a case's coefficients, and the files that it came from."""
    for output in sorted(folder.glob("postProcessing/*/")):
        history = foam.history(output, *_STEMS)
        if len(history):
            return history, foam.run_files(output, *_STEMS)
    return pd.DataFrame(), []


def echo_mismatch(path: Path, expected: Mapping[str, Array]) -> str:
    """Say how the header of a force file differs from what the case asked for, or give ""."""
    echo = foam.read_echo(path)
    if "rollAxis" in echo:
        echo.pop("pitchAxis", None)  # It is the wind's, which follows from the two directions.
    for key, wanted in expected.items():
        if key in echo and not is_same(echo[key], wanted):
            used, asked = foam.written(echo[key]), foam.written(wanted)
            return f"{path.name} says that it ran with {key} {used}, where the case has {asked}"
    return ""


def flat_mesh_mismatch(forces: Mapping[str, Array], case: Case) -> str:
    """Notice a 2-D mesh whose empty direction is that of lift, by its never having a normal force."""
    alpha = np.radians(case["alpha"])
    if case["beta"] or case["alpha"] % 180 == 0 or not {"cl", "cd"} <= forces.keys():
        return ""
    normal = forces["cl"] * np.cos(alpha) + forces["cd"] * np.sin(alpha)
    if np.abs(normal).max() < _FLAT_SHARE * np.abs(forces["cd"] * np.sin(alpha)).max():
        return "it has no normal force at all, so the mesh is flat along liftDir. Give liftDir in its plane"
    return ""


def _find(files: CaseFiles) -> Dictionary:
    # openfoam.org's later releases read system/functions unasked.
    functions = list(files.read(CONTROL).within("functions"))
    functions = functions or list(files.read("system/functions").children.values())
    found = [function for function in functions if _is_force_coeffs(function)]
    if len(found) != 1:
        places = "".join(f" One is at {function.place}." for function in found)
        raise InputError(f"{CONTROL} must run exactly one forceCoeffs function object.{places}")
    return found[0]


def _is_force_coeffs(function: Dictionary) -> bool:
    if function.word("enabled") in _OFF:
        return False
    # The type may come from one of OpenFOAM's own files, which are not read.
    return function.word("type") == "forceCoeffs" or (
        not function.word("type") and "lRef" in function.entries
    )


def _centre(function: Dictionary) -> Array | None:
    if "CofR" not in function.entries:
        origin = function.find("origin")
        if origin is None:
            raise InputError(
                f"{function.place}: forceCoeffs has no CofR. Add the point that moments are about."
            )
        return origin.numbers
    centre, origin = function.numbers("CofR"), function.find("origin")
    if origin and centre is not None and not is_same(origin.numbers, centre):
        raise InputError(
            f"{origin.place}: origin is not CofR, and releases differ on which counts. Keep one."
        )
    return centre


def _scalar(function: Dictionary, key: str) -> float | None:
    values = function.numbers(key)
    return None if values is None else float(values[0])
