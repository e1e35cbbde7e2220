"""Puts a case's free stream into the initial fields U, p and T, and checks that it reaches the boundaries."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from aerodb.solvers.cfd.openfoam.case_files import CaseFiles
from aerodb.solvers.cfd.openfoam.dictionary import Dictionary, Entry
from aerodb.solvers.cfd.openfoam.output import written
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

FIELDS = ("U", "p", "T")
FREESTREAM = "0/include/freestreamConditions"
# The keys of a boundary condition that mean the free stream, whatever value the template gives them.
_OWN_FAR_KEYS = ("freestreamValue", "fieldInf")
_NAMED_FAR_KEYS = {"U": "U", "p": "p", "T": "T", "UInf": "U", "pInf": "p", "TInf": "T"}
# The other keys with which a boundary condition imposes a value.
_IMPOSING_KEYS = ("inletValue", "outletValue", "uniformValue", "refValue", "p0", "T0")
_FLOW_RATE_KEYS = ("massFlowRate", "volumetricFlowRate")
_OTHER_QUANTITIES = ("gamma", "lInf")  # These may equal the free stream only by chance.
_ROUNDING = 1e-4  # the relative difference between two spellings of one value

State = Mapping[str, Array]  # the value of each of FIELDS


@dataclass(frozen=True)
class TemplateStream:
    """The free stream that a template was written for, by which its entries are recognised."""

    state: State
    speed: float | None  # the magUInf of its forceCoeffs

    @classmethod
    def read(cls, files: CaseFiles, speed: float | None) -> "TemplateStream":
        """Take the free stream from the file that HiSA's cases keep for it, or else from the fields."""
        if files.text(FREESTREAM):
            return cls({field: files.read(FREESTREAM).required(field) for field in FIELDS}, speed)
        return cls({field: files.read(f"0/{field}").required("internalField") for field in FIELDS}, speed)

    def set(self, files: CaseFiles, state: State) -> None:
        """Put another free stream wherever the fields hold this one."""
        # All are read before any is changed, since they may include one file.
        fields = {field: files.read(f"0/{field}") for field in FIELDS}
        if files.text(FREESTREAM):
            files.set(files.read(FREESTREAM), **state)
        for field, dictionary in fields.items():
            for scope in dictionary.walk():
                for entry in scope.entries.values():
                    quantity = _NAMED_FAR_KEYS.get(entry.key, field)
                    if self._is_held_by(entry, quantity):
                        files.redefine(entry, state[quantity])
            for patch in dictionary.within("boundaryField"):
                for entry, quantity in _far_entries(patch, field):
                    if not self._is_held_by(entry, quantity):
                        prefix = "uniform " if entry.key == "freestreamValue" else ""
                        files.set(patch, **{entry.key: prefix + written(state[quantity])})

    def check(self, files: CaseFiles, state: State) -> list[str]:
        """Read the fields back. Raise InputError if the free stream is not `state`, and give any warnings."""
        warnings = []
        for field in FIELDS:
            dictionary = files.read(f"0/{field}")
            if "internalField" not in dictionary.entries:
                raise InputError(f"{dictionary.place.file} has no internalField. Write the file as text.")
            for patch in dictionary.within("boundaryField"):
                for entry, quantity in _far_entries(patch, field):
                    if not is_same(entry.numbers, state[quantity]):
                        raise InputError(_unset(entry, quantity))
            if field == "U" or not is_same(state[field], self.state[field]):
                warnings += _check_imposed_values(dictionary, field, state[field])
        return warnings

    def _is_held_by(self, entry: Entry, quantity: str) -> bool:
        values = entry.numbers
        if values is None or entry.key in _OTHER_QUANTITIES:
            return False
        if not values.any():  # A velocity of zero is a wall's.
            return entry.key == "internalField" and is_same(values, self.state[quantity])
        if quantity == "U" and self.speed and is_same(values, np.array([self.speed, 0, 0])):
            return True
        return is_same(values, self.state[quantity])


def is_same(values: Array | None, wanted: Array) -> bool:
    """Say whether two scalars or vectors are equal, but for rounding."""
    if values is None or values.shape != wanted.shape:
        return False
    return bool(np.linalg.norm(values - wanted) <= _ROUNDING * np.linalg.norm(wanted))


def lost_velocity(files: CaseFiles, velocity: Array) -> str:
    """Say how a case that has run lacks its velocity, as it does if a command rewrote 0/U, or give ""."""
    try:
        dictionary = files.read("0/U")
    except InputError:
        return ""  # OpenFOAM's own tools may leave the field in a form that only they can read.
    entries = [entry for scope in dictionary.walk() for entry in scope.entries.values()]
    initial = dictionary.numbers("internalField")
    if initial is None or any(is_same(entry.numbers, velocity) for entry in entries):
        return ""
    return f"it ran with U {written(initial)} in 0/U, where the case has {written(velocity)}"


def _far_entries(patch: Dictionary, field: str) -> Iterator[tuple[Entry, str]]:
    """Yield each entry of a patch that means the free stream, with the quantity that it gives."""
    for key, entry in patch.entries.items():
        if key in _OWN_FAR_KEYS:
            yield entry, field
        # In most conditions, a key such as U holds only the name of a field.
        elif key in _NAMED_FAR_KEYS and not entry.value.isidentifier():
            yield entry, _NAMED_FAR_KEYS[key]


def _check_imposed_values(dictionary: Dictionary, field: str, wanted: Array) -> list[str]:
    """Warn of each boundary that keeps its own value, as a jet may. Refuse it if it is the only inflow."""
    imposed = []
    for patch in dictionary.within("boundaryField"):
        keys = [*_IMPOSING_KEYS, *_FLOW_RATE_KEYS]
        if patch.word("type").endswith(("fixedValue", "FixedValue")):
            keys.append("value")
        imposed += [patch.entries[key] for key in keys if key in patch.entries]
        imposed += [entry for entry, quantity in _far_entries(patch, field) if quantity == field]
    following = [entry for entry in imposed if is_same(entry.numbers, wanted)]
    moving = [entry for entry in imposed if entry.numbers is None or entry.numbers.any()]
    fixed = [entry for entry in moving if entry not in following]
    # An outlet's inletValue alone does not drive the flow.
    driving = [entry for entry in following if field != "U" or entry.key != "inletValue"]
    if fixed and not driving:
        raise InputError(_unset(fixed[0], field))
    return [
        f"{entry.place}: {entry.key} does not follow the free stream's {field}. "
        "If it should, write $internalField there."
        for entry in fixed
    ]


def _unset(entry: Entry, quantity: str) -> str:
    variable = f" (from ${entry.definition.key})" if entry.definition else ""
    return (
        f"{entry.place}: {entry.key} is {entry.value!r:.40}{variable}, and cannot be set to each case's "
        f"{quantity}. Give the free stream as plain numbers in internalField, and impose $internalField here."
    )
