"""A seal is a hidden file beside an export, by which aerodb knows that export again.

It holds a digest of the content, so it is broken by any edit and holds wherever the folder is taken.
"""

from __future__ import annotations

import hashlib
import json
import re
from enum import Enum
from pathlib import Path

from aerodb.support.files import MAX_NAME_LENGTH

_CHUNK_BYTES = 1 << 20

# aerodb 0.2 left no seals, except in the last line of an aircraft's files. The rest name their maker, or have
# what is peculiar to it: the attributes of a cube, the sources of an FMU, or the columns of a table.
_LINE_SEAL = re.compile(rb"<!-- aerodb replaces this file only while it is unedited: (\w{16}) -->\n\Z")
_SIGNS = re.compile(rb"made\W+by\W+aerodb|format_version|_fmi2\.h|\A.*_std\b.*_source\b|\A.*_source\r?\n")


class Standing(Enum):
    """What a file is to aerodb."""

    ABSENT = "absent"
    FINISHED = "finished"  # an unedited export of a finished study, or of imported data
    UNFINISHED = "unfinished"  # an unedited export of a study that had cases left to run
    EDITED = "edited"  # It no longer matches its seal.
    UNSEALED = "unsealed"  # Someone else wrote it, or an aerodb that left no seals.


def seal_of(file: Path) -> Path:
    """Name the seal of a file."""
    return file.with_name(f".{file.name[-MAX_NAME_LENGTH:]}.aerodb-seal")


def standing_of(file: Path) -> Standing:
    """Tell what a file is, by its seal."""
    if not file.exists():
        return Standing.ABSENT
    if sealed := _sealed_contents(file):
        return sealed.get(digest(file), Standing.EDITED)
    if file.suffix == ".xml" and (line := _LINE_SEAL.search(text := file.read_bytes().replace(b"\r", b""))):
        is_intact = hashlib.sha256(text[: line.start()]).hexdigest().startswith(line[1].decode())
        return Standing.FINISHED if is_intact else Standing.EDITED
    return Standing.UNSEALED


def resembles_export(file: Path, title: str) -> bool:
    """Tell whether an unsealed file has the signs of an export from the database called `title`."""
    content = file.read_bytes()
    c81_title = f"{title:30.30}".encode("ascii", "replace")
    return content.startswith(c81_title) or bool(_SIGNS.search(content))


def seal_text(contents: dict[str, Standing]) -> str:
    """Write a seal that vouches for some contents, which are given by their digests."""
    return json.dumps({content: standing.value for content, standing in contents.items()}) + "\n"


def digest(file: Path) -> str:
    """Identify a file's content, whatever Git has made of its line ends."""
    found = hashlib.sha256()
    with file.open("rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            found.update(chunk.replace(b"\r", b""))
    return found.hexdigest()


def _sealed_contents(file: Path) -> dict[str, Standing]:
    """Read a file's seal. One that is missing or damaged vouches for nothing."""
    try:
        return {content: Standing(word) for content, word in json.loads(seal_of(file).read_bytes()).items()}
    except (OSError, ValueError, AttributeError):
        return {}
