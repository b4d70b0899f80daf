"""The headline results, and the judgements that rest on the simulation, under any choices."""

from functools import partial

import numpy as np
import pandas as pd

from statpapers.methods.montecarlo import average
from statpapers.methods.smallarea.bayes.posterior import Chains
from statpapers.methods.smallarea.nonprobability import area_means, neighbours, strata, weights
from statpapers.notebook import Study, listed, number
from statpapers.papers.bmi_small_areas import answer, inputs, simulations, tables

REGRESSION, PREFERRED = "BHF", "Doubly robust"
Trials = dict[str, pd.DataFrame]  # the scores of each trial, by kind of selection

_TOO_OFTEN = 1.5  # intervals that miss this many times as often as their level allows
_WITH_LINKS = ("Neighbours", "Neighbours and outliers", "Unusual strata", "Clustered strata")
_WITH_OUTLIERS = ("Outliers", "Neighbours and outliers", "Unusual strata", "Clustered strata")
_NOT_SIMULATED = (
    "response",
    "area",
    "weight",
    "covariates",
    "band_widths",
    "categories",
    "areas",
    "share",
    "target",
    "chains",
    "draws",
    "warmup",
)


def judge(study: Study) -> None:
    survey = inputs.survey(study)
    if study.own_data:
        answer.headlines(study, survey)
    _headlines_of_the_fits(study, _fits(study, survey))
    if not study.own_data:
        trials = _trials(study)
        scores = pd.concat({name: simulations.averaged(found) for name, found in trials.items()})
        scores = scores.droplevel("Weights").rename_axis(["Selection", "Method"])
        _headlines_of_the_simulation(study, scores)
        _beats_regression(study, trials, scores)
        _answers(study, scores)


def lowest_coverage(level: float) -> float:
    """Intervals that cover less than this miss too often."""
    return max(1 - _TOO_OFTEN * (1 - level), level / _TOO_OFTEN)


def ignored(study: Study) -> str:
    """A sentence on the changed parameters that the simulation does not follow, if there are any."""
    names = [f"'{name}'" for name in _NOT_SIMULATED if study.changed(name)]
    return f" The simulation ignores the change to {listed(names)}." if names else ""


def error_gap(trials: pd.DataFrame) -> tuple[float, float]:
    """The preferred model's root MSE less the regression's, and its standard error by the delta method."""
    preferred, regression = (trials["MSE"].xs(code).to_numpy() for code in (PREFERRED, REGRESSION))
    first, second = np.sqrt(preferred.mean()), np.sqrt(regression.mean())
    return first - second, float(average(preferred / (2 * first) - regression / (2 * second)).se)


def in_words(selection: str) -> str:
    return "BMI does not affect who joins" if selection == "Ignorable" else f"the {selection.lower()}"


def _fits(study: Study, survey: inputs.Survey) -> pd.DataFrame:
    """The lesson's fits, by the same steps."""
    given, both, tie_breaker = study.parameters, survey.both, study.rng("prepare")
    layers = strata.stratify(both, survey.widths, rng=tie_breaker)
    raw = {
        "Equal": weights.equal(layers),
        "Unequal": weights.imputed(both, layers, given.matching, rng=tie_breaker),
    }
    graph = study.step([], neighbours.link, both.y, layers, given.threshold, rng=tie_breaker)
    run = Chains(given.chains, given.draws, given.warmup)

    def fit(model: str, kind: str) -> area_means.Estimates:
        final = weights.finish(raw[kind], given.fence)
        links = graph.matrix if model in _WITH_LINKS else None
        prior = {"most_outliers": given.most_outliers} if model in _WITH_OUTLIERS else {}
        estimate = partial(area_means.estimate, model, both, final, layers.nps, links, **prior)
        rng = study.rng(area_means.CODES[model] + kind)
        return study.step([], estimate, chains=run, level=given.level, log=given.log_response, rng=rng)

    is_continuous = tables.is_continuous(both.y)
    models = [model for model in area_means.CODES if is_continuous or model not in _WITH_OUTLIERS]
    return tables.by_area(both, [{kind: fit(model, kind) for kind in raw} for model in models])


def _trials(study: Study) -> Trials:
    """The lesson's trials, with only the two fits that are judged."""
    given, people = study.parameters, inputs.population(study)
    recipe = simulations.Recipe(
        given.matching,
        given.fence,
        given.threshold,
        given.level,
        models=(REGRESSION, PREFERRED),
        kinds=("Unequal",),
        log=given.log_response,
        most_outliers=given.most_outliers,
        yardsticks=False,
    )
    tilts = {
        "Ignorable": 1,
        "Heavier join more": 1 + given.selection,
        "Heavier join less": 1 - given.selection,
    }
    repeat = partial(simulations.each_trial, people, recipe, given.replicates)
    return {name: study.step([], repeat, study.rng(name), tilt=tilt) for name, tilt in tilts.items()}


