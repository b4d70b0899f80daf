"""The library's results, arranged as the report's tables and sentences."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import optimize

from statpapers.methods.multistate import curves, discrete, fitting, selection
from statpapers.methods.multistate.curves import Bands
from statpapers.methods.multistate.discrete import Incidence
from statpapers.methods.multistate.fitting import Fit
from statpapers.methods.multistate.hazards import Piecewise
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Model, Process
from statpapers.notebook import listed
from statpapers.papers.sjlife_multistate.inputs import FollowUp

CURVES = {"incidence": "Cumulative incidence", "prevalence": "Prevalence", "survival": "Survival"}
PLAIN_NAMES = {
    "hazard ratio, female": "hazard ratio, women to men",
    "hazard ratio, donor_age": "hazard ratio, a year of the donor's age",
}

Fits = Mapping[str, Fit]


def people(follow_up: FollowUp) -> pd.DataFrame:
    """How many of each group had each kind of history."""
    seen = follow_up.seen
    ill, ill_on_entry = seen.condition > 0, np.isnan(seen.last_well)
    unknown = ~ill & (seen.last_well < seen.end)
    kinds = {
        "People": np.ones(len(seen), dtype=bool),
        "Entered after time 0": seen.entry > 0,
        "Ill on entry": ill_on_entry,
        "Found ill later": ill & ~ill_on_entry,
        "Died, known to be ill": seen.dead & ill,
        "Died, known to be well": seen.dead & ~ill & ~unknown,
        "Died, illness unknown": seen.dead & unknown,
    }
    rarer = {
        "Alive at the end, illness unknown": ~seen.dead & unknown,
        "Illness unknown on entry": seen.doubtful,
    }
    marks = pd.DataFrame(kinds | {name: mark for name, mark in rarer.items() if mark.any()})
    counts = {group: marks[members].sum() for group, members in follow_up.members.items()}
    return pd.DataFrame(counts).rename_axis("Number")


def estimates(fit: Fit, level: float) -> pd.DataFrame:
    table = fit.estimates(level).set_axis(["Estimate", "s.e.", "Lower", "Upper", "Status"], axis=1)
    return table.rename_axis(["Transition", "Parameter"])


def without_idle_status(table: pd.DataFrame) -> pd.DataFrame:
    """The status is worth a column only if some estimate is unusual."""
    return table.drop(columns="Status") if (table["Status"] == "estimated").all() else table


def state_shares(fit: Fit, follow_up: FollowUp) -> pd.DataFrame:
    """The chance of each state at the horizon."""
    then = curves.bands(fit, [follow_up.horizon], start=follow_up.times[0]).estimate
    return pd.DataFrame({"Well": then.well, "Ill": then.ill.sum(), "Dead": 1 - then.survival})


def change_points(markov: Model, semi_markov: Model) -> str:
    """The piecewise models' change points, as a sentence."""
    hazards = (markov.onset, markov.death, markov.death_ill, semi_markov.death_ill)
    onset, death, death_ill, since_onset = (
        listed(f"{point:g}" for point in hazard.change_points) or "none"
        for hazard in hazards
        if isinstance(hazard, Piecewise)
    )
    restarted = "" if since_onset == death_ill else f" ({since_onset} if the clock restarts)"
    return (
        f"The change points are {onset} for onset, {death} for death while well, and {death_ill} for death"
        f" while ill{restarted}."
    )


def models(plain: Fits, candidates: Fits) -> pd.DataFrame:
    rows = {
        key: [fit.parameters, -2 * fit.log_likelihood, fit.aic, fit.converged, selection.is_usable(fit)]
        for key, fit in _every_fit(plain, candidates).items()
    }
    index = pd.MultiIndex.from_tuples(rows, names=["Model", "Covariates"])
    return pd.DataFrame(list(rows.values()), index, ["Parameters", "−2 log L", "AIC", "Converged", "Usable"])


def all_estimates(plain: Fits, candidates: Fits, level: float) -> pd.DataFrame:
    parts = {key: estimates(fit, level) for key, fit in _every_fit(plain, candidates).items()}
    return pd.concat(parts, names=["Model", "Covariates"])


def ratio_tests(plain: Fits, candidates: Fits, chosen: str) -> pd.DataFrame:
    """Each form against constant rates, and the chosen one against itself without covariates."""
    constant, *others = candidates
    pairs = {f"{name} against constant rates": (candidates[constant], candidates[name]) for name in others}
    if candidates is not plain:
        pairs[f"{chosen}: covariates against none"] = (plain[chosen], candidates[chosen])
    rows = []
    for smaller, larger in pairs.values():
        test = fitting.ratio_test(smaller, larger)
        rows.append(
            [test.statistic, test.freedom, test.p_value, selection.is_usable(larger) and test.freedom > 0]
        )
    return pd.DataFrame(
        rows, pd.Index(pairs, name="Test"), ["Chi-squared", "Degrees of freedom", "p", "Usable"]
    )


def cautions(best: Fit, as_asked: Fit) -> list[str]:
    """What a reader must know before trusting this fit. `as_asked` is the fit before any term was dropped."""
    found = []
    dropped = as_asked.process.values.index.difference(best.process.values.index, sort=False)
    if len(dropped):
        terms = "; ".join(f"{transition} {name}" for transition, name in dropped)
        found.append(
            f"The data do not determine these terms of the model, so they were dropped: {terms}. A rate that "
            f"lost its shape is constant. The simpler model has an AIC of {best.aic:,.1f}."
        )
    statuses = best.estimates()["status"]
    unusual = [
        f"{transition} {name} is {status}"
        for (transition, name), status in zip(statuses.index, statuses, strict=True)
        if status != "estimated"
    ]
    if unusual:
        found.append(
            f"The data do not give an ordinary estimate of everything: {'; '.join(unusual)}. The other "
            "limits take a zero or infinite value as known, and p-values are rough."
        )
    return found


