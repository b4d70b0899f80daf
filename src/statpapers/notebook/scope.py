"""A notebook's function as it would be under other parameters."""

from collections.abc import Callable, Mapping
from types import FunctionType, ModuleType
from typing import Any


def rebound(
    function: Callable[..., Any], namespace: Mapping[str, Any], values: Mapping[str, Any]
) -> Callable[..., Any]:
    """The function, seeing these values and the notebook's imports and functions, but none of its variables.

    Those were computed under the run's own parameters, and would silently be wrong under others.
    """
    scope = {
        name: value
        for name, value in namespace.items()
        if callable(value) or isinstance(value, ModuleType) or name.startswith("__")
    }

    def in_scope(value: Any) -> Any:
        if not (isinstance(value, FunctionType) and value.__globals__ is namespace):
            return value
        twin = FunctionType(value.__code__, scope, value.__name__, value.__defaults__, value.__closure__)
        twin.__kwdefaults__ = value.__kwdefaults__
        return twin

    scope.update({name: in_scope(value) for name, value in scope.items()} | dict(values))
    return in_scope(function)
