"""An interpretation says how the imported rows of a log are to be read.

The log keeps what was measured, and is never changed. What the rows mean depends on all of them together,
so it is kept in the manifest, worked out again at each import, and applied as the log is read.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from aerodb.support.arrays import Array
from aerodb.support.notes import Note

# The branches of a hysteresis loop, by whether the angle is moving away from zero or back to it.
LEAVING, RETURNING = "leaving", "returning"
BRANCHES = {LEAVING: "leaving zero", RETURNING: "returning to zero"}


class Level(NamedTuple):
    """A level is a band of readings that were all meant to be one nominal value."""

    low: float
    high: float
    nominal: float


@dataclass(frozen=True)
class Interpretation:
    """The default interpretation changes nothing, and is that of a solver's database or of format 1."""

    inputs: list[str] = field(default_factory=list)  # every input that was imported, whether an axis or not

    # What the user asked for, which later imports keep to.
    branch: str = LEAVING
    as_is: bool = False
    chosen: list[str] = field(default_factory=list)  # the inputs that were named as axes
    stated: dict[str, list[float]] = field(default_factory=dict)  # the values that were set

    # What was concluded from the rows.
    levels: dict[str, list[Level]] = field(default_factory=dict)  # of the inputs that are fitted at levels
    set_points: dict[str, list[Level]] = field(default_factory=dict)  # of those fitted as measured
    scatter: dict[str, float] = field(default_factory=dict)  # the noise of a row that states none
    notes: list[Note] = field(default_factory=list)
    file_notes: list[Note] = field(default_factory=list)  # what was left out of a file, or added to it

    @property
    def warnings(self) -> list[str]:
        return [note.text for note in self.notes if note.is_warning]

    @property
    def effect(self) -> dict[str, Any]:
        """The parts that change what is fitted, as plain JSON. Those at their defaults are left out."""
        parts = {
            "branch": self.branch != LEAVING and self.branch,
            "as_is": self.as_is,
            "levels": {name: [list(each) for each in found] for name, found in self.levels.items()},
            "scatter": self.scatter,
        }
        return {key: part for key, part in parts.items() if part}


def at_nominal(values: Array, levels: Sequence[Level]) -> Array:
    """Replace each value that lies within one of the levels, which are in rising order, by the nominal one.

    >>> at_nominal(np.array([99.0, 101.0, 150.0]), [Level(99, 101, 100)]).tolist()
    [100.0, 100.0, 150.0]
    """
    if not levels:
        return values
    low, high, nominal = np.array(levels, float).T
    level = np.maximum(np.searchsorted(low, values, "right") - 1, 0)
    return np.where((values >= low[level]) & (values <= high[level]), nominal[level], values)
