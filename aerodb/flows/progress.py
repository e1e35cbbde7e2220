"""What a run tells whoever is watching."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Progress:
    stage: str
    done: int = 0
    failed: int = 0
    total: int = 0
    errors: dict[str, float] = field(default_factory=dict)  # the estimated RMS error of each output


Watcher = Callable[[Progress], None]
