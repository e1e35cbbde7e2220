"""Compares a solver with the record of a stored set-up, and says what has changed.

Equal ids are not enough, since a program's version and the files that it reads are no part of one. Nor are
they needed: an id is a hash of how the study is written, with `beta = 0` or without it, and formats 1 and 2
hashed an outline's last bits, which differ between processors.
"""

import json
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from aerodb.geometry.catalogue import load_airfoil, naca_digits
from aerodb.solvers.base import Solver
from aerodb.solvers.case_directory.named_files import NAMED_FILES
from aerodb.solvers.setup_files import is_same_program
from aerodb.support.errors import InputError

Record = Mapping[str, Any]  # what a manifest keeps of one set-up

# Format 1 left some input files out of a set-up, and its records lack this key.
EVERY_FILE_HASHED = "every_file_hashed"
LAST_DECIMAL = 1.5e-8  # Outlines are kept to eight decimals, and round-off can tip the last.
_NUMBER = re.compile(r"(-?\d+\.?\d*(?:[eE][-+]?\d+)?)")
_MEANINGS = {
    "template": "a file of the template",
    "scripts": "a script beside the study",
    "code": "the function's code",
    "outline": "the airfoil's outline",
    "deck": "the geometry",
    "axes": "the envelope's list of axes",
    "plug-in": "the plug-in",
    "plug-in code": "the plug-in's code",
}


def changes_since(stored: Record, present: Record, solver: Solver[Any], workspace: Path) -> list[str]:
    """Name each file, option or version in which a solver differs from a stored set-up. None means the same.

    `present` is the solver's own record, and `workspace` is the stored set-up's folder under cases/.
    """
    if _kind(stored) != _kind(present) or "identity" not in stored:
        return [f"the solver ({_kind(stored)} to {_kind(present)})"]
    changes = solver.files_read(workspace).changed()
    if not is_same_program(stored.get("program", ""), present["program"]):
        changes.append(f"the program ({stored['program']} to {present['program']})")
    ignored = {*solver.options.only_judge, *solver.options.only_restate}
    if _has_same_inputs(stored, solver, workspace):
        is_built_in = type(solver).__module__.startswith("aerodb.")
        digests = {"outline", "deck"} if is_built_in else {"inputs"}  # the keys that stand for those files
        ignored |= digests - type(solver.options).model_fields.keys()
    if _kind(present) == "python" and present["files"] and stored.get("files") == present["files"]:
        ignored.add("code")  # Python's releases differ in how they write the same code out again.
    if not stored.get(EVERY_FILE_HASHED):
        ignored.add(NAMED_FILES)
    before, now = (_without(solver.essentials(each["identity"]), ignored) for each in (stored, present))
    keys = sorted(key for key in before.keys() | now.keys() if not _is_close(before.get(key), now.get(key)))
    if not keys:
        return changes
    causes = [*_changed_files(stored, present), *_changed_options(stored, present, solver)]
    if "axes" in keys or not (causes or changes):
        causes += [_MEANINGS.get(key, f"the solver's {key}") for key in keys if key == "axes" or not causes]
    return list(dict.fromkeys([*causes, *changes]))


def _kind(record: Record) -> str:
    return record.get("solver", {}).get("kind", "neuralfoil")


def _changed_files(stored: Record, present: Record) -> list[str]:
    """Name the files that were edited, added or removed, as far as the stored record can tell."""
    if "files" in stored:
        before, now = stored["files"], present["files"]
    else:
        before, now = (each["identity"].get(NAMED_FILES, {}) for each in (stored, present))
    return sorted({name for name, _ in before.items() ^ now.items()})


def _changed_options(stored: Record, present: Record, solver: Solver[Any]) -> list[str]:
    """Name the options that were edited. Only numbers are quoted, since a command may hold a licence key."""
    options, before, now = solver.options, stored["solver"], present["solver"]
    harmless = {*options.not_in_setup, *options.only_judge, *options.only_restate, "run_reference"}
    found = []
    for key in sorted((before.keys() | now.keys()) - (harmless - {"airfoil", "template"})):
        if (old := before.get(key)) != (new := now.get(key)):
            are_numbers = isinstance(old, int | float) and isinstance(new, int | float)
            found.append(f"solver.{key} ({old} to {new})" if are_numbers else f"solver.{key}")
    return found


def _has_same_inputs(stored: Record, solver: Solver[Any], workspace: Path) -> bool:
    """Tell by what the stored runs solved whether they had this solver's shape, but for round-off."""
    inputs = solver.input_files()
    if inputs and all((workspace / name).is_file() for name in inputs):
        return all(
            _is_same_text((workspace / name).read_text("utf-8", "replace"), inputs[name]) for name in inputs
        )
    # With no outline kept, a NACA section is still known by its digits.
    name, airfoil = stored["solver"].get("airfoil"), getattr(solver, "airfoil", None)
    if (
        airfoil is None
        or not isinstance(name, str)
        or not naca_digits(name)
        or (solver.folder / name).exists()
    ):
        return False
    try:
        return load_airfoil(name, solver.folder).fingerprint == airfoil.fingerprint
    except InputError:
        return False


def _is_same_text(one: str, other: str) -> bool:
    """Compare two texts, in which numbers may differ by round-off."""
    first, second = _NUMBER.split(one), _NUMBER.split(other)
    return first[::2] == second[::2] and all(
        a == b or _is_round_off(a, b) for a, b in zip(first[1::2], second[1::2])
    )


def _is_round_off(one: str, other: str) -> bool:
    has_eight_decimals = all(re.fullmatch(r"-?\d+\.\d{8}", text) for text in (one, other))
    slack = LAST_DECIMAL if has_eight_decimals else 1e-15
    return math.isclose(float(one), float(other), rel_tol=1e-12, abs_tol=slack)


def _without(identity: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """Leave some keys out of an identity, and out of those of a plug-in's that lie within it."""
    nested = ("plug-in", "options")
    return {
        key: _without(value, keys) if key in nested and isinstance(value, Mapping) else value
        for key, value in identity.items()
        if key not in keys
    }


def _is_close(one: Any, other: Any) -> bool:
    """Compare two JSON values, in which numbers may differ by round-off."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_close(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_close, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12) or json.dumps(one) == json.dumps(other)
    return bool(one == other)
