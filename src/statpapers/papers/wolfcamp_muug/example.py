"""The paper's Example 1: a line is believed on [-1, 1], and the truth is 1 + 2x + cx²."""

from copy import deepcopy

import numpy as np
import pandas as pd

from statpapers.methods.sampling import beliefs, muug, muug_planning, regions

INTERVAL, LINE = regions.box(-1, 1), beliefs.polynomial(1)


def truth(bend: float) -> muug.Function:
    return lambda x: 1 + 2 * x[:, 0] + bend * x[:, 0] ** 2


def ends(count: int) -> np.ndarray:
    """Half of the fixed points at each end."""
    return np.repeat([-1.0, 1.0], count // 2)


def experiment(
    bend: float,
    n_m: int,
    random_points: int | np.ndarray,
    replicates: int,
    rng: np.random.Generator,
    noise: float = 1.0,
) -> muug.Replicates:
    """It leaves `rng` as it was, so that all settings share their random numbers."""
    setting = LINE, INTERVAL, ends(n_m), truth(bend), random_points
    return muug.simulate(*setting, noise_variance=noise, replicates=replicates, rng=deepcopy(rng))


def errors_at_centre(bend: float, n: int, replicates: int, rng: np.random.Generator) -> np.ndarray:
    """The paper's model-based strategy: the mean of n observations at x = 0, less the true average."""
    return deepcopy(rng).normal(0, np.sqrt(1 / n), replicates) - bend / 3


def exact_mse(bend: float, n_m: int, n_r: int) -> dict[str, float]:
    """The three strategies, with unit noise."""
    n, curve = n_m + n_r, truth(bend)
    return {
        "MU-UG": muug.variance_parts(LINE, INTERVAL, ends(n_m), curve).total / n_r,
        "SRS": (1 + INTERVAL.covariance(curve).item()) / n,
        "Model-based": 1 / n + (bend / 3) ** 2,
    }


def mse_by_budget(bend: float, budgets: range) -> pd.DataFrame:
    """For each number of points, split as is best if the line is true."""
    fixed = {n: muug_planning.allocate(n, LINE, INTERVAL, ends(2)) for n in budgets}
    return pd.DataFrame([exact_mse(bend, n_m, n - n_m) for n, n_m in fixed.items()], budgets)
