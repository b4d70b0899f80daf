"""A list of units, of which some or all have been measured."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Units:
    """The values in list order, NaN where a unit was not measured."""

    values: np.ndarray

    @property
    def measured(self) -> np.ndarray:
        """The labels, from 1, of the units that have a value."""
        return np.flatnonzero(~np.isnan(self.values)) + 1

    @property
    def complete(self) -> bool:
        return len(self.measured) == len(self.values)
