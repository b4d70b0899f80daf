"""A made-up population to sample from, and a test of the intervals."""

import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from statpapers.methods.montecarlo import average
from statpapers.methods.smallarea import area_sampling, nested_error, pseudo_eblup, units


@dataclass(frozen=True)
class Population:
    """Every unit, the areas' means of x, and two measures to which a unit's chance may be proportional."""

    units: units.Sample
    area_means: np.ndarray
    informative: np.ndarray
    blind: np.ndarray

    @property
    def deviations(self) -> np.ndarray:
        """Each area's standard deviation of y."""
        return np.sqrt(self.units.covariances(self.units.y, self.units.y))

    def designs(self) -> dict[str, tuple[int | np.ndarray, np.ndarray | None]]:
        """The sample sizes and the measure of five designs, each of 240 units."""
        sizes = self.units.sizes
        return {
            "Random, same n": (20, None),
            "Random, n ∝ N": (area_sampling.allocate(240, sizes, sizes), None),
            "Random, Neyman": (area_sampling.allocate(240, sizes * self.deviations, sizes), None),
            "Unequal, blind": (20, self.blind),
            "Informative": (20, self.informative),
        }

    def score(self, direct: np.ndarray, eblup: np.ndarray, pseudo: np.ndarray) -> pd.DataFrame:
        """Each method's errors against the true area means. An estimate has a row for each sample."""
        rows = {}
        for method, values in {"Weighted mean": direct, "EBLUP": eblup, "Pseudo-EBLUP": pseudo}.items():
            errors = values - self.units.means(self.units.y)
            rows[method] = {
                "Root MSE": _root_mean_square(errors),
                "Bias": errors.mean(),
                "Its s.e.": average(errors.mean(axis=1)).se,
                "Typical bias": _root_mean_square(errors.mean(axis=0)),
                "Typical SD": _root_mean_square(errors.std(axis=0)),
            }
        return pd.DataFrame(rows).T


def population(rng: np.random.Generator) -> Population:
    """Twelve areas of 500 to 1,600 units, with y = 50 + 10x + v + e and errors of unequal spread."""
    area = np.repeat(np.arange(12), np.arange(500, 1700, 100))
    x = rng.gamma(4, 1, len(area))
    error = rng.normal(0, np.tile([6, 10, 14], 4)[area])
    effect = 5 * stats.norm.ppf((rng.permutation(12) + 0.5) / 12)
    everyone = units.sample(50 + 10 * x + effect[area] + error, x, area)
    informative = np.exp(error / 20)
    return Population(everyone, everyone.means(x), informative, rng.permutation(informative))


def surveys_needed(model: nested_error.Fit, most: int) -> int:
    """How many surveys `coverage` should simulate. A large one needs few."""
    cells = len(model.sample.y) + len(model.sample.sizes) * len(model.coefficients) ** 2
    return int(np.clip(5_000_000 // cells, 4, most))


def coverage(
    model: nested_error.Fit,
    area_means: np.ndarray,
    weights: np.ndarray,
    level: float,
    surveys: int,
    rng: np.random.Generator,
    population: np.ndarray | None = None,
) -> pd.DataFrame:
    """The pseudo-EBLUP's intervals on this survey's layout, at four true ratios of the variances.

    An area that is measured in full needs no interval, and does not count.
    """
    rows, cut_off = {}, stats.chi2.ppf(level, 1)
    counts = np.inf if population is None else population
    uncertain = model.sample.sizes < counts
    for ratio in (0.05, 0.2, 1, 5):
        truth = replace(model, area_variance=ratio * model.unit_variance)
        drawn, targets = nested_error.simulate(
            truth, area_means, surveys, population=population, rng=copy.deepcopy(rng)
        )
        refit = nested_error.fit(drawn)
        guess = pseudo_eblup.predict(refit, area_means, weights, population=population)
        signal = refit.area_variance[:, None] + refit.unit_variance[:, None] / counts
        squares = ((guess.value - targets) ** 2)[:, uncertain]
        analytic, naive = guess.mse[:, uncertain], ((1 - guess.shrinkage) * signal)[:, uncertain]
        rows[f"{ratio:g}"] = {
            "Share with σ²ᵥ estimated as 0": np.mean(refit.area_variance == 0),
            "Analytic MSE / true": analytic.mean() / squares.mean(),
            "Naive MSE / true": naive.mean() / squares.mean(),
            "Analytic coverage": np.mean(squares <= cut_off * analytic),
            "Naive coverage": np.mean(squares <= cut_off * naive),
        }
    return pd.DataFrame(rows).T.rename_axis("True ratio")


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
