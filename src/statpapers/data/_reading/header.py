"""Finding the column names, in one row or two, among titles, comments and units."""

import re
from collections import Counter
from dataclasses import dataclass

from statpapers.data._reading.grid import Row
from statpapers.data._reading.numerals import MISSING, is_number

EDGE = 60  # titles and notes are looked for this many rows from either end
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%$€£₹¥]|°\w?|[^\W\d]{1,4}/[^\W\d]\w{0,3}"
    r"|[kcmµ]?[mg]|mV|pp[mb]|ft|ha|tonnes|miles|years|days"
)
_YEAR = re.compile(r"(1[89]|2[01])\d\d")


@dataclass(frozen=True)
class Top:
    """A file's first rows, and the positions of the columns that hold numbers."""

    rows: list[Row]
    numeric: list[int]
    spaced: bool

    def header(self) -> range:
        """The row or two rows that name the columns."""
        at = self._best_row()
        for upper in () if self.spaced else (at, at - 1):
            if 0 <= upper < len(self.rows) - 1 and self._name_together(*self.rows[upper : upper + 2]):
                return range(upper, upper + 2)
        return range(at, at + 1)

    def describes(self, row: Row, names: Row) -> bool:
        """Whether a row just below the names gives their units, repeats them, or explains each in words."""
        cells = self._over_numbers(row)
        if not cells or not all(map(_is_name, cells)):
            return False
        is_wordy = len(set(cells)) == len(cells) > 1 and all(len(cell) > 12 or " " in cell for cell in cells)
        return row == names or any(map(_UNIT.fullmatch, cells)) or (is_wordy and all(row[: len(names)]))

    def _best_row(self) -> int:
        """The row with the most names over numbers. The search ends once data follow a row of names."""
        width = Counter(map(_length, filter(any, self.rows))).most_common(1)[0][0]
        best, most = 0, (-1.0, 0, 0)
        for at, row in enumerate(self.rows[:EDGE]):
            if self.spaced and row[0] == "#":
                row = row[1:]
            is_as_wide = _length(row) >= width - 1 and (not self.spaced or _length(row) <= width)
            if most[0] > 0 and self._is_data(row) and not self._starts_a_table(at + 1):
                break
            names = self._names(row)
            over_numbers = len(names & set(self._over_numbers(row)))
            # A comment names the columns only if nothing else does. A row of text may lack one name.
            standing = is_as_wide * (0.5 if row[0].startswith("# ") else 1) * bool(over_numbers or names)
            score = (standing * (over_numbers > 0 or not self.numeric), over_numbers, len(names))
            if not self.numeric and most[0] == 1 and most[2] > 1 and score[2] <= most[2] + 1:
                continue
            if any(row) and (score > most or (score == most and self._wins_tie(at, best))):
                best, most = at, score
        return best

    def _names(self, row: Row) -> set[str]:
        """The distinct cells that could be names. Years can, if there are several."""
        years = {cell for cell in row if _YEAR.fullmatch(cell)}
        return set(filter(_is_name, row)) | (years if len(years) > 1 else set())

    def _is_data(self, row: Row) -> bool:
        names = self._names(row)
        numbers = [cell for cell in self._over_numbers(row) if is_number(cell) and cell not in names]
        return 2 * len(numbers) >= len(self.numeric) > 0 and not row[0].endswith(":")

    def _starts_a_table(self, at: int) -> bool:
        """Whether a gap and a full row of names come soon, so that what looked like data was a title."""
        if at > 4 or at + 1 >= len(self.rows) or any(self.rows[at]):
            return False
        return all(map(_is_name, self.rows[at + 1][: max(self.numeric) + 1]))

    def _wins_tie(self, at: int, earlier_at: int) -> bool:
        """Of two rows with as many names, the earlier may be a title, and the later data or a description."""
        row, earlier = self.rows[at], self.rows[earlier_at]
        if sum(map(bool, earlier)) == 1:
            return is_prose("".join(earlier)) and (bool(self.numeric) or not is_prose("".join(row)))
        if not self.numeric or self.describes(row, earlier):
            return False
        is_shorter = len(self.numeric) > 1 and len("".join(row)) < len("".join(earlier))
        return self.spaced or not any(self.rows[at - 1]) or is_shorter

    def _name_together(self, upper: Row, lower: Row) -> bool:
        """Whether two rows tell more columns apart than either does alone, and neither is a title or data."""
        parts = self._over_numbers(lower)
        if len(set(upper) - {""}) < 2 or not parts or upper[0].startswith("# "):
            return False
        if not all(_is_name(cell) or _YEAR.fullmatch(cell) for cell in parts):
            return False
        alone = max(len(set(row) - {""}) for row in (upper, lower))
        names = [name for name in combined(upper, lower) if name]
        fills_a_gap = len(parts) > 1 or not all(lower[: _length(upper)])
        return fills_a_gap and len(set(names)) == len(names) > alone

    def _over_numbers(self, row: Row) -> Row:
        return [row[column] for column in self.numeric if column < len(row) and row[column]]


def numeric_columns(rows: list[Row]) -> list[int]:
    """Columns with numbers in at least half of their cells, counted from the first number."""
    found = []
    for position, column in enumerate(zip(*rows, strict=True)):
        kinds = [is_number(cell) for cell in column if cell not in MISSING]
        if any(kinds) and 2 * sum(kinds) >= len(kinds) - min(kinds.index(True), 8):
            found.append(position)
    return found


def combined(upper: Row, lower: Row) -> Row:
    """The lower name of each column, after that of its group where it would not do alone.

    >>> combined(["id", "Men", "", "Women", ""], ["", "mean", "sd", "mean", "n"])
    ['id', 'Men mean', 'sd', 'Women mean', 'n']
    """
    groups: Row = []
    for cell in upper:  # a merged cell is saved as its name and blanks
        groups.append(cell or (groups[-1] if groups else ""))
    sizes, uses = Counter(group for group, name in zip(groups, lower, strict=True) if name), Counter(lower)
    names = []
    for above, group, name in zip(upper, groups, lower, strict=True):
        is_unit = bool(_UNIT.fullmatch(name))
        if name in ("", above) or (is_unit and above and sizes[group] == 1):
            names.append(above)
        elif uses[name] > 1 or (is_unit and not name.isalpha()):
            names.append(f"{group} {name}".strip())
        else:
            names.append(name)
    return names


def is_prose(cell: str) -> bool:
    """Whether the cell has letters, and a space or a colon."""
    return bool(re.search(r"[^\W\d]", cell)) and (" " in cell or ":" in cell)


def _is_name(cell: str) -> bool:
    return cell not in MISSING and not is_number(cell.lstrip("<>"))


def _length(row: Row) -> int:
    """The number of cells up to the last that is filled."""
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)
