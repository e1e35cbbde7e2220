"""Writes the study of a file of stability derivatives, for `aerodb init`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from aerodb.cli.aircraft_study import LINEAR_RANGES, TRAVEL, AircraftRequest, stated_mass
from aerodb.solvers.derivatives import DerivativesSolver
from aerodb.study.axes import MAX_AXES
from aerodb.study.envelope import Axis, Envelope
from aerodb.support.errors import InputError

USUAL_PARASITE_DRAG = 0.02


def derivatives_study(request: AircraftRequest, name: str, folder: Path) -> tuple[str, list[str]]:
    """Give the text of a study that is to be kept in `folder`, and what its author should be told."""
    kilograms, mass = stated_mass(request)
    if kilograms or request.speed is not None or request.leave_out or request.kind != "lattice":
        raise InputError(
            f"{request.path}: takes only --length-unit, and --mass with a mass file. "
            f"Give kilograms to export."
        )
    if not (mass or request.length_unit):
        raise InputError(
            f"{request.path}: states no unit of length. Give --length-unit, or --mass with a mass file."
        )
    files = {"file": request.path} | ({"mass": mass} if mass else {})
    options: dict[str, Any] = {"kind": "derivatives"} | {key: str(path) for key, path in files.items()}
    options |= {"length_unit": request.length_unit} if request.length_unit else {}
    solver = DerivativesSolver(
        options | {"parasite_drag": 0}, Envelope((Axis("beta", (0.0, 1.0)),)), [], Path()
    )
    options |= {key: os.path.relpath(path, folder) for key, path in files.items()}
    notes = (
        [] if mass else ["Trim and a simulator will need the mass, the centre of gravity and the inertia."]
    )
    if solver.lacks_friction:
        options["parasite_drag"] = USUAL_PARASITE_DRAG
        notes.append(
            f"Its drag has no friction, so the study adds a usual {USUAL_PARASITE_DRAG}. Put your own there."
        )

    assert solver.aircraft and solver.ranges
    controls, envelope = solver.aircraft.controls, tomlkit.table()
    for axis, ends in [*LINEAR_RANGES.items(), *((each, (-TRAVEL, TRAVEL)) for each in controls)][:MAX_AXES]:
        low, high = np.clip(ends, *solver.ranges[axis]).tolist()
        envelope[axis] = tomlkit.inline_table().add("min", low).add("max", high)
    if left_out := [each for each in controls if each not in envelope]:
        notes.append(f"A study holds {MAX_AXES} axes, so these stay at 0: {', '.join(left_out)}.")
    return tomlkit.dumps({"name": name, "solver": options, "envelope": envelope}), notes
