"""The one way in for a table, whatever its format."""

from collections.abc import Sequence
from pathlib import Path

from statpapers.data._reading.options import Options
from statpapers.data._reading.source import opened
from statpapers.data._reading.tables import contents_of
from statpapers.data.table import Table


def read_table(
    path: str | Path,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: str | None = None,
    drop: str | None = None,
    header: str | int | None = None,
    columns: Sequence[str] | None = None,
) -> Table:
    """Read a table as people save it; docs/own-data.md lists the forms.

    The options settle what the file leaves open, and are written as on the command line, such as
    `missing="-999"`, `drop="8,15"` or `header="none"`. `sheet` also chooses a zip's member, an R object
    or a map's layer. From a file of Stata, SPSS, SAS or R, only those of `columns` that exist are loaded.
    """
    options = Options(decimal, encoding, sheet, missing, drop, header)
    with opened(Path(path), sheet) as source:
        found = contents_of(source, options, columns)
    return Table(found.name, found)
