"""A user's bytes become text here, whatever their encoding, and a user's words become numbers."""

import math
from collections.abc import Sequence
from pathlib import Path

from charset_normalizer import from_bytes

from aerodb.support.errors import InputError

MAX_FILE_BYTES = 200_000_000

_DOS_END_OF_FILE = "\x1a"
_PLAIN_CHARACTERS = {
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
}
# Digits and signs are the same in every Windows code page, so a wrong guess can only spoil a name.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]

MAX_LISTED = 6


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Read a file of at most `limit` bytes, or raise an InputError that names it."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            content = b"" if size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path}: is over the limit of {limit / 1e6:g} MB for this kind of file.")
    return content


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """Read a text file of at most `limit` bytes, and tidy it as `decode` does."""
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, source: object) -> str:
    """Decode text in any usual encoding, and make its line ends, blanks and minus signs plain.

    `source` names the content in the error that a binary file gets.
    """
    text = decode_or_none(content)
    if text is None:
        raise InputError(f"{source}: is not a text file. Save it as plain text, best in UTF-8.")
    return text


def decode_or_none(content: bytes) -> str | None:
    """Do as `decode` does, but give None for a binary file."""
    # A table of numbers looks like noise to the library, so it is told to accept any amount of that.
    matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=1.0, preemptive_behaviour=False)
    # It may also prefer a code page where a file has only a few signs in UTF-8, which is no accident.
    found = min(matches, key=lambda match: match.encoding != "utf_8" or b"\0" in content, default=None)
    if found is None or "\0" in (text := str(found)):
        return None
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip(_DOS_END_OF_FILE)
    for typographic, plain in _PLAIN_CHARACTERS.items():
        text = text.replace(typographic, plain)
    return text


def parse_number(text: str, where: str) -> float:
    """Read a finite number that a user typed, or raise an InputError that starts with `where`."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: {text!r:.40} is not a number. Write it as 4.5 or 5e5.")
    return value


def listed(items: Sequence[object]) -> str:
    """Join the first few items with commas, and count the rest."""
    words = [f"{item:g}" if isinstance(item, float) else str(item) for item in items[:MAX_LISTED]]
    rest = len(items) - len(words)
    return ", ".join(words) + (f" and {rest} more" if rest else "")


def seconds(time: float) -> str:
    """Write a time to three figures, with no exponent for a long one."""
    return f"{time:.3g} s" if time < 999 else f"{time:,.0f} s"


def duration(time: float) -> str:
    """Write a number of seconds to two figures, in the unit that suits it."""
    unit, size = next(
        (each for each in (("days", 86_400), ("h", 3600), ("min", 60)) if time >= 2 * each[1]), ("s", 1)
    )
    return f"{float(f'{time / size:.2g}'):g} {unit}"
