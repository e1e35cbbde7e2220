"""Names the folder of each case, and keeps the one that a fresh start would otherwise replace."""

import hashlib
import itertools
import json
import re
from collections.abc import Sequence
from pathlib import Path

from aerodb.study.envelope import Case

EARLIER = "earlier"


def folder_name(case: Case, axes: Sequence[str]) -> str:
    """Name a case's folder. A case that is running across an upgrade is found by it, so it is fixed.

    A case's values are rounded to ten digits when it is chosen, so every processor gives the same name.
    """
    values = "_".join(f"{name}{case[name]:.5g}" for name in axes)
    digest = hashlib.sha256(json.dumps(case, sort_keys=True).encode()).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9_.-]', '', values)[:100]}-{digest}"


def set_aside(folder: Path) -> None:
    """Move a folder, if there is one, to earlier/NAME.1 beside it, or to the next free number."""
    if folder.exists():
        places = (folder.parent / EARLIER / f"{folder.name}.{number}" for number in itertools.count(1))
        place = next(place for place in places if not place.exists())
        place.parent.mkdir(exist_ok=True)
        folder.rename(place)
