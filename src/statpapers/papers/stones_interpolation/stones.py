"""A hundred stones by the paper's recipe, on a broken line whose heights are our own."""

import numpy as np
import pandas as pd

from statpapers.methods.sampling import interpolation
from statpapers.notebook import Study

LABELS = np.arange(1, 101)
WEIGHTS = np.interp(LABELS, [1, 6, 16, 37, 66, 86, 96, 100], [10, 14, 24, 40, 66, 96, 124, 150])
STRATA = [5] + [10] * 9 + [5]


def simulated(study: Study) -> pd.DataFrame:
    """The line plus `roughness` times normal noise, of variance (i + 3)/4 for POP 1 and i + 3 for POP 2."""
    roughness = study.parameters.roughness
    noise = roughness * study.rng("stones").normal(0, np.sqrt(LABELS + 3), (2, 100))
    stones = pd.DataFrame({"POP 1": WEIGHTS + noise[0] / 2, "POP 2": WEIGHTS + noise[1]})
    scaled = f", with {roughness:g} times its noise" * (roughness != 1)
    about = f"Two populations of 100 stones, by the paper's recipe on a line of our own{scaled}"
    study.simulated("stones", stones, about)
    return stones


def lay_out(error: float, judges: int, rng: np.random.Generator) -> np.ndarray:
    """For each judge, who sees the weights with this normal error, the stones' true places in their order."""
    return np.argsort(WEIGHTS + rng.normal(0, error, (judges, 100)), axis=1)


def judged(
    error: float, samples: int, draws: int, level: float, rng: np.random.Generator
) -> dict[str, float]:
    """The quality of the orderings and the coverage of both intervals, with a new judge for each sample."""
    orders = lay_out(error, samples, rng)
    found = interpolation.coverage_study(
        WEIGHTS[orders], STRATA, samples=samples, draws=draws, level=level, rng=rng
    )
    shifts = orders - np.arange(100)
    return {
        "Judge's error (s.d.)": error,
        "Rank correlation": 1 - 6 * (shifts**2).sum(axis=1).mean() / (100**3 - 100),
        "Places out of order": np.abs(shifts).mean(),
        "LI coverage": found["LI"].coverage.value,
        "ST coverage": found["ST"].coverage.value,
    }
