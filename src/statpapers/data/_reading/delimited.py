"""Text split into rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from statpapers.data._reading.grid import Grid, Row
from statpapers.data._reading.numerals import is_number
from statpapers.errors import InputError, require

_SEPARATORS = "\t;|,"  # in order of preference, since commas also occur in numbers
_SAMPLE_LINES = 300
_NONE = "\x1f"
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\ufeff\u200b]")


def split(text: str, name: str, decimal: str | None) -> tuple[Grid, str]:
    """The rows, numbered as a spreadsheet would number them, and the separator."""
    if any(character in text for character in "\x1b\ufeff\u200b"):
        text = _INVISIBLE.sub("", text)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r"\"?sep=(.)\"?\n", text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        if fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, flags=re.DOTALL):
            text = fenced[1]
        lines = [line for line in text[:200_000].split("\n") if line.strip()][:_SAMPLE_LINES]
        separator = _separator([line for line in lines if not line.startswith("# ")] or lines)
        if separator == "," and _is_one_column(lines, name, decimal):
            separator = _NONE
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    lines_of_file = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="\n")
    reader = _reader(lines_of_file, separator)
    grid = Grid(reader, name)
    if len(grid) < reader.line_num:
        grid = Grid(_without_stray_quotes(io.StringIO(text).readlines(), separator, name), name)
    return grid, separator


def _reader(lines: Iterable[str], separator: str, **dialect: Any) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, **dialect)


def _without_stray_quotes(lines: list[str], separator: str, name: str) -> Iterator[Row]:
    """The rows, of which none is swallowed by a stray quotation mark, such as a ditto mark."""
    reader = _reader(lines, separator)
    start = count = 0
    for row in reader:
        joined = lines[start : reader.line_num]
        start, rows = reader.line_num, [row]
        if len(joined) > 1 and (apart := _as_rows_of_their_own(joined, separator)):
            rows = apart
        elif len(joined) > 1:
            try:
                list(_reader(joined, separator, strict=True))
            except csv.Error:
                problem = f"{name}, row {count + 1}: a quotation mark is opened and not closed."
                raise InputError(problem) from None
        count += len(rows)
        yield from rows


def _as_rows_of_their_own(lines: list[str], separator: str) -> list[Row]:
    """Lines that quotation marks join, if each is a whole row with its numbers in the same places."""
    rows = list(_reader(lines, separator, quoting=csv.QUOTE_NONE))
    shapes = {tuple(is_number(cell.strip()) for cell in row) for row in rows if row}
    return rows if len(shapes) == 1 and any(shapes.pop()) else []


def _is_one_column(lines: list[str], name: str, decimal: str | None) -> bool:
    """Whether a header such as "Weight, kg" stands over decimals such as 1,5."""
    if ", " not in lines[0] or not all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines[1:]):
        return False
    require(
        decimal or len(lines) == 1,
        f"{name}: '{lines[0]}' may name one column of numbers with decimal commas, or two columns. Say "
        "which with --decimal comma or --decimal point.",
    )
    return decimal == "comma"


def _separator(lines: list[str]) -> str:
    """The separator that gives a row of names, and then splits the most lines."""
    scores = {separator: _score(lines, separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    named, share = scores[best]
    if named:
        return best
    spaced = [row for row in _reader([" ".join(line.split()) for line in lines], " ") if row]
    width, count = Counter(map(len, spaced)).most_common(1)[0] if spaced else (0, 0)
    numeric = sum(any(map(is_number, row)) for row in spaced if len(row) == width)
    whole = [is_number(line.strip()) for line in lines if any(map(is_number, re.split(r"[\s,;|]", line)))]
    if whole and 2 * sum(whole) >= len(whole) and not is_number(lines[0].strip()):
        return _NONE  # its commas or spaces lie within numbers
    if width > 1 and numeric >= count / 2 and count >= len(lines) / 2 and (share < 0.5 or best == ","):
        return " " if not any(cell.endswith(",") for row in spaced[-3:] for cell in row) else best
    return best if share >= 0.5 else _NONE


def _score(lines: list[str], separator: str) -> tuple[bool, float]:
    rows = list(_reader(lines, separator))
    parted = [row for row in rows if len(row) > 1]
    if not parted or (len(parted) < len(rows) / 2 and (len(rows) > 20 or len(parted) < 2)):
        return False, 0.0
    width = Counter(map(len, parted)).most_common(1)[0][0]
    numeric = [any(is_number(cell.strip()) for cell in row) for row in parted if len(row) >= width - 1]
    return not all(numeric[:6]), len(parted) / len(rows)
