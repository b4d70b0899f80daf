"""The headline results and the paper's conclusions, under any choices."""

import numpy as np

from statpapers.methods.montecarlo import Simulated
from statpapers.methods.sampling import interpolation
from statpapers.methods.sampling.interpolation import Performance
from statpapers.notebook import Study
from statpapers.papers.stones_interpolation import inputs, simulations, tables

_MUCH_SHORTER = 0.75  # of the rival's length, at most
_FAR_OFF = 2  # times the promised share of misses


def judge(study: Study) -> None:
    units = inputs.units(study)
    if not units.complete:
        _estimates(study, units)
        return
    populations = inputs.populations(study, units)
    trials = {name: simulations.trial(study, name, *population) for name, population in populations.items()}
    if not units.are_sunspots:
        _both_intervals(study, trials["Your population"], "your population")
        return

    months, strata = populations["POP 6"]
    pairs = simulations.in_pairs(study, months)
    joined = simulations.trial(study, "rematch", months, [20] * 120, times=10)["LI"]
    _both_intervals(study, trials["POP 6"], "2,400 months")
    _other_coverages(study, trials, pairs, months)
    _overcovers(study, trials)
    _shorter(study, trials)
    long_run = simulations.long_run(strata, trials["POP 6"]["LI"], joined)
    _reaches_its_level(study, trials["POP 3"]["LI"].coverage, long_run)
    _sixty_strata(study, pairs, joined)
    _smooth_stones(study, trials["POP 1, simulated"]["LI"].coverage)


def _estimates(study: Study, units: inputs.Units) -> None:
    size = len(units.values)
    total = interpolation.total(units.measured, units.values[units.measured - 1], size)
    study.headline("total", total, "Estimated total")
    study.headline("mean", total / size, "Estimated mean")


def _both_intervals(study: Study, trial: dict[str, Performance], where: str) -> None:
    for method, measure in tables.MEASURES:
        study.headline(
            f"{method.lower()}_{measure}",
            getattr(trial[method], measure).value,
            f"{measure.capitalize()} of the {tables.METHODS[method].lower()} interval on {where}",
        )


def _other_coverages(study: Study, trials: tables.Trials, pairs: Performance, months: np.ndarray) -> None:
    narrow = simulations.trial(study, "narrow", months, [10] * 240)
    for name, trial, where in [
        ("short_coverage", trials["POP 3"], "100 months"),
        ("narrow_coverage", narrow, "2,400 months, always in strata of 10"),
        ("smooth_stones_coverage", trials["POP 1, simulated"], "the smoother stones"),
        ("rough_stones_coverage", trials["POP 2, simulated"], "the rougher stones"),
    ]:
        study.headline(name, trial["LI"].coverage.value, f"Coverage of the interpolation interval on {where}")
    study.headline(
        "sixty_strata_coverage",
        pairs.coverage.value,
        "Coverage of the textbook interval from two months in each of 60 strata",
    )


def _overcovers(study: Study, trials: tables.Trials) -> None:
    """A coverage within one standard error of the level ties with it."""
    level, coverages = study.parameters.level, [trials[name]["ST"].coverage for name in inputs.MONTHS]
    above = sum(found.value - level > found.se for found in coverages)
    lowest = min(coverages, key=lambda found: found.value)
    study.conclude(
        "overcovers",
        supported=any(found.value - level > -found.se for found in coverages),
        fully=above == len(coverages),
        value=100 * (lowest.value - level),
        se=100 * lowest.se,
        turns_at=100 * lowest.se,
        reason=f"At the {100 * level:g}% level, it holds the true mean in {lowest.value:.1%} to "
        f"{max(found.value for found in coverages):.1%} of samples. That is above the level, by more than a "
        f"standard error, on {above} of the {len(coverages)} series.",
    )


def _shorter(study: Study, trials: tables.Trials) -> None:
    lengths, errors = (tables.of_trials(trials, part).loc[list(inputs.MONTHS)] for part in ("value", "se"))
    ratios = lengths["LI length"] / lengths["ST length"]
    # The two lengths rise and fall together, so this standard error is on the safe side.
    se = np.hypot(errors["LI length"], ratios * errors["ST length"]) / lengths["ST length"]
    study.conclude(
        "shorter",
        supported=ratios.min() < 1,
        fully=ratios.max() <= _MUCH_SHORTER,
        value=ratios.max(),
        se=se[ratios.idxmax()],
        turns_at=_MUCH_SHORTER,
        reason=f"On the four series it is {ratios.min():.0%} to {ratios.max():.0%} as long. We take "
        f'"considerably shorter" to mean {_MUCH_SHORTER:.0%} or less.',
    )


def _reaches_its_level(study: Study, short: Simulated, long: Simulated) -> None:
    (short_misses, _), (misses, se) = _misses(study, short), _misses(study, long)
    study.conclude(
        "intervals",
        supported=misses <= max(_FAR_OFF, 1 + 2 * se),
        fully=misses <= 1 + 2 * se and short_misses > 1,
        value=misses,
        se=se,
        turns_at=(1 + 2 * se, max(_FAR_OFF, 1 + 2 * se)),
        reason=f"The {100 * study.parameters.level:g}% interval holds the true mean in {short.value:.0%} of "
        f"samples from 100 months, and in {long.value:.1%} of {long.replicates:,} samples from 2,400 "
        f"(standard error {100 * long.se:.1f} points). Allowing for our finite number of draws, it misses "
        f"{misses:.1f} times as often there as it should. We count more than twice as failing.",
    )


def _sixty_strata(study: Study, pairs: Performance, joined: Performance) -> None:
    gap = pairs.coverage.value - joined.coverage.value - _lost_to_draws(study)
    se = np.hypot(pairs.coverage.se, joined.coverage.se)
    study.conclude(
        "sixty_strata",
        supported=joined.length.value < pairs.length.value,
        fully=gap < 2 * se,
        value=100 * gap,
        se=100 * se,
        turns_at=200 * se,
        reason=f"At the {100 * study.parameters.level:g}% level its length is {pairs.length.value:.1f}, "
        f"against {joined.length.value:.1f} for interpolation in 120 strata. It covers "
        f"{pairs.coverage.value:.1%} of the time, against {joined.coverage.value:.1%}. Allowing for our "
        f"finite number of draws, its lead is {100 * gap:.1f} points (standard error {100 * se:.1f}). The "
        "paper's 500 samples, at the 95% level, gave 92.8% against 95.2%.",
    )


def _smooth_stones(study: Study, coverage: Simulated) -> None:
    misses, se = _misses(study, coverage)
    study.conclude(
        "smooth_stones",
        supported=misses <= max(_FAR_OFF, 1 + 2 * se),
        fully=misses <= 1 + 2 * se,
        value=misses,
        se=se,
        turns_at=(1 + 2 * se, max(_FAR_OFF, 1 + 2 * se)),
        reason=f"The {100 * study.parameters.level:g}% interval holds the true mean in {coverage.value:.1%} "
        "of samples. That is for one simulated row, and another seed gives another row.",
    )


def _misses(study: Study, coverage: Simulated) -> tuple[float, float]:
    """How many times as often as it should the interpolation interval misses, and the standard error."""
    promised = 1 - study.parameters.level + _lost_to_draws(study)
    return (1 - coverage.value) / promised, coverage.se / promised


def _lost_to_draws(study: Study) -> float:
    """Sample quantiles of n draws enclose level × (n − 1)/(n + 1) of the posterior, on average."""
    given = study.parameters
    return 2 * given.level / (given.draws + 1)
