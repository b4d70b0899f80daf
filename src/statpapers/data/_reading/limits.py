"""How large a file may be. The checks are quick, and come before the reading."""

from pathlib import Path

from statpapers.data._reading.formats import SURVEYS, plain_suffix
from statpapers.errors import require

MOST_MEGABYTES = 250
MOST_MEGABYTES_SURVEY = 2000  # survey files are wide, and only their needed columns are loaded
MOST_MEGABYTES_UNPACKED = 1000  # of a workbook, which is a zip of wordy XML
MOST_CELLS = 60_000_000


def check_size(path: Path) -> None:
    """Refuse a file that is too large. An archive may hold a survey, and is checked again on unpacking."""
    is_archive = path.suffix.lower() in (".zip", ".gz", ".bz2", ".xz")
    size, limit = path.stat().st_size / 1e6, MOST_MEGABYTES_SURVEY if is_archive else _limit(path.name)
    require(size <= limit, f"{path.name} has {size:,.0f} MB, and the limit is {limit:,} MB.")


def check_unpacked(name: str, size: int, limit: int | None = None) -> None:
    """Refuse content of `size` bytes if that is more than `limit` megabytes, or than its name allows."""
    limit = limit or _limit(name)
    require(size <= limit * 1e6, f"{name} unpacks to more than the limit of {limit:,} MB.")


def check_cells(name: str, cells: int) -> None:
    require(cells <= MOST_CELLS, f"{name} has {cells:,} cells, and the limit is {MOST_CELLS:,}.")


def _limit(name: str) -> int:
    return MOST_MEGABYTES_SURVEY if plain_suffix(name) in SURVEYS else MOST_MEGABYTES
