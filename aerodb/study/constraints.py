"""Inequalities that cut the envelope. They are parsed as arithmetic, and never run as code."""

from __future__ import annotations

import ast
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from aerodb.errors import InputError, choices

MAX_LENGTH = 500
MAX_CONSTRAINTS = 100

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "min": np.minimum,
    "max": np.maximum,
}
_EXAMPLE = "Write an inequality such as alpha <= 20 - 15 * mach."


def satisfied(constraint: str, values: Mapping[str, Any]) -> Any:
    """For numbers or arrays by axis name. Where the arithmetic has no answer, it is not satisfied."""
    comparison = _parse(constraint)
    with np.errstate(all="ignore"):
        sides = [_value(node, values) for node in (comparison.left, *comparison.comparators)]
        holds: Any = True
        for relation, left, right in zip(comparison.ops, sides, sides[1:]):
            room = right - left if isinstance(relation, ast.Lt | ast.LtE) else left - right
            # Rounding must not decide a point that lies on the line.
            slack = 1e-9 * np.minimum(np.abs(left) + np.abs(right), 1e300)
            holds = holds & (room > slack if isinstance(relation, ast.Lt | ast.Gt) else room >= -slack)
    return holds


def check_constraint(constraint: str, names: Collection[str]) -> None:
    satisfied(constraint, dict.fromkeys(names, np.float64(1)))


def _parse(constraint: str) -> ast.Compare:
    if len(constraint) > MAX_LENGTH:
        raise InputError(f"is over the limit of {MAX_LENGTH} characters. Split it into several.")
    text = constraint.strip().replace("^", "**").replace("≤", "<=").replace("≥", ">=")
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot be read as arithmetic. {_EXAMPLE}") from None
    if not isinstance(tree, ast.Compare) or not all(
        isinstance(relation, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for relation in tree.ops
    ):
        raise InputError(f"is not an inequality. {_EXAMPLE}")
    return tree


def _value(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.float64(str(number))
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.Name(id=name):
            raise InputError(f"'{name}' is not an axis. {choices(name, values)}")
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(operand, values))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, values), _value(right, values))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if (
            name in _FUNCTIONS and len(arguments) == _FUNCTIONS[name].nin
        ):
            return _FUNCTIONS[name](*(_value(argument, values) for argument in arguments))
    raise InputError(
        f"'{ast.unparse(node):.60}' is not allowed. Use numbers, axes, + - * / ** and "
        f"{', '.join(_FUNCTIONS)}."
    )
