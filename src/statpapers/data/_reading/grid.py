"""A file's cells as a table of strings, before anything is known about its layout."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain, count, islice

import numpy as np
import pandas as pd

from statpapers.data._reading.limits import check_cells

Row = list[str]
_ROWS_AT_ONCE = 200


class Grid:
    """Rows padded with empty cells. Each distinct text is kept once, and a cell holds its number.

    `widths` has each row's number of cells as written, and `filled` says which cells hold more than spaces.
    """

    def __init__(self, rows: Iterator[Row], name: str) -> None:
        numbering = defaultdict(count(1).__next__, {"": 0})  # a new text gets the next number
        written, widths = [np.empty(0, np.int32)], []
        while block := list(islice(rows, _ROWS_AT_ONCE)):
            lengths = list(map(len, block))
            widths += lengths
            check_cells(name, len(widths) * max(lengths))
            written.append(np.fromiter(map(numbering.__getitem__, chain.from_iterable(block)), np.int32))
        self.widths = np.array(widths, int)
        width = self.widths.max(initial=0)
        check_cells(name, len(widths) * width)

        self._texts = np.array([text.strip() for text in numbering], object)
        self._codes = np.zeros((len(widths), width), np.int32, order="F")
        self._codes[np.arange(width) < self.widths[:, None]] = np.concatenate(written)
        self.filled = self._texts.astype(bool)[self._codes]

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, at: int) -> Row:
        return self._texts[self._codes[at]].tolist()

    def column(self, position: int, rows: np.ndarray, blanks: Collection[str] = ("",)) -> pd.Categorical:
        """The cells in these rows, with NaN for each of the `blanks`."""
        codes, used = pd.factorize(self._codes[:, position][rows])
        texts = pd.Index(self._texts[used], object)
        distinct = texts[~texts.isin(blanks)].unique()
        return pd.Categorical.from_codes(distinct.get_indexer(texts)[codes], distinct)
