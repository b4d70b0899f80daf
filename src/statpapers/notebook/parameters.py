"""A notebook's parameters cell, read as declarations, and values checked against them.

A line is `name: type = default  # Meaning; rule; rule`. The rules are `in [0, 1)` for numbers,
`one of a, b, c` for text, `3 values` for a list, and `a file`. With `the paper's is VALUE`, the default
stands for that value on the paper's data, and leaves the choice to the analysis on a reader's.
"""

import ast
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from typing import Any

from statpapers.errors import InputError, unknown

_TYPE_WORDS = {"int": "a whole number", "float": "a number", "bool": "true or false", "str": "text"}
_LIST_WORDS = {"int": "whole numbers", "float": "numbers", "str": "names"}
_TYPES = {*_TYPE_WORDS, *(f"list[{kind}]" for kind in _LIST_WORDS), "None"}
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


class _WrongType(Exception):
    pass


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str
    default: Any
    meaning: str

    @property
    def is_file(self) -> bool:
        return self._rule("a file") is not None

    @property
    def of_paper(self) -> Any:
        """What the default means on the paper's data."""
        rule = self._rule(r"the paper's is (.+)")
        return self.parse(rule[1]) if rule else self.default

    def parse(self, value: Any) -> Any:
        """The value as its declared type, from that type or from text such as `[2,1,0]`."""
        kinds = self.type.split(" | ")
        if "None" in kinds and (value is None or str(value).strip().lower() in ("none", "null", "~")):
            return None
        for kind in sorted(set(kinds) - {"None"}, key=lambda kind: (kind == "str", kind)):
            with suppress(_WrongType):
                return self._checked(_convert(value, kind))
        expected = " or ".join(_describe(kind) for kind in kinds)
        hint = " Quote it, or use papermill's -r." if "str" in kinds and isinstance(value, Real) else ""
        raise InputError(f"Parameter '{self.name}' must be {expected}, not {value!r}.{hint}")

    def _rule(self, pattern: str) -> re.Match[str] | None:
        matches = (re.fullmatch(pattern, part) for part in self.meaning.split("; ")[1:])
        return next(filter(None, matches), None)

    def _checked(self, value: Any) -> Any:
        if not isinstance(value, list):
            return self._checked_item(value)
        if (length := self._rule(r"(\d+) values")) and len(value) != int(length[1]):
            raise InputError(f"Parameter '{self.name}' needs {length[0]}, not {len(value)}.")
        return [self._checked_item(item) for item in value]

    def _checked_item(self, value: Any) -> Any:
        if isinstance(value, str):
            if rule := self._rule(r"one of (.+)"):
                choices = {choice.lower(): choice for choice in rule[1].split(", ")}
                if value.lower() not in choices:
                    hint = unknown("choice", value, choices.values())
                    raise InputError(f"Parameter '{self.name}' ({self.type}): {hint}")
                return choices[value.lower()]
        elif rule := self._rule(r"in ([\[(])(\S+), (\S+)([\])])"):
            low, high = float(rule[2]), float(rule[3])
            on_open_end = (rule[1] == "(" and value == low) or (rule[4] == ")" and value == high)
            if on_open_end or not low <= value <= high:
                raise InputError(f"Parameter '{self.name}' must be {rule[0]}, not {value}.")
        return value


class _Listing(Parameter):
    """An option that is kept as text, in which `none` is an answer, and differs from giving none."""

    def parse(self, value: Any) -> Any:
        if isinstance(value, list):
            return ",".join(map(self.parse, value))
        return None if value is None else str(value)


# Every notebook takes these without declaring them, unless it has a parameter of the same name.
READING_OPTIONS = {
    option.name: option
    for option in (
        Parameter("decimal", "str | None", None, "Decimal mark of your file; one of point, comma"),
        Parameter("encoding", "str | None", None, "Encoding of your file if not UTF-8, such as cp1252"),
        _Listing("missing", "str", None, "Codes for missing values, such as -999 or age=99, or none"),
        _Listing("drop", "str", None, "Rows to leave out, such as 8,15-17 or Total, or none"),
        _Listing("header", "str", None, "Row of the column names, such as 5 or 1-2, or none"),
        Parameter(
            "sheet",
            "str | None",
            None,
            "Sheet of your workbook, or the member of a zip or object of an RData file",
        ),
    )
}


