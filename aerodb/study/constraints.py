"""A constraint is an inequality that cuts the envelope. It is parsed as arithmetic, never run as code."""

from __future__ import annotations

import ast
from collections.abc import Collection, Mapping

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError, choices

MAX_LENGTH = 500
MAX_CONSTRAINTS = 100
RELATIVE_SLACK = 1e-9  # A point this close to a limit, relative to its size, is on it.
LARGEST_FINITE = 1e300

Operand = float | Array

_OPERATORS: dict[type, np.ufunc] = {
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


def satisfied(constraint: str, values: Mapping[str, Operand]) -> Mask:
    """Tell where a constraint holds, given a number or an array for each axis.

    The answer has the shape that the values broadcast to. Where the arithmetic has no answer, as in the
    root of a negative number, the constraint does not hold.
    """
    comparison = parse_constraint(constraint)
    holds = np.array(True)
    with np.errstate(all="ignore"):
        sides = [_evaluate(node, values) for node in (comparison.left, *comparison.comparators)]
        for relation, left, right in zip(comparison.ops, sides, sides[1:]):
            margin = right - left if isinstance(relation, ast.Lt | ast.LtE) else left - right
            # Rounding must not decide a point that lies on the line.
            slack = RELATIVE_SLACK * np.minimum(np.abs(left) + np.abs(right), LARGEST_FINITE)
            is_strict = isinstance(relation, ast.Lt | ast.Gt)
            holds = holds & (margin > slack if is_strict else margin >= -slack)
    return holds


def check_constraint(constraint: str, names: Collection[str]) -> None:
    """Raise an InputError unless the constraint is a valid inequality in the named axes."""
    # Evaluating it at any point visits, and so checks, every part of it.
    satisfied(constraint, dict.fromkeys(names, np.float64(1)))


def parse_constraint(constraint: str) -> ast.Compare:
    """Parse a constraint into its syntax tree, and refuse anything that is not an inequality."""
    tree = _parsed(constraint, _EXAMPLE)
    if not isinstance(tree, ast.Compare) or not all(
        isinstance(relation, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for relation in tree.ops
    ):
        raise InputError(f"is not an inequality. {_EXAMPLE}")
    return tree


def arithmetic(text: str, values: Mapping[str, float], noun: str) -> float:
    """Work out an expression in some named values, with the operations that a constraint may have."""
    with np.errstate(all="ignore"):
        return float(_evaluate(_parsed(text, "Write as in span / 2."), values, noun))


def _parsed(text: str, example: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"is over the limit of {MAX_LENGTH} characters. Split it into several.")
    try:
        return ast.parse(
            text.strip().replace("^", "**").replace("≤", "<=").replace("≥", ">="), mode="eval"
        ).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot be read as arithmetic. {example}") from None


def _evaluate(node: ast.expr, values: Mapping[str, Operand], noun: str = "an axis") -> Operand:
    """Evaluate one side of an inequality. Only numbers, axes and the listed operations are allowed."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.float64(str(number))
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.Name(id=name):
            raise InputError(f"'{name}' is not {noun}. {choices(name, values)}")
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_evaluate(operand, values, noun))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_evaluate(left, values, noun), _evaluate(right, values, noun))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if (
            name in _FUNCTIONS and len(arguments) == _FUNCTIONS[name].nin
        ):
            return _FUNCTIONS[name](*(_evaluate(argument, values, noun) for argument in arguments))
    raise InputError(
        f"'{ast.unparse(node):.60}' is not allowed. Use numbers, names, + - * / ** and "
        f"{', '.join(_FUNCTIONS)}."
    )
