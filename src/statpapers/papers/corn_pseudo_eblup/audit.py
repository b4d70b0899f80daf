"""Shin and Shin's formulas and statements, each against a route that does not use it."""

import numpy as np
import pandas as pd
from scipy import optimize

from statpapers.methods.montecarlo import average
from statpapers.methods.smallarea import area_sampling, nested_error, pseudo_eblup, units
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.notebook.verdict.verdicts import STANDARD_ERRORS, Outcome
from statpapers.papers.corn_pseudo_eblup import inputs, simulations
from statpapers.papers.corn_pseudo_eblup.tables import NO_GAP

BETA, AREA_VARIANCE, UNIT_VARIANCE = np.array([50, 10]), 25, 100
SIZES = np.arange(2, 14)  # of the sample on which the formulas are tried
SHARES = AREA_VARIANCE / (AREA_VARIANCE + UNIT_VARIANCE / SIZES)  # the paper's r, with δ = 1/n
SURVEYS = 20_000

Scores = dict[int, pd.DataFrame]  # by the sample size of an area


def run(study: Study, totals: pd.DataFrame | None, random: Scores, informative: Scores) -> None:
    study.audit(formulas, study.rng("population"), study.rng("formulas"), study.rng("moments"))
    study.audit(allocation, study.rng("population"))
    study.audit(consistency, random, informative, study.parameters.samples)
    if study.own_data:
        return
    if totals is None:
        study.leave_unchecked("adds_up", "It needs the number of units in each area.")
    else:
        chosen = inputs.scheme(study, study.parameters.weight)
        study.audit(benchmark, totals, chosen, study.rng("population"), study.rng("design"))


def formulas(
    audit: Audit,
    for_population: np.random.Generator,
    for_sample: np.random.Generator,
    rng: np.random.Generator,
) -> None:
    """Equations (2.2) to (3.6), on one random sample of the made-up population."""
    made_up = simulations.population(for_population)
    drawn = area_sampling.draw(made_up.units, SIZES, 1, rng=for_sample).sample
    sample = units.sample(drawn.y[0], drawn.x[0], drawn.area)
    weights = pseudo_eblup.design_weights(sample, made_up.units.sizes)
    proportional = pseudo_eblup.design_weights(sample, made_up.units.sizes, "proportional")

    regression = BETA[0] + BETA[1] * made_up.area_means
    effects = SHARES * sample.means(sample.y - _design(sample) @ BETA)
    conditional = _conditional_effects(sample, BETA)
    closed = _closed_form(sample, weights, sample.y)
    unweighted = _closed_form(sample, np.ones(len(weights)), sample.y)
    checks = {
        "eqs. (3.2) and (3.3)": formula(
            regression + effects, regression + conditional, against="the conditional mean"
        ),
        "eq. (3.5)": formula(closed, _root(sample, weights), against="a numerical root"),
        "eq. (3.6)": formula(unweighted, _root(sample, proportional), against="a numerical root"),
    }
    audit.claim("formulas", checks)

    errors = rng.normal(0, np.sqrt(UNIT_VARIANCE), (SURVEYS, len(weights)))
    squares = average(sample.means(errors, weights) ** 2)
    audit.claim(
        "mean_error", formula(UNIT_VARIANCE / SIZES, squares.value, se=squares.se, against="simulation")
    )

    new_effects = rng.normal(0, np.sqrt(AREA_VARIANCE), (SURVEYS, len(SIZES)))
    responses = _design(sample) @ BETA + new_effects[:, sample.area] + errors
    estimates = average(_closed_form(sample, weights, responses.T).T)
    unbiased = formula(BETA, estimates.value, se=estimates.se, against="simulation")
    audit.claim("unbiased", unbiased)
    audit.conclude(
        "coefficients",
        supported=checks["eq. (3.5)"].agrees and unbiased.agrees,
        value=np.max(np.abs(estimates.value - BETA) / estimates.se),
        se=0.6,  # the standard deviation of the larger of two absolute standard normal values
        turns_at=STANDARD_ERRORS,
        reason=f"The formula {'solves' if checks['eq. (3.5)'].agrees else 'does not solve'} the paper's "
        f"equations. Over {SURVEYS:,} simulated surveys it averages {estimates.value[0]:.2f} and "
        f"{estimates.value[1]:.3f}, for a true intercept of {BETA[0]} and slope of {BETA[1]}.",
    )


def _design(sample: units.Sample) -> np.ndarray:
    return np.column_stack([np.ones(len(sample.y)), sample.x])


def _conditional_effects(sample: units.Sample, beta: np.ndarray) -> np.ndarray:
    """E(v | y), from the covariance matrix of all the units."""
    member = np.eye(len(SIZES))[sample.area]
    covariance = AREA_VARIANCE * member @ member.T + UNIT_VARIANCE * np.eye(len(member))
    return AREA_VARIANCE * member.T @ np.linalg.solve(covariance, sample.y - _design(sample) @ beta)


