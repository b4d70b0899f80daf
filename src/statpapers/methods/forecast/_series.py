"""The checks that every function makes on a series."""

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require


def as_series(values: ArrayLike, at_least: int, purpose: str) -> np.ndarray:
    y = np.asarray(values, dtype=float)
    require(y.ndim == 1 and np.isfinite(y).all(), "A series must be a list of numbers with none missing.")
    require(len(y) >= at_least, f"{purpose} needs at least {at_least} values, not {len(y)}.")
    return y


def with_gaps(values: ArrayLike, at_least: int, purpose: str) -> np.ndarray:
    """A series in which NaN stands for a missing value. Only known values count towards `at_least`."""
    y = np.asarray(values, dtype=float)
    require(y.ndim == 1 and not np.isinf(y).any(), "A series must be a list of finite numbers.")
    as_series(y[~np.isnan(y)], at_least, purpose)
    require(not np.isnan(y[0]), "The first value of a series must not be missing.")
    return y


def filled(y: np.ndarray) -> np.ndarray:
    """The series with straight lines across its gaps."""
    known = np.flatnonzero(~np.isnan(y))
    return y if len(known) == len(y) else np.interp(np.arange(len(y)), known, y[known])


def varying_differences(y: np.ndarray, d: int) -> np.ndarray:
    """The series differenced d times, if more than rounding error is left of it."""
    differences = np.diff(y, d)
    after = f" after {d} difference{'s' * (d > 1)}" if d else ""
    require(
        np.ptp(differences) > 1e-13 * np.abs(y).max(),
        f"These {len(y)} values of the series are constant{after}, so there is no noise to model.",
    )
    return differences


def on_scale(y: np.ndarray, log: bool) -> np.ndarray:
    """The values that a model describes: the series, or its logarithms."""
    require(not (log and (y <= 0).any()), "A log scale needs values above zero.")
    return np.log(y) if log else y
