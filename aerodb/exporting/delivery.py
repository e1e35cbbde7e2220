"""Puts an export's files in place, and never over one that holds someone's own work."""

from __future__ import annotations

import errno
import itertools
import logging
import os
import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from aerodb.exporting.seal import Standing, digest, resembles_export, seal_of, seal_text, standing_of
from aerodb.storage.layout import LOG, database_that_owns, is_own_file
from aerodb.storage.manifest import Manifest
from aerodb.support.advice import option
from aerodb.support.errors import InputError
from aerodb.support.files import Write, locked_folders, write_together, writing
from aerodb.support.notes import Note, Severity, warning_notes

UNFINISHED = "The study is unfinished, so this table rests on only some of its runs."

logger = logging.getLogger(__name__)


class StudyUnfinished(InputError):
    """The table of an unfinished study would replace a better file, or cannot be made yet."""


@dataclass(frozen=True)
class Delivery:
    """The terms on which an export may replace the files that are in its way."""

    manifest: Manifest
    database: Path  # the folder
    overwrite: bool
    is_of_study: bool = False  # It is a study's [[export]], which every run renews with nobody watching.
    leaves_signs: bool = True  # whether a file of this format shows by its content that it is aerodb's

    @property
    def warnings(self) -> list[str]:
        """What the table's user must be told of its study."""
        return [] if self.manifest.is_finished else [UNFINISHED]

    def check_ownership(self, paths: Collection[Path]) -> None:
        """Refuse to write where a database's file or a user's would be lost."""
        with _undisturbed(paths):
            self._check_ownership(paths)

    def check(self, paths: Collection[Path]) -> None:
        """Refuse that, and also to put an unfinished table in the place of anything but another."""
        with _undisturbed(paths):
            self._check_ownership(paths)
            self._check_progress(paths)

    def finds_export_at(self, path: Path) -> bool:
        """Tell whether there is a file that aerodb seems to have written, edited since or not."""
        if not os.path.isfile(file := _followed(path)):
            return False
        with writing(path):
            return standing_of(file) is not Standing.UNSEALED or resembles_export(file, self.manifest.name)

    def write(self, writes: Mapping[Path, Write]) -> None:
        """Have each function write its file, and seal them. All replace their older ones, or none does."""
        files = {_followed(path): write for path, write in writes.items()}
        digests: dict[Path, str] = {}

        def write_file(file: Path, draft: Path) -> None:
            files[file](draft)
            digests[file] = digest(draft)

        def write_seal(file: Path, draft: Path) -> None:
            draft.write_text(seal_text(self._vouched_for(file, digests[file])), encoding="ascii")

        with locked_folders(file.parent for file in files):
            self._check_ownership(writes)  # A file may have been edited while the table was made.
            self._check_progress(writes)
            write_together(
                {file: partial(write_file, file) for file in files}
                | {seal_of(file): partial(write_seal, file) for file in files}
            )

    def _vouched_for(self, file: Path, content: str) -> dict[str, Standing]:
        """Give what the seal of a file holds once `content` replaces it, and save what would be lost."""
        new = {content: Standing.FINISHED if self.manifest.is_finished else Standing.UNFINISHED}
        standing = standing_of(file)
        if standing in (Standing.FINISHED, Standing.UNFINISHED):
            # The seal goes in place first, so after a kill it may lie beside either file.
            return {digest(file): standing} | new
        if standing is Standing.UNSEALED and not self.overwrite and digest(file) != content:
            _keep_copy(file)
        return new

    def _check_ownership(self, paths: Collection[Path]) -> None:
        for path in paths:
            with writing(path):
                self._check_place(path)
                if not self.overwrite and (objection := self._objection(_followed(path))):
                    raise InputError(
                        f"to: {path.name} {objection}. Nothing was changed. "
                        f"Choose another name, or give {option('overwrite', True)} to replace it."
                    )

    def _check_progress(self, paths: Collection[Path]) -> None:
        # In a study, `overwrite` is a standing order, and says nothing of tonight's table.
        if self.manifest.is_finished or (self.overwrite and not self.is_of_study):
            return
        for path in paths:
            with writing(path):
                if standing_of(_followed(path)) not in (Standing.ABSENT, Standing.UNFINISHED):
                    raise StudyUnfinished(
                        f"to: {path.name} is of a finished study, and this one is unfinished. Nothing was "
                        f"changed. Finish it, choose another name, or give {option('overwrite', True)}."
                    )

    def _check_place(self, path: Path) -> None:
        """Refuse what no option allows."""
        if os.path.isdir(file := _followed(path)):
            raise IsADirectoryError(errno.EISDIR, "")
        if not os.path.isfile(file) and (os.path.lexists(file) or os.path.exists(path)):
            raise InputError(f"to: {path} is a device, a pipe or a loop of links. Name a file.")
        if is_own_file(path, self.database):
            raise InputError(f"to: {path} is part of the database. Choose another name.")
        if other := database_that_owns(path):
            raise InputError(f"to: {path} is part of the database {other}. Choose another name.")

    def _objection(self, file: Path) -> str:
        """Say why a file may not be replaced unasked, if there is a reason."""
        standing = standing_of(file)
        if standing is Standing.ABSENT:
            return ""
        # The superuser may write to any file, so the mode is asked too.
        if not (file.stat().st_mode & 0o222 and os.access(file, os.W_OK)):
            return "is read-only"
        if standing is Standing.EDITED:
            return "has been edited since aerodb wrote it"
        if standing is Standing.UNSEALED and not self._may_be_from_earlier_run(file):
            return "is there already, and aerodb has no record of writing it"
        return ""

    def _may_be_from_earlier_run(self, file: Path) -> bool:
        """Tell whether an unsealed file may be the study's own table, which a run must be able to renew."""
        if not (self.is_of_study and (self.database / LOG).is_dir()):
            return False
        return not self.leaves_signs or resembles_export(file, self.manifest.name)


def _undisturbed(paths: Collection[Path]) -> AbstractContextManager[None]:
    """Keep other exports from replacing the files that are there, so that each is seen with its own seal."""
    return locked_folders(file.parent for file in map(_followed, paths) if os.path.exists(file))


def _followed(path: Path) -> Path:
    """Give the file that a path leads to, since a link is written through."""
    return Path(os.path.realpath(path))


def _keep_copy(file: Path) -> None:
    """Copy a file that may hold a user's edits to a name that nothing has."""
    names = (file.with_name(f"{file.name}.old{number or ''}") for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    shutil.copy2(file, copy)
    logger.warning("%s: has no seal to show that it is unedited, so it is kept as %s.", file, copy.name)


def announce(path: Path, contents: str, remarks: Sequence[str], warnings: Sequence[str]) -> None:
    """Log what an export has written, and how far it can be trusted."""
    Note("written", "\n  ".join([f"Wrote {path}: {contents}.", *remarks]), Severity.INFO, str(path)).log(
        logger
    )
    for note in warning_notes("export", warnings, str(path)):
        note.log(logger, f"{path}: ")
