"""The provider of `harris-boyd`: one pinned public file of blood tests, rewritten as a CSV."""

import dataclasses
from pathlib import Path

from statpapers import locations
from statpapers.data._sources.download import fetch, pinned, replacing

_OTHER_NAME = "harris_boyd_kidney.txt"
_COLUMNS = {"ALT": "alt_u_l", "AST": "ast_u_l"}  # as in `liver_donors`


def path() -> Path:
    """Where the table of students lies once it is fetched."""
    return locations.cache() / "harris-boyd" / "harris_boyd.csv"


def get(source: str | None = None) -> list[str]:
    """Fetch the file, and write all its rows in their order. A folder may hold it under either name."""
    file, folder = pinned("harris-boyd")["students"], path().parent
    if source is not None:
        given = Path(source).expanduser()
        if (given / _OTHER_NAME).is_file() and not (given / file.name).is_file():
            file = dataclasses.replace(file, path=_OTHER_NAME)
    heading, *rows = fetch(file, folder / "upstream", source).read_text(encoding="utf-8").splitlines()
    names = [_COLUMNS.get(name, name.lower()) for name in heading.split()]
    lines = [",".join(names), *(",".join(row.split()) for row in rows)]
    with replacing(path()) as written:
        written.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    return [f"{len(rows)} students, with the columns {', '.join(names)}. No row was left out."]
