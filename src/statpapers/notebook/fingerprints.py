"""A digest of everything that a call can see: its arguments, its globals, its code and its libraries."""

import dis
import hashlib
import inspect
import json
import re
import sys
from collections.abc import Iterator
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from statpapers import locations
from statpapers.notebook.encoding import NotPlain, encode, refuse
from statpapers.notebook.published import Published

_PACKAGES = Path(locations.__file__).parents[1]
_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "PIL": "pillow", "yaml": "pyyaml"}


def fingerprint(*values: Any) -> str:
    """Raises `NotPlain` if the values lead to anything whose state cannot be written down."""
    try:
        described = encode(values, _describe)
    except RecursionError:
        raise NotPlain("a function that calls itself") from None
    return hashlib.sha256(json.dumps([described, _shipped_data()]).encode()).hexdigest()[:32]


def of_imports(code: str) -> str:
    """A digest of the source of all that this code can import from statpapers."""
    return _digest_with_imports(_imported(code))


def global_names(code: CodeType) -> list[str]:
    """The global names that a function reads, also within its inner functions."""
    names = (step.argval for step in _instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    return sorted(set(names))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _describe(value: Any) -> Any:
    """What `encode` leaves open: printed values, generators of random numbers, and code."""
    if isinstance(value, Published):
        return ["published", value.source]
    if isinstance(value, np.random.Generator):
        seeds: Any = value.bit_generator.seed_seq  # `spawn` draws on these, and not on the state
        return encode(("generator", dict(value.bit_generator.state), dict(seeds.state)))
    if isinstance(value, partial):
        return encode(("partial", value.func, value.args, value.keywords), _describe)
    if inspect.ismethod(value):
        return encode(("method", value.__self__, value.__func__), _describe)
    if isinstance(value, ModuleType):
        return ["module", value.__name__, _module_digest(value.__name__)]
    if isinstance(value, FunctionType):
        return encode(_function(value), _describe)
    if isinstance(value, np.ufunc):
        return ["ufunc", value.__name__, _module_digest("numpy"), _module_digest("scipy")]
    if _is_named_in_its_module(value):
        return ["named", value.__module__, value.__qualname__, _module_digest(value.__module__)]
    return refuse(value)


def _is_named_in_its_module(value: Any) -> bool:
    """True of a library's classes and its compiled or cached functions."""
    module = sys.modules.get(getattr(value, "__module__", ""))
    return callable(value) and getattr(module, getattr(value, "__qualname__", ""), None) is value


def _function(function: FunctionType) -> tuple[Any, ...]:
    code = function.__code__
    if function.__module__ != "__main__" and _is_named_in_its_module(function):
        return function.__module__, function.__qualname__, _module_digest(function.__module__)
    if function.__name__ == "<lambda>" and function.__module__ == "__main__":
        raise NotPlain("a lambda, whose source cannot be told from its neighbours'")
    bound = [cell.cell_contents for cell in function.__closure__ or ()]
    bound += [function.__defaults__, function.__kwdefaults__]
    if function.__module__ != "__main__":
        body = [code.co_firstlineno, code.co_code.hex(), repr(code.co_names)]
        return function.__qualname__, body, _module_digest(function.__module__), bound
    if any(step.opname in ("IMPORT_NAME", "STORE_GLOBAL") for step in _instructions(code)):
        raise NotPlain("a function that imports or sets a global name")
    names = global_names(code)
    if hidden := {"open", "eval", "exec", "globals", "input", "print", "display"} & set(names):
        raise NotPlain(f"a call of {hidden.pop()}")
    seen = {name: function.__globals__[name] for name in names if name in function.__globals__}
    return inspect.getsource(function), seen, bound


@cache
def _module_digest(module: str) -> str:
    """For one of ours, the source of all that it can import. For another, its version."""
    if module == "__main__":
        raise NotPlain("a class that the notebook defines")
    if (_PACKAGES / module.replace(".", "/")).is_dir() and module.startswith("statpapers"):
        raise NotPlain(f"the whole package {module}")
    return _digest_with_imports([module, "numpy", "scipy", "pandas"])


def _digest_with_imports(waiting: list[str]) -> str:
    seen: dict[str, str] = {}
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen[name], imported = _content(name)
            waiting += imported
    return hashlib.sha256(json.dumps(seen, sort_keys=True).encode()).hexdigest()


@cache
def _content(module: str) -> tuple[str, list[str]]:
    """What identifies a module, and the names of what it imports."""
    top, _, _ = module.partition(".")
    if top != "statpapers":
        return _version(top), []
    stem = _PACKAGES / module.replace(".", "/")
    file = next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)
    if file is None:  # it names a function or a constant
        return "", []
    source = file.read_text(encoding="utf-8")
    parent = module.rpartition(".")[0] or top
    return hashlib.sha256(source.encode()).hexdigest(), [parent, *_imported(source)]


def _imported(source: str) -> list[str]:
    imported = []
    for origin, names, whole in _IMPORT.findall(source):
        imported += (
            [whole] if whole else [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
        )
    return imported


@cache
def _version(package: str) -> str:
    if package in sys.stdlib_module_names:
        return ""
    try:
        return version(_DISTRIBUTIONS.get(package, package))
    except PackageNotFoundError:
        return ""


@cache
def _shipped_data() -> str:
    digest = hashlib.sha256()
    for path in sorted(locations.DATA.glob("*.csv")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
