"""The headline results, and the conclusions and answers that a choice can move."""

import numpy as np
import pandas as pd

from statpapers.methods.multistate import curves, discrete, selection
from statpapers.methods.multistate.fitting import Fit
from statpapers.methods.multistate.hazards import Weibull
from statpapers.methods.multistate.models import Model, known
from statpapers.notebook import Study
from statpapers.papers.sjlife_multistate import inputs, simulations
from statpapers.papers.sjlife_multistate.inputs import FollowUp

_ONSET, _DEATH = 0.02, 0.01  # the yearly rates of the well in the EM example
_NEAR = 0.05  # an estimate within this share of the truth counts as right


def judge(study: Study, simulated: Fit) -> None:
    """`simulated` is the fit to the survivors who were seen once, which no choice of the map affects."""
    follow_up = inputs.follow_up(study)
    study.headline("onsets", "exact" if follow_up.exact else "visits", "How the onsets are dated")
    best = _model(study, follow_up)
    incidence = _incidence(study, follow_up, best)
    if not follow_up.examinations.empty:
        _last_period(study, follow_up.examinations)
    if not study.own_data:
        _simulated_headlines(study, simulated)
        _em(study)
        _most_men_fall_ill(study, incidence, follow_up.horizon)
        _women_fall_ill_less(study, best)


def _model(study: Study, follow_up: FollowUp) -> Fit:
    given, seen, traits = study.parameters, follow_up.seen, follow_up.covariates
    changes = given.onset_changes, given.death_changes, given.death_ill_changes
    forms = {
        "Exponential": Model(),
        "Piecewise, Markov": selection.piecewise(seen, *changes),
        "Piecewise, semi-Markov": selection.piecewise(seen, *changes, semi_markov=True),
        "Weibull, Markov": Model(Weibull(), Weibull(), Weibull()),
        "Weibull, semi-Markov": Model(Weibull(), Weibull(), Weibull(), semi_markov=True),
    }
    if traits.empty:
        candidates = study.step([], selection.fit_each, forms, seen)
    else:
        candidates = study.step([], selection.fit_each, forms, seen, traits, given.covariates_on)

    if given.model == "auto":
        name, best = study.step([], selection.choose, candidates, seen, traits)
    else:
        name = inputs.MODELS[given.model]
        best = candidates[name]
    inputs.require_maximum(best, name)
    study.headline("model", name, "Model for the curves")
    study.headline("aic", best.aic, "AIC of the model for the curves")
    study.headline("piecewise_aic", candidates["Piecewise, Markov"].aic, "AIC of the piecewise Markov model")
    return best


def _incidence(study: Study, follow_up: FollowUp, best: Fit) -> pd.DataFrame:
    """Each group's cumulative incidence of the first condition at the horizon, with its limits."""
    options = {"start": follow_up.times[0], "level": study.parameters.level}
    rows = {}
    for group, members in follow_up.members.items():
        typical = follow_up.covariates.loc[members, best.process.model.covariates].mean().to_dict()
        band = study.step([], curves.bands, best, [follow_up.horizon], typical, **options)
        rows[group] = [part.incidence[0, 0] for part in (band.estimate, band.lower, band.upper)]
    table = pd.DataFrame(rows, ["estimate", "lower", "upper"])

    by_size = sorted(table, key=lambda group: -follow_up.members[str(group)].sum())
    largest, smallest = table[by_size[0]], table[by_size[-1]]
    what = "incidence" if len(follow_up.seen.conditions) == 1 else "incidence of the first condition"
    what = f"cumulative {what} at the horizon"
    study.headline("incidence", largest["estimate"], f"Fitted {what}, in the largest group")
    study.headline("incidence_lower", largest["lower"], f"Lower limit of the {what}, in the largest group")
    study.headline("incidence_upper", largest["upper"], f"Upper limit of the {what}, in the largest group")
    study.headline("incidence_smallest", smallest["estimate"], f"Fitted {what}, in the smallest group")
    return table


