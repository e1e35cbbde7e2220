"""What every reader is given, and what a format is to the registry, whether it is built in or a plug-in."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from aerodb.formats.tabular.sheet import ReadOptions, Sheet, check_text_size
from aerodb.formats.writer import Writer
from aerodb.support.errors import InputError
from aerodb.support.text import decode_or_none

# The bytes that a file of each binary format may start with.
MAGIC = {"Parquet": (b"PAR1",), "NetCDF": (b"\x89HDF", b"CDF\x01", b"CDF\x02"), "xlsx": (b"PK\x03\x04",)}


@dataclass(frozen=True)
class UserFile:
    """A file's bytes, which are decoded once however many readers look at them."""

    content: bytes

    @cached_property
    def text_or_none(self) -> str | None:
        is_binary = any(self.content.startswith(starts) for starts in MAGIC.values())
        text = None if is_binary else decode_or_none(self.content)
        check_text_size(text or "")
        return text

    @property
    def text(self) -> str:
        if self.text_or_none is None:
            raise InputError("is not a text file. Save it as plain text, best in UTF-8.")
        return self.text_or_none


@dataclass(frozen=True)
class Reader:
    recognises: Callable[[UserFile], bool]
    read: Callable[[UserFile, ReadOptions], Sheet]
    is_container: bool = False  # Other formats are built on it, so plug-ins are asked first.


@dataclass(frozen=True)
class KnownFormat:
    reader: Reader | None = None
    writer: Writer | None = None
    is_plugin: bool = False


def text_reader(recognises: Callable[[str], bool], read: Callable[[str, ReadOptions], Sheet]) -> Reader:
    """Make the reader of a kind of text file."""
    return Reader(
        lambda file: file.text_or_none is not None and recognises(file.text),
        lambda file, options: read(file.text, options),
    )


def binary_reader(kind: str, read: Callable[[bytes, ReadOptions], Sheet]) -> Reader:
    """Make the reader of one of the kinds in `MAGIC`."""

    def guarded(file: UserFile, options: ReadOptions) -> Sheet:
        try:
            return read(file.content, options)
        except InputError:
            raise
        except Exception as error:  # noqa: BLE001  Each library has its own errors for damaged bytes.
            raise InputError(f"cannot be read as {kind} ({error!s:.100}). Save it again.") from None

    return Reader(lambda file: file.content.startswith(MAGIC[kind]), guarded, is_container=True)
