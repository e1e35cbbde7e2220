"""What a study's changes do to its database: its set-up, its reference, and the runs that are set aside."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aerodb.aero.reference import (
    Reference,
    differing_parts,
    overridden,
    reference_from_json,
    reference_to_json,
)
from aerodb.solvers import make_solver
from aerodb.solvers.base import Solver
from aerodb.solvers.kinds import RUN_REFERENCE
from aerodb.solvers.setups import Setup, StoredSetups
from aerodb.storage.log_files import read_log
from aerodb.storage.manifest import IMPORTED, Manifest
from aerodb.storage.selection import Selection
from aerodb.study.study import Study
from aerodb.support.advice import option, spelled
from aerodb.support.errors import AerodbError, InputError

MAX_NAMED_CHANGES = 5

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SetupChoice:
    """Chooses the set-ups of a study among those of its database, whose manifest is `old` if it has one."""

    study: Study
    folder: Path
    old: Manifest | None
    keep_runs: bool = False  # the user's word that what has changed alters no result

    def solver(self, section: Mapping[str, Any]) -> Solver[Any]:
        study = self.study
        return make_solver(section, study.envelope, study.outputs, study.folder, self.folder, study.reference)

    def place(self, solver: Solver[Any], section: Mapping[str, Any], in_use: str | None) -> Setup:
        """Find a solver's set-up. It goes on with the stored values of options that only restate results."""
        records = self.old.setup_records if self.old else {}
        if self.old and self.old.is_finished:  # It is then too late to take back a fresh start.
            records = {setup: _without(record, {"replaces"}) for setup, record in records.items()}
        stored = StoredSetups(self.folder, records)
        setup = stored.place(solver, section, in_use, self.keep_runs)
        restating, first = solver.options.only_restate, records.get(next(iter(setup.records)), {})
        as_run = first.get("solver", section)
        if all(as_run.get(key) == section.get(key) for key in restating):
            return setup
        solver.close()
        section = _without(section, restating) | {key: as_run[key] for key in restating & as_run.keys()}
        return stored.place(self.solver(section), section, in_use, self.keep_runs)

    def references(self, setup: Setup, asked: Solver[Any]) -> tuple[Reference, Reference]:
        """Give the reference that a set-up's runs are logged on, and the one that the study wants them on.

        A program that does not know its own is taken to be on the study's when its set-up is first run. It
        stays on that, so a later edit of [reference] converts its results. `asked` is the solver as written.
        """
        known, stated = setup.solver.reference, self.study.reference
        stored = next((each["reference"] for each in setup.records.values() if "reference" in each), None)
        # An airfoil's coefficients suit any size, so there the study's sizes are only labels.
        first = Reference() if stored is None or known.in_chords else reference_from_json(stored)
        if stored is None:
            self._refuse_unknown_reference(setup)
        elif (
            setup.keeps_previous and RUN_REFERENCE not in self.study.solver and differing_parts(first, known)
        ):
            raise InputError(
                f"{option('keep_runs', True)}: the solver's reference has changed too, to {known}. "
                "Undo that, and give the new values in [reference], to which the runs are then converted."
            )
        run_reference = overridden(overridden(stated, first), known)
        reference = overridden(overridden(first, asked.reference), stated)
        for record in setup.records.values():
            record["reference"] = reference_to_json(run_reference)
        parts = _unknown_parts(known, differing_parts(run_reference, reference))
        if self.old and set(parts) & set(differing_parts(self.old.reference, reference)):
            logger.warning(
                "reference.%s has changed, so the program's results are converted to it from %s. "
                "If the program has always been on the new value, say so in solver.%s.",
                parts[0],
                run_reference,
                RUN_REFERENCE,
            )
        return run_reference, reference

    def _refuse_unknown_reference(self, setup: Setup) -> None:
        """Refuse a new set-up of a program whose results were being converted. It may have been moved."""
        old, kind = self.old, setup.solver.options.kind
        if old is None or old.solver_kind != kind or setup.solver.reference.in_chords:
            return
        converted = _unknown_parts(setup.solver.reference, differing_parts(old.run_reference, old.reference))
        if parts := [
            part for part in differing_parts(old.run_reference, self.study.reference) if part in converted
        ]:
            before, now = (
                reference_to_json(each)[parts[0]] for each in (old.run_reference, self.study.reference)
            )
            raise InputError(
                f"solver.{RUN_REFERENCE}: is needed, since {_listed(setup.changes)} changed while the "
                f"results were being converted to [reference]. Say whether the program's own {parts[0]} is "
                f"still {before} or now {now}, as in {RUN_REFERENCE} = {{ {parts[0]} = {before} }}. If the "
                f"change alters no result, give {option('keep_runs', True)} instead."
            )


def announce_change(
    folder: Path, old: Manifest | None, new: Manifest, setup: Setup, is_scheduled: bool
) -> None:
    """Say what has changed and how many runs that sets aside. A scheduled run is stopped there instead."""
    if old is None or old.setup == IMPORTED or not (setup.changes or old.subject != new.subject):
        return
    log = read_log(folder)
    before, after = len(Selection.of(old).runs(log)), len(Selection.of(new).runs(log))
    if setup.keeps_previous:
        logger.warning(
            "%s: %s changed. By your word that alters no result, so %d runs are kept.",
            folder,
            _listed(setup.changes),
            after,
        )
        return
    if not before or (after and not setup.changes):
        return
    finding = f"{folder}: {what_changed(old, new, setup)} changed, which sets aside {before} runs."
    if is_scheduled:
        way_out = " If it alters no result, add --keep-runs, and the runs are kept." if setup.changes else ""
        raise AerodbError(
            f"{finding} A scheduled run does not start afresh, so nothing was run or changed. "
            f"Undo the change, or accept it by running the study once with `aerodb run`.{way_out}"
        )
    again = spelled(
        python="run again with keep_runs=True", command_line="stop, and run again with --keep-runs"
    )
    sequel = f" If the change alters no result, {again}." if setup.changes else ""
    if after:
        sequel = f" The {after} runs that were made with it as it is now count again."
    logger.warning("%s They stay in the log.%s", finding, sequel)


def what_changed(old: Manifest, new: Manifest, setup: Setup) -> str:
    """Name the changes by which a study sets runs aside."""
    return _listed(setup.changes or _changed_subject(old, new))


def _changed_subject(old: Manifest, new: Manifest) -> list[str]:
    """Name what a study has changed outside its set-up."""
    axes = sorted({name for name, _ in old.conditions.items() ^ new.conditions.items()})
    outputs = ["the list of outputs"] if set(new.outputs) - set(old.outputs) else []
    return [*(f"envelope.{name}" for name in axes), *outputs] or ["the envelope"]


def _listed(changes: list[str]) -> str:
    names = changes[:MAX_NAMED_CHANGES]
    if len(changes) > len(names):
        names.append(f"{len(changes) - len(names)} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "the set-up"


def _unknown_parts(known: Reference, parts: list[str]) -> list[str]:
    return [part for part in parts if getattr(known, part) is None]


def _without(mapping: Mapping[str, Any], keys: set[str] | frozenset[str]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}
