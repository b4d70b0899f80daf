"""A file's cells as a plain table of strings, before anything is known about its layout."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd

from statpapers.data._reading.limits import check_cells

Row = list[str]
_CELLS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Grid:
    """`cells` is padded with empty strings, and `widths` has each row's number of cells as written."""

    cells: np.ndarray
    widths: np.ndarray

    @classmethod
    def of(cls, rows: Iterable[Row], name: str) -> "Grid":
        """The cells without the spaces around them. Equal ones share a string, which saves memory."""
        widths: list[int] = []
        blocks, flat = [np.empty(0, object)], chain.from_iterable(_measured(rows, widths))
        while block := list(islice(flat, _CELLS_AT_ONCE)):
            check_cells(name, len(widths) * max(widths))
            codes, texts = pd.factorize(np.array(block, object))
            blocks.append(np.array([text.strip() for text in texts], object)[codes])
        lengths = np.array(widths, int)
        check_cells(name, len(lengths) * lengths.max(initial=0))
        cells = np.full((len(lengths), lengths.max(initial=0)), "", object)
        cells[np.arange(cells.shape[1]) < lengths[:, None]] = np.concatenate(blocks)
        return cls(cells, lengths)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, at: int) -> Row:
        return self.cells[at].tolist()


def _measured(rows: Iterable[Row], widths: list[int]) -> Iterator[Row]:
    """The rows, while their widths are noted. Keeping the rows themselves would slow garbage collection."""
    for row in rows:
        widths.append(len(row))
        yield row