def _closed_form(sample: units.Sample, weights: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Equation (3.5), for each column of y."""
    design = _design(sample)
    shrunk_means = (SHARES * sample.means(design.T)).T
    weighted = weights[:, None] * (design - shrunk_means[sample.area])
    return np.linalg.solve(design.T @ weighted, weighted.T @ y)


def _root(sample: units.Sample, weights: np.ndarray) -> np.ndarray:
    """Equation (3.4), solved numerically."""
    design = _design(sample)

    def weighted_residuals(beta: np.ndarray) -> np.ndarray:
        residuals = sample.y - design @ beta - _conditional_effects(sample, beta)[sample.area]
        return (weights * residuals) @ design

    return optimize.root(weighted_residuals, BETA).x


def allocation(audit: Audit, rng: np.random.Generator) -> None:
    """Neyman's sizes, against the whole numbers that minimize the variance Σ N²S²/n."""
    made_up = simulations.population(rng)
    shares = made_up.units.sizes * made_up.deviations
    best = area_sampling.allocate(2400, shares, made_up.units.sizes)
    distance = np.abs(best - 2400 * shares / shares.sum()).max()
    evidence = f"within {distance:.2f} units of the whole sizes that minimize the variance"
    audit.claim("neyman", holds(distance < 1, evidence))


def consistency(audit: Audit, random: Scores, informative: Scores, samples: int) -> None:
    """Which errors vanish as the samples grow."""
    pseudo, equal = _vanishes(informative, "Pseudo-EBLUP"), _vanishes(random, "EBLUP")
    unequal = _vanishes(informative, "EBLUP")
    stays = holds(not unequal.agrees, unequal.evidence)
    audit.claim(
        "consistency",
        {"pseudo-EBLUP": pseudo, "EBLUP, unequal weights": stays, "EBLUP, equal weights": equal},
    )
    ratio, se = _bias_over_spread(informative, "Pseudo-EBLUP", samples)
    audit.conclude(
        "weighted_consistent",
        supported=pseudo.agrees,
        value=ratio,
        se=se,
        turns_at=1,
        reason=f"In a simulated survey that favours large values, it has {pseudo.evidence}.",
    )
    ratio, se = _bias_over_spread(informative, "EBLUP", samples)
    audit.conclude(
        "unweighted_inconsistent",
        supported=stays.agrees,
        fully=equal.agrees,
        value=ratio,
        se=se,
        turns_at=1,
        reason=f"In a simulated survey that favours large values, it has {stays.evidence}. With equal "
        f"chances it has {equal.evidence}.",
    )


def _vanishes(scores: Scores, method: str) -> Outcome:
    """No simulation reaches the limit. The error must fall at every step, and end more noise than bias."""
    errors = [score.at[method, "Root MSE"] for score in scores.values()]
    largest = max(scores)
    bias, spread = scores[largest].loc[method, ["Typical bias", "Typical SD"]]
    return holds(
        (np.diff(errors) < 0).all() and bias < spread,
        f"a bias of {bias:.2f} and a standard deviation of {spread:.2f} with {largest} sampled units",
    )


def _bias_over_spread(scores: Scores, method: str, samples: int) -> tuple[float, float]:
    """The ratio in the largest sample, and its rough standard error, with the areas taken as independent."""
    last = scores[max(scores)]
    ratio = float(last["Typical bias"][method] / last["Typical SD"][method])
    return ratio, float(np.sqrt((1 + ratio**2 / 2) / (len(SIZES) * samples)))


def benchmark(
    audit: Audit,
    totals: pd.DataFrame,
    chosen: str,
    for_population: np.random.Generator,
    rng: np.random.Generator,
) -> None:
    """The sum over the areas: on the Iowa data with the paper's and the chosen weights, and in simulation."""
    gap, rival_gap = totals.loc[["Pseudo-EBLUP, equal", "EBLUP, against equal"], "Gap"]
    audit.claim("benchmark", holds(gap == NO_GAP, f"the gap is {gap}; the EBLUP's is {rival_gap}"))

    made_up = simulations.population(for_population)
    sizes, means = made_up.units.sizes, made_up.area_means
    draws = area_sampling.draw(made_up.units, 20, 100, measure=made_up.informative, rng=rng)
    guess = pseudo_eblup.predict(nested_error.fit(draws.sample), means, draws.weights)
    targets = pseudo_eblup.regression_total(draws.sample, means, sizes, draws.weights, guess.coefficients)
    miss = np.abs(guess.value @ sizes / targets - 1).mean()

    own = totals.loc[f"Pseudo-EBLUP, {chosen}"].to_dict()
    adds_up = own["Gap"] == NO_GAP
    percent = 0.0 if adds_up else 100 * abs(own["Sum over areas"] / own["Survey total"] - 1)
    reason = f"With the paper's weights, the Iowa counties {'add up exactly' if gap == NO_GAP else 'miss'}. "
    if chosen != "equal":
        outcome = "add up exactly" if adds_up else f"miss by {percent:.2g}%"
        reason += f"With {inputs.DESCRIBED[chosen]} they {outcome}. "
    audit.conclude(
        "adds_up",
        supported=gap == NO_GAP,
        fully=adds_up,
        value=percent,
        reason=f"{reason}The property needs each area's weights to add up to its size, as the paper's do. "
        "Other weights need not: in 100 simulated surveys with unequal chances, the sum misses by "
        f"{miss:.2%} on average.",
    )
