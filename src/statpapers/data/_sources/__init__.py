"""Fetching, rebuilding and decoding the data sets that may not be shipped."""

import tomllib
from typing import Any

from statpapers import locations


def facts(name: str) -> dict[str, Any]:
    """A file of data/sources."""
    return tomllib.loads((locations.DATA / "sources" / f"{name}.toml").read_text(encoding="utf-8"))
