import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from statpapers.methods.smallarea.bayes import posterior
from statpapers.methods.smallarea.nonprobability import direct, propensity, samples

ENDS = ["Lower", "Upper"]


def test_one_evenly_weighted_area_gets_students_interval(rng):
    y = rng.normal(size=6)
    found = direct.from_survey(y, ["a"] * 6, np.full(6, 7), 0.9)
    assert found.loc["a", ENDS].tolist() == pytest.approx(stats.ttest_1samp(y, 0).confidence_interval(0.9))


def test_standard_errors_agree_with_statsmodels(rng):
    y, area, weights = rng.normal(size=30), np.arange(30) % 3, rng.uniform(1, 9, 30)
    peer = sm.WLS(y, np.eye(3)[area], weights).fit(cov_type="HC2")
    found = direct.from_survey(y, area, weights)
    assert found["Estimate"].to_numpy() == pytest.approx(peer.params)
    assert found["Standard error"].to_numpy() == pytest.approx(peer.bse)


@pytest.mark.parametrize("yes", [0, 3, 8])
def test_two_values_get_the_exact_binomial_interval(yes):
    y = np.append(np.arange(8) < yes, [0, 1]) + 1
    found = direct.from_survey(y, ["a"] * 8 + ["b"] * 2, np.full(10, 3))
    assert (found.loc["a", ENDS] - 1).tolist() == pytest.approx(list(stats.binomtest(yes, 8).proportion_ci()))


def test_equal_units_still_get_an_interval_and_a_single_unit_none():
    found = direct.from_survey([5, 5, 1, 3, 9], list("aabbc"), np.ones(5))
    assert found.at["a", "Upper"] == pytest.approx(5 + 1.96 * np.sqrt(1 / 2), rel=1e-4)
    assert found.loc["c", ENDS].isna().all() and found.at["c", "Estimate"] == 9


def middling_volunteer(rng, scale=1.0):
    """A population's mean, and samples in which people with a middling x volunteer most."""
    x = rng.uniform(-2, 2, 10_000)
    y = x**2 + rng.normal(size=len(x))
    chances = 0.2 * np.exp(-np.abs(x)), np.full(len(x), 0.04)
    covariates = pd.DataFrame({"x": scale * x})
    return y.mean(), samples.select(scale * y, np.zeros(len(x)), covariates, *chances, rng=rng)


def test_a_curved_chance_of_volunteering_is_followed(rng):
    covered = []
    for _ in range(100):
        truth, both = middling_volunteer(rng)
        lower, upper = direct.from_volunteers(both)[ENDS].iloc[0]
        covered.append(lower < truth < upper)
    assert np.mean(covered) >= 0.9
    assert propensity.chen_li_wu(both).confidence_interval()[1].item() < truth


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_does_not_matter(scale):
    plain, scaled = (
        direct.from_volunteers(middling_volunteer(np.random.default_rng(0), unit)[1]) for unit in (1, scale)
    )
    assert scaled[ENDS].to_numpy() / scale == pytest.approx(plain[ENDS].to_numpy())


def test_draws_are_summarized_alike_in_batches(rng, monkeypatch):
    draws = posterior.Draws(rng.normal(size=(2, 50, 5)), pd.Index(list("abcde"), name="Area"))
    at_once = draws.summary()
    monkeypatch.setattr(posterior, "_VALUES_AT_ONCE", 200)
    in_batches = draws.summary()
    # The two middle draws are equally far from the median, so rounding decides their ranks in R-hat.
    assert in_batches.pop("R-hat").tolist() == pytest.approx(at_once.pop("R-hat").tolist(), abs=0.001)
    pd.testing.assert_frame_equal(in_batches, at_once)
