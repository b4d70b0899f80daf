"""The coverage studies as steps, with the lesson's own arguments, so that each is computed once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from statpapers.methods.montecarlo import Simulated
from statpapers.methods.sampling import interpolation
from statpapers.methods.sampling.interpolation import Performance
from statpapers.notebook import Study


def trial(
    study: Study, purpose: str, values: np.ndarray, strata: Sequence[int], times: int = 1
) -> dict[str, Performance]:
    """Both intervals on one population, over `times` as many samples as the parameter says."""
    given = study.parameters
    levels = sorted({0.9, 0.95, 0.99, given.level})  # the same draws serve all the levels of the map
    simulate = partial(interpolation.coverage_by_level, levels=levels, draws=given.draws)
    by_level = study.step([], simulate, values, strata, samples=times * given.samples, rng=study.rng(purpose))
    return by_level[given.level]


def in_pairs(study: Study, months: np.ndarray) -> Performance:
    """The textbook interval from two units in each of 60 strata."""
    given = study.parameters
    simulate = partial(interpolation.two_per_stratum_study, samples=20 * given.samples, level=given.level)
    return study.step([], simulate, months, [40] * 60, rng=study.rng("sixty strata"))


def long_run(strata: Sequence[int], in_table: Performance, in_rematch: Performance) -> Simulated:
    """The coverage of interpolation on 2,400 months: from the larger study, if that has these strata."""
    return (in_rematch if list(strata) == [20] * 120 else in_table).coverage
