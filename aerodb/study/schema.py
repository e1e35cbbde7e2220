"""Sections of the study file are typed, and a wrong one gets an error that names the field and the cure."""

import os
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from aerodb.support.errors import InputError, choices


class Section(BaseModel):
    """A section is a table of the study file. It refuses unknown keys, wrong types, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=Section)


def validated(section: type[S], values: object, where: str = "") -> S:
    """Check `values` and return them as an instance of `section`.

    The InputError has one line for each wrong field. `where` is the section's own name, such as
    "solver", and is put before the name of each field.
    """
    try:
        return section.model_validate(values)
    except ValidationError as error:
        problems = error.errors()
    # A misspelt key is also reported as a missing one, which would hide the cure.
    unknown_keys = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    lines: dict[str, str] = {}
    for problem in unknown_keys or problems:
        path, owner = _locate(section, problem["loc"])
        field = ".".join(filter(None, [where, *path]))
        lines.setdefault(field, f"{field}: {_explain(problem, owner)}")
    raise InputError("\n".join(lines.values()))


def as_toml_values(value: Any) -> Any:
    """Turn a caller's arrays, tuples and paths into what TOML would give. A key set to None is dropped."""
    if isinstance(value, Mapping):
        return {key: as_toml_values(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return as_toml_values(value.tolist())
    if isinstance(value, list | tuple | range):
        return [as_toml_values(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _locate(section: type[Section], location: tuple[int | str, ...]) -> tuple[list[str], type[Section]]:
    """Return the keys that lead to a problem, and the section to which the last key belongs.

    Pydantic's location also names the member of a union that it tried. The user did not write that, so
    it is left out.
    """
    path: list[str] = []
    owner = section
    inner: type[Section] | None = section
    for step in location:
        if isinstance(step, int):
            path[-1] += f"[{step + 1}]"
        elif inner is not None:
            path.append(step)
            owner = inner
            field = owner.model_fields.get(step)
            inner = _section_within(field.annotation) if field else None
        elif step.isidentifier() and step not in ("float", "int", "str", "bool"):
            path.append(step)
    return path, owner


def _section_within(annotation: object) -> type[Section] | None:
    """Find the section inside a type such as `list[Export]` or `Sampling | None`, if there is one."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    for argument in typing.get_args(annotation):
        section = _section_within(argument)
        if section is not None:
            return section
    return None


def _explain(problem: Mapping[str, Any], owner: type[Section]) -> str:
    """Put one of pydantic's problems into the user's words. `owner` is the section that has the field."""
    if problem["type"] == "extra_forbidden":
        cure = choices(str(problem["loc"][-1]), owner.model_fields) if owner.model_fields else "Remove it."
        return f"unknown key. {cure}"
    if problem["type"] == "missing":
        return "is required. Add it."
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    rule = "must be a table" if problem["type"] in ("model_type", "dict_type") else problem["msg"]
    return f"{rule.replace('Input should', 'must')}, but is {problem['input']!r:.60}."
