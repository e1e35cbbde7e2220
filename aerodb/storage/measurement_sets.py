"""The manifest lists the sets of measurements that count. Their rows are in the log, under each set's id."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Annotated

from pydantic import PlainSerializer

from aerodb.aero.reference import Reference, reference_to_json
from aerodb.storage.interpretation import LEAVING

MEASUREMENT = "measurement"  # the role of a measured row. It is no `Role`, since no case is run for it.

StoredReference = Annotated[Reference, PlainSerializer(reference_to_json)]  # with only the known values


@dataclass(frozen=True)
class MeasurementSet:
    """A set is the measurements of one file. A row of the log whose set is not listed does not count."""

    setup: str  # an id made from the rows
    origin: str  # the file, as the user named it
    inputs: list[str]
    outputs: list[str]
    reference: StoredReference = field(default_factory=Reference)  # that of the rows in the log
    branch: str | None = LEAVING  # the side of a hysteresis loop that counts, or None for both
    in_study: bool = False  # It counts while the study lists it. An imported set stays.
    place: str = ""  # the absolute path and the sheet, by which a later import of the file replaces it
    is_confirmed: bool = False  # The user has said that it is right, however it contradicts the solver.


def fingerprint(sets: Sequence[MeasurementSet]) -> str:
    """Give an id that changes whenever the measurements that count do. It is empty if there are none."""
    if not sets:
        return ""
    described = [asdict(each) | {"reference": reference_to_json(each.reference)} for each in sets]
    for each in described:
        del each["is_confirmed"]  # It changes no fit.
    text = json.dumps(described, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
