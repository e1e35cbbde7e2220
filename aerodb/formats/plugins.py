"""Finds the formats that other packages add, and makes readers and writers of them."""

import functools
import logging
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from aerodb.aero.quantities import Frame
from aerodb.formats import Format
from aerodb.formats.reader import KnownFormat, Reader
from aerodb.formats.tabular.sheet import Sheet, check_cell_count
from aerodb.formats.writer import ExportTable, Writer
from aerodb.study.study import StatedBasis, stated_basis
from aerodb.support.errors import AerodbError
from aerodb.support.registry import Registration, Registry, named_errors

_INSTALLED: Registry[Format] = Registry("format", "aerodb.formats", Format, {})

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FormatPlugin:
    """Another package's format, whose faults are reported under that package's name."""

    registration: Registration
    format: Format

    @classmethod
    def load(cls, registration: Registration) -> "FormatPlugin":
        format_class = _INSTALLED.load(registration)
        with named_errors(f"The {registration}", "as it was being set up"):
            return cls(registration, format_class())

    def defines(self, method: str) -> bool:
        return getattr(type(self.format), method) is not getattr(Format, method)

    def recognises(self, content: bytes) -> bool:
        """Ask the format whether a file is its own. One that fails at this must not stop other formats."""
        try:
            with named_errors(f"The {self.registration}", "as it looked at a file"):
                return bool(self.format.recognises(content))
        except AerodbError as error:
            logger.warning("%s It is passed over.", error)
            return False

    def read(self, content: bytes) -> Sheet:
        with named_errors(f"The {self.registration}", "to read a file"):
            table = self.format.read(content)
        if not isinstance(table, pd.DataFrame):
            raise AerodbError(f"The {self.registration} read a {type(table).__name__}, and not a DataFrame.")
        check_cell_count(table.size)
        basis = stated_basis(**{name: table.attrs.get(name) for name in StatedBasis.model_fields})
        sheet = Sheet.of_frame(f"{self.registration.name} file", table)
        sheet.reference = basis.reference.as_reference()
        sheet.frame = Frame(basis.frame) if basis.frame else None
        sheet.moment_frame = Frame(basis.moment_frame) if basis.moment_frame else None
        return sheet

    def write(self, table: ExportTable, path: Path) -> None:
        cube = table.annotated_cube.copy(deep=True).assign_attrs(outputs=list(table.outputs))
        with named_errors(f"The {self.registration}", "to write its file"):
            self.format.write(cube, path)
        if not (path.is_file() and path.stat().st_size):
            raise AerodbError(f"The {self.registration} wrote nothing to the path that it was given.")

    @property
    def known(self) -> KnownFormat:
        suffixes = self.format.suffixes
        suffixes = tuple(map(str.lower, [suffixes] if isinstance(suffixes, str) else suffixes))
        reader = Reader(lambda file: self.recognises(file.content), lambda file, _: self.read(file.content))
        return KnownFormat(
            reader if self.defines("read") else None,
            Writer(self.write, suffixes, leaves_signs=False) if self.defines("write") else None,
            is_plugin=True,
        )


def plugin_formats(built_in: Collection[str], asked: str | None = None) -> dict[str, KnownFormat]:
    """Give the plug-ins by name. None can replace one of the `built_in` names.

    A broken one is an error if it was `asked` for, and is otherwise passed over with a warning.
    """
    found = {}
    for registration in _registrations(tuple(sys.path)):
        if registration.name in built_in:
            logger.warning("The %s is ignored, since aerodb has a format of that name.", registration)
            continue
        try:
            plugin = FormatPlugin.load(registration)
        except AerodbError as error:
            if registration.name == asked:
                raise
            logger.warning("%s", error)
            continue
        found[registration.name] = plugin.known
    return found


@functools.lru_cache(maxsize=1)
def _registrations(import_path: tuple[str, ...]) -> list[Registration]:
    # Listing the installed packages takes longer than reading a polar, and a folder may hold thousands.
    return _INSTALLED.registrations()
