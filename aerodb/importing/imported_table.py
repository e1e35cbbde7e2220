"""A table that has been read and understood, on its way into a database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from aerodb.aero.quantities import Frame
from aerodb.aero.reference import Reference


@dataclass(frozen=True)
class ImportedTable:
    """A file's numbers, with aerodb's names and units. Conditions in its title have become columns."""

    frame: pd.DataFrame  # a row for each point, in the file's order, with any `doubt` of its run
    inputs: list[str]
    outputs: list[str]
    parts: Sequence[str] = ()  # each row's zone or table, if the file has several
    airfoil: str = ""
    account: Sequence[str] = ()  # what was understood and converted, for the user
    warnings: Sequence[str] = ()  # what was left out or is doubted, which must not be missed
    lines: Sequence[int] = ()  # each row's line in the file
    unused: pd.DataFrame = field(default_factory=pd.DataFrame)  # the other columns by header, row for row
    inputs_were_chosen: bool = False  # by the caller, and not recognised
    units: Mapping[str, str] = field(default_factory=dict)  # of names that the table of quantities lacks
    reference: Reference = field(default_factory=Reference)  # as far as the file states it
    is_lookup: bool = False  # The format defines the values between its rows, by linear lookup.
    is_measured: bool = False  # The format is a wind tunnel's.
    force_frame: Frame | None = None  # the axes of the forces, if the format settles them
    moment_frame: Frame | None = None
    is_of_database: bool = False  # aerodb wrote it, and its rows are a solver's runs.
    omits_reference: bool = False  # It came from a database, and has lost that database's reference.
