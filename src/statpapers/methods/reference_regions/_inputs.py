"""The checks that both methods make on a sample and its sides."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require, unknown

_SIDES = ("both", "upper", "lower")


def by_analyte(sample: ArrayLike, *, positive: bool | Sequence[bool]) -> np.ndarray:
    """The sample with a row for each analyte and a column for each subject."""
    x = np.asarray(sample, dtype=float)
    x = x[:, None] if x.ndim == 1 else x
    require(
        x.ndim in (2, 3) and x.size, "A sample needs a row for each subject and a column for each analyte."
    )
    require(np.isfinite(x).all(), "The sample has missing or infinite values.")
    require(np.shape(positive) in ((), x.shape[-1:]), "'log' needs one value, or one for each analyte.")
    logged = x[..., np.broadcast_to(positive, x.shape[-1])]
    require((logged > 0).all(), "This method needs values above zero.")
    varies = np.ptp(x, axis=-2).all() and np.ptp(np.log(logged), axis=-2).all()
    require(varies, "An analyte has one value for all subjects.")
    return np.ascontiguousarray(np.swapaxes(x, -1, -2))


def tails(sides: str | Sequence[str], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Which analytes get a lower limit, and which an upper one."""
    names = [sides] * count if isinstance(sides, str) else list(sides)
    require(
        len(names) == count, f"'sides' needs one value for each of the {count} analytes, not {len(names)}."
    )
    for name in names:
        if name not in _SIDES:
            raise unknown("side", name, _SIDES)
    return np.array(names) != "upper", np.array(names) != "lower"
