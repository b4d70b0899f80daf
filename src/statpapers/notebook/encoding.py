"""Numbers, arrays, tables and the library's results as strict JSON, and back without loss."""

import base64
import dataclasses
import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


class NotPlain(TypeError):
    """A value that cannot be written down exactly."""


def refuse(value: Any) -> Any:
    raise NotPlain(f"a value of type {type(value).__name__}")


def encode(value: Any, otherwise: Callable[[Any], Any] = refuse) -> Any:
    """Scalars stay as they are. All else becomes a list that starts with its kind.

    >>> encode({"a": (1, float("inf"))})
    ['dict', ['tuple', 'a', ['tuple', 1, ['float', 'inf']]]]
    """

    def parts(kind: str, *items: Any) -> list[Any]:
        return [kind, *(encode(item, otherwise) for item in items)]

    if isinstance(value, np.generic):
        return parts("scalar", np.asarray(value))
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else ["float", repr(value)]
    if type(value) is list and set(map(type, value)) == {str}:  # a column of labels, without a call for each
        return ["list", *value]
    if type(value) in (list, tuple):
        return parts(type(value).__name__, *value)
    if type(value) is dict:
        return parts("dict", *value.items())
    if type(value) is range:
        return parts("range", value.start, value.stop, value.step)
    if type(value) is np.ndarray and value.dtype == object:
        return parts("objects", value.shape, list(value.ravel()))
    if type(value) is np.ndarray and value.dtype.names is None:
        return parts("array", value.shape, value.dtype.str, base64.b64encode(value.tobytes()).decode())
    if isinstance(value, pd.MultiIndex):
        return parts("levels", *(value.get_level_values(level) for level in range(value.nlevels)))
    if isinstance(value, pd.Index) and _has_plain_dtype(value):
        return parts("index", value.to_numpy(), str(value.dtype), value.name)
    if isinstance(value, pd.Series) and _has_plain_dtype(value):
        return parts("series", value.to_numpy(), value.index, str(value.dtype), value.name)
    if isinstance(value, pd.DataFrame):
        columns = [pd.Index(column, column.dtype, tupleize_cols=False) for _, column in value.items()]
        return parts("frame", value.index, value.columns, columns)
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith("statpapers."):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [
            *parts("result", type(value).__module__, type(value).__name__, fields),
            _code(value, otherwise),
        ]
    return otherwise(value)


def decode(encoded: Any) -> Any:
    if not isinstance(encoded, list):
        return encoded
    kind, *items = encoded
    return _BUILDERS[kind](*map(decode, items))


def _code(result: Any, otherwise: Callable[[Any], Any]) -> Any:
    """A caller that can describe code gets to describe a result's class, since methods come with it."""
    return None if otherwise is refuse else otherwise(type(result))


def _has_plain_dtype(values: pd.Index | pd.Series) -> bool:
    return isinstance(values.dtype, np.dtype) or str(values.dtype) == "str"


def _array(shape: tuple[int, ...], dtype: str, packed: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(packed), dtype).reshape(shape).copy()


def _frame(index: pd.Index, headings: pd.Index, columns: list[pd.Index]) -> pd.DataFrame:
    numbered = {at: pd.Series(column, index, column.dtype) for at, column in enumerate(columns)}
    return pd.DataFrame(numbered, index).set_axis(headings, axis=1)


def _result(module: str, name: str, fields: dict[str, Any], _: None) -> Any:
    return getattr(importlib.import_module(module), name)(**fields)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "scalar": lambda array: array[()],
    "float": float,
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "dict": lambda *items: dict(items),
    "range": range,
    "objects": lambda shape, items: np.fromiter(items, object, len(items)).reshape(shape),
    "array": _array,
    "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "index": lambda values, dtype, name: pd.Index(values, dtype, name=name, tupleize_cols=False),
    "series": pd.Series,
    "frame": _frame,
    "result": _result,
}