def _headlines_of_the_fits(study: Study, results: pd.DataFrame) -> None:
    comparison = tables.comparison(results, study.parameters.target)
    means = comparison["PM, unequal"]
    study.headline("bhf_mean", means[REGRESSION], "Average area mean, regression with unequal weights")
    study.headline(
        "doubly_robust_mean", means.get(PREFERRED), "Average area mean, preferred model with unequal weights"
    )
    if not study.own_data or study.given("target"):
        study.headline(
            "bhf_nearer",
            comparison.at[REGRESSION, "RD (%)"],
            "How much nearer to the target unequal weights bring the regression's mean (%)",
        )
    study.headline("largest_rhat", results["R-hat"].max(), "Largest R-hat of an area mean")
    study.headline("smallest_ess", results["ESS"].min(), "Smallest effective sample size of an area mean")


def _headlines_of_the_simulation(study: Study, scores: pd.DataFrame) -> None:
    fair, when = scores.xs("Ignorable"), "if BMI does not affect who joins"
    for code, name in {REGRESSION: "regression", PREFERRED: "preferred model"}.items():
        for column, measure in {"Root MSE": "root MSE", "Bias": "bias", "Coverage": "coverage"}.items():
            label = f"Simulated {measure} of the {name}, {when}"
            study.headline(f"{tables.key(code)}_{tables.key(measure)}", fair.at[code, column], label)
    study.headline(
        "bhf_selection_bias",
        scores.at[("Heavier join more", REGRESSION), "Bias"],
        "Simulated bias of the regression, if the heavier join more",
    )


def _beats_regression(study: Study, trials: Trials, scores: pd.DataFrame) -> None:
    """The paper's own scores decide whether it is supported. Our simulation can only qualify it."""
    printed = study.printed("table8_ratios")
    preferred, regression = printed.loc["RS & S-R-RE (SS)"], printed.loc["Covariates (BHF)"]
    gaps = {name: error_gap(found) for name, found in trials.items()}
    gap, se = max(gaps.values(), key=lambda pair: pair[0] - pair[1])
    error = scores["Root MSE"]
    each = listed(
        f"{error[name, PREFERRED]:.2f} against {error[name, REGRESSION]:.2f} when {in_words(name)}"
        for name in trials
    )
    study.conclude(
        "beats_regression",
        supported=(preferred > regression).all(),
        fully=gap <= se,
        value=gap,
        se=se,
        turns_at=se,
        reason=f"On the paper's two scores, its preferred model has {preferred['RD']:.0f}% and "
        f"{preferred['RP']:.0f}%, and the regression {regression['RD']:.0f}% and {regression['RP']:.0f}%. "
        "Neither score measures nearness to the truth. In our simulation on another survey, the preferred "
        f"model's typical error against the regression's is {each}.{ignored(study)} A gap has a standard "
        f"error of up to {max(se for _, se in gaps.values()):.2f}.",
    )


def _answers(study: Study, scores: pd.DataFrame) -> None:
    given = study.parameters
    bar = lowest_coverage(given.level)
    rule = f"{ignored(study)} At the {100 * given.level:g}% level, we ask for {bar:.1%}.".lstrip()
    regression, preferred = scores.loc["Ignorable", REGRESSION], scores.loc["Ignorable", PREFERRED]
    study.conclude(
        "regression_covers",
        supported=regression["Coverage"] >= bar,
        value=regression["Coverage"],
        se=regression["s.e. of coverage"],
        turns_at=bar,
        reason=f"They hold {regression['Coverage']:.1%} of the true means. {rule}",
    )
    study.conclude(
        "preferred_misses",
        supported=preferred["Coverage"] < bar,
        value=preferred["Coverage"],
        se=preferred["s.e. of coverage"],
        turns_at=bar,
        reason=f"They hold {preferred['Coverage']:.1%} of the true means, with a bias of "
        f"{number(preferred['Bias'], 2)}. The paper's intervals are about twice as wide as our default "
        f"run's. Doubled, these would hold {preferred['Coverage if twice as wide']:.1%}. {rule}",
    )

    tilted = scores.xs(REGRESSION, level="Method").drop("Ignorable")
    coverage = tilted["Coverage"]
    each = listed(f"{share:.1%} when {in_words(str(name))}" for name, share in coverage.items())
    study.conclude(
        "selection_misleads",
        supported=(coverage < bar).any(),
        fully=(coverage < bar).all(),
        value=coverage.max(),
        se=tilted.at[coverage.idxmax(), "s.e. of coverage"],
        turns_at=bar,
        reason=f"If a standard deviation of BMI changes the chance of joining by {100 * given.selection:g}%, "
        f"they hold {each}. {rule}",
    )
