"""What a reader says about a file, where the file leaves it open."""

import csv
import re
from dataclasses import dataclass

from statpapers.errors import InputError, require

_SPAN = re.compile(r"(\d{1,9})(?: *- *(\d{1,9}))?")


@dataclass(frozen=True)
class Listed:
    """The items of --missing or --drop. With the item `none`, the list is `complete`: nothing else is one."""

    items: list[str]
    complete: bool

    @classmethod
    def of(cls, text: str | None) -> "Listed":
        """
        >>> Listed.of('-999, "1,5", none')
        Listed(items=['-999', '1,5'], complete=True)
        """
        bare = " ".join((text or "").split()).removeprefix("[").removesuffix("]")
        items = [item.strip() for item in next(csv.reader([bare], skipinitialspace=True), [])]
        named = [item for item in items if item and item.lower() != "none"]
        return cls(named, "none" in map(str.lower, items))


class Options:
    """The arguments of `read_table`. `header` has the rows of names, counted from 0, and may be empty."""

    def __init__(
        self,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        missing: str | None = None,
        drop: str | None = None,
        header: str | int | None = None,
    ) -> None:
        require(decimal in (None, "point", "comma"), f"decimal must be 'point' or 'comma', not {decimal!r}.")
        self.decimal, self.encoding, self.sheet = decimal, encoding, sheet
        self.missing, self.drop = Listed.of(missing), Listed.of(drop)
        self.header = None if header is None else _header_rows(str(header))


def span(text: str) -> range | None:
    """The row numbers in a text such as 4 or 4-6, or None for any other text."""
    found = _SPAN.fullmatch(text.strip())
    return range(int(found[1]), int(found[2] or found[1]) + 1) if found else None


def _header_rows(header: str) -> range:
    if header.strip().lower() == "none":
        return range(0)
    rows = span(header)
    if rows is None or rows.start < 1 or len(rows) not in (1, 2):
        raise InputError(f"--header takes a row such as 5, two rows such as 1-2, or none, not '{header}'.")
    return range(rows.start - 1, rows.stop - 1)
