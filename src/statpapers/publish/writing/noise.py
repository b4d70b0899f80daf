"""Telling a real change in a committed file from the last digits in which processors differ."""

import base64
import io
import math
import re
from pathlib import Path

import numpy as np
from PIL import Image

_PICTURE = r"iVBORw0KGgo[A-Za-z0-9+/=]+"  # a PNG in base64
_NUMBER = r"-?\b\d+\.\d+(?:e[-+]?\d+)?|-?\b\d+e-\d+"
_PYTHON = r'"python": "[\w.+]+"'
_PARTS = re.compile(f"({_PICTURE}|{_PYTHON}|{_NUMBER})")
_RELATIVE, _ABSOLUTE = 1e-4, 1e-8  # a search for a maximum can end in another fifth digit
_FULL_PRECISION = 12  # characters; a number that is shown to readers has fewer
_SHADES = 48  # of 255: an edge that moves by a sliver of a pixel changes its shade, and so the palette


def or_as_it_is(path: Path, text: str) -> str:
    """The file's present text if the new one differs from it by noise alone, and else the new one."""
    try:
        present = path.read_bytes().decode()
    except (OSError, ValueError):
        return text
    old, new = _PARTS.split(present), _PARTS.split(text)
    is_same = old[::2] == new[::2] and all(map(_agree, old[1::2], new[1::2]))
    return present if is_same else text


def _agree(old: str, new: str) -> bool:
    if old == new or all(re.fullmatch(_PYTHON, part) for part in (old, new)):
        return True
    if all(re.fullmatch(_NUMBER, part) for part in (old, new)):
        is_unrounded = max(len(old), len(new)) >= _FULL_PRECISION
        return is_unrounded and math.isclose(float(old), float(new), rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    if all(re.fullmatch(_PICTURE, part) for part in (old, new)):
        before, after = _pixels(old), _pixels(new)
        return before.shape == after.shape and bool(np.abs(before - after).max() <= _SHADES)
    return False


def _pixels(picture: str) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB"), dtype=np.int16)
