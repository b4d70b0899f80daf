import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.numdiff import approx_hess

from statpapers import InputError, locations
from statpapers.methods.multistate import _maximum, curves, fitting, histories, likelihood, models, simulation
from statpapers.methods.multistate.hazards import Piecewise, Weibull
from statpapers.methods.multistate.models import Model, Process

MSM = json.loads((Path(__file__).parent / "reference" / "msm_cav.json").read_text())
VISITS = pd.read_csv(locations.DATA / "cav.csv")
NAMES = ["female", "donor_age"]
CAV, TRAITS = histories.from_visits(VISITS), histories.per_person(VISITS, "id", NAMES)


def alike(hazard, semi_markov=False):
    return Model(hazard, hazard, hazard, semi_markov)


def assert_like_msm(fit, reference, rows=slice(None)):
    assert fit.converged
    assert -2 * fit.log_likelihood == pytest.approx(reference["deviance"], abs=1e-5)
    assert fit.estimates()["estimate"].iloc[rows].tolist() == pytest.approx(reference["rates"], rel=1e-4)
    assert fit.estimates()["se"].iloc[rows].tolist() == pytest.approx(reference["se"], rel=1e-3)


def test_constant_rates_match_msm():
    fit = fitting.fit(Model(), CAV)
    assert_like_msm(fit, MSM["constant"])
    at_ten = curves.curves(fit.process, [10])
    assert np.r_[at_ten.well, at_ten.ill[0], 1 - at_ten.survival] == pytest.approx(MSM["constant"]["at_ten"])


def test_a_change_point_matches_msm():
    fit = fitting.fit(alike(Piecewise([5])), CAV)
    assert_like_msm(fit, MSM["before_five"], slice(0, None, 2))
    assert_like_msm(fit, MSM["after_five"], slice(1, None, 2))


def test_late_entry_matches_msm():
    assert_like_msm(
        fitting.fit(Model(), histories.from_visits(VISITS[VISITS["time"] > 2])), MSM["late_entry"]
    )


def test_hazard_ratios_and_their_test_match_msm():
    fit = fitting.fit(alike(Piecewise([], NAMES)), CAV, TRAITS)
    for name, ratios in MSM["covariates"]["ratios"].items():
        found = fit.estimates().xs(f"hazard ratio, {name}", level="parameter")[["estimate", "lower", "upper"]]
        assert found.to_numpy() == pytest.approx(np.array(ratios), rel=1e-4)
    test = fitting.ratio_test(fitting.fit(Model(), CAV), fit)
    assert test.statistic == pytest.approx(MSM["constant"]["deviance"] - MSM["covariates"]["deviance"])
    assert (test.freedom, fit.aic) == (6, pytest.approx(MSM["covariates"]["deviance"] + 18))
    with pytest.raises(InputError, match="must contain"):
        fitting.ratio_test(fitting.fit(alike(Piecewise([5])), CAV), fit)


@pytest.mark.parametrize("semi_markov", [False, True])
def test_units_of_time_and_covariates_do_not_matter(semi_markov):
    model = alike(Weibull(NAMES), semi_markov)
    days = histories.from_visits(VISITS.assign(time=365.25 * VISITS["time"]))
    plain = fitting.fit(model, CAV, TRAITS)
    scaled = fitting.fit(model, days, TRAITS.assign(donor_age=1e9 + 1e5 * TRAITS["donor_age"]))
    assert scaled.log_likelihood == pytest.approx(plain.log_likelihood - CAV.dead.sum() * np.log(365.25))
    assert set(scaled.status) == {"estimated"}
    limits = curves.bands(scaled, [3652.5]).upper, curves.bands(plain, [10]).upper
    assert limits[0].prevalence == pytest.approx(limits[1].prevalence, rel=1e-5)


@pytest.mark.parametrize("hazard", [Weibull(["female"]), Piecewise([4], ["female"])])
def test_the_covariance_inverts_the_curvature_of_the_likelihood(hazard):
    seen = histories.from_visits(VISITS[VISITS["time"] > 1.5]).take(slice(120))
    model = Model(hazard, Piecewise(), hazard, semi_markov=True)
    fit = fitting.fit(model, seen, TRAITS)

    def loss(logs):
        return -likelihood.contributions(Process(model, seen.conditions, logs), seen, TRAITS).sum()

    assert fit.covariance == pytest.approx(np.linalg.inv(approx_hess(fit.process.logs, loss)), abs=1e-3)


@pytest.mark.parametrize("semi_markov", [False, True])
def test_a_known_truth_is_recovered_from_both_kinds_of_data(semi_markov, rng):
    model = Model(Weibull(["x"]), Piecewise([3]), Weibull(), semi_markov)
    values = [[0.1, 0.6, 2], [0.02, 1.5, 0.7], [0.05, 0.02], [0.3, 0.7], [0.05, 1.4]]
    truth = models.known(model, values, conditions=["a", "b"])
    x = pd.DataFrame({"x": rng.integers(2, size=2000)})
    lives = simulation.draw(truth, x, rng=rng)
    schedule = rng.uniform(0, 4, (2000, 1)) + np.arange(0, 10, 2)
    records = histories.from_current_status(lives.current_status(rng.uniform(0, 12, 2000)), conditions="ab")
    for seen in (records, histories.from_visits(lives.visits(schedule), states=[1, 2, 3, 0])):
        fit = fitting.fit(model, seen, x)
        assert (np.abs(fit.process.logs - truth.logs) < 4 * np.sqrt(np.diag(fit.covariance))).all()


