"""Rows that sum up other rows, known by their arithmetic.

Any row may equal a sum by accident, so each match gets a rough chance of that. It is small if the numbers
have many digits, if several columns agree, and if the row stands far above the others. Less is asked of a
row whose label is unlike the others', in whatever language.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import Contents
from statpapers.data._reading.number_columns import numbers_if_any

_UNLIKELY, _UNLIKELY_IF_ODD = 1e-3, 0.2
_NEAR = 0.02  # a published total may include a little that is not listed
_MOST_COLUMNS, _MOST_GROUPS, _MOST_SUMMARIES, _LONGEST_GROUP = 30, 300, 8, 20_000

Groups = tuple[tuple[int, int], ...]  # for each group, the positions of its first row and of its total


@dataclass(frozen=True)
class Totals:
    """Row numbers: the summaries that surely end the table, and other rows that seem to add up some."""

    at_the_end: list[int]
    suspected: list[int]


@dataclass(frozen=True)
class _Column:
    """The values, also with 0 for a blank, and the size of their last digit."""

    values: np.ndarray
    added: np.ndarray
    unit: float

    def __getitem__(self, rows: slice) -> "_Column":
        return _Column(self.values[rows], self.added[rows], self.unit)


def find(found: Contents, without: Sequence[int] = ()) -> Totals:
    """The totals among the rows, apart from those that are known already."""
    found = replace(found, cells=found.cells.iloc[:, :_MOST_COLUMNS].drop(list(without)))
    cells = found.cells
    numbers = {name: numbers_if_any(found, name) for name in cells if name not in found.labels}
    columns = [_column(values) for values in numbers.values() if values is not None and _varies(values)]
    if not columns:
        return Totals([], [])
    texts = [name for name in cells if numbers.get(name) is None]
    labels = cells[list(dict.fromkeys([cells.columns[0], *texts])) if len(cells.columns) > 1 else []]
    if without:  # their places are no gaps in the file
        labels = labels.reset_index(drop=True)
    with np.errstate(all="ignore"):
        end, is_sure = _summaries_start(columns, labels)
        columns, labels = [column[:end] for column in columns], labels.iloc[:end]
        candidates = [
            *_grand_totals(columns),
            *_subtotals(columns),
            *_groups_of_totals(columns, labels[texts]),
        ]
    suspected = next((rows for rows, chance in candidates if _is_telling(chance, labels, rows)), [])
    last = cells.index[end:].tolist()
    if is_sure and not suspected:
        return Totals(last, [])
    return Totals([], cells.index[suspected].tolist() + last)


def _column(values: np.ndarray) -> _Column:
    sample = values[: max(len(values) - _MOST_SUMMARIES, 3)][:100]
    unit = min(map(_last_digit, sample[~np.isnan(sample)]), default=1.0)
    return _Column(values, np.nan_to_num(values), unit)


def _last_digit(value: float) -> float:
    return 10.0 ** min(int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent), 0)


def _varies(values: np.ndarray) -> bool:
    """False of a column that only counts the rows or the years, or never changes."""
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) > 1 and bool((steps != steps[0]).any())


def _is_telling(chance: float, labels: pd.DataFrame, rows: Sequence[int]) -> bool:
    return chance < _UNLIKELY or (chance < _UNLIKELY_IF_ODD and _are_odd(labels, rows))


def _are_odd(labels: pd.DataFrame, rows: Sequence[int]) -> bool:
    """Whether these rows follow the only gap, or they alone lack a label, lack a digit or share a word."""
    is_chosen = np.isin(np.arange(len(labels)), rows)
    gaps = np.flatnonzero(np.diff(labels.index) > 1) + 1
    if gaps.tolist() == [min(rows)] and is_chosen[min(rows) :].all():
        return True
    are_apart = np.ptp(rows) >= len(rows)
    for place, (_, column) in enumerate(labels.iloc[:, :3].astype(object).items()):
        chosen, others = column[is_chosen].fillna(""), column[~is_chosen]
        if others.isna().any():
            continue
        is_unnumbered = not chosen.str.contains(r"\d").any() and others.str.contains(r"\d").all()
        shared = set.intersection(*(set(label.split()) for label in chosen)) if are_apart else set()
        is_blank = place < 2 and (chosen == "").all()
        if is_blank or (place == 0 and is_unnumbered) or shared - set(" ".join(others).split()):
            return True
    return False


def _chance_of_sum(total: float, parts: np.ndarray, others: np.ndarray, unit: float) -> float:
    """The chance that a value like the `others` comes this near to the sum of the parts, or 1 if it is not.

    Beyond the largest of them, their tail is taken to be as heavy as 1/x.
    """
    size, miss = abs(total), abs(total - parts.sum())
    if not miss < _NEAR * size or np.count_nonzero(parts) < 2:
        return 1.0
    sizes = np.abs(others)
    tail = max(np.count_nonzero(sizes >= size), min(sizes.max() / size, 1)) / len(sizes)
    ties = np.mean(np.abs(others - total) <= miss + unit / 2)
    may_cancel = 0.01 * (parts.min() < 0 < parts.max())  # changes add up to another change
    return min(max(tail * (2 * miss + unit) / size, ties, may_cancel), 1.0)


def _chance_in_any_columns(chances: list[float]) -> float:
    """The other columns may hold rates. Columns are often alike, so only the best two count."""
    return float(np.prod(sorted(min(chance * len(chances), 1) for chance in chances)[:2]))


def _grand_totals(columns: list[_Column]) -> Iterator[tuple[list[int], float]]:
    """Each row that may add up all the others, with its chance."""
    length = len(columns[0].added)
    halves = (np.abs(column.added - column.added.sum() / 2) for column in columns)
    for at in sorted({int(distances.argmin()) for distances in halves}):
        chances = []
        for column in columns:
            others = np.delete(column.added, at)
            chances.append(_chance_of_sum(column.added[at], others, others, column.unit))
        places = 2 if at in (0, length - 1) else length
        yield [at], _chance_in_any_columns(chances) * places


def _subtotals(columns: list[_Column]) -> Iterator[tuple[list[int], float]]:
    """Rows that may each add up the group before them, or each the group after them."""
    for step in (1, -1):
        ordered = [column[::step] for column in columns]
        tried = {tuple(_groups(column, start)) for column in ordered[:8] for start in (0, 1)}
        for groups in sorted(sorted(filter(None, tried)), key=len, reverse=True):
            rows = np.arange(len(columns[0].added))[::step][[at for _, at in groups]]
            chances = [_chance_of_groups(column, groups) for column in ordered]
            yield sorted(rows.tolist()), _chance_in_any_columns(chances)


def _groups(column: _Column, start: int) -> Iterator[tuple[int, int]]:
    """Groups with their totals, for as long as one follows another."""
    for _ in range(_MOST_GROUPS):
        values = column.added[start : start + _LONGEST_GROUP]
        rounding = np.minimum(column.unit * np.sqrt(np.arange(len(values))) / 2, np.abs(values) / 500)
        fits = np.abs(2 * values - np.cumsum(values)) <= rounding + 1e-9 * np.abs(values)
        fits &= (values != 0) & (np.cumsum(values != 0) > 2)
        if not fits.any():
            return
        yield start, start + int(fits.argmax())
        start += int(fits.argmax()) + 1


def _chance_of_groups(column: _Column, groups: Groups) -> float:
    """Equal totals count once, since a design may well repeat 1, 2, 3."""
    others = np.delete(column.added[:_LONGEST_GROUP], [at for _, at in groups if at < _LONGEST_GROUP])
    chance = 1.0
    for start, at in {column.added[at]: (start, at) for start, at in groups[:10]}.values():
        parts = column.added[start:at]
        chance *= min(_chance_of_sum(column.added[at], parts, others, column.unit) * len(parts), 1)
    return chance


def _groups_of_totals(columns: list[_Column], texts: pd.DataFrame) -> Iterator[tuple[list[int], float]]:
    """The rows with one label, such as World, that may add up the rows with any other."""
    for _, text in texts.items():
        codes, labels = pd.factorize(text, use_na_sentinel=False)
        if 3 <= len(labels) <= min(_MOST_GROUPS, len(codes) // 2):
            sums = [(np.bincount(codes, column.added), column.unit) for column in columns]
            sizes = np.bincount(codes)
            for (at,), chance in _grand_totals([_Column(added, added, unit) for added, unit in sums]):
                if chance < _UNLIKELY and sizes[at] <= np.delete(sizes, at).max():
                    yield np.flatnonzero(codes == at).tolist(), chance


def _summaries_start(columns: list[_Column], labels: pd.DataFrame) -> tuple[int, bool]:
    """Where the last rows begin that give statistics of all above, and whether that is sure."""
    length = len(labels)
    candidates = []
    for end in range(max(length - _MOST_SUMMARIES, 2), length) if length < _LONGEST_GROUP else ():
        chances = _summaries_below(columns, end)
        has_a_centre, all_fit = bool({"sum", "mean"} & set(chances)), len(chances) == length - end
        if not (has_a_centre or (all_fit and len(chances) > 1)):
            continue
        chance = np.prod(list(chances.values()))
        if _are_odd(labels, range(end, length)) and (all_fit or chance < _UNLIKELY_IF_ODD / 10):
            candidates.append((not (all_fit and chance < _UNLIKELY_IF_ODD), chance, end))
        elif has_a_centre and all_fit and chance * 10 ** (length - end - 1) < _UNLIKELY:  # of ten statistics
            candidates.append((not labels.size or max(chances.values()) > _UNLIKELY_IF_ODD / 10, chance, end))
    is_doubtful, _, end = min(candidates, default=(False, 1, length))
    return end, not is_doubtful


def _summaries_below(columns: list[_Column], end: int) -> dict[str, float]:
    """The statistics that the rows from `end` on give, at most one each, with their chances."""
    statistics = [_statistics(column.values[:end]) for column in columns]
    chances: dict[str, float] = {}
    for at in range(end, len(columns[0].values)):
        fitting = _fitting_statistics(columns, statistics, end, at)
        if kinds := sorted(fitting.keys() - chances.keys(), key=lambda kind: (fitting[kind], kind)):
            chances[kinds[0]] = fitting[kinds[0]]
    return chances


def _statistics(values: np.ndarray) -> dict[str, float]:
    """What a summary may give."""
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return {}
    deviation = known.std(ddof=1)
    found = {"mean": known.mean(), "sd": deviation, "sd of all": known.std(), "variance": deviation**2}
    found |= {"error": deviation / np.sqrt(len(known)), "range": np.ptp(known), "count": len(known)}
    return found | {"sum": known.sum(), "median": np.median(known), "min": known.min(), "max": known.max()}


def _fitting_statistics(
    columns: list[_Column], statistics: list[dict[str, float]], end: int, at: int
) -> dict[str, float]:
    """The statistics of the rows above `end` that a row gives, with their chances."""
    sums = [_chance_of_sum(one.added[at], one.added[:end], one.added[:end], one.unit) for one in columns]
    found = {"sum": _chance_in_any_columns(sums)}
    filled = [pair for pair in zip(columns, statistics, strict=True) if not np.isnan(pair[0].values[at])]
    for kind in filled[0][1] if filled else ():
        chances = []
        for column, known in filled:
            chances.append(_chance_of_statistic(column[:end], column.values[at], known.get(kind, np.nan)))
            if chances[-1] == 1:
                break
        else:
            found[kind] = min(float(np.prod(sorted(chances)[:2])), found.get(kind, 1))
    return {kind: chance for kind, chance in found.items() if chance < 1}


def _chance_of_statistic(above: _Column, value: float, statistic: float) -> float:
    """1 unless the value is the statistic, rounded to two digits or to those of the data."""
    unit = min(_last_digit(value), max(above.unit, abs(value) / 10))
    if not abs(value - statistic) <= 0.5001 * unit:
        return 1.0
    known = above.values[~np.isnan(above.values)]
    ties = np.mean(np.abs(known - value) <= unit / 2)
    if unit < above.unit:  # the data have no such digits
        unit /= 10
    return float(min(max(unit / (2 * known.std() + unit), ties), 0.99))