def declared(source: str) -> dict[str, Parameter]:
    """The parameters that a cell declares.

    >>> declared("n: int = 9  # Sample size; in [1, 99]")["n"].parse("3")
    3
    """
    lines = source.encode().splitlines()
    parameters = {}
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise InputError(f"Line {error.lineno} of the parameters cell is not valid Python.") from None
    for node in statements:
        if _option_set_by(node) or (isinstance(node, ast.ImportFrom) and node.module == "typing"):
            continue
        comment = lines[(node.end_lineno or 1) - 1][node.end_col_offset :].decode().strip()
        if not (isinstance(node, ast.AnnAssign) and node.value and comment.startswith("#")):
            raise InputError(f"Line {node.lineno} of the parameters cell needs a type and a comment.")
        name, kind = ast.unparse(node.target), _type(node.annotation)
        if not set(kind.split(" | ")) <= _TYPES:
            raise InputError(f"Parameter '{name}' has the type {kind}. Use {', '.join(sorted(_TYPES))}.")
        try:
            default = ast.literal_eval(node.value)
        except ValueError:
            raise InputError(f"The default of parameter '{name}' must be a plain value.") from None
        parameters[name] = Parameter(name, kind, default, comment.lstrip("# "))
    return parameters


def options_set_in(source: str) -> list[str]:
    """The reading options that a parameters cell sets."""
    return [name for node in ast.parse(source).body if (name := _option_set_by(node))]


def parse_all(parameters: Mapping[str, Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """The given values, each checked against its declaration."""
    known = {**READING_OPTIONS, **parameters}
    for name in values:
        if name not in known:
            raise unknown("parameter", name, known)
    return {name: known[name].parse(value) for name, value in values.items()}


def spell(value: Any) -> str:
    """A value as one writes it on the command line."""
    if isinstance(value, list):
        return f"[{','.join(map(spell, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def split_commas(text: str) -> list[str]:
    """Split at the commas that lie outside brackets and quotes.

    >>> split_commas("[1,2], auto, 'a,b'")
    ['[1,2]', 'auto', 'a,b']
    """
    items = re.finditer(r"""(?:^|,)\s*(?:"([^"]*)"\s*(?=,|$)|'([^']*)'\s*(?=,|$)|(\[[^]]*]|[^,]*))""", text)
    return [next(part for part in item.groups() if part is not None).strip() for item in items]


def _option_set_by(node: ast.stmt) -> str | None:
    name = ast.unparse(node.targets[0]) if isinstance(node, ast.Assign) else None
    return name if name in READING_OPTIONS else None


def _type(annotation: ast.expr) -> str:
    """The type with its alternatives written as `int | None`.

    Our lessons write `Optional[int]` and `Union[int, str]`, the only forms that papermill can list.
    """
    match annotation:
        case ast.Subscript(ast.Name("Optional"), inner):
            return f"{_type(inner)} | None"
        case ast.Subscript(ast.Name("Union"), ast.Tuple(alternatives)):
            return " | ".join(map(_type, alternatives))
    return ast.unparse(annotation)


def _describe(kind: str) -> str:
    if kind.startswith("list["):
        return f"a list of {_LIST_WORDS[kind[5:-1]]} in brackets"
    return _TYPE_WORDS.get(kind, "none")


def _convert(value: Any, kind: str) -> Any:
    if kind.startswith("list["):
        return [_convert(item, kind[5:-1]) for item in _items(value)]
    if isinstance(value, str | PathLike):
        return str(value) if kind == "str" else _from_text(str(value).strip(), kind)
    if isinstance(value, bool):
        if kind == "bool":
            return value
    elif isinstance(value, Real) and kind in ("int", "float"):
        if kind == "int" and isinstance(value, Integral):
            return int(value)
        number = float(value)
        if math.isfinite(number) and (kind == "float" or number.is_integer()):
            return number if kind == "float" else int(number)
    raise _WrongType


def _from_text(text: str, kind: str) -> Any:
    with suppress(KeyError, ValueError, OverflowError):
        if kind == "bool":
            return _BOOLEANS[text.lower()]
        return _convert(int(text) if text.lstrip("+-").isdigit() else float(text), kind)
    raise _WrongType


def _items(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, str) and (inside := re.fullmatch(r"\s*\[(.*)]\s*", value)):
        return split_commas(inside[1]) if inside[1].strip() else []
    raise _WrongType
