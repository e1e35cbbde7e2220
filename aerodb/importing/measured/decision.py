"""A decision is something that the importer concluded about the data, and has to tell the user."""

from collections.abc import Sequence
from dataclasses import dataclass

from aerodb.support.advice import option

MAX_LISTED = 6


@dataclass(frozen=True)
class Decision:
    """The finding is stored with the database. The way to override it is only said at the time."""

    finding: str
    override: str = ""
    is_warning: bool = False

    def __str__(self) -> str:
        return f"{self.finding} {self.override}".strip()


def as_is_override(effect: str) -> str:
    """Write the sentence that offers to take the data as it is, to the given effect."""
    return f"Give {option('as_is', True)} to {effect}."


def listed(items: Sequence[object]) -> str:
    """Join the first few items with commas, and count the rest."""
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items[:MAX_LISTED]]
    rest = len(items) - len(words)
    return ", ".join(words) + (f" and {rest} more" if rest else "")
