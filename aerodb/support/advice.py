"""Spells the options in a message the way that its reader would type them.

One check serves the command line, Python, study files and the service. Its advice is only of use in the
reader's own terms: `--set mach=0.3` at a prompt, and `set={"mach": 0.3}` in a program.
"""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto


class Interface(Enum):
    """The way in which the user has reached aerodb."""

    PYTHON = auto()
    COMMAND_LINE = auto()
    STUDY_FILE = auto()
    HTTP = auto()


class Placeholder(str):
    """A word such as VALUE that the reader is to replace. It is never put in quotes."""


VALUE, NAME, PERCENT = Placeholder("VALUE"), Placeholder("NAME"), Placeholder("PERCENT")

_interface = ContextVar("interface", default=Interface.PYTHON)


@contextmanager
def advising(interface: Interface) -> Iterator[None]:
    """Spell options for this interface within the block."""
    token = _interface.set(interface)
    try:
        yield
    finally:
        _interface.reset(token)


def option(name: str, value: object = None) -> str:
    """Spell an option, which is named as its Python argument is, with a value if one is given.

    >>> option("skip_bad_rows", True), option("set", {"mach": VALUE})
    ('skip_bad_rows=True', 'set={"mach": VALUE}')
    >>> with advising(Interface.COMMAND_LINE):
    ...     option("skip_bad_rows", True), option("set", {"mach": VALUE})
    ('--skip-bad-rows', '--set mach=VALUE')
    """
    interface = _interface.get()
    if interface is Interface.COMMAND_LINE:
        flag = "--property" if name == "properties" else "--" + name.replace("_", "-")
        if value is False:
            return f"--no-{flag[2:]}"
        return flag if value is None or value is True else f"{flag} {shlex.quote(_as_word(value))}"
    if value is None:
        return name
    if interface is Interface.HTTP:
        return f"{name}={_as_word(value)}"
    if interface is Interface.STUDY_FILE:
        return f"{name} = {_as_literal(value, toml=True)}"
    return f"{name}={_as_literal(value, toml=False)}"


def spelled(*, python: str, command_line: str, other: str | None = None) -> str:
    """Choose between wordings that differ by more than an option's form. `other` is for files and HTTP."""
    interface = _interface.get()
    if interface is Interface.PYTHON:
        return python
    return command_line if interface is Interface.COMMAND_LINE or other is None else other


def refit_call(model: str | None = None) -> str:
    """Spell the call that fits a database again, with the given model or with its own."""
    return spelled(
        python=f'`db.fit("{model}")`' if model else "`db.fit()`",
        command_line=f"`aerodb fit --model {model}`" if model else "`aerodb fit`",
    )


def _as_word(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(key if key == item else f"{key}={_as_word(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_as_word, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _as_literal(value: object, toml: bool) -> str:
    if isinstance(value, Mapping) and toml:
        keys = {key: key if key.isidentifier() and key.isascii() else json.dumps(key) for key in value}
        return "{ " + ", ".join(f"{keys[key]} = {_as_literal(value[key], toml)}" for key in value) + " }"
    if isinstance(value, Mapping):
        pairs = (f"{_as_literal(key, toml)}: {_as_literal(item, toml)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_as_literal(item, toml) for item in value) + "]"
    if isinstance(value, str) and not isinstance(value, Placeholder):
        return json.dumps(value, ensure_ascii=False)
    return str(value) if isinstance(value, bool) and not toml else _as_word(value)


def as_is_override(effect: str) -> str:
    """Write the sentence that offers to take the data as it is, to the given effect."""
    return f"Give {option('as_is', True)} to {effect}."
