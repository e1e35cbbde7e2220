"""Checks the options of an import, in the many spellings that a command, a call and a study allow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from aerodb.aero.quantities import canonical_name
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.study.schema import as_toml_values, validated
from aerodb.study.study import ImportOptions
from aerodb.support.advice import option
from aerodb.support.errors import InputError

ColumnChoice = str | Sequence[str] | Mapping[str, str] | None


def import_options(**given: Any) -> ImportOptions:
    """Check the options, and give each in one form. Any that is None is left out."""
    if given.get("decimal") not in (None, ".", ","):
        raise InputError(f"{option('decimal')}: must be '.' or ',', not {given['decimal']!r:.20}.")
    parts = [name for name in ("part", "sheet", "zone") if given.get(name) is not None]
    if len(parts) > 1:
        raise InputError(f"Give {option(parts[0])} or {option(parts[1])}, not both.")
    plain = {
        "inputs": _headers_by_name(given.get("inputs"), "inputs"),
        "outputs": _headers_by_name(given.get("outputs"), "outputs"),
        "units": _units_by_header(given.get("units")),
        "pivot": _pivot_names(given.get("pivot")),
        "part": str(given[parts[0]]) if parts else None,
        "sheet": None,
        "zone": None,
    }
    options = validated(ImportOptions, as_toml_values(given | plain))
    fixed = {canonical_name(name) or name: value for name, value in options.set.items()}
    inputs = {
        name: header
        for name, header in _headers_by_name(options.inputs, "inputs").items()
        if name not in fixed
    }
    return options.model_copy(update={"set": fixed, "inputs": inputs})


def read_options(options: ImportOptions) -> ReadOptions:
    """Give what a format's reader is told of options that `import_options` has checked."""
    told = options.model_dump(
        include={"decimal", "skip_bad_rows", "part", "format", "inputs", "outputs", "units", "pivot"}
    )
    return ReadOptions(
        **told, as_is=bool(options.as_is), fixed=options.set, reference=options.reference.as_reference()
    )


def _units_by_header(units: ColumnChoice) -> dict[str, str]:
    """Read a mapping from headers to units, or words that are each HEADER=UNIT."""
    if isinstance(units, Mapping):
        return {str(header): str(unit).strip() for header, unit in units.items()}
    words = units.split(",") if isinstance(units, str) else as_list(() if units is None else units)
    found = {}
    for word in filter(None, map(str, words)):
        header, _, unit = (part.strip() for part in word.rpartition("="))
        if not header or not unit:
            raise InputError(f"{option('units')}: write {word!r:.40} as HEADER=UNIT, such as AoA=rad.")
        found[header] = unit
    return found


def _pivot_names(pivot: str | Sequence[str] | None) -> list[str]:
    """Read the name of what a pivot table's cells hold, and perhaps those of its top and side axes."""
    words = pivot.split(",") if isinstance(pivot, str) else as_list(() if pivot is None else pivot)
    names = [word.strip() for word in words if isinstance(word, str) and word.strip()]
    if len(names) != len(words) or len(names) > 3:
        raise InputError(
            f"{option('pivot')}: give an output and perhaps its axes, as in cl or cl,mach,alpha."
        )
    return names


def _headers_by_name(choice: ColumnChoice, argument: str) -> dict[str, str]:
    """Read a mapping from names to headers, or words that are each HEADER or NAME=HEADER."""
    if isinstance(choice, Mapping):
        return {str(name): str(header) for name, header in choice.items()}
    words = choice.split(",") if isinstance(choice, str) else as_list(() if choice is None else choice)
    headers = {}
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"{option(argument)}: must list the columns' names, not {word!r:.40}.")
        name, _, header = (part.strip() for part in word.partition("="))
        if header:
            headers[name] = header
        elif name:
            # What an output such as Cl means depends on the file's other columns.
            headers[name if argument == "outputs" else canonical_name(name) or name] = name
    return headers


def as_list(items: object) -> list[object]:
    return list(items) if hasattr(items, "__iter__") else [items]
