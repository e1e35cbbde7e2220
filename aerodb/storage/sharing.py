"""Says what of a database may be passed on, in a report, a cube, an export or an answer of the service.

The manifest and the log keep commands, folders and whatever the solver printed, since runs and their owner
need them. Nothing of those is passed on unless it is allowed here, so a new key is private until it is named.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, takewhile
from typing import TYPE_CHECKING, Any

from aerodb.aero.quantities import QUANTITIES
from aerodb.storage.file_names import file_name, file_names, without_folders
from aerodb.storage.plain_words import WITHHELD, is_plain, plain_opening, words_of
from aerodb.study.result import VERDICT, Status

if TYPE_CHECKING:
    import pandas as pd

    from aerodb.storage.database_reader import DatabaseReader
    from aerodb.storage.manifest import Manifest

STAMPS = ("created", "updated", "aerodb", "platform")
# Of the options that are text, only these are told.
NAMES = ("kind", "method")  # of a registered solver or sampler
CHOICES = ("size", "physics", "mesh", "up", "length_unit")  # each a word, such as "fine"
FILES = ("airfoil", "geometry", "mass")  # told without their folders
PROGRAMS = ("command", "executable", "function")  # Each starts with the program, whose name is told.

_NAME = re.compile(r"[\w .,:+()-]+")
_LONG_NUMBER = re.compile(r"\d{4,}")


def shared_provenance(provenance: Mapping[str, Any], setup: str) -> dict[str, Any]:
    """Give the part of a provenance that may be passed on, in the same layout, with one set-up's record."""
    shared = {key: provenance[key] for key in STAMPS if key in provenance}
    if provenance.get("study"):
        shared["study"] = file_name(provenance["study"])
    if "sampling" in provenance:
        shared["sampling"] = _shared_options(provenance["sampling"])
    if merged := provenance.get("merged"):
        shared["merged"] = {name: merged[origin] for origin, name in file_names(merged).items()}
    if record := provenance.get("setups", {}).get(setup):
        options = record.get("solver", {})
        program = _without_private(record.get("program") or "", _private_words(options))
        program = " ".join(takewhile(_NAME.fullmatch, program.split()))
        shared["setups"] = {setup: {"solver": _shared_options(options), "program": program}}
    return shared


def shared_reader(reader: DatabaseReader) -> DatabaseReader:
    """Give a reader with the same numbers, whose reasons, doubts, origins and warnings may be passed on.

    Its manifest's provenance and measurements, and its log's origins, are whole, since rows and files are
    found by them. So tell those only through `shared_provenance` and `file_name`.
    """
    _ = reader.stored_model, reader.is_behind  # Both then answer from one file, which is read once.
    manifest, log = reader.manifest, reader.log
    shared = copy.copy(reader)
    shared.manifest = _with_shared_sentences(manifest, [*log["origin"].unique()] if len(log) else [])
    shared.log = _with_shared_words(log, manifest)
    shared.runs = _with_file_names(_with_shared_words(reader.runs, manifest))
    shared.measurements = _with_file_names(reader.measurements)
    return shared


def shared_reasons(reasons: list[str], manifest: Manifest) -> dict[str, str]:
    """Give, for each thing that a solver said, as much of it as may be passed on."""
    parts = manifest.aircraft.parts if manifest.aircraft else ()
    named = [*(axis.name for axis in manifest.envelope.axes), *manifest.outputs, *(p.name for p in parts)]
    names, private = {*QUANTITIES, *words_of(" ".join(named))}, _private_words(_solver_options(manifest))
    return {reason: plain_opening(reason, names, private) for reason in reasons}


def _with_shared_words(rows: pd.DataFrame, manifest: Manifest) -> pd.DataFrame:
    """Cut each row's reason short, and each of its doubts, so that one doubt does not hide the next."""
    if rows.empty:
        return rows
    doubts = {whole: whole.split("; ") for whole in rows["doubt"].unique()}
    told = shared_reasons([*rows["reason"].unique(), *chain(*doubts.values())], manifest)
    joined = {whole: "; ".join(dict.fromkeys(told[part] for part in doubts[whole])) for whole in doubts}
    # The reason for a verdict was written for the database's readers, and is no program's output.
    is_verdict = (rows["status"] == Status.REJECTED) | (rows["role"] == VERDICT)
    told |= {why: without_folders(why) for why in rows["reason"][is_verdict].unique()}
    return rows.assign(reason=rows["reason"].map(told), doubt=rows["doubt"].map(joined))


def _with_file_names(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(origin=rows["origin"].map(file_names(rows["origin"].unique()))) if len(rows) else rows


def _with_shared_sentences(manifest: Manifest, origins: list[str]) -> Manifest:
    """Take folders and private options out of the sentences that were written for the database's readers."""
    read, private = manifest.interpretation, _private_words(_solver_options(manifest))
    # A finding about a file starts with its path. That file may have added no row.
    paths = [*origins, *(note.text.partition(": ")[0] for note in read.file_notes if ": " in note.text)]
    sentences: dict[str, Any] = {
        key: [
            replace(note, text=without_folders(note.text, paths), subject=file_name(note.subject))
            for note in getattr(read, key)
        ]
        for key in ("notes", "file_notes")
    }
    caveats = [_without_private(caveat, private) for caveat in manifest.caveats]
    return replace(manifest, caveats=caveats, interpretation=replace(read, **sentences))


def _solver_options(manifest: Manifest) -> Mapping[str, Any]:
    return manifest.setup_record.get("solver", {})


def _shared_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keep a section's names, choices and files, and the short numbers that have plain names."""
    shared = {}
    for key, value in options.items():
        if not isinstance(value, str):
            if _is_numeric(value) and is_plain(key):
                shared[key] = value
        elif key in FILES and _NAME.fullmatch(file_name(value)):
            shared[key] = file_name(value)
        elif key in NAMES or (key in CHOICES and is_plain(value)):
            shared[key] = value
    return shared


def _is_numeric(value: object) -> bool:
    """Tell whether an option is a switch, a short number, a list of those, or one for each of some names."""
    if isinstance(value, dict):
        return all(key in QUANTITIES or is_plain(key) for key in value) and _is_numeric([*value.values()])
    if isinstance(value, list):
        return bool(value) and all(map(_is_numeric, value))
    return isinstance(value, int | float) and is_plain(str(value))


def _private_words(options: Mapping[str, Any]) -> set[str]:
    """List the words of the withheld options that a solver could repeat, and that could be a key."""
    words = set(_words_within([options[key] for key in options.keys() - _shared_options(options).keys()]))
    words -= {file_name(word) for key in PROGRAMS for word in _words_within(options.get(key, ""))[:1]}
    return {word for word in words if _LONG_NUMBER.fullmatch(word) or not is_plain(word)}


def _words_within(value: object) -> list[str]:
    if isinstance(value, dict):
        value = [*value.values()]
    if isinstance(value, list):
        return [word for item in value for word in _words_within(item)]
    return words_of(str(value))


def _without_private(sentence: str, private: set[str]) -> str:
    """Clean a sentence that a solver wrote for the database's readers, such as a caveat or its version."""
    for word in sorted(private, key=len, reverse=True):
        sentence = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", WITHHELD, sentence)
    return without_folders(sentence)
