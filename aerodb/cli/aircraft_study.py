"""Writes the study of an AVL aircraft, for `aerodb init`."""

import os
import re
from pathlib import Path
from typing import Any

import tomlkit

from aerodb.aero.aircraft import Aircraft
from aerodb.geometry.avl.configuration import Geometry
from aerodb.geometry.avl.geometry_file import read_geometry
from aerodb.geometry.avl.mass import METRES, read_mass
from aerodb.geometry.avl.polygons import outline
from aerodb.geometry.avl.symmetry import control_parities
from aerodb.solvers import make_solver
from aerodb.study.axes import MAX_AXES
from aerodb.study.envelope import Axis, Envelope
from aerodb.support.errors import InputError

# Each has its lowest value, its highest, its breakpoints and a remark.
FLIGHT_AXES = {
    "alpha": (-6, 12, 10, "degrees"),
    "beta": (-15, 15, 5, "degrees"),
    "p_hat": (-0.35, 0.35, 5, "roll rate, pb/2V, as far as full aileron can drive it"),
    "q_hat": (-0.05, 0.05, 5, "pitch rate, qc/2V"),
    "r_hat": (-0.15, 0.15, 5, "yaw rate, rb/2V"),
}
TRAVEL, SHORT_TRAVEL = 20.0, 10.0  # degrees
RUNS_PER_AXIS = 16
_SMOOTH_METHOD = (
    'method = "sobol"      # AVL\'s loads are smooth. With section_polars, use "cruise" and twice the budget.'
)
_STALLING_METHOD = 'method = "cruise"     # Most cases lie near steady flight, since the others may stall.'
_SECONDARY = re.compile("flap(?!eron)|slat|camber|spoil|brake|trim|tab", re.IGNORECASE)


def aircraft_study(
    path: Path,
    name: str,
    folder: Path,
    mass: Path | None,
    length_unit: str | None,
    speed: float | None = None,
) -> tuple[str, list[str]]:
    """Give the text of a study that is to be kept in `folder`, and what its author should be told.

    With a `speed`, in m/s, the study has section polars.
    """
    if length_unit is not None and length_unit not in METRES:
        raise InputError(f"--length-unit: {length_unit!r} is not a unit. Choose from: {', '.join(METRES)}.")
    geometry = read_geometry(path, folder)
    mass = mass or _mass_beside(path)
    solver: dict[str, Any] = {"kind": "avl", "geometry": os.path.relpath(path, folder)}
    solver |= {"mass": os.path.relpath(mass, folder)} if mass else {}
    solver |= {"length_unit": length_unit} if length_unit else {}
    solver |= {} if speed is None else {"section_polars": True, "speed": speed}
    # The solver refuses now what it would refuse at the run.
    make_solver(
        {**solver, "geometry": str(path.absolute()), "mass": mass and str(mass.absolute())},
        Envelope((Axis("alpha", (0.0, 1.0)),)),
        [],
        folder,
    )
    notes = [*geometry.notes, *_unit_notes(geometry, path, mass, length_unit)]
    axes, count = _axis_lines(geometry, notes)
    lines = [f"{key} = {_quoted(value)}" for key, value in solver.items()]
    if not mass:
        lines.append(_remarked(f"# mass = {_quoted(path.stem + '.mass')}", "Trim and a simulator need one."))
    if not (mass or length_unit):
        lines.append(_remarked('# length_unit = "ft"', "Or m, cm, mm, in. Until then, no size is known."))
    if speed is None:
        lines.append(_remarked("# section_polars = true", "Adds profile drag and stall, at this"))
        lines.append(_remarked("# speed = 12", "airspeed in m/s. See [sampling] too."))
    values = {
        "name": _quoted(name),
        "solver": "\n".join(lines),
        "axes": "\n".join(axes),
        "method": _SMOOTH_METHOD if speed is None else _STALLING_METHOD,
        "budget": str(RUNS_PER_AXIS * count * (1 if speed is None else 2)),
        "mach": f"{geometry.mach:g}",
    }
    template = Path(__file__).with_name("templates").joinpath("aircraft.toml").read_text(encoding="utf-8")
    return re.sub(r"\$(\w+)", lambda key: values[key[1]], template), notes


def _mass_beside(path: Path) -> Path | None:
    wanted = f"{path.stem}.mass".lower()
    return next((each for each in sorted(path.parent.iterdir()) if each.name.lower() == wanted), None)


def _unit_notes(geometry: Geometry, path: Path, mass: Path | None, length_unit: str | None) -> list[str]:
    low, high = Aircraft(outline(geometry, 1.0), (), None).extent
    span, notes = high[1] - low[1], []
    if not 0.5 < geometry.span / span < 2:
        notes.append(
            f"Bref is {geometry.span:g}, and the aircraft is {span:.4g} wide. Check Sref, Cref and Bref."
        )
    if mass:
        file = read_mass(mass, length_unit)
        weight = f" and the mass {file.mass.mass:.4g} kg" if file.mass else ""
        return [*notes, *file.notes, f"By {mass.name}, the span is {span * file.metres:.4g} m{weight}."]
    missing = f"There is no {path.stem}.mass beside {path.name}"
    if not length_unit:
        missing += ", so its sizes are not known until the study has a length_unit"
    return [*notes, f"{missing}. Trim and a simulator will need the mass."]


def _axis_lines(geometry: Geometry, notes: list[str]) -> tuple[list[str], int]:
    """Write a line for each axis, and count those that are not commented out."""
    axes = dict(FLIGHT_AXES)
    for name in geometry.controls:
        travel = _travel(geometry, name)
        axes[name] = (-travel, travel, 5, "degrees, with the file's sign and gain")
    if geometry.y_symmetry:
        parities = {"alpha": 1, "q_hat": 1, **(control_parities(geometry) or {})}
        axes = {name: axis for name, axis in axes.items() if parities.get(name) == 1}
        notes.append("iYsym = 1 forces a symmetric flow, so the study has no sideslip, roll or yaw.")
    by_need = sorted(axes, key=lambda name: bool(_SECONDARY.search(name)))
    if left_out := by_need[MAX_AXES:]:
        notes.append(f"A study holds {MAX_AXES} axes, so these stay at 0: {', '.join(left_out)}.")
    lines = []
    for name, (low, high, points, remark) in axes.items():
        entry = f"{tomlkit.key(name).as_string()} = {{ min = {low:g}, max = {high:g}, points = {points} }}"
        lines.append(_remarked(f"# {entry}" if name in left_out else entry, remark))
    return lines, len(axes) - len(left_out)


def _travel(geometry: Geometry, name: str) -> float:
    """Choose a control's range. A surface that turns whole needs less, and a high gain shrinks it."""
    lines = [section.controls[name] for section in geometry.sections if name in section.controls]
    is_short = _SECONDARY.search(name) or all(line.hinge == 0 for line in lines)
    gain = max(1.0, *(abs(line.gain) for line in lines))
    return float(f"{(SHORT_TRAVEL if is_short else TRAVEL) / gain:.2g}")


def _remarked(line: str, remark: str) -> str:
    return f"{line:<50}  # {remark}"


def _quoted(value: str | float) -> str:
    return tomlkit.item(value).as_string()
