"""Lists within the reader's notes and errors."""

from collections.abc import Iterable
from itertools import islice


def some(items: Iterable[object], most: int = 8) -> str:
    """The first few items.

    >>> some(range(20))
    '0, 1, 2, 3, 4, 5, 6, 7, …'
    """
    first = [str(item) for item in islice(items, most + 1)]
    if len(first) > most:
        first[-1] = "…"
    return ", ".join(first)


def quoted(names: Iterable[object], most: int | None = None) -> str:
    """The names in quotation marks: all of them, or the first `most`."""
    marked = [f"'{name}'" for name in names]
    return some(marked, most or len(marked))


def row_list(numbers: Iterable[int]) -> str:
    """The first few row numbers.

    >>> row_list([4]), row_list([4, 7])
    ('row 4', 'rows 4, 7')
    """
    listed = some(numbers)
    return f"rows {listed}" if "," in listed else f"row {listed}"


def excerpt(cells: Iterable[str]) -> str:
    """The start of a row's text, in quotation marks."""
    text = " ".join(" ".join(cells).split())
    return f"'{text[:50]}…'" if len(text) > 50 else f"'{text}'"
