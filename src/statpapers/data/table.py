"""A reader's table, and the columns that an analysis takes from it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

import pandas as pd

from statpapers.data._reading import labels as label_columns
from statpapers.data._reading import number_columns
from statpapers.data._reading.contents import Contents, loosely
from statpapers.data._reading.failures import enough_memory
from statpapers.data._reading.far_codes import require_no_far_code
from statpapers.data._reading.options import Options
from statpapers.data._reading.wording import quoted, row_list, some
from statpapers.errors import InputError

__all__ = ["Table", "loosely"]


class Table:
    """The cells of a file as text, NaN where missing, indexed by row number in the file.

    `notes` collects what was skipped or left out, for the top of the report.
    """

    def __init__(self, name: str, cells: pd.DataFrame | Contents, notes: list[str] | None = None) -> None:
        self._is_categorical = isinstance(cells, Contents)  # perhaps, until `cells` is asked for
        if not isinstance(cells, Contents):
            cells = Contents(name, cells, [] if notes is None else notes, Options(missing="none"))
        self.name, self.notes, self._found = name, cells.notes, cells

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self._found.cells):,} rows of {some(self.columns)}>"

    @property
    def cells(self) -> pd.DataFrame:
        """Every cell as text. A labelled variable has its codes here."""
        if self._is_categorical:
            self.cells = self._found.cells.astype(object)
        return self._found.cells

    @cells.setter
    def cells(self, frame: pd.DataFrame) -> None:
        self._found.cells, self._is_categorical = frame, False

    @property
    def columns(self) -> list[str]:
        return list(self._found.cells.columns)

    def has(self, column: str | None) -> bool:
        """Whether the file has this column, in any case and with any spaces or underscores."""
        return column is not None and self._found.find(column) is not None

    def column(self, name: str) -> str:
        """The file's own spelling of a column's name. An absent column is an error."""
        column = self._found.find(name)
        if column is None:
            raise InputError(f"{self.name} has no column '{name}'. Its columns are {quoted(self.columns)}.")
        return column

    def present(self, columns: Sequence[str | None]) -> list[str]:
        """Those of these optional columns that the file has. The others are noted."""
        wanted = [column for column in columns if column is not None]
        for column in wanted:
            note = f"{self.name} has no column '{column}', so the analysis runs without it."
            if not self.has(column) and note not in self.notes:
                self.notes.append(note)
        return [column for column in wanted if self.has(column)]

    def select(
        self,
        numbers: Sequence[str] = (),
        labels: Sequence[str] = (),
        *,
        missing: Literal["drop", "keep", "refuse"] = "drop",
    ) -> pd.DataFrame:
        """Label columns as text and number columns as floats, under the names asked for.

        A labelled variable gives its codes as numbers, and as text a different label for each code.
        Rows with a missing value are dropped and counted in `notes`, kept, or refused. Whatever the file
        leaves in doubt about these columns is an error, which names the option that settles it.
        """
        names = [*labels, *numbers]
        found = [self.column(name) for name in names]
        if twice := [name for name in found if found.count(name) > 1]:
            raise InputError(f"{self.name}: column '{twice[0]}' is given for two roles.")
        with enough_memory(self.name):
            pairs = zip(names, found, strict=True)
            columns = {name: (self._text if name in labels else self._numbers)(own) for name, own in pairs}
            frame = pd.DataFrame(columns, copy=False)
            return frame if missing == "keep" else self._complete_rows(frame, refuse=missing == "refuse")

    def spelt(self, column: str, values: Iterable[str]) -> list[str]:
        """Each value as `select` gives it for a column of labels, or unchanged if the column lacks it.

        A value may be a label or its code, and may differ in case, spacing and leading zeros.
        """
        by_cell = label_columns.by_cell(self._found, self.column(column))
        known = {label: label for label in by_cell.values()} | by_cell
        alike = defaultdict(set)
        for text, label in known.items():
            alike[loosely(text).lstrip("0")].add(label)
        found = [(value, alike[loosely(value).lstrip("0")]) for value in values]
        return [known.get(value) or (min(near) if len(near) == 1 else value) for value, near in found]

    def check(self, valid: pd.Series, column: str, problem: str) -> None:
        """Refuse the first row of a selection where `valid` is false."""
        if not valid.all():
            row, own = valid.index[~valid.to_numpy()][0], self.column(column)
            text = self.cells.at[row, own]
            meaning = self._found.labels.get(own, {}).get(text)
            cell = "a blank" if pd.isna(text) else f"'{text}'" + f" (labelled '{meaning}')" * bool(meaning)
            raise self.error(row, column, f"{cell} {problem}")

    def error(self, row: int, column: str, problem: str) -> InputError:
        """An error that names the file, the row and the column."""
        return self._found.error(row, column, problem)

    def _complete_rows(self, frame: pd.DataFrame, refuse: bool) -> pd.DataFrame:
        gaps = frame.isna()
        if not gaps.any(axis=None):
            return frame
        incomplete = gaps.any(axis=1)
        rows = frame.index[incomplete]
        if refuse:
            raise self.error(rows[0], gaps.loc[rows[0]].idxmax(), "a value is missing, and it is needed")
        where = quoted(frame.columns[gaps.any()])
        if len(rows) == len(frame):
            raise InputError(f"{self.name}: every row has a missing value in {where}.")
        self._found.note(
            f"{len(rows):,} of {len(frame):,} rows left out for missing values in {where} ({row_list(rows)})."
        )
        return frame[~incomplete]

    def _text(self, column: str) -> pd.Series:
        self._before_use(column, self._found.label_faults.get(column))
        return label_columns.labels(self._found, column)

    def _numbers(self, column: str) -> pd.Series:
        self._before_use(column, self._found.totals)
        values = pd.Series(number_columns.numbers(self._found, column), self._found.cells.index)
        require_no_far_code(self._found, column, values)
        return values

    def _before_use(self, column: str, doubt: InputError | None) -> None:
        if fault := self._found.faults.get(column, doubt):
            raise fault
        if column in self._found.remarks:
            self._found.note(self._found.remarks[column], column)