def test_bands_cover(rng):
    truth, hits = models.known(Model(), [[0.1], [0.1], [0.2]]), []
    for _ in range(60):
        visits = simulation.draw(truth, 200, rng=rng).visits([0, 3, 6])
        band = curves.bands(
            fitting.fit(Model(), histories.from_visits(visits, states=[1, 2, 0])), [5], level=0.8
        )
        hits.append(band.lower.prevalence.item() < 1 / 3 < band.upper.prevalence.item())
    assert 0.65 < np.mean(hits) < 0.95


def test_a_rate_of_zero_leaves_the_others_intact():
    records = pd.DataFrame({"time": 2.0, "dead": 0, "ill": [1] * 30 + [0] * 70})
    table = fitting.fit(Model(), histories.from_current_status(records)).estimates()
    assert table["status"].tolist() == ["estimated", "zero", "zero"]
    assert table["estimate"].tolist() == pytest.approx([-np.log(0.7) / 2, 0, 0])
    assert table["se"].iloc[0] == pytest.approx(np.sqrt(0.3 / 0.7 / 100) / 2)


def test_death_after_an_illness_that_never_occurs_is_not_identified():
    records = pd.DataFrame({"time": [1, 2, 3, 4], "dead": [1, 1, 0, 0], "ill": [0, np.nan, 0, 0]})
    fit = fitting.fit(Model(), histories.from_current_status(records))
    assert fit.status == ("zero", "estimated", "not identified")
    assert fit.estimates()["estimate"].iloc[1] == pytest.approx(0.2)
    assert curves.bands(fit, [5]).estimate.survival == pytest.approx(np.exp(-1))


def test_a_piece_beyond_the_data_is_not_identified_and_neither_are_its_curves():
    fit = fitting.fit(Model(onset=Piecewise([30])), CAV)
    assert fit.status == ("estimated", "not identified", "estimated", "estimated")
    assert_like_msm(fit, MSM["constant"], [0, 2, 3])
    assert fit.parameters == 3
    assert np.isnan(curves.bands(fit, [10, 35]).estimate.incidence[0]).tolist() == [False, True]


def test_only_the_sum_of_two_pieces_between_visits_is_identified(rng):
    records = simulation.draw(models.known(Model(), [[0.2], [0], [0]]), 500, rng=rng).current_status(4)
    fit = fitting.fit(Model(onset=Piecewise([2])), histories.from_current_status(records))
    assert fit.status[:2] == ("not identified",) * 2
    assert curves.bands(fit, [4]).estimate.incidence.item() == pytest.approx(records["ill"].mean())


def test_collinear_constant_and_separating_covariates_are_reported():
    never_ill = pd.Series((CAV.condition == 0) & ~CAV.dead & (np.arange(len(CAV)) % 9 == 0), CAV.people)
    x = TRAITS.assign(twin=2 * TRAITS["donor_age"], same=7.0, spared=never_ill.astype(int))
    fit = fitting.fit(Model(onset=Piecewise([], list(x))), CAV, x)
    assert fit.status[:6] == ("estimated",) * 2 + ("not identified",) * 3 + ("zero",)
    simple = fitting.fit(Model(onset=Piecewise([], [*NAMES, "spared"])), CAV, x)
    assert fit.estimates()["se"].iloc[[1, -1]].tolist() == pytest.approx(
        simple.estimates()["se"].iloc[[1, -1]].tolist(), rel=1e-4
    )


def test_tiny_cohorts_always_give_an_answer_at_least_as_good_as_a_special_case(rng):
    truth = models.known(Model(), [[0.15], [0.05], [0.3]])
    for size in [1, 2, 3, 5, 8, 12]:
        x = pd.DataFrame({"x": rng.normal(size=size)})
        seen = histories.from_visits(simulation.draw(truth, x, rng=rng).visits([0, 2, 5]), states=[1, 2, 0])
        constant = fitting.fit(Model(), seen)
        for model in (alike(Piecewise([3], ["x"])), alike(Weibull(), semi_markov=True)):
            fit = fitting.fit(model, seen, x)
            assert fit.log_likelihood > constant.log_likelihood - 1e-3
            table = fit.estimates()
            assert (table["estimate"].isna() == (table["status"] == "not identified")).all()


@pytest.mark.parametrize("semi_markov", [False, True])
def test_newtons_method_finds_what_the_general_search_does(monkeypatch, semi_markov):
    model = Model(Piecewise([4], NAMES), Piecewise([], ["female"]), Piecewise([3], NAMES), semi_markov)
    onset, death_ill = [0.06, 0.1, 0.7, 1.02], [0.15, 0.1, 1.3, 0.99]
    truth = models.known(model, [onset, onset, [0.04, 1.2], death_ill, death_ill], ["one", "other"])
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"female": rng.integers(2, size=2500), "donor_age": rng.normal(0, 12, 2500)})
    late_schedule = rng.uniform(0, 3, (2500, 1)) + np.arange(0, 10, 2)
    visits = simulation.draw(truth, x, rng=rng).visits(late_schedule)
    seen = histories.from_visits(visits, states=[1, 2, 3, 0])
    with monkeypatch.context() as without_the_search:
        without_the_search.delattr(_maximum, "maximize")
        quick = fitting.fit(model, seen, x)

    monkeypatch.setattr(_maximum, "newton", lambda *_: None)
    general = fitting.fit(model, seen, x)
    assert quick.log_likelihood == pytest.approx(general.log_likelihood, abs=1e-8)
    assert quick.process.logs == pytest.approx(general.process.logs, abs=1e-8)
    assert quick.covariance == pytest.approx(general.covariance, rel=1e-4, abs=1e-7)
