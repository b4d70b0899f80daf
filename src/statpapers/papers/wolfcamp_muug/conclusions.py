"""The headline results, and the conclusions that an analyst's choices can move."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from statpapers.errors import InputError
from statpapers.methods.sampling import beliefs, kriging, muug, muug_planning, regions
from statpapers.notebook import Study, number
from statpapers.papers.wolfcamp_muug import example, inputs
from statpapers.papers.wolfcamp_muug.inputs import Survey

_MODELS = ("a constant", "a plane", "a quadratic", "a cubic", "a quartic")
_DRAWS = 100


@dataclass(frozen=True)
class Analysis:
    """A survey's MU-UG estimate, and the average of the belief model when it is fitted to all points."""

    survey: Survey
    region: regions.Region
    belief: beliefs.LinearModel
    result: muug.Estimate
    model_based: float


def judge(study: Study) -> None:
    found = _analysis(study, inputs.survey(study))
    errors = study.step([], example.mse_by_budget, study.parameters.bend, range(4, 121))
    _headlines(study, found, errors)
    _gains(study, errors)
    if not study.own_data:
        _aquifer(study, found)
        _between(study, found)


def _analysis(study: Study, survey: Survey) -> Analysis:
    region = study.step([], regions.box, survey.lower, survey.upper)
    belief = beliefs.polynomial(study.parameters.degree, coded_on=region)
    result = _estimate(survey, belief, region)
    if study.own_data and regions.is_uneven(survey.x[~survey.fixed], region.lower, region.upper):
        result = result.widened(study.step([], kriging.average, belief, region, survey.x, survey.y))
    coefficients = belief.fit(survey.x.to_numpy(), survey.y.to_numpy())
    return Analysis(survey, region, belief, result, region.mean(belief.basis) @ coefficients)


def _estimate(survey: Survey, belief: beliefs.LinearModel, region: regions.Region) -> muug.Estimate:
    x, y, fixed = survey.x.to_numpy(), survey.y.to_numpy(), survey.fixed
    return muug.estimate(belief, region, x[fixed], y[fixed], x[~fixed], y[~fixed])


def _headlines(study: Study, found: Analysis, errors: pd.DataFrame) -> None:
    given, result = study.parameters, found.result
    low, high = result.confidence_interval(given.level)
    bias = study.step([], _simulated_bias, given.bend, given.replicates, study.rng("curved"))

    study.headline("estimate", result.value, "MU-UG estimate of the average")
    study.headline("standard_error", result.se, "Standard error of the MU-UG estimate")
    study.headline("lower_limit", low, "Lower limit of the interval for the average")
    study.headline("upper_limit", high, "Upper limit of the interval for the average")
    study.headline("model_based", found.model_based, "Average of the model fitted to all points")
    study.headline("plain_mean", found.survey.y.mean(), "Plain mean of the points in the region")
    study.headline("region", found.survey.where, "Region")
    study.headline(
        "planned_error", _planned_error(study, found), "Standard error of the planned survey, with unit noise"
    )
    study.headline(
        "gain_over_model",
        errors.at[20, "Model-based"] / errors.at[20, "MU-UG"],
        "Model-based MSE over MU-UG's, with 20 points on the made-up curve",
    )
    study.headline("simulated_bias", bias, "Simulated bias of MU-UG on the made-up curve")


def _simulated_bias(bend: float, replicates: int, rng: np.random.Generator) -> float:
    return example.experiment(bend, 2, 8, replicates, rng).estimates.mean() - (1 + bend / 3)


def _planned_error(study: Study, found: Analysis) -> float | None:
    points = max(study.parameters.budget, len(found.result.coefficients) + 2)
    try:
        plan = study.step([], muug_planning.plan, points, found.belief, found.region, rng=study.rng("plan"))
    except InputError:  # the lesson says why there is no plan
        return None
    return plan.variance**0.5


