"""The data sets that have a name, with their sources and terms."""

import importlib
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from statpapers import locations
from statpapers.data._reading.limits import check_size
from statpapers.errors import InputError, unknown


@dataclass(frozen=True)
class Dataset:
    """A catalogue entry.

    One that is not shipped names a `provider`: a module with `path() -> Path`, where the file lies
    once it is there, and `get(source: str | None) -> list[str]`, which fetches it and returns notes.
    """

    name: str
    kind: str
    about: str
    source: str
    terms: str
    provider: str | None = None

    @property
    def path(self) -> Path:
        if self.provider:
            return importlib.import_module(self.provider).path()
        return locations.DATA / f"{self.name}.csv"

    def get(self, source: str | None = None) -> list[str]:
        """Fetch the data set unless it is shipped, and return notes for the user."""
        return importlib.import_module(self.provider).get(source) if self.provider else []


@cache
def datasets() -> dict[str, Dataset]:
    entries = tomllib.loads((locations.DATA / "catalogue.toml").read_text(encoding="utf-8"))
    return {name: Dataset(name, **entry) for name, entry in entries.items()}


def dataset(name: str) -> Dataset:
    if name not in datasets():
        raise unknown("data set", name, datasets())
    return datasets()[name]


def locate(file: str) -> tuple[Path, Dataset | None]:
    """The path that a user means, and its catalogue entry if they named one. Downloads nothing."""
    if entry := datasets().get(file):
        if not entry.path.is_file():
            raise InputError(f"The data set '{file}' is not here yet. Run: statpapers data get {file}")
        return entry.path, entry
    path = Path(file).expanduser()
    if path.is_dir():
        raise InputError(f"{file} is a folder. Give a file.")
    if not path.exists():
        raise InputError(f"{file}: there is no such file, and `statpapers data list` has no such name.")
    check_size(path)
    return path, None
