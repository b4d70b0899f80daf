"""How large a file may be. The checks are quick, and come before the reading."""

from pathlib import Path, PurePath

from statpapers.errors import InputError

MOST_MEGABYTES = 250
MOST_MEGABYTES_SURVEY = 2000  # survey files are wide, and only their needed columns are loaded
MOST_MEGABYTES_UNPACKED = 1000  # of a workbook, which is a zip of wordy XML
MOST_CELLS = 60_000_000

_SURVEY_SUFFIXES = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt")
_ARCHIVE_SUFFIXES = (".zip", ".gz", ".bz2", ".xz")


def most_megabytes(name: str) -> int:
    """The limit for a file of this name, whether it lies on disk or in an archive."""
    is_survey = PurePath(name).suffix.lower() in _SURVEY_SUFFIXES
    return MOST_MEGABYTES_SURVEY if is_survey else MOST_MEGABYTES


def check_size(path: Path) -> None:
    """Refuse a file that is too large. An archive may hold a survey, and is checked again on unpacking."""
    is_archive = path.suffix.lower() in _ARCHIVE_SUFFIXES
    limit = MOST_MEGABYTES_SURVEY if is_archive else most_megabytes(path.name)
    if (size := path.stat().st_size / 1e6) > limit:
        raise InputError(f"{path.name} has {size:,.0f} MB, and the limit is {limit:,} MB.")


def check_unpacked(name: str, size: int, limit: int) -> None:
    """Refuse content of `size` bytes if that is more than `limit` megabytes."""
    if size > limit * 1e6:
        raise InputError(f"{name} unpacks to more than the limit of {limit:,} MB.")


def check_cells(name: str, cells: int) -> None:
    """Refuse a table that has too many cells."""
    if cells > MOST_CELLS:
        raise InputError(f"{name} has {cells:,} cells, and the limit is {MOST_CELLS:,}.")
