"""Strata of units with like covariates, none of them empty in either sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea.nonprobability import _numerics
from statpapers.methods.smallarea.nonprobability.samples import Samples

_MOST_STRATA = 500


@dataclass(frozen=True)
class Strata(Readable):
    """Each unit's stratum, numbered from 0, in the `nps` and in the `ps`.

    `centres` holds each stratum's average covariates, and `sizes` the sum of its ps weights.
    `donated` counts the empty strata that were given a unit, in the nps and in the ps.
    """

    nps: np.ndarray
    ps: np.ndarray
    centres: np.ndarray
    sizes: np.ndarray
    donated: tuple[int, int]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        counts = {"without weights": np.bincount(self.nps), "with weights": np.bincount(self.ps)}
        table = pd.DataFrame(counts).assign(population=self.sizes.round())
        return f"The units in each of {len(table)} strata", table.rename_axis("stratum")


def bands(values: np.ndarray, width: float | None) -> np.ndarray:
    """The band of each value. Bands start at multiples of `width`; without one they are fifths of the data.

    A top value that would begin a band of its own joins the band below, if that holds several values.

    >>> bands(np.array([20, 24, 25, 85, 89, 90]), 5).tolist()
    [0, 0, 1, 2, 2, 2]
    """
    if width is None:
        distinct = np.unique(values)
        cuts = np.quantile(values, [0.2, 0.4, 0.6, 0.8], method="lower") if len(distinct) > 5 else distinct
        return np.unique(np.searchsorted(cuts, values), return_inverse=True)[1]
    require(width > 0, "The width of a band must be positive.")
    steps = np.round(values / width, 9)
    band = np.floor(steps)
    if steps.max() == band.max() and len(np.unique(values[band == band.max() - 1])) > 1:
        band = np.minimum(band, band.max() - 1)
    return np.unique(band, return_inverse=True)[1]


def stratify(
    samples: Samples, widths: Mapping[str, float] | None = None, *, rng: np.random.Generator
) -> Strata:
    """Cross the bands of each numeric covariate with the categories, keeping what either sample holds.

    A stratum that one sample lacks is given that sample's nearest unit, by Mahalanobis distance, from a
    stratum that has two or more.
    """
    count, widths = len(samples.y), widths or {}
    codes = [np.zeros(count + len(samples.ps_weights), dtype=int)]
    for name, column in samples._stacked.items():
        numeric = pd.api.types.is_numeric_dtype(column)
        width = widths.get(str(name))
        codes.append(bands(column.to_numpy(float), width) if numeric else pd.factorize(column, sort=True)[0])
    stratum = _numerics.distinct_rows(np.column_stack(codes))[1]
    size, room = stratum.max() + 1, min(count - 1, len(samples.ps_weights), _MOST_STRATA)
    require(
        size <= room,
        f"The covariates make {size:,} strata, but samples of {count:,} and {len(samples.ps_weights):,} "
        f"units allow at most {room:,}. Use wider bands or fewer covariates.",
    )
    points = _numerics.whiten(samples._design)
    targets = _means(points, stratum)
    nps, to_nps = _donate(stratum[:count], points[:count], targets, rng)
    ps, to_ps = _donate(stratum[count:], points[count:], targets, rng)
    centres = _means(samples._design, stratum)
    return Strata(nps, ps, centres, np.bincount(ps, samples.ps_weights), (to_nps, to_ps))


def _means(rows: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    counts = np.bincount(stratum)
    totals = np.zeros((len(counts), rows.shape[1]))
    np.add.at(totals, stratum, rows)
    return totals / counts[:, None]


def _donate(
    stratum: np.ndarray, points: np.ndarray, targets: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    stratum, empty = stratum.copy(), np.setdiff1d(np.arange(len(targets)), stratum)
    for g in rng.permutation(empty):
        spare = np.flatnonzero(np.bincount(stratum)[stratum] >= 2)
        distances = np.linalg.norm(points[spare] - targets[g], axis=1)
        tied = spare[distances <= distances.min() + _numerics.TIE]
        stratum[tied[int(rng.random() * len(tied))]] = g
    return stratum, len(empty)
