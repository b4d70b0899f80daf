"""Numbers as people write them."""

import re
import unicodedata
from functools import lru_cache
from typing import SupportsFloat

MISSING = frozenset({"", ".", "NA", "N/A", "n/a", "na", "N/a", "#N/A", "NaN", "nan", "NAN", "NULL", "<NA>"})
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_STYLES = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}"
    )
    for mark, decimal, group in (("point", ".", ","), ("comma", ",", "."))
}
_SIGNS = "%‰$€£₹¥"
_UNIT_BEFORE = re.compile(r"([-+−]?)((?:[A-Z]{0,2}[$€£₹¥])|[A-Z]{3}(?=\s))\s?(.+)")
_UNIT_AFTER = re.compile(rf"([^a-zA-Z]*\d)\s?((?:[{_SIGNS}°]|[^\W\d_])[^\s]{{0,9}})")
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'"})


def readings(text: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that fits it.

    >>> readings("1,234"), readings("−1 234,5"), readings("<0.1")
    ({'point': 1234.0, 'comma': 1.234}, {'comma': -1234.5}, {})
    """
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return {}  # a superscript or a fraction would turn into plain digits
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if text[-1:] == "-":
        text = "-" + text[:-1]
    elif text[:1] + text[-1:] == "()":  # an accountant's minus
        text = "-" + text[1:-1]
    bare = text.replace(" ", "").replace("'", "")
    found = {}
    if _STYLES["point"].fullmatch(text):
        found["point"] = float(bare.replace(",", ""))
    if _STYLES["comma"].fullmatch(text):
        found["comma"] = float(bare.replace(".", "").replace(",", "."))
    return found


@lru_cache(maxsize=10_000)
def is_number(text: str) -> bool:
    """Whether the cell is a number, with or without a sign of currency or per cent."""
    return bool(readings(text.strip(f"{_SIGNS} \xa0\u202f")))


def without_unit(text: str) -> tuple[str, str]:
    """A cell's number, and the unit after it or the currency before it.

    >>> without_unit("10,50 €"), without_unit("-$5"), without_unit("12 µg/m3"), without_unit("u1")
    (('10,50', '€'), ('-5', '$'), ('12', 'µg/m3'), ('u1', ''))
    """
    if before := _UNIT_BEFORE.fullmatch(text):
        return before[1] + before[3], before[2]
    after = _UNIT_AFTER.fullmatch(text)
    return (after[1], after[2]) if after and not readings(text) else (text, "")


def written(number: SupportsFloat) -> str:
    """A stored number as text that reads back in one way only.

    >>> written(12.0), written(1.234)
    ('12', '1.2340')
    """
    text = str(number).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
