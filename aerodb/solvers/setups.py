"""Places a solver among the set-ups that a database holds, and writes the record that the manifest keeps.

Runs carry the id of the set-up that really made them. Set-ups that give the same results are joined: the
record of each has `same_as`, the id of the first, and their runs count together.
"""

from __future__ import annotations

import itertools
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aerodb.solvers.base import Solver
from aerodb.solvers.case_directory.named_files import NAMED_FILES
from aerodb.solvers.fingerprint import text_fingerprint
from aerodb.solvers.identities import EVERY_FILE_HASHED, Record, changes_since
from aerodb.solvers.setup_files import SetupWatch, has_version
from aerodb.support.advice import option
from aerodb.support.errors import InputError

BEGUN_IN_FORMAT_1 = "begun_in_format_1"

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Setup:
    """A solver's place in a database."""

    solver: Solver[Any]
    records: dict[str, dict[str, Any]]  # of the solver's set-up and of those that are joined to it
    previous: str | None = None  # the set-up that it has taken over from
    changes: list[str] = field(default_factory=list)  # since that one
    files_read: list[str] = field(default_factory=list)  # by the set-ups that it follows or is joined to

    @property
    def record(self) -> dict[str, Any]:
        return self.records[self.solver.setup]

    @property
    def keeps_previous(self) -> bool:
        """Whether the runs of the set-up before it count as its own."""
        return self.previous in self.records

    def fill_workspace(self) -> None:
        """Put under cases/ what the set-up's runs are made from. The caller must hold the write lock."""
        solver = self.solver
        assert solver.workspace
        solver.copy_sources()
        solver.files_read(solver.workspace).adopt(self.files_read)


@dataclass(frozen=True)
class StoredSetups:
    """The set-ups that the database in `folder` has been run with, by their ids."""

    folder: Path
    records: Mapping[str, Record]

    def place(
        self, solver: Solver[Any], section: Mapping[str, Any], in_use: str | None, keep_runs: bool = False
    ) -> Setup:
        """Give a solver the id of its stored set-up, or else a new one. Its program is probed.

        `section` is the study's [solver], and `in_use` is the set-up that the study had when it last ran.
        With `keep_runs` it is joined to that one, or to the one that it replaced in a run that was stopped.
        """
        present = _record_of(solver, section)
        changes = {
            setup: changes_since(self.records[setup], present, solver, self._workspace(setup))
            for setup in sorted(self.records, key=lambda setup: setup != in_use)
        }
        matches = [setup for setup in changes if not changes[setup]]
        own = matches[0] if matches else self._free_id(solver.setup)
        previous = in_use if in_use in changes and in_use not in matches else None
        if keep_runs and not previous:
            previous = self.records.get(own, {}).get("replaces")
        if previous in self._joined([own]):
            previous = None  # The user has already said that the two are the same.
        keep = previous if keep_runs else None
        if keep and keep.rpartition("-")[0] != solver.options.kind:
            raise InputError(
                f"{option('keep_runs', True)}: the stored runs are another solver's. Leave it out."
            )
        group = self._joined([*([keep] if keep else []), *matches, own])
        records = {setup: dict(self.records.get(setup, {})) for setup in group}
        for setup in matches:
            _warn_of_unrecorded_files(records[setup], present)
            records[setup] = _renewed(records[setup], present)
        records[own] = records[own] or present
        for setup in group[1:]:
            records[setup]["same_as"] = group[0]

        if previous and not matches:
            records[own]["replaces"] = previous
        solver.stored_setup, solver.workspace = own, self._workspace(own)
        solver.joined_workspaces = [self._workspace(setup) for setup in group if setup != own]
        solver.watch = SetupWatch.of(solver.sources(), records[own]["program"])
        # A set-up that is new only by its program or its data reads what the one before it read.
        follows = (
            [previous] if previous and self.records[previous].get("identity") == present["identity"] else []
        )
        read = [
            name
            for setup in (*group, *follows)
            for name in solver.files_read(self._workspace(setup)).digests()
        ]
        return Setup(solver, records, previous, changes[previous] if previous else [], read)

    def _workspace(self, setup: str) -> Path:
        return self.folder.absolute() / "cases" / setup

    def _free_id(self, plain: str) -> str:
        """Give the id that an identity calls for, or another if a set-up with other contents has that."""
        kind = plain.rpartition("-")[0]
        others = (f"{kind}-{text_fingerprint(f'{plain} {number}')[:12]}" for number in itertools.count(2))
        return next(setup for setup in itertools.chain([plain], others) if setup not in self.records)

    def _joined(self, setups: list[str]) -> list[str]:
        """List these set-ups and all that are joined to any of them. The first stands for the others."""
        firsts = [self.records.get(setup, {}).get("same_as", setup) for setup in setups]
        others = [setup for setup, record in self.records.items() if record.get("same_as") in firsts]
        return list(dict.fromkeys([*firsts, *others]))


def _record_of(solver: Solver[Any], section: Mapping[str, Any]) -> dict[str, Any]:
    record = {
        "solver": section,
        "program": solver.probe(),
        "identity": solver.identity(),
        "files": solver.sources().digests(),
        "defaults": dict(solver.defaults),
        EVERY_FILE_HASHED: True,
    }
    return json.loads(json.dumps(record))


def _renewed(stored: Record, present: Record) -> dict[str, Any]:
    """Give a stored record what is now known of its set-up, so that any later change is noticed."""
    renewed = {**stored, **present}
    if not stored.get(EVERY_FILE_HASHED):
        renewed[BEGUN_IN_FORMAT_1] = True
    if has_version(stored.get("program", "")) and not has_version(present["program"]):
        renewed["program"] = stored["program"]
    return renewed


def _warn_of_unrecorded_files(stored: Record, present: Record) -> None:
    if not stored.get(EVERY_FILE_HASHED) and (names := present["identity"].get(NAMED_FILES)):
        logger.warning(
            "The stored runs have no record of what %s held, so they are taken to be of its present "
            "contents. If it has changed since they were made, build a new database. "
            "Any later edit makes a new set-up.",
            ", ".join(names),
        )
