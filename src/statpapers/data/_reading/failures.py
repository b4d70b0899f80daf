"""Plain errors for what goes wrong inside the libraries that read files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from statpapers.errors import InputError


@contextmanager
def enough_memory(name: str) -> Iterator[None]:
    """Turn running out of memory into an error that names the file."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"There is not enough memory to read {name}. Close other programs, or save a file with "
            "only the rows and columns that you need."
        ) from None


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Name the file if a library fails on it. Few have an error type of their own for damage."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:120].rstrip(".") or "it is cut short"
        raise InputError(
            f"{name} cannot be read as {kind} ({cause}). It may be damaged: save or download it again."
        ) from None
