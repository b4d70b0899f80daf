"""How the weight of an observation falls with its distance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import unknown

# In bandwidths, the distance beyond which a weight is below 1e-17.
_REACH = {"exponential": 40.0, "gaussian": 9.0, "bisquare": 1.0}


@dataclass(frozen=True)
class Kernel:
    """A weight for u = distance / radius: exp(-u), exp(-u²/2), or the bisquare (1 - u²)² up to u = 1.

    The bandwidth of a fixed kernel is its radius. That of an adaptive one is a count k, and the radius
    at a place is the distance to its k-th nearest observation, counting its own.

    >>> Kernel("bisquare").weights([0, 1, 3], 2).tolist()
    [1.0, 0.5625, 0.0]
    """

    shape: str = "exponential"
    adaptive: bool = False

    def __post_init__(self) -> None:
        if self.shape not in _REACH:
            raise unknown("kernel", self.shape, _REACH)

    def weights(self, distances: ArrayLike, radius: ArrayLike) -> np.ndarray:
        """The weights at these distances. A radius of 0 keeps only the observations at the place itself."""
        sign = -1 if self.shape == "exponential" else 1
        u = np.atleast_1d(np.asarray(distances, dtype=float)) * (sign / np.maximum(radius, 1e-150))
        # The rest works in place, since this is where a search spends its time.
        u.clip(-self._reach, self._reach, out=u)
        if self.shape == "exponential":
            return np.exp(u, out=u)
        np.square(u, out=u)
        if self.shape == "gaussian":
            return np.exp(np.multiply(u, -0.5, out=u), out=u)
        return np.square(np.subtract(1, u, out=u), out=u)

    @property
    def _reach(self) -> float:
        return _REACH[self.shape]
