"""The one place where a user's bytes become text."""

import codecs
from pathlib import Path

from aerodb.errors import InputError

MAX_FILE_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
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
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, source: object) -> str:
    """Text in any usual encoding, with plain line ends, blanks and minus signs."""
    text = _characters(content)
    if text is None or "\0" in text:
        raise InputError(f"{source}: is not a text file. Save it as plain text, best in UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    for odd, plain in (("\ufeff", ""), ("\u200b", ""), ("\u00a0", " "), ("\u202f", " "), ("\u2212", "-")):
        text = text.replace(odd, plain)
    return text


def _characters(content: bytes) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    head = content[:400]
    if not encodings and head.count(0) > len(head) // 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Digits and signs are the same in every Windows code page, so a wrong guess can only spoil a name.
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
