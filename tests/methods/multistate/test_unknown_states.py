"""Rows that say "alive, illness unknown", which msm calls censored states."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate
from statsmodels.tools.numdiff import approx_fprime

from statpapers import InputError, locations
from statpapers.methods.multistate import (
    curves,
    fitting,
    histories,
    likelihood,
    models,
    nonparametric,
    simulation,
)
from statpapers.methods.multistate.hazards import Piecewise, Weibull
from statpapers.methods.multistate.models import Model

MSM = json.loads((Path(__file__).parent / "reference" / "msm_censored.json").read_text())
VISITS = pd.read_csv(locations.DATA / "cav.csv")
HIDDEN = (np.arange(1, len(VISITS) + 1) % 3 == 0) & (VISITS["state"] != 3)
ANYWHERE = VISITS.assign(state=VISITS["state"].mask(HIDDEN))
AFTER_ENTRY = VISITS.assign(state=VISITS["state"].mask(HIDDEN & (VISITS["time"] > 0)))


def one_person(times, states, **options):
    return histories.from_visits(pd.DataFrame({"id": 1, "time": times, "state": states}), **options)


def assert_like_msm(fit, reference):
    assert fit.converged
    assert -2 * fit.log_likelihood == pytest.approx(reference["deviance"], abs=1e-4)
    if "rates" in reference:
        assert fit.estimates()["estimate"].tolist() == pytest.approx(reference["rates"], rel=1e-4)
        assert fit.estimates()["se"].tolist() == pytest.approx(reference["se"], rel=1e-3)


@pytest.mark.parametrize(
    ("file", "unknown"), [("alive_state_unknown.csv", []), ("alive_state_99.csv", ["99"])]
)
def test_survivors_known_from_a_register_match_msm(cases, file, unknown):
    seen = histories.from_visits(pd.read_csv(cases / file), unknown=unknown)
    fit = fitting.fit(Model(), seen)
    assert_like_msm(fit, MSM["register"])
    assert curves.curves(fit.process, [9]).survival == pytest.approx(
        MSM["register"]["survival_at_nine"], rel=1e-5
    )
    # Everyone is followed to time 10 or to death, so the free estimate is the share still alive.
    assert nonparametric.estimate(seen).survival[-1] == pytest.approx(1 - seen.dead.mean(), abs=0.005)


def test_unknown_states_at_middle_and_last_visits_match_msm():
    assert_like_msm(fitting.fit(Model(), histories.from_visits(AFTER_ENTRY)), MSM["after_entry"])


def test_equal_weights_for_the_states_on_entry_give_the_likelihood_of_msm():
    seen = histories.from_visits(ANYWHERE)
    process = models.known(Model(), [[rate] for rate in MSM["anywhere"]["rates"]])
    assert seen.doubtful.any()
    total = likelihood.contributions(process, seen).sum()
    assert -2 * total == pytest.approx(MSM["anywhere"]["deviance"], abs=1e-4)


def test_covariates_match_msm():
    names = ["female", "donor_age"]
    model = Model(*[Piecewise([], names)] * 3)
    fit = fitting.fit(model, histories.from_visits(AFTER_ENTRY), histories.per_person(VISITS, "id", names))
    assert_like_msm(fit, MSM["covariates"])
    for name in names:
        ratios = fit.estimates().xs(f"hazard ratio, {name}", level=1)[["estimate", "lower", "upper"]]
        assert ratios.to_numpy() == pytest.approx(np.array(MSM["covariates"]["ratios"][name]), rel=2e-3)


def test_a_change_point_matches_msm():
    fit = fitting.fit(Model(*[Piecewise([5])] * 3), histories.from_visits(AFTER_ENTRY))
    assert_like_msm(fit, MSM["change_at_five"])


def test_competing_conditions_match_msm():
    state = AFTER_ENTRY["state"].replace(3, 4).mask(AFTER_ENTRY["state"] == 2, 2 + VISITS["id"] % 2)
    seen = histories.from_visits(VISITS.assign(state=state), states=[1, 2, 3, 4])
    assert_like_msm(fitting.fit(Model(), seen), MSM["competing"])


@pytest.mark.parametrize("semi_markov", [False, True])
def test_weibull_rates_match_quadrature(semi_markov):
    process = models.known(Model(*[Weibull()] * 3, semi_markov), [[0.05, 1.4], [0.02, 1.2], [0.1, 1.6]])

    def well(t):
        return np.exp(-0.05 * t**1.4 - 0.02 * t**1.2)

    def ill(low, high, t):
        def density(u):
            spent = (t - u) ** 1.6 if semi_markov else t**1.6 - u**1.6
            return well(u) * 0.05 * 1.4 * u**0.4 * np.exp(-0.1 * spent)

        return integrate.quad(density, low, high)[0]

    from_well, from_ill = (well(7) + ill(2, 7, 7)) / well(2), ill(0, 2, 7) / ill(0, 2, 2)
    for states, expected in [
        ([1, None, None], from_well),
        ([None, None, None], from_well + from_ill),
        ([None, 2, None], ill(2, 4, 7) / well(2) + from_ill),
        ([None, 1, None], (well(7) + ill(4, 7, 7)) / well(2)),
    ]:
        found = likelihood.contributions(process, one_person([2, 4, 7], states))
        assert np.exp(found) == pytest.approx(expected)


def test_a_semi_markov_fit_with_doubtful_late_entries_is_a_maximum():
    seen = histories.from_visits(ANYWHERE[ANYWHERE["time"] > 1.5]).take(slice(200))
    seen = seen.take(~seen.doubtful | (seen.doubtful.cumsum() < 20))  # few enough for one share to serve all
    fit = fitting.fit(Model(death_ill=Weibull(), semi_markov=True), seen)
    process = fit.process

    def total(logs):
        moved = replace(process, logs=logs)
        return likelihood.contributions(moved, seen, entry_shares=fit.entry_shares).sum()

    assert seen.doubtful.any()
    assert approx_fprime(process.logs, total, centered=True) == pytest.approx(0, abs=1e-3)


def test_the_free_estimate_shares_out_those_of_doubtful_entry(rng):
    truth = models.known(Model(), [[0.15], [0.03], [0.1]])
    visits = simulation.draw(truth, 30_000, rng=rng).visits(np.arange(2, 11))
    hidden = (visits["id"] % 2 == 0) & (visits["state"] != 0) & (visits["time"] < 4)
    seen = histories.from_visits(visits.assign(state=visits["state"].mask(hidden)), states=[1, 2, 0])
    complete = nonparametric.estimate(histories.from_visits(visits, states=[1, 2, 0]), steps=8)
    assert nonparametric.estimate(seen, steps=8).incidence == pytest.approx(complete.incidence, abs=0.025)


def test_an_unknown_state_hides_no_contradiction():
    with pytest.raises(InputError, match="row 2.*recovers"):
        one_person([0, 1, 2], [2, None, 1])
    with pytest.raises(InputError, match="row 2.*after death"):
        one_person([0, 1, 2], [1, 3, None])
    with pytest.raises(InputError, match="row 2.*two states at one time"):
        one_person([1, 1, 1], [1, None, 2])
    with pytest.raises(InputError, match="code 3 twice"):
        one_person([0, 1], [1, 3], unknown=[3])


def test_the_state_on_entry_is_doubtful_only_if_nothing_settles_it():
    assert one_person([0, 3], [None, 2]).doubtful.item()
    assert not one_person([0, 3], [None, 2], well_at_origin=True).doubtful.item()
    assert not one_person([0, 3], [None, 1]).doubtful.item()
    assert not one_person([0, 0, 3], [None, 2, 2]).doubtful.item()
