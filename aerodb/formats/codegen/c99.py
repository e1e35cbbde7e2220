"""C99: a source file and its header, which need no library, heap or mutable state."""

import ast
import re
import sys
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aerodb.aero.quantities import QUANTITIES
from aerodb.formats.codegen.c_arrays import ArrayLayout
from aerodb.formats.codegen.c_text import c_names, number, rendered
from aerodb.formats.codegen.check_cases import check_cases, envelope_of, tolerances
from aerodb.formats.writer import ExportTable, check_value_count, one_line
from aerodb.study.constraints import LARGEST_FINITE, RELATIVE_SLACK, parse_constraint
from aerodb.support.errors import InputError

MAX_C_VALUES = 2_000_000  # GCC takes a quarter of a minute and a gigabyte over this many.

# An #include has no escapes, so only a plain name can stand in one.
_INCLUDABLE = re.compile(r"[\w .,+()-]+", re.ASCII)

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.USub: "-", ast.UAdd: "+"}
# The functions of templates/constraints.c.jinja, which stand in for the maths library.
_FUNCTIONS = {
    "abs": "magnitude",
    "sqrt": "square_root",
    "exp": "exponential",
    "log": "logarithm",
    "log10": "decimal_logarithm",
    "min": "lesser",
    "max": "greater",
}
_BUILT_ON = {
    "square_root": ("exponential", "logarithm"),
    "decimal_logarithm": ("logarithm",),
    "power": ("exponential", "logarithm"),
}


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


class ConstraintCode:
    """A table's constraints, each as a C condition on the array `point`, and the functions that they call."""

    def __init__(self, table: ExportTable):
        self._operands = {name: f"({number(value)})" for name, value in table.conditions.items()}
        self._operands |= {name: f"point[{index}]" for index, name in enumerate(table.axes)}
        self.functions: set[str] = set()
        self.conditions = {text: self._condition(parse_constraint(text)) for text in table.constraints}

    def _condition(self, inequality: ast.Compare) -> str:
        sides = [self._expression(side) for side in (inequality.left, *inequality.comparators)]
        parts = []
        for relation, left, right in zip(inequality.ops, sides, sides[1:]):
            low, high = (left, right) if isinstance(relation, ast.Lt | ast.LtE) else (right, left)
            is_strict = isinstance(relation, ast.Lt | ast.Gt)
            parts.append(f"is_below({low}, {high}, {'STRICTLY' if is_strict else 'OR_EQUAL'})")
        return " && ".join(parts)

    def _expression(self, node: ast.expr) -> str:
        match node:
            case ast.Constant(value=int() | float() as value):
                return number(min(value, sys.float_info.max))
            case ast.Name(id=name):
                return self._operands[name]
            case ast.UnaryOp(op=operator, operand=operand):
                return f"({_SIGNS[type(operator)]}{self._expression(operand)})"
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                return self._call("power", [left, right])
            case ast.BinOp(left=left, op=operator, right=right):
                return f"({self._expression(left)} {_SIGNS[type(operator)]} {self._expression(right)})"
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._call(_FUNCTIONS[name], arguments)
        raise AssertionError(f"A checked constraint has no {ast.dump(node)}.")

    def _call(self, function: str, arguments: list[ast.expr]) -> str:
        self.functions |= {function, *_BUILT_ON.get(function, ())}
        return f"{function}({', '.join(map(self._expression, arguments))})"
