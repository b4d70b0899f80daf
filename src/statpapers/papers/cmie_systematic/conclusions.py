"""The headline results, the paper's example and the lesson's own answers, under any choices."""

import numpy as np
import pandas as pd

from statpapers.methods import montecarlo
from statpapers.methods.sampling import systematic
from statpapers.notebook import Study, number
from statpapers.papers.cmie_systematic import inputs
from statpapers.papers.cmie_systematic.inputs import EXAMPLE, Recipe

_SMALL = 5  # per cent of an expected error
_NAMED = {
    "SRS": "simple random sampling",
    "OSS": "ordinary systematic sampling",
    "CMIE": "the paper's method, CMIE",
}


def judge(study: Study) -> None:
    units = inputs.units(study)
    if units.complete:
        _headlines_of_the_list(study, units.values)
    sample = inputs.sample(study, units)
    estimate = sample.estimate(units.values[sample.units - 1]) if sample else None
    study.headline("estimate", estimate, "Estimate from one sample by the chosen method")
    if study.own_data:
        return

    recipe = inputs.recipe(study)
    expected = study.step([], _expected_errors, recipe)
    won = study.step([], _winners, recipe, study.rng("lists"))
    _headlines_of_the_recipe(study, expected, won)
    _best_on_example(study, units.values)
    _one_list_cannot_rank(study, won)
    if "CMIE" in expected:
        _little_to_correct(study, expected)
        _nearly_best(study, expected)


def _headlines_of_the_list(study: Study, values: np.ndarray) -> None:
    """A method that does not suit the sizes has no result."""
    given = study.parameters
    mse = study.step([], systematic.compare, values, given.n)["MSE"]
    study.headline("population_mean", values.mean(), "Population mean")
    study.headline("best_method", mse.index[0], "Method with the smallest mean squared error")
    for name, words in _NAMED.items():
        study.headline(f"mse_{name.lower()}", mse.get(name), f"Mean squared error of {words}")
    study.headline("mse_method", mse.get(given.method), "Mean squared error of the chosen method")


def _headlines_of_the_recipe(study: Study, expected: pd.Series, won: pd.DataFrame) -> None:
    suits = "CMIE" in expected
    study.headline(
        "emse_method",
        expected.get(study.parameters.method),
        "Expected error of the chosen method on simulated lists",
    )
    study.headline(
        "correction_saves",
        _saving(expected) if suits else None,
        "Per cent of the expected error that CMIE's correction saves",
    )
    study.headline(
        "cmie_wins", won["CMIE"].mean() if suits else None, "Share of simulated lists on which CMIE is best"
    )


def _best_on_example(study: Study, values: np.ndarray) -> None:
    """The paper speaks only of n = 9, so only a loss at that sample size can refute it."""
    n = study.parameters.n
    lead, reason = _cmie_on_example(study, values, n)
    as_in_paper, of_paper = _cmie_on_example(study, values, EXAMPLE.n)
    if lead is None and as_in_paper is None:
        study.leave_unchecked("best_on_example", f"It needs the rows that were left out. {reason}")
        return
    if n != EXAMPLE.n:
        reason += f" The paper claims it only for n = {EXAMPLE.n}. {of_paper}"
    elif study.applies("mse"):
        limit = systematic.cmie_threshold("CMSS", EXAMPLE.size, n, EXAMPLE.slope)
        reason += (
            " One list can mislead, though. By the paper's own inequality (4.3), the correction pays on "
            f"average if the noise variance is below {limit:.2f}, and the example has {EXAMPLE.noise**2:.2f}."
        )
    study.conclude(
        "best_on_example",
        supported=as_in_paper is None or as_in_paper >= 0,
        fully=lead is not None and lead > 0,
        value=lead,
        reason=reason,
    )


def _cmie_on_example(study: Study, values: np.ndarray, n: int) -> tuple[float | None, str]:
    """CMIE's lead over its best rival, and a sentence that gives both errors."""
    if rule := systematic.unmet_rule("CMIE", len(values), n):
        return None, f"CMIE cannot take {n} of these {len(values)} values: {rule}."
    mse = study.step([], systematic.compare, values, n)["MSE"]
    rival = mse.drop("CMIE").index[0]
    return mse[rival] - mse["CMIE"], (
        f"For {n} of these {len(values)} values, CMIE has {number(mse['CMIE'], 4)}, and the best of its "
        f"{len(mse) - 1} rivals has {number(mse[rival], 4)}."
    )


def _one_list_cannot_rank(study: Study, won: pd.DataFrame) -> None:
    leader = won.mean().idxmax()
    share = montecarlo.proportion(won[leader])
    study.conclude(
        "one_list_cannot_rank",
        supported=share.value <= 0.5,
        value=share.value,
        se=share.se,
        turns_at=0.5,
        reason=f"The most frequent winner, {inputs.in_words(str(leader))}, is best on {share.value:.1%} of "
        f"{len(won):,} simulated lists (standard error {share.se:.1%}).",
    )


def _little_to_correct(study: Study, expected: pd.Series) -> None:
    study.conclude(
        "little_to_correct",
        supported=_saving(expected) < _SMALL,
        value=_saving(expected),
        reason=f"The expected error is {number(expected['CMIE'])} with the correction, and "
        f"{number(expected['CMSS'])} without it.",
    )


def _nearly_best(study: Study, expected: pd.Series) -> None:
    excess = 100 * (expected["CMIE"] / expected.min() - 1)
    study.conclude(
        "nearly_best",
        supported=excess < _SMALL,
        value=round(excess, 9),
        reason=f"CMIE's expected error is {number(expected['CMIE'])}, and the lowest of all "
        f"{len(expected)} methods is {number(expected.min())}.",
    )


def _saving(expected: pd.Series) -> float:
    """CMSS takes the same units as CMIE, and does not correct."""
    return 100 * (1 - expected["CMIE"] / expected["CMSS"])


def _expected_errors(recipe: Recipe) -> pd.Series:
    designs, trend = systematic.suitable_designs(recipe.size, recipe.n), recipe.trend
    return pd.Series({name: design.expected_mse(trend, recipe.noise**2) for name, design in designs.items()})


def _winners(recipe: Recipe, rng: np.random.Generator) -> pd.DataFrame:
    return systematic.best_on_each(recipe.lists(2000, rng), recipe.n)
