"""Brings the manifest of an older format up to date, in memory.

Reading a database never changes it. The next command that writes to it stores the manifest in the present
format. The log and saved models need no migration: a column or field that they lack takes its default.
"""

from pathlib import Path
from typing import Any

from aerodb.aero.quantities import usual_frame
from aerodb.aero.reference import QUARTER_CHORD, Reference, reference_to_json


def migrated(fields: dict[str, Any], version: int, folder: Path) -> dict[str, Any]:
    """Give the fields of a manifest of that format as the present format has them."""
    if version == 1:
        fields = _from_format_1(fields)
    if version <= 2:
        fields = _with_withdrawn_ids(_with_notes(_from_format_2(fields)), folder)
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
    if (fields.get("aircraft") or {}).get("unit_is_assumed"):  # Format 2 gave its lengths as metres.
        fields = fields | {"reference": {}, "run_reference": {}}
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


def _with_notes(fields: dict[str, Any]) -> dict[str, Any]:
    """Make notes of the sentences that format 2 kept about its imports."""
    read = fields.get("interpretation", {})

    def notes(key: str, severity: str) -> list[dict[str, str]]:
        return [{"code": "import", "text": text, "severity": severity} for text in read.pop(key, [])]

    made = {
        "notes": notes("findings", "info") + notes("warnings", "warning"),
        "file_notes": notes("file_findings", "info"),
    }
    return fields | {"interpretation": made | read}


def _with_withdrawn_ids(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Name the withdrawn rows by their ids. Format 2 named each import by its file and its time."""
    if not fields.get("withdrawn"):
        return fields
    from aerodb.storage.log_files import ROW_ID, import_keys, read_log  # Few databases need wait for pandas.

    log = read_log(folder)
    ids = log[ROW_ID][import_keys(log).isin(fields["withdrawn"])].tolist() if len(log) else []
    return fields | {"withdrawn": ids}
