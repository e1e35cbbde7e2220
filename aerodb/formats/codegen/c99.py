"""C99: a source file and its header, which need no library, heap or mutable state."""

import re
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aerodb.aero.quantities import QUANTITIES
from aerodb.formats.base import ExportTable, check_value_count, one_line
from aerodb.formats.codegen.checks import check_cases, envelope_of, tolerances
from aerodb.formats.codegen.constraints import ConstraintCode
from aerodb.formats.codegen.layout import ArrayLayout
from aerodb.formats.codegen.text import c_names, rendered
from aerodb.study.constraints import LARGEST_FINITE, RELATIVE_SLACK
from aerodb.support.errors import InputError

MAX_C_VALUES = 2_000_000  # GCC takes a quarter of a minute and a gigabyte over this many.

# An #include has no escapes, so only a plain name can stand in one.
_INCLUDABLE = re.compile(r"[\w .,+()-]+", re.ASCII)


@dataclass(frozen=True)
class CodeVariable:
    """An input or output, with the identifier that ends the name of its index."""

    name: str
    identifier: str
    unit: str  # empty if it is not known
    meaning: str


def for_file(table: ExportTable, path: Path) -> ExportTable:
    """Name the table after its file, and say how it is called."""
    if path.suffix.lower() == ".h":
        raise InputError(f"to: is the header's name. Name {path.with_suffix('.c').name}, which writes both.")
    table = named(table, path)
    return table.with_notes(
        f"{one_line(path.with_suffix('.h').name)} declares {model_name(table)}_lookup, which takes "
        f"{', '.join(table.axes)} and gives {', '.join(table.outputs)}, in that order."
    )


def named(table: ExportTable, path: Path) -> ExportTable:
    """Give the table its file's name, or refuse one that is too large to compile."""
    count = sum(term.values.size for output in table.outputs for term in table.terms(output))
    check_value_count(count, MAX_C_VALUES)
    table = replace(table, file_name=path.name)
    if model_name(table) == path.stem:
        return table
    return table.with_notes(f"'{one_line(path.stem)}' cannot be a name in C, so {model_name(table)} is used.")


def model_name(table: ExportTable) -> str:
    """Give the identifier that starts every public name."""
    stem = Path(table.file_name).stem
    return c_names([stem])[stem]


def write_header(table: ExportTable, path: Path) -> None:
    """Write the header, which also says all that the table's user should know."""
    path.write_text(header(table), encoding="ascii")


def write_source(table: ExportTable, path: Path) -> None:
    """Write the table, its lookup and its self-test."""
    path.write_text(source(table, Path(table.file_name).with_suffix(".h").name), encoding="ascii")


def header(table: ExportTable) -> str:
    """Give the text of the header."""
    return rendered("table.h", **interface(table))


def source(table: ExportTable, header_name: str) -> str:
    """Give the text of the source file."""
    return rendered(
        "table.c",
        **interface(table),
        header_name=header_name if _INCLUDABLE.fullmatch(header_name) else None,
        layout=ArrayLayout(table),
        constraints=ConstraintCode(table),
        cases=check_cases(table),
        tolerances=tolerances(table),
        relative_slack=RELATIVE_SLACK,
        largest_finite=LARGEST_FINITE,
    )


def interface(table: ExportTable) -> dict[str, Any]:
    """Give what a template needs to declare the lookup, or to call it."""
    inputs, outputs = variables(table, table.axes), variables(table, table.outputs)
    return {
        "table": table,
        "name": model_name(table),
        "inputs": inputs,
        "outputs": outputs,
        "axes": envelope_of(table).varying,
        "name_bytes": max(len(name.encode()) for name in (*table.axes, *table.outputs)) + 1,
        # A header with any other meaning of the arguments must not compile with this source.
        "stamp": f"0x{zlib.crc32(signature(table).encode()):08x}UL",
    }


def signature(table: ExportTable) -> str:
    """Say what the arguments and results mean, in too few digits for any processor's rounding to show."""
    spans = [str(axis) for axis in envelope_of(table).varying]
    conditions = [f"{name} {value:g}" for name, value in table.conditions.items()]
    named = variables(table, table.axes), variables(table, table.outputs)
    return repr((named, spans, conditions, table.frame.value, str(table.reference)))


def variables(table: ExportTable, names: list[str]) -> list[CodeVariable]:
    """Describe some of a table's axes or outputs."""
    identifiers, units = c_names(names), table.units
    meanings = {name: QUANTITIES[name].meaning for name in names if name in QUANTITIES}
    return [CodeVariable(n, identifiers[n], units.get(n, ""), meanings.get(n, "")) for n in names]
