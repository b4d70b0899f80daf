"""Finding the table in a grid: its rows, and which name belongs to which column."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import Contents, tell_apart
from statpapers.data._reading.grid import Grid, Row
from statpapers.data._reading.header import EDGE, Top, combined, is_prose, numeric_columns
from statpapers.data._reading.numerals import MISSING, is_number
from statpapers.data._reading.options import Options
from statpapers.data._reading.source import Source
from statpapers.data._reading.wording import excerpt, row_list, some
from statpapers.errors import InputError, require

# A sheet's cells have fixed places. Text may have too few or too many, and spaced text has no empty ones.
Origin = Literal["sheet", "separated", "spaced"]
_NOTE = re.compile(r"[^\W\d][^:]{0,20}: |[#*†©]+ ")


def find_table(
    grid: Grid, source: Source, origin: Origin, options: Options
) -> tuple[Contents, dict[str, int]]:
    """The cells under their names, where only NA is left of the missing marks, and each column's position."""
    layout = _Layout(grid, source.name, origin, options)
    layout.find_names()
    layout.find_rows()
    layout.fit_names_to_rows()
    places = [position for position, column in enumerate(layout.names) if column]
    names, faults = tell_apart([layout.names[position] for position in places], source.name)
    positions, rows = dict(zip(names, places, strict=True)), layout.rows_with_data(places)
    columns = {column: grid.column(at, rows, MISSING - {"NA"}) for column, at in positions.items()}
    cells = pd.DataFrame(columns, rows + 1, copy=False)
    notes = source.notes + [f"{source.name}: {remark}" for remark in layout.remarks]
    return Contents(source.name, cells, notes, options, faults=faults), positions


