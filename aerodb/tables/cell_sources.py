"""Where the value of a table's cell came from, and how far each such source is trusted."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from aerodb.support.arrays import Array, Mask

if TYPE_CHECKING:
    import xarray as xr


class CellSource(IntEnum):
    """Where the value of a cell came from. The numbers are part of the file format."""

    SOLVED = 0  # A run lies on the cell.
    SURROGATE = 1  # The surrogate interpolates between runs.
    BEYOND_DATA = 2  # The surrogate extrapolates beyond the converged runs.
    OUTSIDE_CONSTRAINTS = 3  # The study's constraints exclude the cell.
    EXTENSION = 4  # An export added the cell with a post-stall model.
    MEASURED = 5  # A measurement lies on the cell, in a database that also has a solver's runs.
    INTERPOLATED = 6  # The cell is the linear lookup of the imported table that it lies in.
    BLEND = 7  # An export led from the last trustworthy angle to its post-stall model.
    CORRECTED = 8  # An export corrected the cell for the rotation of a blade.


# The numbers of the sources say nothing of trust, so sources are compared through this order.
MOST_TRUSTED_FIRST = (
    CellSource.MEASURED,
    CellSource.SOLVED,
    CellSource.INTERPOLATED,
    CellSource.SURROGATE,
    CellSource.CORRECTED,
    CellSource.BEYOND_DATA,
    CellSource.OUTSIDE_CONSTRAINTS,
    CellSource.BLEND,
    CellSource.EXTENSION,
)


def least_trusted(cube: xr.Dataset, outputs: Sequence[str]) -> Array:
    """Give, for each cell, the least trusted of the sources of some outputs."""
    ranks = np.max([_trust_ranks(cube[f"{name}_source"].values) for name in outputs], axis=0)
    return np.array(MOST_TRUSTED_FIRST)[ranks]


def is_unsupported(sources: ArrayLike) -> Mask:
    """Tell which sources have no data around them: beyond the runs, outside the constraints, or added."""
    return _trust_ranks(sources) >= MOST_TRUSTED_FIRST.index(CellSource.BEYOND_DATA)


def source_names(sources: ArrayLike) -> Array:
    """Turn the numbers of sources into words, such as "beyond_data"."""
    return np.array([source.name.lower() for source in MOST_TRUSTED_FIRST])[_trust_ranks(sources)]


def source_flags() -> dict[str, Array | str]:
    """Give the attributes by which the CF conventions name the sources."""
    return {
        "flag_values": np.array(list(CellSource), np.int8),
        "flag_meanings": " ".join(member.name.lower() for member in CellSource),
    }


def _trust_ranks(sources: ArrayLike) -> Array:
    """Give each source's place in `MOST_TRUSTED_FIRST`."""
    ranks = np.zeros(max(CellSource) + 1, np.int8)
    ranks[list(MOST_TRUSTED_FIRST)] = range(len(MOST_TRUSTED_FIRST))
    return ranks[np.asarray(sources)]
