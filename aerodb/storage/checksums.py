"""A release lists the SHA-256 of each of its files, in the form that `sha256sum --check` reads."""

import hashlib
import re
from pathlib import Path

from aerodb.storage.layout import CHECKSUMS, log_files
from aerodb.support.errors import AerodbError
from aerodb.support.files import write_text

_LINE = re.compile(r"([0-9a-f]{64})  (\w[\w.+-]*(?:/\w[\w.+-]*)*)")  # No name can lead out of the folder.


def write_checksums(folder: Path) -> None:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    write_text(
        folder / CHECKSUMS, "".join(f"{_digest(path)}  {path.relative_to(folder)}\n" for path in files)
    )


def listed_files(text: bytes, place: object) -> dict[str, str]:
    """Give the digest of each file that a list of checksums names. `place` names the release in an error."""
    lines = [_LINE.fullmatch(line) for line in text.decode(errors="replace").splitlines()]
    if not (lines and all(lines)):
        raise _altered(place, CHECKSUMS)
    return {line[2]: line[1] for line in lines if line}


def verify(folder: Path, place: object = None) -> None:
    """Refuse a release that is not as it was made."""
    place = place or folder
    if not (folder / CHECKSUMS).is_file():
        raise _altered(place, CHECKSUMS)
    listed = listed_files((folder / CHECKSUMS).read_bytes(), place)
    for name in {*listed, *(str(path.relative_to(folder)) for path in log_files(folder))}:
        if not (folder / name).is_file() or _digest(folder / name) != listed.get(name):
            raise _altered(place, name)


def _altered(place: object, name: str) -> AerodbError:
    return AerodbError(f"{place}: its {name} is not as it was released. Restore the release from a copy.")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
