"""A number as a student may write it, understood without running any code."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from typing import Any

_LONGEST = 200
_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def readings(text: str) -> list[float]:
    """What the text may mean, the likeliest first, or nothing if it is no number or plain arithmetic.

    >>> [readings(text) for text in ("0,226", "1,234", "25%", "'0.597'", "573/10000", "mine")]
    [[0.226], [1234.0, 1.234], [0.25, 25.0], [0.597], [0.0573], []]
    """
    text = text.strip().strip("\"'").replace("−", "-").strip()
    if len(text) > _LONGEST:
        return []
    if text.endswith("%"):
        return [reading for value in readings(text[:-1]) for reading in (value / 100, value)]
    found = []
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        found.append(float(text.replace(",", "")))
    if decimal := re.fullmatch(r"\(?(-?\d+), ?(\d+)\)?", text):
        found.append(float(f"{decimal[1]}.{decimal[2]}"))
    try:
        with warnings.catch_warnings(action="ignore"):
            value = found[0] if found else _value(ast.parse(text, mode="eval").body)
        return found or [value] * math.isfinite(value)
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
        return []


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value) if type(value) in (int, float):
            return float(value)  # type: ignore[arg-type]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATIONS:
            return _OPERATIONS[type(sign)](_value(operand))
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATIONS:
            return float(_OPERATIONS[type(sign)](_value(left), _value(right)))
    raise ValueError("It is no plain arithmetic.")