def _last_period(study: Study, exams: pd.DataFrame) -> None:
    given, columns = study.parameters, (exams["period"], exams["ill"], exams["group"])
    options = {"person": exams["person"], "level": given.level, "replicates": given.bootstraps}
    fitted = study.step([], discrete.fit, *columns)
    lower, _ = study.step([], discrete.bootstrap, *columns, **options, rng=study.rng("bootstrap"))
    group = exams["group"].mode()[0]
    what = "in the last period, in the group with most visits"
    study.headline("last_prevalence", fitted.prevalence.loc[group].iloc[-1], f"Prevalence by EM {what}")
    study.headline(
        "last_prevalence_lower",
        lower.prevalence.loc[group].iloc[-1],
        f"Lower bootstrap limit of the prevalence {what}",
    )


def _simulated_headlines(study: Study, simulated: Fit) -> None:
    given = study.parameters
    trials = study.step(
        [], simulations.bias_and_coverage, 5, given.replicates, given.level, study.rng("visits every 5")
    )
    study.headline(
        "visit_date_bias",
        trials.loc[("Onset rate", "Visit date"), "Bias (%)"],
        "Simulated bias of the onset rate when a five-yearly visit is taken for the onset (%)",
    )
    study.headline(
        "simulated_hazard_ratio",
        simulated.process.values["well → ill", "hazard ratio, at risk"],
        "Hazard ratio from simulated survivors who are seen once (truth: 2.5)",
    )


def _em(study: Study) -> None:
    """The paper calls its p a prevalence, and offers its λ as the onset rates of the illness-death model."""
    ratio, years = study.parameters.death_ratio, simulations.YEARS
    found, prevalence, incidence = study.step([], _em_example, ratio)
    rate = -np.log(1 - found) / years
    study.headline("em_onset_rate", rate, f"Mean yearly onset rate in the EM example (truth: {_ONSET})")
    study.conclude(
        "em",
        supported=abs(found / prevalence - 1) < _NEAR,
        fully=abs(rate / _ONSET - 1) < _NEAR,
        value=rate / _ONSET,
        reason="It estimates the share of the living who are ill, which the paper rightly calls a "
        "prevalence. That gives the onset rate only if the ill die as fast as the well. In our example "
        f"their death rate is {ratio:g} times that of the well. At {years} years it finds {found:.0%} ill, "
        f"where the prevalence is {prevalence:.0%} and the cumulative incidence {incidence:.0%}. Its mean "
        f"onset rate is {rate / _ONSET:.2f} times the true one.",
    )


def _em_example(death_ratio: float) -> tuple[float, float, float]:
    """EM's last prevalence, the true one and the cumulative incidence.

    In each year 1,000 survivors are seen, and exactly the expected number of them are ill.
    """
    years = np.arange(1, simulations.YEARS + 1)
    true = curves.curves(known(Model(), [[_ONSET], [_DEATH], [_DEATH * death_ratio]]), years)
    is_ill = np.arange(1000) < np.round(1000 * true.prevalence[0])[:, None]
    found = discrete.fit(np.repeat(years, 1000), is_ill.ravel()).prevalence
    return found.to_numpy()[0, -1], true.prevalence[0, -1], true.incidence[0, -1]


def _most_men_fall_ill(study: Study, incidence: pd.DataFrame, horizon: float) -> None:
    if "men" not in incidence or incidence["men"].isna().any():
        study.leave_unchecked("most_men", "It needs a curve for the men.")
        return
    estimate, lower, upper = incidence["men"]
    study.conclude(
        "most_men",
        supported=estimate > 0.5,
        fully=lower > 0.5,
        value=estimate,
        reason=f"By year {horizon:g} it is {estimate:.0%}, with limits of {lower:.0%} to {upper:.0%}.",
    )


def _women_fall_ill_less(study: Study, best: Fit) -> None:
    estimates = best.estimates(study.parameters.level).dropna()
    key = ("well → ill", "hazard ratio, female")
    if key not in estimates.index:
        study.leave_unchecked("women", "It needs a hazard ratio of onset for women.")
        return
    ratio, lower, upper = (estimates[column][key] for column in ("estimate", "lower", "upper"))
    study.conclude(
        "women",
        supported=ratio < 1,
        fully=upper < 1,
        value=upper,
        reason=f"Their hazard ratio is {ratio:.2f}, with limits of {lower:.2f} to {upper:.2f}.",
    )
