"""The mass, centre of gravity and inertia to fly with: the user's, or else the database's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aerodb.aero.aircraft import MassProperties, Point
from aerodb.support.advice import Placeholder, option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

_FORMS = {"mass": ["KG"], "cg": ["X", "Y", "Z"], "inertia": ["IXX", "IYY", "IZZ", "IXZ"]}
_MEANINGS = {
    "mass": "the mass in kg",
    "cg": "the centre of gravity in m, with x aft and z up",
    "inertia": "the inertia about the centre of gravity in kg m², where IXZ may be left out",
}


@dataclass(frozen=True, eq=False)
class Loading:
    """What is known of an aircraft's mass, in SI units. The inertia is a tensor in body axes."""

    mass: float | None = None
    cg: Point | None = None
    inertia: Array | None = None
    notes: tuple[str, ...] = ()

    def require(self, purpose: str, *parts: str) -> None:
        """Ask, in one error, for each of the `parts` that is unknown."""
        if missing := [part for part in parts if getattr(self, part) is None]:
            asked = "; ".join(f"{how_to_give(part)}, {_MEANINGS[part]}" for part in missing)
            raise InputError(f"{purpose} needs what the database lacks. Give {asked}.")

    def whole(self, purpose: str) -> MassProperties:
        """Give all the mass properties, or ask for those that are unknown."""
        self.require(purpose, "mass", "cg", "inertia")
        assert self.mass and self.cg and self.inertia is not None
        (ixx, xy, xz), (_, iyy, yz), (_, _, izz) = self.inertia.tolist()
        return MassProperties(self.mass, self.cg, ixx, iyy, izz, ixy=0 - xy, ixz=0 - xz, iyz=0 - yz)


def how_to_give(part: str) -> str:
    """Spell the option for "mass", "cg" or "inertia"."""
    form = [Placeholder(word) for word in _FORMS[part]]
    return option(part, form if len(form) > 1 else form[0])


def loading(
    stored: MassProperties | None,
    mass: float | None = None,
    cg: Sequence[float] | None = None,
    inertia: Sequence[float] | None = None,
) -> Loading:
    """Check the user's values, and take those left out from the database's mass file, if it has one."""
    weight = stored.mass if stored else None
    point = stored.cg if stored else None
    # A mass file of one point mass has no inertia.
    tensor = stored.inertia if stored and _is_positive(stored.inertia) else None
    notes = []
    if tensor is not None and inertia is None and (mass is not None or cg is not None):
        notes.append(f"The inertia is still the mass file's. {how_to_give('inertia')} changes it.")
    if mass is not None:
        (weight,) = _numbers("mass", mass, (1,))
        if weight <= 0:
            raise InputError(f"{option('mass')}: must be above zero, not {weight:g}.")
    if cg is not None:
        x, y, z = _numbers("cg", cg, (3,))
        point = (x, y, z)
    if inertia is not None:
        ixx, iyy, izz, ixz = [*_numbers("inertia", inertia, (3, 4)), 0.0][:4]
        tensor = np.array([[ixx, 0, -ixz], [0, iyy, 0], [-ixz, 0, izz]])
        if not _is_positive(tensor):
            raise InputError(
                f"{option('inertia')}: IXX, IYY and IZZ must be above zero, and IXZ² below IXX times IZZ."
            )
        if 2 * max(ixx, iyy, izz) > 1.05 * (ixx + iyy + izz):
            notes.append("One moment of inertia is over the sum of the others, as no body's is. Check them.")
    return Loading(weight, point, tensor, tuple(notes))


def _is_positive(tensor: Array) -> bool:
    return bool(np.linalg.eigvalsh(tensor).min() > 0)


def _numbers(part: str, given: Any, counts: tuple[int, ...]) -> list[float]:
    try:
        values = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or len(values) not in counts or not np.isfinite(values).all():
        raise InputError(
            f"{option(part)}: cannot be {given!r:.60}. Give {how_to_give(part)}, {_MEANINGS[part]}."
        )
    return list(map(float, values))
