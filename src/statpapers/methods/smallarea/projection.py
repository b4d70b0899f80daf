"""Predicting beyond the training data: the generalized independent variable hull, and PURE."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea import _linear, classified, nested_error, units
from statpapers.methods.smallarea._shown import by_row
from statpapers.methods.smallarea.nested_error import Fit


@dataclass(frozen=True)
class Hull(Readable):
    """The prediction variance at each point, and the largest one in the training data."""

    variances: np.ndarray
    limit: float

    @property
    def inside(self) -> np.ndarray:
        """Whether each prediction is an interpolation."""
        return self.variances <= self.limit * (1 + 1e-9)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"variance": self.variances, "inside": self.inside}
        return by_row(self, f"The hull reaches a variance of {self.limit:.4g}", "point", columns)


@dataclass(frozen=True)
class Projection(Readable):
    """PURE's prediction for each new group, the training units that it used, and their new groups."""

    value: np.ndarray
    minority: np.ndarray
    groups: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title = f"PURE, from {len(self.minority):,} training units"
        return by_row(self, title, "new group", {"prediction": self.value})


def hull(model: Fit, x: ArrayLike, area: ArrayLike | None = None) -> Hull:
    """The generalized independent variable hull (gIVH) of Conn, Johnson and Boveng (2015).

    Given each point's `area`, the variance is that of the error in x′β̂ + v̂, which augments the
    design with the area effects. Without it, only x′β̂ counts, for the training points too.

    >>> model = nested_error.fit(units.sample([1, 3, 6, 9, 11, 12], [0, 1, 2, 3, 4, 5], [0, 0, 1, 1, 2, 2]))
    >>> hull(model, [2.5, 5, 6]).inside
    array([ True,  True, False])
    """
    sample = model.sample
    require(np.ndim(model.unit_variance) == 0, "The hull is for one fit, not for replicates.")
    points = sample._coding.design(_linear.covariates(x, len(np.atleast_1d(x)), "x"))
    if area is None:
        variances = [_linear.quadratic(rows, model._covariance) for rows in (points, sample._design)]
    else:
        codes = np.asarray(area)
        valid = (
            codes.shape == (len(points),)
            and codes.dtype.kind in "iu"
            and np.isin(codes, range(len(sample.sizes))).all()
        )
        require(valid, f"area must give each point a whole number from 0 to {len(sample.sizes) - 1}.")
        pulled, left = (
            model.shrinkage[:, None] * sample._design_means(),
            (1 - model.shrinkage) * model.area_variance,
        )
        variances = [
            left[where] + _linear.quadratic(rows - pulled[where], model._covariance)
            for rows, where in [(points, codes), (sample._design, sample.area)]
        ]
    return Hull(variances[0], float(variances[1].max()))


def pure(model: Fit, new: units.Sample, *, share: float = 0.25) -> Projection:
    """Prediction using random-effect extrapolation, as outlined by J. S. Rao (2024).

    Take the training units nearest to the new data, regroup them by their response, refit, and
    apply classified prediction. The outline leaves these choices, which are ours:

    - The minority is the nearest `share` of the units. Distance is the variance of the difference
      between the regression's predictions at a unit and at the mean of the new covariates.
    - The clustering is Ward's. It makes as many groups as there were areas, or fewer where the
      minority would have under two units a group, or none left for the unit variance.
    """
    sample, slopes = model.sample, model.sample.x.shape[-1]
    require(np.ndim(model.unit_variance) == 0 and new.x.ndim == 2, "PURE is for one fit, not for replicates.")
    require(slopes, "PURE needs a covariate, to say which units are near the new data.")
    require(0 < share <= 1, f"share must be in (0, 1], not {share}.")
    distances = _linear.quadratic(
        sample._design - sample._coding.design(new.x).mean(axis=0), model._covariance
    )
    wanted = int(np.ceil(round(share * len(distances), 9)))
    minority = np.flatnonzero(
        distances <= np.sort(distances)[max(wanted, 1) - 1] * (1 + 1e-9)
    )  # with any ties
    y = sample.y[minority]
    count = min(int(np.count_nonzero(sample.sizes)), len(y) // 2, len(y) - slopes - 1, len(np.unique(y)) - 1)
    require(count >= 2, f"A minority of {len(y)} units is too small to regroup. Raise its share.")
    groups = _ward_groups(y, count)
    refit = nested_error.fit(units.sample(y, sample.x[minority], groups))
    return Projection(classified.predict(refit, new).value, minority, groups)


def _ward_groups(values: np.ndarray, count: int) -> np.ndarray:
    """Ward's clusters on a line, numbered from the lowest.

    Only neighbours ever merge, so a heap does in n log n time what takes n² memory in general.
    """
    order, n = np.argsort(values, kind="stable"), len(values)
    sums = np.r_[0, np.cumsum(values[order] - values.mean())].tolist()
    before, after = list(range(-1, n)), list(range(1, n + 2))  # the neighbouring cuts of each cut

    def cost(cut: int) -> tuple[float, int, int, int]:
        start, end = before[cut], after[cut]
        left, right = cut - start, end - cut
        gap = (sums[end] - sums[cut]) / right - (sums[cut] - sums[start]) / left
        return gap**2 * left * right / (left + right), cut, start, end

    heap, cuts = sorted(map(cost, range(1, n))), set(range(1, n))
    while len(cuts) >= count:
        _, cut, start, end = heapq.heappop(heap)
        if cut in cuts and (before[cut], after[cut]) == (start, end):
            cuts.remove(cut)
            after[start], before[end] = end, start
            for neighbour in {start, end} & cuts:
                heapq.heappush(heap, cost(neighbour))
    groups = np.empty(n, dtype=int)
    groups[order] = np.searchsorted(sorted(cuts), np.arange(n), side="right")
    return groups
