"""Chooses the reader that a file's content, or its user, calls for."""

from aerodb.formats import delimited
from aerodb.formats.reader import UserFile
from aerodb.formats.registry import FORMATS, known_formats
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.formats.unreadable import refuse_known_binary, refuse_known_text
from aerodb.support.advice import NAME, option
from aerodb.support.errors import InputError, choices


def read_content(content: bytes, options: ReadOptions) -> Sheet:
    """Read a file's cells. aerodb's own formats are tried first, then plug-ins, and then a plain table."""
    file = UserFile(content)
    if options.format is not None:
        return _read_as(options.format, file, options)
    own = next(
        (each.reader for each in FORMATS.values() if each.reader and each.reader.recognises(file)), None
    )
    if own and not own.is_container:
        return own.read(file, options)
    claims = {
        name: each.reader
        for name, each in known_formats().items()
        if each.is_plugin and each.reader and each.reader.recognises(file)
    }
    if len(claims) > 1:
        raise InputError(f"could be {' or '.join(claims)}. Say which, with {option('format', NAME)}.")
    if claims:
        return claims.popitem()[1].read(file, options)
    refuse_known_binary(content)
    if own:
        return own.read(file, options)
    refuse_known_text(file.text)
    return delimited.read(file.text, options)


def _read_as(name: str, file: UserFile, options: ReadOptions) -> Sheet:
    """Read a file as the format that the user has named."""
    readers = {known: each.reader for known, each in known_formats(name).items() if each.reader}
    if name not in readers:
        known = choices(str(name), readers)
        raise InputError(f"{option('format')}: {name!r:.40} is not a format that can be read. {known}")
    return readers[name].read(file, options)
