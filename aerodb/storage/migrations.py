"""Brings the manifest of an older format up to date, in memory.

Reading a database never changes it. The next command that writes to it stores the manifest in the present
format. The log and saved models need no migration: a column or field that they lack takes its default.
"""

from typing import Any

from aerodb.aero.quantities import usual_frame
from aerodb.aero.reference import QUARTER_CHORD, Reference, reference_to_json


def migrated(fields: dict[str, Any], version: int) -> dict[str, Any]:
    """Give the fields of a manifest of that format as the present format has them."""
    if version == 1:
        fields = _from_format_1(fields)
    if version <= 2:
        fields = _from_format_2(fields)
    return fields


def _from_format_1(fields: dict[str, Any]) -> dict[str, Any]:
    """Add the frame, by format 1's rule for cy, and the reference where the solver settles it."""
    is_section = fields["setup"].startswith(("xfoil-", "neuralfoil-"))
    reference = reference_to_json(QUARTER_CHORD if is_section else Reference())
    kept = {key: value for key, value in fields.items() if key != "cheap"}
    return kept | {
        "low_fidelity": fields.get("cheap"),
        "frame": usual_frame(fields["outputs"]),
        "reference": reference,
        "run_reference": reference,
    }


def _from_format_2(fields: dict[str, Any]) -> dict[str, Any]:
    """Record, of the set-up in use, the reference that its runs are on and the options that judged them."""
    record = fields.get("provenance", {}).get("setups", {}).get(fields["setup"])
    if record is not None:
        record["reference"] = fields["run_reference"]
        fields["judged_by"] = {
            "solver": record.get("solver"),
            "setups": [fields["setup"]],
            "envelope": fields["envelope"],
            # These formats took the last of a command's `name = value` lines, and read none of its residuals.
            "is_outdated": fields["setup"].startswith("command-"),
        }
    return fields
