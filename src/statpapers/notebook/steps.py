"""Slow calls whose values a command keeps in the user's cache, for later runs of the same lesson.

The command names a folder that belongs to one version of all code and packages. Within it, a value is
filed under a digest of its call. Any other run, such as one in JupyterLab or of a copy, computes everything.
"""

import copy
import dataclasses
import dis
import hashlib
import io
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any


class Steps:
    """Takes values from the folder `stored`, and leaves those that it computes in `computed`.

    `problems` names the calls that can never be reused.
    """

    def __init__(self, stored: Path | None = None, computed: Path | None = None) -> None:
        self._stored, self._computed = stored, computed
        self._remembered: dict[str, bytes] = {}
        self._recalls = False
        self.problems: list[str] = []

    @classmethod
    def of_this_run(cls) -> "Steps":
        folders = (os.environ.get(f"STATPAPERS_{kind}_STEPS") for kind in ("STORED", "COMPUTED"))
        return cls(*(Path(folder) if folder else None for folder in folders))

    def recalling(self, *, keeps: bool) -> "Steps":
        """Steps that also take what this run has computed. With `keeps`, they add to the cache as well."""
        twin = copy.copy(self)
        twin._recalls, twin._computed = True, self._computed if keeps else None
        return twin

    def run(
        self, name: str, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> tuple[Any, bool]:
        """The call's value, and whether it came from the cache."""

        def compute() -> Any:
            # A skipped call changes nothing, so a real one gets copies: a generator is never advanced.
            own_arguments, own_options = _copied((arguments, options))
            return function(*own_arguments, **own_options)

        return self.value(name, (function, arguments, options), compute)

    def value(self, name: str, identity: Any, compute: Callable[[], Any]) -> tuple[Any, bool]:
        """Like `run`, for a computation whose value is fixed by `identity`."""
        key = self._key(name, identity)
        if key is None:
            return compute(), False
        if self._recalls and key in self._remembered:
            return pickle.loads(self._remembered[key]), False
        if self._stored:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return pickle.loads((self._stored / key).read_bytes()), True

        value = compute()
        try:
            if digest(identity) != key:
                raise ValueError("it changes a global value")
            self._remembered[key] = pickle.dumps(value)
            if self._computed:
                (self._computed / key).write_bytes(self._remembered[key])
        except Exception as error:
            self._cannot_reuse(name, error)
        return value, False

    def _key(self, name: str, identity: Any) -> str | None:
        try:
            return digest(identity)
        except Exception as error:
            self._cannot_reuse(name, error)
            return None

    def _cannot_reuse(self, name: str, error: Exception) -> None:
        self.problems.append(f"The step {name} can never be reused: {error}.")


def digest(value: Any) -> str:
    """Equal only for equal values. A notebook's function counts with its code and the globals it reads."""
    stream = io.BytesIO()
    describer = _Describer(stream)
    describer.fast = True  # so that it does not matter which equal parts are one object
    describer.dump(value)
    return hashlib.sha256(stream.getbuffer()).hexdigest()[:32]


def global_names(code: CodeType) -> list[str]:
    """The global names that a function reads, also within its inner functions."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.update(global_names(constant))
    return sorted(names)


class _Describer(pickle.Pickler):
    """Writes what identifies a value. Nothing loads it again."""

    def reducer_override(self, value: Any) -> Any:
        if value is tuple:
            return NotImplemented
        if isinstance(value, ModuleType):
            parts: tuple[Any, ...] = ("module", value.__name__)
        elif _is_named_in_a_library(value):
            parts = ("named", value.__module__, value.__qualname__)
        elif isinstance(value, FunctionType):
            parts = _function(value)
        elif isinstance(value, CodeType):
            parts = ("code", value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            parts = (type(value), *(getattr(value, field.name) for field in dataclasses.fields(value)))
        elif isinstance(value, type) and value.__module__ == "__main__":
            raise TypeError(f"it sees the class {value.__name__}, which the notebook defines")
        else:
            return NotImplemented
        return tuple, (parts,)


def _is_named_in_a_library(value: Any) -> bool:
    if not callable(value) or getattr(value, "__module__", "__main__") == "__main__":
        return False
    return getattr(sys.modules.get(value.__module__), getattr(value, "__qualname__", ""), None) is value


def _function(function: FunctionType) -> tuple[Any, ...]:
    names = global_names(function.__code__) if function.__module__ == "__main__" else []
    seen = {name: function.__globals__[name] for name in names if name in function.__globals__}
    bound = [cell.cell_contents for cell in function.__closure__ or ()]
    return function.__module__, function.__code__, seen, bound, function.__defaults__, function.__kwdefaults__


def _copied(value: Any) -> Any:
    try:
        return copy.deepcopy(value)
    except TypeError:  # such as a module or an open file
        return value
