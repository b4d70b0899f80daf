"""The paper's simulations, one step for each cell of its tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special

from statpapers.methods.montecarlo import Simulated, average
from statpapers.methods.reference_regions import boxcox, kernel
from statpapers.methods.reference_regions.populations import Gamma, Lognormal, simulate
from statpapers.methods.reference_regions.rectangles import Region
from statpapers.notebook import Study

SIZES = {"n = 50": 50, "n = 100": 100, "n = 200": 200}
METHODS = ("Box-Cox", "Kernel", "Log kernel")
SKEWED = Gamma(1, shape=0.04)
PAPER_SAMPLES, PAPER_BOOTSTRAPS = 5000, 500
_SEARCHED_SAMPLES = 30


@dataclass(frozen=True)
class Experiment:
    """One method's regions over many samples. `volume` leaves out the `unbounded` ones.

    For the first analyte, `limits` has five quantiles of its two limits, and `flags` what they catch if
    it is lognormal.
    """

    coverage: Simulated
    volume: Simulated | None
    unbounded: int
    limits: np.ndarray
    flags: dict[str, float]


Cells = dict[tuple[str, str], Experiment]  # by the row and the column of a table


def lognormal(study: Study, result: str, *names: str) -> Cells:
    """These kinds of region at each sample size, for two and three lognormal analytes."""
    cells = {}
    for row, n in SIZES.items():
        for name in names:
            for p in (2, 3):
                cells[row, f"{name}, p = {p}"] = _step(study, result, name, Lognormal(p, 0.5), n)
    return cells


def skewed(study: Study) -> Cells:
    """The three methods at each sample size, for one very skewed analyte."""
    return {
        (row, name): _step(study, "table4", name, SKEWED, n) for row, n in SIZES.items() for name in METHODS
    }


def several_skewed(study: Study) -> Cells:
    """The kernel method at each sample size, for two and three very skewed analytes that are independent."""
    return {
        (row, f"Kernel, p = {p}"): _step(study, "table4", "Kernel", Gamma(p, SKEWED.shape), n)
        for row, n in SIZES.items()
        for p in (2, 3)
    }


def rivals(study: Study, two_sided: Cells) -> dict[str, Experiment]:
    """The three methods for two lognormal analytes and 100 subjects."""
    found = {name: two_sided["n = 100", f"{name}, p = 2"] for name in ("Box-Cox", "Kernel")}
    return found | {"Log kernel": _step(study, "balance", "Log kernel", Lognormal(2, 0.5), 100)}


def coverages(cells: Cells, part: str = "value") -> pd.DataFrame:
    """The mean coverage, or its `se`, laid out as in the paper."""
    return laid_out({cell: getattr(found.coverage, part) for cell, found in cells.items()})


def laid_out(values: Mapping[tuple[str, str], float]) -> pd.DataFrame:
    return pd.Series(values).unstack(sort=False).rename_axis("Subjects")


def _step(study: Study, result: str, name: str, population: Lognormal | Gamma, n: int) -> Experiment:
    samples = study.parameters.samples
    if name in ("Kernel", "Log kernel") and isinstance(population, Lognormal):
        samples = max(samples, min(4 * samples, PAPER_SAMPLES))  # they cost little, and volumes vary much
    return study.step(result, experiment, name, population, n, samples, study.rng(f"{name} {population} {n}"))


def experiment(
    name: str, population: Lognormal | Gamma, n: int, samples: int, rng: np.random.Generator
) -> Experiment:
    """Simulate one cell."""
    method: Callable[[np.ndarray], Region]
    if name == "Box-Cox":
        method = partial(boxcox.region, bootstraps=PAPER_BOOTSTRAPS, rng=rng)
    else:
        mixed = ["both"] * (population.analytes - 1) + ["upper"]
        sides = {"Lower": "lower", "Upper": "upper", "Mixed": mixed}.get(name, "both")
        method = partial(kernel.region, sides=sides, log=name == "Log kernel")
    regions = simulate(method, population, n, samples, rng=rng)

    bounded = regions.volume[np.isfinite(regions.volume)]
    first = np.column_stack([regions.lower[:, 0], regions.upper[:, 0]])
    return Experiment(
        average(population.probability(regions)),
        average(bounded) if len(bounded) > 1 else None,
        samples - len(bounded),
        np.quantile(first, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0, method="nearest"),
        _flags(regions) if isinstance(population, Lognormal) else {},
    )


def _flags(regions: Region) -> dict[str, float]:
    """A patient's first analyte is a twentieth, or twenty times, what it would be in health."""
    with np.errstate(divide="ignore"):
        lower, upper = np.log(np.maximum([regions.lower[:, 0], regions.upper[:, 0]], 0))
    shares = {
        "Healthy, flagged low (%)": special.ndtr(lower),
        "Healthy, flagged high (%)": special.ndtr(-upper),
        "Low patients found (%)": special.ndtr(lower + np.log(20)),
        "High patients found (%)": special.ndtr(np.log(20) - upper),
        "Lower limit not above 0 (%)": np.isneginf(lower),
    }
    percentages = {name: 100 * float(share.mean()) for name, share in shares.items()}
    return percentages | {"Median volume": float(np.median(regions.volume))}


@dataclass(frozen=True)
class Search:
    """Kernel regions for the skewed analyte, with F inverted by a search. `example` is one sample of 100."""

    coverage: dict[str, float]
    share_stopping_at_1: float
    example: np.ndarray
    example_stop: float


def search(rng: np.random.Generator) -> Search:
    """Invert F as version 2.1 of the R package GoFKernel does when it is given no bounds."""
    start, samples, regions = rng.bit_generator.state, {}, {}
    for row, n in SIZES.items():
        rng.bit_generator.state = start  # common random numbers for the three sizes
        samples[row] = SKEWED.draw(_SEARCHED_SAMPLES, n, rng=rng)
        limits = np.array([_searched_limits(values) for values in samples[row]])
        regions[row] = Region(limits[:, 0], limits[:, 1])
    return Search(
        {row: float(SKEWED.probability(found).mean()) for row, found in regions.items()},
        float(np.isclose([found.upper for found in regions.values()], 1).mean()),
        samples["n = 100"][0],
        regions["n = 100"].upper[0].item(),
    )


def _searched_limits(values: np.ndarray) -> list[np.ndarray]:
    """Minimize |F(t) − z| from t = 0 by L-BFGS-B, with R's step of 0.001 for the slope."""
    exact = kernel.region(values)

    def miss(t: np.ndarray, z: float) -> float:
        return abs(special.ndtr((t - values) / exact.bandwidths).mean() - z)

    def slope(t: np.ndarray, z: float) -> float:
        return (miss(t + 1e-3, z) - miss(t - 1e-3, z)) / 2e-3

    targets = exact.outside / 2, 1 - exact.outside / 2
    return [optimize.minimize(miss, 0, args=(z,), jac=slope, method="L-BFGS-B").x for z in targets]
