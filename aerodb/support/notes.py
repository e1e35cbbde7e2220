"""A note is something that aerodb has found, and that its user should know or act on."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Severity(StrEnum):
    WARNING = "warning"  # The numbers may mislead unless the user acts.
    INFO = "info"  # It says what was done or assumed.


@dataclass(frozen=True)
class Note:
    """Programs and tests go by its `code`, which stays the same when its `text` is reworded."""

    code: str
    text: str
    severity: Severity = Severity.WARNING
    subject: str = ""  # the file, axis or output that it concerns, or "" for the whole database
    cure: str = ""  # It is spelt for one interface, so it is said at the time and never stored.

    def __str__(self) -> str:
        return f"{self.text} {self.cure}".strip()

    @property
    def is_warning(self) -> bool:
        return self.severity == Severity.WARNING

    def log(self, logger: logging.Logger, prefix: str = "") -> None:
        """Say it now. The record carries it as its attribute `note`."""
        level = logging.WARNING if self.is_warning else logging.INFO
        logger.log(level, "%s%s", prefix, self, extra={"note": self})


def warning_notes(code: str, texts: Iterable[str], subject: str = "") -> list[Note]:
    """Make a warning of each of some sentences."""
    return [Note(code, text, subject=subject) for text in texts]


def distinct(notes: Iterable[Note]) -> list[Note]:
    """Leave out each note that only repeats an earlier one's words."""
    first: dict[str, Note] = {}
    for note in notes:
        first.setdefault(note.text, note)
    return [*first.values()]
