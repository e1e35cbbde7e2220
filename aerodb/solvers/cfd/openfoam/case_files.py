"""The text files of an OpenFOAM case, edited in memory so that a case can be tried before it is written."""

import posixpath
from collections.abc import Mapping
from pathlib import Path

from aerodb.solvers.case_directory.template import fill_placeholders
from aerodb.solvers.cfd.openfoam.dictionary import Dictionary, Entry, Place, read_dictionary
from aerodb.solvers.cfd.openfoam.output import written
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

CONTROL, SOLUTION = "system/controlDict", "system/fvSolution"

Value = str | float | Array


class CaseFiles:
    """A case's folder, with changes that reach the disk only on `save`.

    `initial` is the folder that stands for 0/, such as 0.orig. `placeholders` are filled as files are read.
    A dictionary that was read before a change keeps the old values, so read it again.
    """

    def __init__(self, root: Path, initial: str = "0", placeholders: Mapping[str, float] | None = None):
        self._root, self._initial, self._placeholders = root, initial, placeholders
        self._changed: dict[str, str] = {}
        self._pending: dict[Place, str] = {}

    def read(self, path: str) -> Dictionary:
        """Read a dictionary as it stands after every change so far."""
        self._apply()
        return read_dictionary(self._located(path), self.text)

    def text(self, path: str) -> str | None:
        """Give a file's text, or None if it is missing or binary."""
        path = self._located(path)
        if path in self._changed:
            return self._changed[path]
        if path.startswith("../") or not (self._root / path).is_file():
            return None
        text = (self._root / path).read_bytes().decode("latin-1")
        if "\0" in text:
            return None
        if self._placeholders is None or posixpath.isabs(path):
            return text
        return fill_placeholders(text, self._placeholders)

    def set(self, dictionary: Dictionary, **values: Value) -> None:
        """Set keys of a dictionary, each where it is written if that is safe, and otherwise at the end."""
        for key, value in values.items():
            entry = dictionary.entries.get(key)
            if entry and entry.place.is_in_case and not entry.conditional:
                self._replace(entry.place, f"{key} {written(value)};")
            else:
                self.append(dictionary, f"{key} {written(value)};")

    def redefine(self, entry: Entry, value: Value) -> None:
        """Change a value where it is spelled out, so that all who refer to it follow."""
        source = entry.definition or entry
        prefix = "uniform " if source.value.startswith("uniform") else ""
        self._replace(source.place, f"{source.key} {prefix}{written(value)};")

    def append(self, dictionary: Dictionary, line: str) -> None:
        """Add a line at the end of a dictionary, where it overrides all that is written or included."""
        earlier = self._pending.get(dictionary.end, "\n")
        self._replace(dictionary.end, f"{earlier}{line}\n")

    def create(self, path: str, text: str) -> None:
        """Add a file to the case."""
        self._changed[path] = text

    def save(self) -> None:
        """Write the files that have changed."""
        self._apply()
        for path, text in self._changed.items():
            (self._root / path).write_bytes(text.encode("latin-1"))

    def _replace(self, place: Place, text: str) -> None:
        if not place.is_in_case:
            raise InputError(f"{place}: must be set for each case, but is outside the template. Move it in.")
        self._pending[Place(self._located(place.file), place.line, place.start, place.end)] = text

    def _apply(self) -> None:
        # Working from the end of a file leaves the earlier places where they were.
        for place in sorted(self._pending, key=lambda place: -place.start):
            text = self.text(place.file) or ""
            new = self._pending[place]
            # Every line keeps its number, since messages point the user at the template.
            lost_lines = "\n" * text.count("\n", place.start, place.end)
            self._changed[place.file] = text[: place.start] + new + lost_lines + text[place.end :]
        self._pending.clear()

    def _located(self, path: str) -> str:
        return self._initial + path[1:] if path.startswith("0/") else path
