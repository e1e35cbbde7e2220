"""Parses the YAML of a windIO file, without building any object or opening any other file.

Values stay text until they are asked for. So 1e7 is a number, which in YAML 1.1 it is not, and an airfoil
called 0012 keeps its name.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from aerodb.formats.programs.number_rows import finite
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MAX_DEPTH = 50
MAX_VALUES = 1_000_000  # counting each alias as all that it stands for

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class YamlField:
    """A value in the file, under the name by which a message calls it."""

    name: str
    node: Any

    @property
    def line(self) -> int:
        return int(self.node.start_mark.line) + 1

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def refusal(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {self.name} {problem}")

    def get(self, *keys: str) -> YamlField | None:
        """Find the field that has one of these names, here or in a mapping that is merged with `<<`."""
        pairs = self._content(yaml.MappingNode, "a mapping of names to values")
        found = [YamlField(key.value, value) for key, value in pairs if key.value in keys]
        if len(found) > 1:
            raise found[1].refusal("is given twice. Remove one.")
        for merged in (YamlField(self.name, value) for key, value in pairs if key.value == "<<"):
            for source in merged.items() if merged.is_list else [merged]:
                found = found or list(filter(None, [source.get(*keys)]))
        return found[0] if found else None

    def require(self, *keys: str) -> YamlField:
        if found := self.get(*keys):
            return found
        raise self.refusal(f"has no {' or '.join(keys)}. Add it, unless the file was cut short.")

    def items(self) -> list[YamlField]:
        return [YamlField(self.name, node) for node in self._content(yaml.SequenceNode, "a list")]

    def text(self) -> str:
        return str(self._content(yaml.ScalarNode, "a single value"))

    def number(self) -> float:
        value = None if "," in self.text() else finite(self.text())
        if value is None:
            raise self.refusal(f"has {self.text()!r:.40}, where there should be a number.")
        return value

    def numbers(self) -> Array:
        return np.array([item.number() for item in self.items()], float)

    def _content(self, kind: Any, description: str) -> Any:
        if self.node.tag == "!include":
            raise self.refusal(
                f"is in another file, {self.node.value!r:.100}, and aerodb opens no file that it was not "
                "given. Import that file, or put its text here."
            )
        if not isinstance(self.node, kind):
            raise self.refusal(f"should be {description}.")
        return self.node.value


def parse(text: str) -> YamlField:
    """Give the document's top field."""
    try:
        _check_extent(text)
        root = yaml.compose(text, _LOADER)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        where = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{where}is not whole YAML ({problem!s:.100}). Correct it.") from None
    if root is None:
        raise InputError("holds no YAML.")
    return YamlField("the file", root)


def _check_extent(text: str) -> None:
    """Refuse a document that is nested too deeply, or that its aliases make too large, before it is built."""
    values = 0
    opened: list[tuple[str | None, int]] = []  # each open list or mapping's anchor, and the count before it
    sizes: dict[str | None, int] = {}
    depths: dict[str | None, int] = {}
    deepest: list[int] = [0]  # how far the nesting goes below each open list or mapping
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.ScalarEvent):
            values += 1
            sizes[event.anchor], depths[event.anchor] = 1, 0
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise InputError(f"the alias *{event.anchor:.40} has no whole value before it. Correct it.")
            values += sizes[event.anchor]
            deepest[-1] = max(deepest[-1], depths[event.anchor])
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            deepest.append(0)
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor], depths[anchor] = values - before, deepest.pop() + 1
            deepest[-1] = max(deepest[-1], depths[anchor])
        if values > MAX_VALUES or len(opened) + deepest[-1] > MAX_DEPTH:
            raise InputError(
                f"is over the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels, with its aliases "
                "written out. Put the airfoil in a file of its own."
            )
