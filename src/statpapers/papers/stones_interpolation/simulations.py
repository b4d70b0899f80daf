"""The coverage studies as steps, with the lesson's own arguments, so that each is computed once."""

from collections.abc import Sequence

import numpy as np

from statpapers.methods.montecarlo import Simulated
from statpapers.methods.sampling import interpolation
from statpapers.methods.sampling.interpolation import Performance
from statpapers.notebook import Study


def levels(level: float) -> list[float]:
    """This run's level and the usual three, which the same draws can serve."""
    return sorted({0.9, 0.95, 0.99, level})


def trial(
    study: Study, purpose: str, values: np.ndarray, strata: Sequence[int], times: int = 1
) -> dict[str, Performance]:
    """Both intervals on one population, over `times` as many samples as the parameter says."""
    given = study.parameters
    by_level = study.step(
        [],
        interpolation.coverage_by_level,
        values,
        strata,
        levels(given.level),
        samples=times * given.samples,
        draws=given.draws,
        rng=study.rng(purpose),
    )
    return by_level[given.level]


def rematch(study: Study, months: np.ndarray) -> dict[str, Performance]:
    """Two units from each of 60 strata, and interpolation from one unit in each of 120."""
    given = study.parameters
    pairs = study.step(
        [],
        interpolation.two_per_stratum_study,
        months,
        [40] * 60,
        samples=20 * given.samples,
        level=given.level,
        rng=study.rng("sixty strata"),
    )
    return {"pairs": pairs, "LI": trial(study, "rematch", months, [20] * 120, times=10)["LI"]}


def long_run(strata: Sequence[int], in_table: Performance, in_rematch: Performance) -> Simulated:
    """The coverage of interpolation on 2,400 months: from the larger study, if that has these strata."""
    return (in_rematch if list(strata) == [20] * 120 else in_table).coverage
