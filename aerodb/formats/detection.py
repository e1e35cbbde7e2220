"""Chooses the reader that a file's content, or its user, calls for."""

from collections.abc import Callable

from aerodb.formats import delimited, netcdf, parquet, workbook
from aerodb.formats.plugins import FormatPlugin, plugins_that
from aerodb.formats.readers import TEXT_READERS
from aerodb.formats.tabular.sheet import ReadOptions, Sheet, check_text_size
from aerodb.formats.unreadable import refuse_known_binary, refuse_known_text
from aerodb.support.advice import NAME, option
from aerodb.support.errors import InputError, choices
from aerodb.support.text import decode_or_none

# By the name of the format: what a message calls it, the bytes that it may start with, and its reader.
_BINARY_READERS: dict[str, tuple[str, tuple[bytes, ...], Callable[[bytes, ReadOptions], Sheet]]] = {
    "parquet": ("Parquet", (b"PAR1",), parquet.read),
    "netcdf": ("NetCDF", (b"\x89HDF", b"CDF\x01", b"CDF\x02"), netcdf.read),
    "xlsx": ("xlsx", (b"PK\x03\x04",), workbook.read),
}
_PLAIN_TABLES = ("csv", "tsv", "pivot")
BUILT_IN_READERS = (*TEXT_READERS, *_PLAIN_TABLES, *_BINARY_READERS)


def read_content(content: bytes, options: ReadOptions) -> Sheet:
    """Read a file's cells. aerodb's own formats are tried first, then plug-ins, and then a plain table."""
    if options.format is not None:
        return _read_as(options.format, content, options)
    is_binary = content.startswith(
        tuple(start for _, starts, _ in _BINARY_READERS.values() for start in starts)
    )
    text = None if is_binary else _text_of(content)
    if text is not None:
        for reader in TEXT_READERS.values():
            if reader.recognises(text):
                return reader.read(text, options)
    if plugin := _claiming_plugin(content):
        return plugin.read(content)
    refuse_known_binary(content)
    for name, (_, starts, _) in _BINARY_READERS.items():
        if content.startswith(starts):
            return _read_binary(name, content, options)
    text = _required(text)
    refuse_known_text(text)
    return delimited.read(text, options)


def _read_as(name: str, content: bytes, options: ReadOptions) -> Sheet:
    """Read a file as the format that the user has named."""
    if name in _BINARY_READERS:
        return _read_binary(name, content, options)
    if name in _PLAIN_TABLES:
        return delimited.read(_required(_text_of(content)), options)
    if name in TEXT_READERS:
        return TEXT_READERS[name].read(_required(_text_of(content)), options)
    plugins = plugins_that("read", BUILT_IN_READERS, name)
    if name not in plugins:
        known = choices(str(name), [*BUILT_IN_READERS, *plugins])
        raise InputError(f"{option('format')}: {name!r:.40} is not a format that can be read. {known}")
    return plugins[name].read(content)


def _claiming_plugin(content: bytes) -> FormatPlugin | None:
    claims = {
        name: each
        for name, each in plugins_that("read", BUILT_IN_READERS).items()
        if each.recognises(content)
    }
    if len(claims) > 1:
        raise InputError(f"could be {' or '.join(claims)}. Say which, with {option('format', NAME)}.")
    return next(iter(claims.values()), None)


def _read_binary(name: str, content: bytes, options: ReadOptions) -> Sheet:
    kind, _, read = _BINARY_READERS[name]
    try:
        return read(content, options)
    except InputError:
        raise
    except Exception as error:  # noqa: BLE001  Each library has its own errors for damaged bytes.
        raise InputError(f"cannot be read as {kind} ({error!s:.100}). Save it again.") from None


def _text_of(content: bytes) -> str | None:
    text = decode_or_none(content)
    check_text_size(text or "")
    return text


def _required(text: str | None) -> str:
    if text is None:
        raise InputError("is not a text file. Save it as plain text, best in UTF-8.")
    return text
