"""Reads OpenFOAM dictionaries as OpenFOAM does, and remembers where each entry is written.

Includes and `$variables` are followed, and the last duplicate wins. Code, such as `#calc`, is not run, so its
value is unknown. foamDictionary gives no line numbers, and may exist only behind the launcher.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

from aerodb.solvers.cfd.openfoam.output import numbers
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

# Round brackets with no blank in them, nested as deeply as in div(((rho*nuEff)*dev2(T(grad(U))))).
_BRACKETS = reduce(lambda inner, _: rf'\((?:[^\s;{{}}"()]|{inner})*+\)', range(8), "(?!)")
_TOKEN = re.compile(
    r"""
      (?P<blank> \s+ | //[^\n]* | /\*.*?\*/ )
    | \#\{.*?\#\} | \$\{\{.*?\}\} | \$\{(?:[^{}]|\{[^{}]*\})*\}       # code, or a variable in braces
    | "(?:\\.|[^"\\])*"
    | nonuniform\s[^;]*                                               # a value for every cell
    | [A-Za-z][\w.]*BRACKETS                                          # a keyword such as div(phi,U)
    | (?: \{\{\s*[\w-]+\s*\}\} | [^\s{}();\[\]"/] | /(?![/*]) )+      # a word, which may hold placeholders
    | .
    """.replace("BRACKETS", _BRACKETS),
    re.VERBOSE | re.DOTALL,
)
_OPENERS, _CLOSERS = ("(", "[", "{"), (")", "]", "}")
_FOLDERS = {
    "$FOAM_CASE": ".",
    "${FOAM_CASE}": ".",
    "<case>": ".",
    "<system>": "system",
    "<constant>": "constant",
}
_MAX_INCLUDE_DEPTH = 20

Reader = Callable[[str], str | None]  # the text of a file within the case, or None if there is none


@dataclass(frozen=True)
class Place:
    """A stretch of a file's text. The file's path is relative to the case, unless it lies outside."""

    file: str
    line: int
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def is_in_case(self) -> bool:
        return not posixpath.isabs(self.file)


@dataclass(frozen=True)
class Entry:
    """A keyword and its value, with every known variable filled in."""

    key: str
    value: str
    place: Place
    definition: Entry | None = None  # the entry that spells the value out, if this one only refers to it
    conditional: bool = False  # whether it is under an #if, and so may not count

    @property
    def numbers(self) -> Array | None:
        """The scalar or vector that the entry holds, or None if it holds anything else."""
        try:
            values = numbers(self.value)
        except ValueError:
            return None
        return values if len(values) and not self.conditional else None


@dataclass
class Dictionary:
    """The entries and sub-dictionaries between two braces, or in a whole file."""

    place: Place  # where it begins
    end: Place  # where an entry that overrides all the others would go
    parent: Dictionary | None = None
    entries: dict[str, Entry] = field(default_factory=dict)
    children: dict[str, Dictionary] = field(default_factory=dict)

    def word(self, key: str) -> str:
        """Give the value of a key as text, or "" if there is none."""
        return self.entries[key].value if key in self.entries else ""

    def numbers(self, key: str) -> Array | None:
        """Give the value of a key, or None if it is missing or is not plain numbers."""
        return self.entries[key].numbers if key in self.entries else None

    def required(self, key: str) -> Array:
        """Give the value of a key at any depth. Raises InputError unless it is plain numbers."""
        entry = self.find(key)
        if entry is None:
            raise InputError(f"{self.place.file} has no {key}. Add it.")
        if entry.numbers is None:
            raise InputError(f"{entry.place}: {key} is {entry.value!r:.40}. Write it as plain numbers.")
        return entry.numbers

    def find(self, key: str) -> Entry | None:
        """Give this dictionary's entry of a key, or else the first one within it."""
        return next((each.entries[key] for each in self.walk() if key in each.entries), None)

    def within(self, name: str) -> Iterator[Dictionary]:
        """Yield the dictionaries that a sub-dictionary holds, such as the patches of boundaryField."""
        if name in self.children:
            yield from self.children[name].children.values()

    def walk(self) -> Iterator[Dictionary]:
        """Yield this dictionary, and then every one within it."""
        yield self
        for child in self.children.values():
            yield from child.walk()

    def variable(self, word: str) -> Entry | Dictionary | None:
        """Look up a word such as `$U`, `${U}`, `$../U` or `$:inlet.value`."""
        name = word[1:].strip("{}")
        scopes = [self]
        while scopes[-1].parent:
            scopes.append(scopes[-1].parent)
        unfinished = {id(scope) for scope in scopes}  # No dictionary can hold a copy of itself.
        if name.startswith((":", "/", "!")):
            scopes, name = scopes[-1:], name[1:]
        while name.startswith(".."):
            scopes, name = scopes[1:], name[3:] if name.startswith("../") else name[1:]
        *path, key = re.split(r"[./]", name.lstrip("./"))
        for scope in scopes:
            found = scope._at(path, key)
            if found and id(found) not in unfinished:
                return found
        return None

    def merge(self, other: Dictionary) -> None:
        """Take in the contents of another dictionary, which win over those that are here."""
        self.entries.update(other.entries)
        for name, child in list(other.children.items()):
            self.children.setdefault(name, Dictionary(child.place, child.end, self)).merge(child)

    def _at(self, path: list[str], key: str) -> Entry | Dictionary | None:
        if not path:
            return self.entries.get(key) or self.children.get(key)
        return self.children[path[0]]._at(path[1:], key) if path[0] in self.children else None


def read_dictionary(path: str, read: Reader) -> Dictionary:
    """Read a file with all that it includes. A missing file is empty, since a mesher may yet write it."""
    parser = _Parser(path, read)
    dictionary = Dictionary(Place(path, 1, 0, 0), parser.end_of_file)
    parser.fill(dictionary)
    return dictionary


class _Parser:
    """Goes once through the tokens of one file."""

    def __init__(self, path: str, read: Reader, depth: int = 0, conditions: int = 0):
        self.path, self.read, self.depth = path, read, depth
        self.conditions = conditions  # how many #if are open
        self.text = read(path) or ""
        self.tokens = [token for token in _TOKEN.finditer(self.text) if not token["blank"]][::-1]
        self.end_of_file = self._place(len(self.text), len(self.text))

    def fill(self, dictionary: Dictionary, closer: str = "") -> None:
        """Add entries to a dictionary, as far as its closing bracket or the end of the file."""
        while self.tokens:
            token = self.tokens.pop()
            word = token[0]
            if word == closer:
                dictionary.end = self._place(token.start(), token.start())
                return
            if word == ";":
                continue
            if word in _CLOSERS:
                raise InputError(f"{self._place(*token.span())}: this {word} closes nothing. Remove it.")
            if self._next() == "{" or (word, self._next()) == ("functions", "("):
                self._sub_dictionary(dictionary, token)
            elif word.startswith("#"):
                self._directive(dictionary, token)
            elif word.startswith("$") and isinstance(other := dictionary.variable(word), Dictionary):
                dictionary.merge(other)
            else:
                self._entry(dictionary, token)
        if closer:
            raise InputError(f"{dictionary.place}: this dictionary is never closed. Add its {closer}.")

    def _sub_dictionary(self, parent: Dictionary, name: re.Match[str]) -> None:
        closer = _CLOSERS[_OPENERS.index(self.tokens.pop()[0])]
        place = self._place(*name.span())
        self.fill(parent.children.setdefault(name[0], Dictionary(place, place, parent)), closer)

    def _entry(self, dictionary: Dictionary, key: re.Match[str]) -> None:
        words: list[str] = []
        while self._next() != ";":
            if self._next() in ("", *_CLOSERS):
                raise InputError(f"{self._place(*key.span())}: {key[0]:.40} does not end. Add its semicolon.")
            words += self._item()
        place = self._place(key.start(), self.tokens.pop().end())
        found = {word: dictionary.variable(word) for word in words if word.startswith("$")}
        variables = {word: entry for word, entry in found.items() if isinstance(entry, Entry)}
        if len(words) == 1 and isinstance(other := found.get(words[0]), Dictionary):
            dictionary.children.setdefault(key[0], Dictionary(other.place, other.end, dictionary)).merge(
                other
            )
            return
        value = " ".join(variables[word].value if word in variables else word for word in words)
        conditional = self.conditions > 0 or any(entry.conditional for entry in variables.values())
        entry = Entry(key[0], value, place, conditional=conditional)
        if words[:-1] in ([], ["uniform"]) and variables:
            source = variables[words[-1]]
            if source.place.is_in_case:
                entry = replace(entry, definition=source.definition or source)
        dictionary.entries[entry.key] = entry

    def _directive(self, dictionary: Dictionary, token: re.Match[str]) -> None:
        name = token[0]
        if name in ("#include", "#includeIfPresent", "#sinclude"):
            self._include(dictionary, self._included_path("".join(self._item())), token)
        elif name == "#includeFunc":
            self._include_function(dictionary, token)
        elif name == "#remove":
            for key in self._item():
                dictionary.entries.pop(key, None)
                dictionary.children.pop(key, None)
        elif name in ("#includeEtc", "#sincludeEtc", "#includeModel", "#inputMode", "#message"):
            self._item()  # OpenFOAM's own files hold none of a case's conditions.
        elif name in ("#if", "#ifeq", "#ifEq", "#elif"):
            self.conditions += name != "#elif"
            line = self._place(*token.span()).line
            while self.tokens and self._place(*self.tokens[-1].span()).line == line:
                self._item()
        elif name == "#endif":
            self.conditions -= 1

    def _include_function(self, functions: Dictionary, token: re.Match[str]) -> None:
        name, _, arguments = "".join(self._item()).partition("(")
        if self._next() == "(":
            arguments = "".join(self._item())
        path = f"system/{name}"
        if not arguments and self.read(path) is not None:
            function = Dictionary(Place(path, 1, 0, 0), _Parser(path, self.read).end_of_file, functions)
            self._include(function, path, token)
            functions.children[name] = function.children.get(name, function)
        elif name.startswith("forceCoeffs"):
            raise InputError(
                f"{self._place(*token.span())}: the arguments of #includeFunc cannot be set for each case. "
                f"Write them as entries in {path}, and include that with no arguments."
            )

    def _include(self, dictionary: Dictionary, path: str, token: re.Match[str]) -> None:
        if self.depth == _MAX_INCLUDE_DEPTH:
            raise InputError(f"{self._place(*token.span())}: {path} includes itself. Remove the line.")
        _Parser(path, self.read, self.depth + 1, self.conditions).fill(dictionary)

    def _included_path(self, word: str) -> str:
        name = word.strip('"')
        first, _, rest = name.partition("/")
        if first in _FOLDERS:
            return posixpath.normpath(f"{_FOLDERS[first]}/{rest}")
        return posixpath.normpath(posixpath.join(posixpath.dirname(self.path), name))

    def _item(self) -> list[str]:
        """Take one word, or all the words of one bracket."""
        words: list[str] = []
        depth = 0
        while self.tokens and (depth or not words):
            words.append(self.tokens.pop()[0])
            depth += (words[-1] in _OPENERS) - (words[-1] in _CLOSERS)
        return words

    def _next(self) -> str:
        return self.tokens[-1][0] if self.tokens else ""

    def _place(self, start: int, end: int) -> Place:
        return Place(self.path, self.text.count("\n", 0, start) + 1, start, end)
