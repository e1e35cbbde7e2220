"""A user's bytes become text here, whatever their encoding, and a user's words become numbers."""

import codecs
import math
from pathlib import Path

from aerodb.support.errors import InputError

MAX_FILE_BYTES = 200_000_000

_SNIFFED_BYTES = 400
_DOS_END_OF_FILE = "\x1a"
_PLAIN_CHARACTERS = {
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    text = _try_decoding(content)
    if text is None or "\0" in text:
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


def _try_decoding(content: bytes) -> str | None:
    """Decode content in the first likely encoding that fits it, or return None if none does."""
    for encoding in _likely_encodings(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def _likely_encodings(content: bytes) -> list[str]:
    """List the encodings to try, judging by a byte-order mark or else by the first bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return [encoding]
    # In UTF-16, every other byte of Latin text is zero.
    head = content[:_SNIFFED_BYTES]
    if head.count(0) > len(head) // 4:
        is_little_endian = head[1::2].count(0) > head[::2].count(0)
        return ["utf-16-le" if is_little_endian else "utf-16-be"]
    # Digits and signs are the same in every Windows code page, so a wrong guess can only spoil a name.
    return ["utf-8", "cp1252", "latin-1"]
