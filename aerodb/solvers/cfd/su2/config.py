"""Reads and edits an SU2 configuration file, which has one `KEY= value` to a line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from aerodb.solvers.case_directory.template import PLACEHOLDER
from aerodb.support.errors import InputError

Changes = Mapping[str, str | float]

# A backslash carries a value on to the next line, and a percent sign starts a comment.
_SETTING = re.compile(r"^[ \t]*(\w+)[ \t]*=((?:[^%\n\\]|\\[ \t\r]*\n|\\)*)", re.MULTILINE)


@dataclass(frozen=True)
class ConfigLine:
    """One key of a file, with where its value lies in the text."""

    key: str
    value: str
    where: str
    span: tuple[int, int]

    def __str__(self) -> str:
        return f"{self.where}: {self.key}"


class Config:
    """A configuration's text, and its settings by upper-case key."""

    def __init__(self, text: str, name: str):
        self.text, self.name = text, name
        self.settings: dict[str, ConfigLine] = {}
        for match in _SETTING.finditer(text):
            key, line = match[1].upper(), text.count("\n", 0, match.start()) + 1
            span = (match.start(2), match.start(2) + len(match[2].rstrip()))
            setting = ConfigLine(key, match[2].strip(), f"{name}, line {line}", span)
            if key in self.settings:
                raise InputError(f"{setting} is also at {self.settings[key].where}. SU2 takes it only once.")
            self.settings[key] = setting

    def __contains__(self, key: str) -> bool:
        return key in self.settings

    def words(self, key: str) -> list[str]:
        """Give the items of a list, as they are spelt. A key that is absent, or NONE, has none."""
        value = self.settings[key].value if key in self else ""
        words = re.findall(r"[^\s,;()\\]+", value)
        return [] if [word.upper() for word in words] == ["NONE"] else words

    def word(self, key: str, default: str = "") -> str:
        """Give a choice, such as YES, in upper case."""
        return next(iter(self.words(key)), default).upper()

    def number(self, key: str, default: float) -> float:
        """Give a number. Raises InputError for anything else, since SU2 would read 3deg as 3."""
        if key not in self:
            return default
        try:
            [word] = self.words(key)
            return float(word)
        except ValueError:
            setting = self.settings[key]
            raise InputError(f"{setting} is {setting.value!r:.40}. Write one plain number.") from None

    def placeholders(self, key: str) -> list[str]:
        return PLACEHOLDER.findall(self.settings[key].value) if key in self else []

    def patched(self, changes: Changes) -> "Config":
        """Give a copy with these keys set: in place if they are there, and otherwise at the end."""
        values = {key: value if isinstance(value, str) else f"{value:.12g}" for key, value in changes.items()}
        text = self.text
        for setting in reversed(self.settings.values()):
            if setting.key in values:
                start, end = setting.span
                text = f"{text[:start]} {values[setting.key]}{text[end:]}"
        added = "".join(f"{key}= {value}\n" for key, value in values.items() if key not in self)
        return Config(f"{text.rstrip()}\n{added}", self.name)