class _Layout:
    """The steps from a grid to names and rows, which are counted from 0 here."""

    def __init__(self, grid: Grid, name: str, origin: Origin, options: Options) -> None:
        self.grid, self.name, self.origin, self.options = grid, name, origin, options
        self.filled = grid.filled
        self.rows = np.flatnonzero(self.filled.any(axis=1))
        require(len(self.rows), f"{name} is empty.")
        self.start = int(self.rows[0])
        rows = [grid[at] for at in range(self.start, len(grid))[: 5 * EDGE]]
        uncommented = [row for row in rows if not f"{row[0]} ".startswith("# ")]
        self.top = Top(rows, numeric_columns(uncommented), origin == "spaced")
        self.remarks: list[str] = []

    def find_names(self) -> None:
        """Set `names`, by position; `width`, their number as written; and `first`, the row below them."""
        grid, header = self.grid, self.options.header
        if header is None:
            found = self.top.header()
            header = range(self.start + found.start, self.start + found.stop)
        if not header:
            self.names = [f"column {at + 1}" if cells.any() else "" for at, cells in enumerate(self.filled.T)]
            self.width, self.first = len(self.names), self.start
            return
        require(header.stop <= len(grid), f"--header: {self.name} has only {len(grid):,} rows.")
        self._skip(self.start, header.start, "above the header")
        names = grid[header.start] if len(header) == 1 else combined(grid[header[0]], grid[header[1]])
        self.width, self.first = int(grid.widths[header].max()), header.stop
        if self.origin == "spaced" and names[0] == "#":
            names, self.width = [*names[1:], ""], self.width - 1
        self.names = [" ".join(name.split()) for name in names]
        named = [name for name in self.names if name]
        require(
            named and (self.options.header or not all(map(is_number, named))),
            f"{self.name}, row {header.start + 1}: the table needs a row of column names. Give its number "
            "with --header, or --header none if there is none.",
        )
        if len(header) == 2:
            self.remarks.append(f"rows {header[0] + 1} and {header[1] + 1} name the columns ({some(named)}).")
        while self.first < len(grid) - 1 and self.top.describes(grid[self.first], grid[header[-1]]):
            self.first += 1
        self._skip(header.stop, self.first, "as units or descriptions")

    def find_rows(self) -> None:
        """Set `body` to all rows between the names and any notes, and keep only their filled `rows`."""
        end = len(self.grid)
        for at in range(end - 1, max(self.first, end - EDGE) - 1, -1):
            if self.filled[at].any():
                if not self._may_be_a_note(self.grid[at]):
                    break
                is_set_apart = at > self.first and not self.filled[at - 1].any()
                if is_set_apart or self._is_surely_a_note(at):
                    end = at - is_set_apart
        self._skip(end, len(self.grid), "below the table")
        self.body = np.arange(self.first, end)
        self.rows = self._rows_between(self.first, end)
        require(len(self.rows), f"{self.name} has column names but no rows of data.")

    def fit_names_to_rows(self) -> None:
        """Name or leave out the columns that have no name, and refuse rows that do not fit."""
        if self._lacks_first_name():
            self.names = ["", *self.names[:-1]]
            self.remarks.append(
                "the header has one name fewer than the rows have values, so the first column is read as "
                f"row names, as R writes them: '{self.names[1]}' begins with '{self.grid[self.rows[0]][1]}'."
            )
        elif self.origin != "sheet":
            self._check_widths()
        has_row_names = self.names[0] in ("", "Unnamed: 0") and self._labels_the_rows()
        if has_row_names:
            self._take_row_names()
        for column in range(int(has_row_names), len(self.names)):
            if not self.names[column] and (row := self._first_filled(column)) is not None:
                self.remarks.append(
                    f"column {column + 1} has no name, and is left out "
                    f"({excerpt([self.grid[row][column]])} in row {row + 1}). Name it to use it."
                )
        if not has_row_names:  # a remark in the margin is no row
            named = [bool(name) for name in self.names]
            self.rows = self.rows[np.take(self.filled[:, named].any(axis=1), self.rows)]
            require(len(self.rows), f"{self.name} has column names but no rows of data.")

    def rows_with_data(self, positions: list[int]) -> np.ndarray:
        """In a table of one column, a blank is a unit without a value. At the end it may be a stray line."""
        if len(positions) > 1 or not self.filled[self.rows][:, positions].all():
            return self.rows
        within, trailing = self.body[self.body <= self.rows[-1]], self.body[self.body > self.rows[-1]]
        longest_gap = np.diff(self.rows, prepend=self.first - 1).max() - 1
        if self.origin == "sheet" or not len(trailing) or not longest_gap:
            return within
        has_marks = MISSING & set(self.grid.column(positions[0], self.rows).categories)
        is_settled = self.options.drop.items or self.options.drop.complete
        require(
            is_settled or (len(trailing) <= longest_gap and not has_marks),
            f"{self.name} has one column, and ends in blanks that may be units without a value, or stray "
            f"lines. Give --drop none for units, or else --drop {trailing[0] + 1}-{trailing[-1] + 1}.",
        )
        self.remarks.append(f"its blank rows count as missing values, also the last {len(trailing)}.")
        return self.body

    def _may_be_a_note(self, row: Row) -> bool:
        cells, numeric = [cell for cell in row if cell], self.top.numeric
        width = sum(map(bool, self.names))
        has_numbers = any(is_number(row[column]) for column in numeric)
        if self.origin == "spaced" and not has_numbers and 1 < len(cells) != width:
            return True
        if _NOTE.match(cells[0]):
            return len(cells) < width or (bool(numeric) and not has_numbers)
        return is_prose(cells[0]) and not (has_numbers if numeric else len(cells) >= min(width, 2))

    def _is_surely_a_note(self, at: int) -> bool:
        """Whether prose without a gap above it cannot be a row whose numbers are missing."""
        columns = np.flatnonzero(self.filled[at])
        is_alone = len(columns) == 1 < sum(map(bool, self.names))
        is_misplaced = is_alone and (self.grid.widths[at] == 1 or columns[0] in self.top.numeric)
        is_sentence = self.origin == "spaced" and self.grid.widths[at] != self.width
        is_labelled = bool(_NOTE.match(self.grid[at][columns[0]]))
        return is_labelled or (bool(self.top.numeric) and (is_misplaced or is_sentence))

    def _lacks_first_name(self) -> bool:
        """Whether this is text as R's write.table writes it, with no field over the row names."""
        if self.origin == "sheet" or not all(self.names[: self.width]) or len(self.names) <= self.width:
            return False
        is_one_longer = (self.grid.widths[self.rows] == self.width + 1) & self.filled[self.rows, self.width]
        return bool(is_one_longer.all()) and self._labels_the_rows()

    def _labels_the_rows(self) -> bool:
        return len(self.grid.column(0, self.rows).categories) == len(self.rows)

    def _take_row_names(self) -> None:
        """Labels of text are kept. A count from 1, as R writes it, or from 0, as pandas does, is not."""
        labels = self.grid.column(0, self.rows).tolist()
        if not all(map(str.isdecimal, labels)):
            self.names[0] = "row name"
            return
        self.names[0] = ""
        if int(labels[0]) > 1 or int(labels[-1]) - int(labels[0]) != len(labels) - 1:
            self.remarks.append(
                f"column 1 has no name, and is left out as row numbers ({some(labels)}). Name it to use it."
            )

    def _check_widths(self) -> None:
        """In text, a separator too many or too few moves the values after it to other columns."""
        widths = self.grid.widths[self.rows]
        expected = max(at + 1 for at, name in enumerate(self.names) if name)
        if self.origin == "spaced" and (widths != expected).any():
            at = (widths != expected).argmax()
            raise InputError(
                f"{self.name}, row {self.rows[at] + 1}: there are {widths[at]} values for {expected} "
                "columns. Where spaces separate the values, write NA for a missing one and quote text "
                "with spaces."
            )
        for column in range(self.width, len(self.names)):
            if (row := self._first_filled(column)) is not None:
                raise InputError(
                    f"{self.name}, row {row + 1}: '{self.grid[row][column]}' stands in column {column + 1}, "
                    "which has no name. Name the column, quote a value that holds the separator, or give "
                    "the row of names with --header."
                )
        if len(short := self.rows[widths < expected]):
            self.remarks.append(
                f"there are fewer than {expected} values in {row_list(short + 1)} "
                f"({excerpt(self.grid[short[0]])}). The last columns count as missing there."
            )

    def _first_filled(self, column: int) -> int | None:
        rows = self.rows[self.filled[self.rows, column]]
        return int(rows[0]) if len(rows) else None

    def _rows_between(self, start: int, stop: int) -> np.ndarray:
        return self.rows[(self.rows >= start) & (self.rows < stop)]

    def _skip(self, start: int, stop: int, reason: str) -> None:
        if len(rows := self._rows_between(start, stop)):
            which = (
                f"row {rows[0] + 1} was" if len(rows) == 1 else f"rows {rows[0] + 1} to {rows[-1] + 1} were"
            )
            self.remarks.append(f"{which} skipped {reason} ({excerpt(self.grid[rows[0]])}).")
