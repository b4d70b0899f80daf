"""What was found in a file, whatever its format."""

import re
import unicodedata
from dataclasses import dataclass, field

import pandas as pd

from statpapers.data._reading.options import Options
from statpapers.data._reading.wording import some
from statpapers.errors import InputError


@dataclass
class Contents:
    """`cells` is text, plain or categorical, with NaN where missing, by row number in the file.

    All that is kept by column matters only once that column is used.
    """

    name: str
    cells: pd.DataFrame
    notes: list[str]
    options: Options
    separator: str = ","  # between commas, a point is certainly a decimal mark
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  # the meaning of each code
    remarks: dict[str, str] = field(default_factory=dict)
    faults: dict[str, InputError] = field(default_factory=dict)
    label_faults: dict[str, InputError] = field(default_factory=dict)  # for use as labels only
    totals: InputError | None = None  # for any use of numbers

    def error(self, row: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.name}, row {row}, column '{column}': {problem}.")

    def find(self, name: str) -> str | None:
        """The file's own spelling of a column's name, if exactly one fits."""
        if name in self.cells.columns:
            return name
        matches = [column for column in self.cells.columns if loosely(column) == loosely(name)]
        return matches[0] if len(matches) == 1 else None

    def note(self, text: str, column: str | None = None) -> None:
        note = f"{self.name}, column '{column}': {text}" if column else f"{self.name}: {text}"
        if note not in self.notes:
            self.notes.append(note)

    def make_missing(self, column: str, is_code: pd.Series, remark: str) -> None:
        if is_code.any():
            codes = some(f"'{code}'" for code in self.cells[column][is_code].unique())
            self.cells[column] = self.cells[column].mask(is_code)
            earlier = self.remarks.get(column, "")
            self.remarks[column] = f"{earlier} {remark}: {codes} ({is_code.sum():,}×).".strip()


def loosely(name: str) -> str:
    """A name without regard to case, spaces, underscores or the # of a comment."""
    return re.sub(r"^# |[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def tell_apart(names: list[str], file: str) -> tuple[list[str], dict[str, InputError]]:
    """Number the repeats of a name. The bare name is then an error to use, since either may be meant."""
    distinct: dict[str, None] = {}
    faults = {}
    for name in names:
        numbered, count = name, 1
        while numbered in distinct:
            count += 1
            numbered = f"{name} ({count})"
            faults[name] = InputError(f"{file} has two columns named '{name}'. Rename one of them.")
        distinct[numbered] = None
    return list(distinct), faults
