"""A small working replication, as the start of a user's own."""

import re
from pathlib import Path

from statpapers import locations
from statpapers.errors import require
from statpapers.notebook import papers
from statpapers.publish.writing.ownership import Writer

_PLACEHOLDER = "my_paper"


def new(name: str, folder: Path, *, force: bool = False) -> list[Path]:
    """Write NAME.ipynb and NAME.toml, and return their paths."""
    name = name.removesuffix(".ipynb")
    require(
        re.fullmatch(r"\w[\w-]*", name), f"'{name}' cannot name a notebook. Use letters, digits, _ and -."
    )
    require(
        name not in papers.shipped_names(),
        f"'{name}' is one of the shipped papers. Choose another name, or use `statpapers copy {name} DIR`.",
    )
    files = {}
    for suffix in (".ipynb", ".toml"):
        text = (locations.DATA / "template" / f"{_PLACEHOLDER}{suffix}").read_text(encoding="utf-8")
        files[folder / f"{name}{suffix}"] = text.replace(_PLACEHOLDER, name)
    Writer(force=force).write(files)
    return list(files)
