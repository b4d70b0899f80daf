"""A student's numbers and data as plain assignments, without the code that drew them.

A question's cell may also hold its answer, so a variable is given only if the student is told of it anyway.
"""

import dataclasses
import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from statpapers.errors import InputError
from statpapers.notebook.exercises import Question

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_IS_DATA = 10  # values; fewer can stand in a question's text


def named(variables: Mapping[str, Any], statement: str, question: Question) -> set[str]:
    """The variables that the exercise names: in backticks, or by a name such as my_list that is no word."""
    words = " ".join([statement, question.text, question.hint])
    in_code = re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", words)))
    return variables.keys() & {*in_code, *re.findall(r"\w+_\w+", words)}


def shown(variables: Mapping[str, Any], question: Question) -> set[str]:
    """The variables whose every number stands in the question's text."""
    printed = set(map(float, _NUMBER.findall(question.text)))
    numbers = {name: _numbers(value) for name, value in variables.items() if not name.startswith("_")}
    return {name for name, found in numbers.items() if found.size and set(np.abs(found).ravel()) <= printed}


def is_data(value: Any) -> bool:
    return (value.size if isinstance(value, pd.DataFrame | pd.Series) else _numbers(value).size) >= _IS_DATA


def as_code(variables: Mapping[str, Any]) -> str:
    """
    >>> print(as_code({"n": np.int64(3), "y": np.array([1.5, np.nan])}))
    import numpy as np
    <BLANKLINE>
    n = 3
    y = np.array([1.5, float("nan")])
    """
    imports: set[str] = set()
    lines = []
    for name, value in variables.items():
        try:
            line = f"{name} = {_written(value, imports)}"
        except TypeError as error:
            raise InputError(
                f"A handout cannot hold `{name}`, since {error}. Give numbers, text, arrays or tables, and "
                "define functions in the set-up cell."
            ) from None
        lines.append(
            textwrap.fill(line, 96, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)
        )
    return "\n".join([*sorted(imports), *[""] * bool(imports), *lines]).replace("\0", " ")


def _numbers(value: Any) -> np.ndarray:
    if not isinstance(value, int | float | list | tuple | np.number | np.ndarray):
        return np.empty(0)
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)


def _written(value: Any, imports: set[str]) -> str:
    """Python for a value. A space at which no line may break is written as a null character."""

    def write(part: Any) -> str:
        return _written(part, imports)

    if isinstance(value, np.generic):
        return write(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if value is None or isinstance(value, bool | int | float | str):
        return repr(value).replace(" ", "\0")
    if type(value) in (list, tuple):
        items = ", ".join(map(write, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{write(key)}:\0{write(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufUO":
        imports.add("import numpy as np")
        return f"np.array({write(value.tolist())})"
    if isinstance(value, pd.Series | pd.DataFrame):
        imports.add("import pandas as pd")
        labels = f", index=pd.Index({write(value.index.tolist())}, name={write(value.index.name)})"
        index = "" if value.index.equals(pd.RangeIndex(len(value))) else labels
        if isinstance(value, pd.Series):
            return f"pd.Series({write(value.tolist())}{index}, name={write(value.name)})"
        return f"pd.DataFrame({write(value.to_dict('list'))}{index})"
    kind = type(value)
    if dataclasses.is_dataclass(value) and kind.__module__.startswith("statpapers."):
        imports.add(f"from {kind.__module__} import {kind.__name__}")
        fields = (f"{field.name}={write(getattr(value, field.name))}" for field in dataclasses.fields(value))
        return f"{kind.__name__}({', '.join(fields)})"
    raise TypeError(f"it is or holds a {kind.__name__}")
