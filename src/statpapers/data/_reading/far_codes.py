"""Numbers that stand for a missing value, such as −999, or 99 for "refused"."""

import re
import shlex
from collections.abc import Mapping

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import Contents

_CODE = re.compile(r"-?(9+[5-9]|8{2,}|7{3,})(\.9+)?|-[1789]|-?9\.9{2,}")
_NINES = re.compile(r"9+[5-9]")


def require_no_far_code(found: Contents, column: str, values: pd.Series) -> None:
    """Refuse a column of numbers that seems to hold such a code, unless --missing has the whole list."""
    if found.options.missing.complete:
        return
    cells, meanings = found.cells[column], found.labels.get(column, {})
    labelled = cells[cells.isin(meanings)].drop_duplicates() if meanings else cells[:0]
    labels = {values[row]: meanings[code] for row, code in labelled.items()}
    if codes := far_codes(values.to_numpy(), labels):
        row, given = values.isin(codes).idxmax(), found.options.missing.items
        meaning = f" (labelled '{labels[values[row]]}')" if values[row] in labels else ""
        to_add = [f"{column}={code:.12g}" for code in codes]
        raise found.error(
            row,
            column,
            f"'{cells[row]}'{meaning} lies apart from the other values, and may be a code for a missing one. "
            f"If so, give --missing {shlex.quote(','.join(given + to_add))}, and if not, --missing "
            f"{shlex.quote(','.join([*given, 'none']))}",
        )


def far_codes(values: np.ndarray, labels: Mapping[float, str]) -> list[float]:
    """The values at either end of a column that look like codes, and lie apart from all others.

    >>> far_codes(np.array([10.0, 12, 17, -999]), {}), far_codes(np.array([80.0, 91, 99]), {})
    ([-999.0], [])
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    for ordered, times in ((distinct, counts), (distinct[::-1], counts[::-1])):
        for size in range(min(4, len(distinct) - 1), 0, -1):
            codes, others = ordered[-size:], ordered[:-size]
            is_coded = all(code in labels or _CODE.fullmatch(f"{code:.12g}") for code in codes)
            if is_coded and _lies_apart(codes, others, times[-size:].sum(), labels):
                return sorted(codes.tolist())
    return []


def _lies_apart(codes: np.ndarray, others: np.ndarray, count: int, labels: Mapping[float, str]) -> bool:
    """Both are in order, so that the gap lies between the last of the others and the first code."""
    gap, spread = abs(codes[0] - others[-1]), np.ptp(others)
    widest_step = np.abs(np.diff(others)).max(initial=0)
    if codes[0] in labels:
        written = f"{abs(codes[0]):.12g}"
        if written in re.findall(r"\d+", labels[codes[0]]):  # such as "89 or older"
            return False
        is_quantity = 2 * sum(value in labels for value in others[-20:]) < len(others[-20:])
        if is_quantity and (_NINES.fullmatch(written) or codes[0] < 0 <= others.min()):
            return True
        return len(others) > 1 and gap > 2 * widest_step and (codes[0] != 0 or not is_quantity)
    if len(others) < 2:
        return abs(codes[0]) >= 999 and abs(others[0]) < 99
    if codes[0] <= -9 and others.min() >= 0 and (codes[0] <= -99 or count > 1):
        return True
    return gap > (spread if len(others) > 5 else 3 * spread) or (count > 2 and gap > 5 * widest_step)
