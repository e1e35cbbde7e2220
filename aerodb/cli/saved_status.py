"""A command that writes a database leaves its summary there, so that `aerodb status` need load nothing.

The summary carries a digest of all that it was made from, and is used only while that still matches.
"""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

import aerodb
from aerodb.support.errors import AerodbError
from aerodb.support.files import write_text

STATUS = "status.json"
SOURCES = ("manifest.json", "cube.nc", "queue.json", "releases/*/SHA256SUMS", "runs/*", "models/*")


def current_status(folder: Path) -> dict[str, Any]:
    """Give the saved summary if it is up to date, and otherwise make one. Nothing is written."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        saved = json.loads((folder / STATUS).read_bytes())
        if saved["digest"] == _digest(_sources(folder), saved["summary"]):
            return dict(saved["summary"])
    return dict(aerodb.open(folder).status())


def save_status(folder: Path) -> dict[str, Any]:
    """Summarise a database, and save that if no other command has changed the database meanwhile."""
    before = None
    with contextlib.suppress(OSError):
        before = _sources(folder)
    summary = dict(aerodb.open(folder).status())
    with contextlib.suppress(OSError, AerodbError):
        if before == _sources(folder):
            write_text(folder / STATUS, json.dumps({"digest": _digest(before, summary), "summary": summary}))
    return summary


def _sources(folder: Path) -> list[str]:
    """Identify the database's files by their content, and aerodb's own by when they were installed."""
    found = [f"{path.stat().st_mtime_ns}" for path in sorted(Path(aerodb.__file__).parent.rglob("*.py"))]
    for path in sorted(path for pattern in SOURCES for path in folder.glob(pattern)):
        with path.open("rb") as file:
            found.append(f"{path.name} {hashlib.file_digest(file, 'sha256').hexdigest()}")
    return found


def _digest(sources: list[str] | None, summary: Any) -> str:
    return hashlib.sha256(json.dumps([aerodb.__version__, sources, summary]).encode()).hexdigest()