def _gains(study: Study, errors: pd.DataFrame) -> None:
    """Section 4 warns that a nearly right model can win, so losing to the model alone is no failure."""
    ratios = errors[["SRS", "Model-based"]].div(errors["MU-UG"], axis=0)
    margin = ratios.min(axis=1)
    lost = margin.index[margin <= 1]
    if lost.empty or lost.max() < 120:
        wins = f"beats both rivals at every size from {max(lost, default=3) + 1} to 120 points"
    else:
        wins = "does not beat both rivals even with 120 points"
    study.conclude(
        "gains",
        supported=(ratios["SRS"] > 1).any(),
        fully=margin.loc[10:].min() > 1,
        value=margin.loc[10:].min(),
        reason=f"If a line is believed and the truth has the bend {study.parameters.bend:g}, the method "
        f"{wins}. With 20 points, a random sample has {ratios.at[20, 'SRS']:.2f} times its mean squared "
        f"error, and the model alone {ratios.at[20, 'Model-based']:.2f} times. The paper says itself that it "
        "can lose if the model is nearly right.",
    )


def _aquifer(study: Study, found: Analysis) -> None:
    """The printed average is that of the paper's rectangle, so another region is no test of it."""
    if study.changed("lower", "upper", "covariates", "response"):
        try:
            found = _analysis(study, inputs.in_the_papers_rectangle(study))
        except InputError as error:
            study.leave_unchecked("aquifer", f"Too few wells are left in the paper's rectangle. {error}")
            return
    result, (chance, of_the_draw) = found.result, _chance(study, found)
    gap = (result.value - study.printed("example2")["MU-UG estimate"]) / result.se
    study.conclude(
        "aquifer",
        supported=abs(gap) < 2,
        fully=abs(gap) < 1,
        value=gap,
        se=chance / result.se,
        turns_at=(-2, -1, 1, 2),
        reason=f"For that rectangle, with {_MODELS[study.parameters.degree]} as the belief, the public data "
        f"give {number(result.value, 1)} feet (standard error {result.se:.1f}), which is {abs(gap):.2f} "
        "standard errors from the paper's figure. As the paper says, it only pretends that the wells are a "
        f"random sample.{of_the_draw}",
    )


def _between(study: Study, found: Analysis) -> None:
    """An estimate that lies outside by less than its standard error is a tie."""
    result, mean, (chance, of_the_draw) = found.result, found.survey.y.mean(), _chance(study, found)
    low, high = sorted([found.model_based, mean])
    inside = min(result.value - low, high - result.value) / result.se
    coincide = " The model is a constant, so those two coincide." * (study.parameters.degree == 0)
    tie = " It lies outside, but by less than its standard error." * bool(-1 < inside < 0)
    study.conclude(
        "between",
        supported=inside > -1,
        fully=inside >= 0,
        value=inside,
        se=chance / result.se,
        turns_at=(-1, 0),
        reason=f"The estimate is {number(result.value, 1)} (standard error {result.se:.1f}), against "
        f"{number(found.model_based, 1)} for the model alone and {number(mean, 1)} for the plain mean."
        f"{coincide}{tie}{of_the_draw}",
    )


def _chance(study: Study, found: Analysis) -> tuple[float, str]:
    """If the fixed wells were drawn, the estimate's standard deviation over draws, and a sentence on it."""
    if study.parameters.model_point:
        return 0.0, ""
    spread = study.step([], _over_draws, found.survey, found.belief, found.region, study.rng("other draws"))
    return spread, (
        f" The {found.survey.fixed.sum()} fixed wells were drawn at random. Over {_DRAWS} such draws, the "
        f"estimate has a standard deviation of {spread:.1f}."
    )


def _over_draws(
    survey: Survey, belief: beliefs.LinearModel, region: regions.Region, rng: np.random.Generator
) -> float:
    others = (replace(survey, fixed=rng.permutation(survey.fixed)) for _ in range(_DRAWS))
    return float(np.std([_estimate(other, belief, region).value for other in others], ddof=1))
