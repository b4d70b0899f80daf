"""A column as labels: one for each thing that the file means, however it is spelt."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import Contents

_WHOLE_WITH_POINT = re.compile(r"\d+\.0")


def by_cell(found: Contents, column: str) -> dict[str, str]:
    """The label for each distinct cell of a column."""
    texts = found.cells[column].dropna().unique().tolist()
    if meanings := found.labels.get(column):
        shown = {code: meanings.get(code) or code for code in texts}
        uses = Counter(shown.values())
        return {code: f"{label} ({code})" if uses[label] > 1 else label for code, label in shown.items()}
    if all(map(_WHOLE_WITH_POINT.fullmatch, texts)):
        return {text: text.removesuffix(".0") for text in texts}
    return {text: text for text in texts} | _respelt(found, column, texts)


def labels(found: Contents, column: str) -> pd.Series:
    known = by_cell(found, column)
    codes, texts = pd.factorize(found.cells[column])
    values = pd.Series([*map(known.get, texts), np.nan], dtype="str").array.take(codes)
    return pd.Series(values, found.cells.index, name=column)


def _respelt(found: Contents, column: str, texts: list[str]) -> dict[str, str]:
    """The commonest spelling for words that differ only in case, spacing or a final point."""
    spellings = defaultdict(list)
    for text in filter(_has_ordinary_case, texts):
        spellings[" ".join(text.casefold().split()).rstrip(".")].append(text)
    repeated = {key: alike for key, alike in spellings.items() if len(alike) > 1}
    cells = found.cells[column]
    counts = cells.value_counts() if repeated else pd.Series()
    commonest: dict[str, str] = {}
    for key, alike in repeated.items():
        if len(set(filter(str.isalpha, key))) == 1:  # M and m may be one sex, and AA and aa two genotypes
            raise found.error(
                cells.index[cells == alike[1]][0],
                column,
                f"'{alike[1]}' may or may not mean '{alike[0]}'. Spell them alike, or give them names "
                "that differ by more than case",
            )
        usual = max(alike, key=counts.get)
        commonest |= dict.fromkeys(alike, usual)
        for other in set(alike) - {usual}:
            found.note(f"'{other}' counts as '{usual}'.", column)
    return commonest


def _has_ordinary_case(text: str) -> bool:
    """In a code such as aXb7, the case is part of the identity."""
    return all(word.islower() or word.isupper() or word.istitle() for word in re.findall(r"[^\W\d_]+", text))
