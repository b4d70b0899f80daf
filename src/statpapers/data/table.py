"""A reader's table, and the columns that an analysis takes from it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from statpapers.data.failures import enough_memory
from statpapers.data.number_columns import BadCell, NumberReader
from statpapers.data.storage import Framed, Packed
from statpapers.data.wording import quoted, row_list, some
from statpapers.errors import InputError

_WHOLE_WITH_POINT = re.compile(r"\d+\.0")
_TWO_CAPITALS = re.compile(r"[A-Z]{2}")
_MOST_LABELS_COMPARED = 1000


def loosely(name: str) -> str:
    """A name without regard to case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Table:
    """The cells of a file as text, NaN where missing, indexed by row number in the file.

    `notes` collects what was skipped or left out, for the top of the report.
    """

    def __init__(
        self,
        name: str,
        cells: pd.DataFrame | Packed,
        notes: list[str] | None = None,
        _decimal: str | None = None,
        _separator: str = "",
        _labels: dict[str, dict[str, str]] | None = None,
    ) -> None:
        self.name = name
        self.notes = [] if notes is None else notes
        self._cells = cells if isinstance(cells, Packed) else Framed(cells)
        self._decimal = _decimal
        self._separator = _separator
        self._labels = _labels or {}  # by column, the meaning of each code
        # What the reader has to say about a column matters only once that column is used.
        self._remarks: dict[str, str] = {}
        self._faults: dict[str, InputError] = {}

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self._cells.index):,} rows of {some(self.columns)}>"

    @property
    def cells(self) -> pd.DataFrame:
        """Every cell as text. This is made on first use, and takes far more memory than `select`."""
        if isinstance(self._cells, Packed):
            with enough_memory(self.name):
                self._cells = self._cells.unpacked()
        return self._cells.frame

    @cells.setter
    def cells(self, frame: pd.DataFrame) -> None:
        self._cells = Framed(frame)

    @property
    def columns(self) -> list[str]:
        return self._cells.names

    def has(self, column: str | None) -> bool:
        """Whether the file has this column, in any case and with any spaces or underscores."""
        return column is not None and self._find(column) is not None

    def column(self, name: str) -> str:
        """The file's own spelling of a column's name. An absent column is an error."""
        column = self._find(name)
        if column is None:
            raise InputError(f"{self.name} has no column '{name}'. Its columns are {quoted(self.columns)}.")
        return column

    def present(self, columns: Sequence[str | None]) -> list[str]:
        """Those of these optional columns that the file has. The others are noted."""
        wanted = [column for column in columns if column is not None]
        for column in wanted:
            if not self.has(column):
                self._note(f"{self.name} has no column '{column}', so the analysis runs without it.")
        return [column for column in wanted if self.has(column)]

    def select(
        self,
        numbers: Sequence[str] = (),
        labels: Sequence[str] = (),
        *,
        missing: Literal["drop", "keep", "refuse"] = "drop",
    ) -> pd.DataFrame:
        """Label columns as text and number columns as floats, under the names asked for.

        A labelled variable gives its labels as text, and its codes as numbers, with a note.
        Rows with a missing value are dropped and counted in `notes`, kept, or refused.
        """
        names = [*labels, *numbers]
        found = [self.column(name) for name in names]
        if twice := [name for name in found if found.count(name) > 1]:
            raise InputError(f"{self.name}: column '{twice[0]}' is given for two roles.")
        with enough_memory(self.name):
            columns = {}
            for name, column in zip(names, found, strict=True):
                if name in labels:
                    columns[name] = self._text(column)
                else:
                    columns[name] = self._numbers(column)
                    self._note_labelled_codes(column)
            frame = pd.DataFrame(columns, copy=False)
            return frame if missing == "keep" else self._complete_rows(frame, refuse=missing == "refuse")

    def spelt(self, column: str, values: Iterable[str]) -> list[str]:
        """Each value as `select` gives it for a column of labels, or unchanged if the column lacks it.

        A value may be a label or its code, and may differ in case, spacing and leading zeros.
        """
        column = self.column(column)
        labels = set(self._text(column).dropna())
        known = self._labels.get(column, {}) | {label: label for label in labels}
        alike: dict[str, set[str]] = {}
        for text, label in known.items():
            alike.setdefault(loosely(text).lstrip("0"), set()).add(label)
        found = [(value, alike.get(loosely(value).lstrip("0"), set())) for value in values]
        return [known.get(value) or (min(near) if len(near) == 1 else value) for value, near in found]

    def check(self, valid: pd.Series, column: str, problem: str) -> None:
        """Refuse the first row of a selection where `valid` is false."""
        if not valid.all():
            row = valid.index[~valid.to_numpy()][0]
            cell = self._described(self._cells.index.get_loc(row), self.column(column))
            raise self.error(row, column, f"{cell} {problem}")

    def error(self, row: int, column: str, problem: str) -> InputError:
        """An error that names the file, the row and the column."""
        return InputError(f"{self.name}, row {row}, column '{column}': {problem}.")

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
        self._note(
            f"{self.name}: {len(rows):,} of {len(frame):,} rows left out for missing values "
            f"in {where} ({row_list(rows)})."
        )
        return frame[~incomplete]

    def _text(self, column: str) -> pd.Series:
        self._before_use(column)
        coded = self._cells.coded(column)
        meanings = self._labels.get(column, {})
        labels = [meanings.get(text, text) for text in coded.texts]
        if all(map(_WHOLE_WITH_POINT.fullmatch, labels)):
            labels = [label.removesuffix(".0") for label in labels]
        if len(labels) <= _MOST_LABELS_COMPARED:
            self._note_doubtful_labels(column, labels)
        values = pd.array([*labels, np.nan], dtype="str").take(coded.codes)
        return pd.Series(values, self._cells.index, name=column, copy=False)

    def _note_doubtful_labels(self, column: str, labels: list[str]) -> None:
        spellings: dict[str, str] = {}
        for label in labels:
            other = spellings.setdefault(loosely(label).rstrip("."), label)
            if other != label:
                self._remark(column, f"'{other}' and '{label}' count as different.")
        are_codes = labels and all(map(_TWO_CAPITALS.fullmatch, labels))
        if are_codes and isinstance(self._cells, Packed) and self._cells.holds(column, "NA"):
            self._remark(column, "'NA' counts as missing. If it is a code, such as Namibia's, rename it.")

    def _numbers(self, column: str) -> pd.Series:
        self._before_use(column)
        try:
            values, remarks = NumberReader(self._cells, self._decimal, self._separator).read(column)
        except BadCell as bad:
            cell = self._described(bad.position, column)
            raise self.error(self._cells.index[bad.position], column, f"{cell} {bad.problem}") from None
        for remark in remarks:
            self._remark(column, remark)
        numbers = pd.Series(values, self._cells.index, copy=False)
        self.check(~np.isinf(numbers), column, "is not a finite number")
        return numbers

    def _note_labelled_codes(self, column: str) -> None:
        """A code such as 99 for "refused" is no quantity, and only the file's owner can tell."""
        meanings = self._labels.get(column)
        if not meanings:
            return
        coded = self._cells.coded(column)
        counts = dict(zip(coded.texts, np.bincount(coded.codes + 1)[1:], strict=True))
        used = [code for code in meanings if code in counts]
        if len(used) > 8:  # such codes lie at either end of the scale
            used = [*used[:3], *used[-5:]]
        if used:
            listed = ", ".join(f"{code} '{meanings[code]}' ({counts[code]:,}×)" for code in used)
            advice = "If one is no quantity, set it to missing in the file."
            self._remark(column, f"labelled codes count as numbers, such as {listed}. {advice}")

    def _before_use(self, column: str) -> None:
        if column in self._faults:
            raise self._faults[column]
        if column in self._remarks:
            self._remark(column, self._remarks[column])

    def _described(self, position: int, column: str) -> str:
        """A cell as an error shows it."""
        coded = self._cells.coded(column)
        if coded.codes[position] < 0:
            return "a blank"
        text = coded.texts[coded.codes[position]]
        meaning = self._labels.get(column, {}).get(text)
        return f"'{text}' (labelled '{meaning}')" if meaning else f"'{text}'"

    def _find(self, name: str) -> str | None:
        columns = self.columns
        if name in columns:
            return name
        wanted = loosely(name)
        matches = [column for column in columns if loosely(column) == wanted]
        return matches[0] if len(matches) == 1 else None

    def _remark(self, column: str, remark: str) -> None:
        self._note(f"{self.name}, column '{column}': {remark}")

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
