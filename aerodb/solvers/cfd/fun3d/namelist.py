"""Finds and sets single values in a Fortran namelist, leaving the rest of its text as it was."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import f90nml

from aerodb.solvers.case_directory.template import PLACEHOLDER
from aerodb.support.errors import InputError

NAMELIST = "fun3d.nml"
_STRING = r"""'[^']*'|"[^"]*" """
_GROUP_START = re.compile(r"![^\n]*|(?<![^\s/])[&$](?P<name>\w+)")
_WITHIN_GROUP = re.compile(
    rf"""
      ![^\n]* | {_STRING}
    | (?P<end> / | [&$]end\b )
    | (?P<next> [&$]\w+ )
    | \b(?P<key>\w+) \s*= (?:\s|![^\n]*)*+
      (?P<value> {_STRING} | (?: \{{\{{[^}}]*\}}\}} | [^\s,/!=&$] )++ (?!\s*=) | )
    """,
    re.VERBOSE | re.IGNORECASE,
)

Value = float | str
Changes = Mapping[str, Mapping[str, Value]]  # by group, and then by key


@dataclass(frozen=True)
class Setting:
    """One `key = value` of a group. Its span is that of the value."""

    key: str
    text: str
    line: int
    span: tuple[int, int]

    def __str__(self) -> str:
        return f"{NAMELIST}, line {self.line}: {self.key}"

    @property
    def placeholders(self) -> list[str]:
        return PLACEHOLDER.findall(self.text)

    def number(self) -> float:
        """Read the value as a Fortran real. Raises InputError if it is not one."""
        try:
            return float(self.text.lower().replace("d", "e"))
        except ValueError:
            raise InputError(f"{self} is {self.text!r:.40}. Write it as a plain number.") from None


@dataclass(frozen=True)
class _Group:
    name: str
    line: int
    settings: list[Setting]
    end: int  # where its closing slash is


class Namelist:
    """The text of a namelist file. As in Fortran, case is ignored and the last of two equal keys counts."""

    def __init__(self, text: str):
        self.text = text
        self._groups: list[_Group] = []
        position = 0
        while start := _GROUP_START.search(text, position):
            position = start.end()
            if start["name"] and start["name"].lower() != "end":
                self._groups.append(self._read_group(start))
                position = self._groups[-1].end

    def setting(self, group: str, key: str) -> Setting | None:
        """Give the setting of a key that counts, or None if the file leaves it to FUN3D's default."""
        found = self._group(group)
        settings = [setting for setting in found.settings if setting.key == key] if found else []
        return next((setting for setting in reversed(settings) if setting.text), None)

    def word(self, group: str, key: str) -> str:
        """Give a value as text without its quotes, or "" if there is none."""
        setting = self.setting(group, key)
        return setting.text.strip("'\"").strip() if setting else ""

    def number(self, group: str, key: str, default: float) -> float | None:
        """Give a value, or the default if there is none, or None if a placeholder changes it."""
        setting = self.setting(group, key)
        if setting is None:
            return default
        return None if setting.placeholders else setting.number()

    def patched(self, changes: Changes) -> str:
        """Give the text with some keys set. Raises InputError unless it reads back with those values."""
        # gfortran does not see a closing slash that no newline follows.
        text = self.text if self.text.endswith("\n") else self.text + "\n"
        for group, values in changes.items():
            for key, value in values.items():
                text = Namelist(text)._with_value(group, key, value)
        _check_values(text, changes)
        return text

    def _with_value(self, name: str, key: str, value: Value) -> str:
        written = f"'{value}'" if isinstance(value, str) else f"{value:.12g}"
        group, text = self._group(name), self.text
        if group is None:
            return f"{text}&{name}\n  {key} = {written}\n/\n"
        spans = [setting.span for setting in group.settings if setting.key == key and setting.text]
        if not spans:
            before = text[: group.end].rstrip(" \t").removesuffix("\n")
            return f"{before}\n  {key} = {written}\n{text[group.end :]}"
        for start, end in reversed(spans):
            text = text[:start] + written + text[end:]
        return text

    def _group(self, name: str) -> _Group | None:
        groups = [group for group in self._groups if group.name == name]
        if len(groups) > 1:
            raise InputError(
                f"{NAMELIST}, line {groups[1].line}: &{name} is also at line {groups[0].line}, "
                "and Fortran reads only one. Merge them."
            )
        return groups[0] if groups else None

    def _read_group(self, start: re.Match[str]) -> _Group:
        name = start["name"].lower()
        settings: list[Setting] = []
        for token in _WITHIN_GROUP.finditer(self.text, start.end()):
            if token["end"]:
                return _Group(name, self._line(start), settings, token.start())
            if token["next"]:
                break
            if token["key"]:
                settings.append(
                    Setting(token["key"].lower(), token["value"], self._line(token), token.span("value"))
                )
        raise InputError(
            f"{NAMELIST}, line {self._line(start)}: &{name} is never closed. End it with a slash."
        )

    def _line(self, match: re.Match[str]) -> int:
        return self.text.count("\n", 0, match.start()) + 1


def _check_values(text: str, changes: Changes) -> None:
    """Read a patched namelist with a reader that shares no code with the patching."""
    try:
        groups = f90nml.reads(text)
    except Exception:  # noqa: BLE001  f90nml has no error of its own.
        raise InputError(f"{NAMELIST} is not a readable namelist. Check its quotes and slashes.") from None
    for group, values in changes.items():
        for key, value in values.items():
            found = groups.get(group, {}).get(key)
            if found != (value if isinstance(value, str) else float(f"{value:.12g}")):
                setting = Namelist(text).setting(group, key)
                raise InputError(f"{setting} reads back as {found!r:.40}. Give it one plain value.")