def at_horizon(bands: Mapping[str, Bands], follow_up: FollowUp) -> pd.DataFrame:
    """Each curve of each group at the horizon, with its limits."""
    at, rows = np.searchsorted(follow_up.times, follow_up.horizon), {}
    for group, band in bands.items():
        for curve, title in CURVES.items():
            parts = [getattr(part, curve)[..., at] for part in (band.estimate, band.lower, band.upper)]
            limits = np.column_stack(parts)
            for condition, values in zip(follow_up.seen.conditions, limits, strict=False):
                rows[f"{title}, {condition}" if len(limits) > 1 else title, group] = values
    return pd.DataFrame(rows, ["Estimate", "Lower", "Upper"]).T.rename_axis(["Curve", "Group"]).sort_index()


def incidence_in_words(outlook: pd.DataFrame, level: float) -> str:
    """The cumulative incidences of `at_horizon`, as running text. It is empty if the data leave them open."""
    phrases: list[str] = []
    for (curve, group), estimate, lower, upper in outlook.dropna().itertuples():
        if curve.startswith(CURVES["incidence"]):
            whose = [name for name in (curve.partition(", ")[2], group) if name not in ("", "everyone")]
            limits = f"{_percent(lower)} to {_percent(upper)}"
            if _percent(upper) == "0%" or lower == upper:
                limits = "too few cases for limits"
            elif not phrases:
                limits = f"{100 * level:g}% limits {limits}"
            phrases.append(f"{_percent(estimate)}{' for ' if whose else ''}{', '.join(whose)} ({limits})")
    return listed(phrases)


def can_lead(counted: pd.DataFrame | None, seen: Histories) -> bool:
    """Whether the Aalen-Johansen table reaches the horizon in every group, and all entered together.

    Late entries can leave so few at risk early on that it is erratic.
    """
    if counted is None or np.ptp(seen.entry):
        return False
    return bool(counted.filter(like=CURVES["incidence"], axis=0).notna().all(axis=None))


def entry_shares(fit: Fit) -> pd.DataFrame:
    states = pd.Index(["well", *fit.process.conditions], name="State on entry")
    return pd.DataFrame({"Share": fit.entry_shares}, states)


def without_onsets(by_period: pd.DataFrame) -> pd.DataFrame:
    """The table of `by_period` with its chances of onset left blank."""
    return by_period.assign(**{name: np.nan for name in by_period if str(name).endswith("λ")})


def by_period(follow_up: FollowUp, fitted: Incidence, lower: Incidence, upper: Incidence) -> pd.DataFrame:
    """The discrete model beside the shares that were seen."""
    table = follow_up.examinations.groupby(["group", "period"])["ill"].agg(["size", "mean"])
    table = table.set_axis(["Visits", "Share ill"], axis=1)
    for title, symbol, part in [("Prevalence", "p", "prevalence"), ("Chance of onset", "λ", "chances")]:
        for heading, result in [(title, fitted), ("Lower", lower), ("Upper", upper)]:
            table[f"{heading} {symbol}"] = getattr(result, part).stack()
    return table.rename(index=follow_up.spans, level=1).rename_axis(["Group", "Period"])


def odds_ratios(fitted: Incidence, lower: Incidence, upper: Incidence) -> pd.DataFrame:
    columns = {"Odds ratio": fitted.odds_ratios, "Lower": lower.odds_ratios, "Upper": upper.odds_ratios}
    return pd.DataFrame(columns).iloc[1:].rename_axis("Group")


def beside_truth(truth: Process, fits: Fits) -> pd.DataFrame:
    """The estimates of each design, with their standard errors."""
    table = pd.DataFrame({"Truth": truth.values})
    for design, fit in fits.items():
        table[[design, f"{design}, s.e."]] = fit.estimates()[["estimate", "se"]]
    return table.rename_axis(["Transition", "Parameter"])


def isotonic(seen_once: Histories) -> pd.DataFrame:
    """EM for one group, beside the closest rising sequence to the shares that were seen ill."""
    alive = seen_once.take(~seen_once.dead)
    period = (alive.end // 3).astype(int)
    table = (
        pd.Series(alive.condition)
        .groupby(period)
        .agg(["size", "mean"])
        .set_axis(["Seen", "Share ill"], axis=1)
    )
    table["EM"] = discrete.fit(period, alive.condition).prevalence.iloc[0]
    table["Isotonic regression"] = optimize.isotonic_regression(table["Share ill"], weights=table["Seen"]).x
    return table.set_axis(pd.Index([f"{3 * k} to {3 * k + 3}" for k in table.index], name="Years"))


def _percent(share: float) -> str:
    """In whole percents, or to two digits if the share is small."""
    return f"{share:.0%}" if share >= 0.1 else f"{100 * round(share, 6):.2g}%"


def _every_fit(plain: Fits, candidates: Fits) -> dict[tuple[str, str], Fit]:
    """By form, and by whether there are covariates. Without any, the candidates are the plain fits."""
    fits = {}
    for name in plain:
        fits[name, "no"] = plain[name]
        if candidates is not plain:
            fits[name, "yes"] = candidates[name]
    return fits
