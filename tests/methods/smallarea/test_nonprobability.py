from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special
from scipy.spatial import distance

from statpapers import InputError
from statpapers.methods.smallarea.bayes.posterior import Chains
from statpapers.methods.smallarea.nonprobability import (
    _numerics,
    area_means,
    neighbours,
    propensity,
    samples,
    strata,
    weights,
)
from statpapers.methods.smallarea.nonprobability.samples import Samples


@pytest.fixture(scope="module")
def population():
    """Area b is older, y rises with age, and the old are likelier to volunteer."""
    rng, size = np.random.default_rng(1), 20_000
    area = rng.choice(["a", "b"], size)
    age = np.where(rng.random(size) < np.where(area == "b", 0.7, 0.3), 40, 20) + rng.integers(20, size=size)
    sex = rng.choice(["f", "m"], size)
    y = 10 + 0.2 * age + (sex == "m") + rng.normal(size=size)
    chance = special.expit(-5 + 0.05 * age)
    return pd.DataFrame({"y": y, "area": area, "age": age, "sex": sex, "chance": chance})


def draw(population, rng):
    ps_chances = np.where(np.arange(len(population)) % 2, 0.02, 0.06)
    columns = population["y"], population["area"], population[["age", "sex"]]
    return samples.select(*columns, population["chance"], ps_chances, rng=rng)


@pytest.fixture
def both(population, rng):
    return draw(population, rng)


@pytest.fixture
def layers(both, rng):
    return strata.stratify(both, {"age": 5}, rng=rng)


def small(nps, ps, y=None):
    y = np.arange(len(nps)) if y is None else y
    frames = pd.DataFrame({"x": nps}), pd.DataFrame({"x": ps})
    return Samples(y, np.zeros(len(nps)), *frames, np.full(len(ps), 100))


def test_a_split_keeps_every_area_and_the_total_weight(rng):
    area, x = np.repeat(["big", "one"], [100, 1]), pd.DataFrame({"row": np.arange(101)})
    halves = samples.split(np.arange(101), area, x, np.arange(1, 102), rng=rng)
    assert pd.Series(halves.area).value_counts().to_dict() == {"big": 80, "one": 1}
    assert sorted([*halves.y, *halves.ps_covariates["row"]]) == list(range(101))
    assert halves.ps_weights.sum() == pytest.approx(101 * 51)


def test_an_empty_stratum_gets_the_nearest_unit_that_can_be_spared(rng):
    found = strata.stratify(small([0, 1, 8, 12, 35, 36], [2, 3, 4, 21, 31, 39]), {"x": 10}, rng=rng)
    assert found.nps.tolist() == [0, 0, 2, 1, 3, 3]  # 12 is nearer to 21, but alone in its stratum
    assert found.ps.tolist() == [0, 0, 1, 2, 3, 3]
    assert (found.donated, found.sizes.tolist()) == ((1, 1), [200, 100, 100, 200])


def test_bands():
    assert strata.bands(np.array([0.1, 0.2, 0.3, 0.35]), 0.1).tolist() == [0, 1, 2, 2]
    assert strata.bands(np.array([0, 1, 1]), 1).tolist() == [0, 1, 1]
    assert np.bincount(strata.bands(np.arange(100.0), None)).tolist() == [20] * 5
    assert strata.bands(np.array([0] * 99 + [1]), None).max() == 1


def test_nearest_is_by_mahalanobis_distance(rng):
    x = rng.normal(size=(80, 3)) @ rng.normal(size=(3, 3)) * [1e-6, 1, 1e6]
    points = _numerics.whiten(np.column_stack([x, np.ones(80), x[:, 1] * 2]))
    scores = x / x.std(axis=0)
    expected = distance.cdist(scores[:50], scores[50:], "mahalanobis").argmin(axis=1)
    assert _numerics.nearest(points[:50], points[50:], rng).tolist() == expected.tolist()


def test_ties_go_to_each_donor_equally_whatever_the_rounding(rng):
    chosen = _numerics.nearest(np.full((6000, 1), 0.3), np.array([[0.2], [0.4], [0.4], [0.9]]), rng)
    assert np.bincount(chosen, minlength=4) / 6000 == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0], abs=0.025)


@pytest.mark.parametrize("matching", ["mahalanobis", "propensity"])
def test_double_imputation_agrees_with_brute_force(matching, rng):
    x, y = rng.normal(size=(60, 2)), rng.normal(size=40)
    frame, ps_weights = pd.DataFrame(x, columns=["u", "v"]), rng.uniform(10, 90, 20)
    two = Samples(y, np.zeros(40), frame[:40], frame[40:], ps_weights)

    def distances(columns):
        if matching == "mahalanobis":
            return distance.cdist(columns[:40], columns[40:], "mahalanobis")
        scores = sm.Logit(np.arange(60) < 40, sm.add_constant(columns)).fit(disp=0).predict()
        return np.abs(scores[:40, None] - scores[40:])

    filled = np.append(y, y[distances(x).argmin(axis=0)])
    borrowed = ps_weights[distances(np.column_stack([x, filled])).argmin(axis=1)]
    one = strata.Strata(
        np.zeros(40, int), np.zeros(20, int), np.zeros((1, 2)), ps_weights.sum(keepdims=True), (0, 0)
    )
    expected = borrowed * ps_weights.sum() / borrowed.sum()
    assert weights.imputed(two, one, matching, rng=rng) == pytest.approx(expected)


def test_both_kinds_of_weights_add_up_to_each_stratums_size(both, layers, rng):
    for found in (weights.equal(layers), weights.imputed(both, layers, rng=rng)):
        assert np.bincount(layers.nps, found) == pytest.approx(np.bincount(layers.ps, both.ps_weights))
        assert weights.adjusted(found).sum() == pytest.approx(
            len(found) / (1 + found.var() / found.mean() ** 2)
        )


def test_neighbours_follow_the_least_squares_residuals(both, layers, rng):
    from esda import Moran
    from libpysal.weights import full2W

    found = neighbours.link(both.y, layers, rng=rng)
    left = sm.OLS(both.y, sm.add_constant(layers.centres[layers.nps])).fit().resid
    assert found.residuals == pytest.approx(pd.Series(left).groupby(layers.nps).mean().to_numpy())
    links = full2W(found.matrix.astype(float), silence_warnings=True)
    assert found.moran == pytest.approx(Moran(found.residuals, links, transformation="B", permutations=0).I)
    assert found.moran == pytest.approx(found.tried.max())
    wide = neighbours.link(both.y, layers, 0.3, rng=rng)
    close = np.abs(wide.residuals[:, None] - wide.residuals) < 0.3
    assert wide.isolated == 0 and (wide.matrix == close & ~np.eye(len(close), dtype=bool)).all()


def test_a_stratum_with_no_neighbour_joins_its_nearest_with_ties_at_random(rng):
    y = np.array([-1.1, -1, 0, 1, 1.1])
    each = strata.Strata(np.arange(5), np.arange(5), np.empty((5, 0)), np.ones(5), (0, 0))
    found = [neighbours.link(y, each, 0.5, rng=rng) for _ in range(60)]
    assert all(one.isolated == 1 and (one.matrix == one.matrix.T).all() for one in found)
    assert np.mean([one.matrix[2] for one in found], axis=0) == pytest.approx([0, 0.5, 0, 0.5, 0], abs=0.2)


def test_chen_li_wus_scores_maximize_the_pseudo_likelihood(both):
    x, ps_x = (
        np.column_stack([np.ones(len(f)), f["age"] / 50, f["sex"] == "m"])
        for f in (both.covariates, both.ps_covariates)
    )
    best = optimize.minimize(
        lambda b: both.ps_weights @ np.logaddexp(0, ps_x @ b) - (x @ b).sum(), np.zeros(3)
    )
    assert propensity.chen_li_wu(both).scores == pytest.approx(special.expit(x @ best.x), rel=1e-4)


def test_chen_li_wu_is_unbiased_and_its_errors_are_right(population, rng):
    runs = [propensity.chen_li_wu(draw(population, rng)) for _ in range(300)]
    errors = pd.DataFrame([run.value for run in runs]) - population.groupby("area")["y"].mean()
    assert (errors.mean().abs() < 4 * errors.sem()).all()
    assert (pd.DataFrame([run.se for run in runs]).mean() / errors.std()).to_numpy() == pytest.approx(
        1, abs=0.13
    )


def test_scores_that_do_not_exist_are_refused():
    with pytest.raises(InputError, match="only one of the two samples"):
        propensity.chen_li_wu(small(["a", "a", "b"], ["a", "a"]))


def test_population_scores_are_a_logistic_fit_to_the_copies(both, layers):
    found = propensity.population_scores(both, layers)
    x = sm.add_constant(np.column_stack([layers.centres[layers.nps], both.y]))
    outcomes = np.column_stack([np.ones(len(x)), found.copies - 1])
    assert found.scores == pytest.approx(sm.GLM(outcomes, x, sm.families.Binomial()).fit().mu)
    simple = propensity.population_scores(both, layers, ignorable=True)
    assert simple.scores == pytest.approx((np.bincount(layers.nps) / layers.sizes)[layers.nps])
    for total in (len(x) / 2, 2 * len(x)):
        raked = propensity.rake(found.scores, total, found.copies)
        assert raked @ found.copies == pytest.approx(total)
    assert raked[found.scores.argmax()] == found.scores.max()
    with pytest.raises(InputError, match="above 1"):
        propensity.rake(found.scores, found.copies.sum(), found.copies)


@pytest.mark.parametrize("model", area_means.MODELS)
def test_every_model_removes_the_bias_of_ignorable_selection(model, population, both, layers, rng):
    links = neighbours.link(both.y, layers, rng=rng).matrix
    fit = area_means.fit(
        model, both, weights.equal(layers), layers.nps, links, chains=Chains(2, 200, 100), rng=rng
    )
    truth = population.groupby("area")["y"].mean()
    assert (pd.Series(both.y).groupby(both.area).mean() - truth).min() > 0.9
    assert (fit.means.mean() - truth).abs().max() < 0.3


@pytest.mark.parametrize("model", ["BHF", "Scott-Smith"])
def test_a_small_area_has_the_spread_of_its_own_few_people(model, rng):
    none = pd.DataFrame(index=range(2000))
    two = Samples(rng.normal(0, 3, 2000), np.arange(2000) < 1, none, none[:2], [2000, 2000])
    spread = area_means.fit(model, two, np.full(2000, 2), np.zeros(2000, int), rng=rng).means.summary()["PSD"]
    assert spread[False] == pytest.approx(3 * np.sqrt(1 / 2000 + 1 / 4000), rel=0.06)
    assert spread[True] == pytest.approx(3 / np.sqrt(2), rel=0.06) if model != "BHF" else spread[True] > 2.5


def test_estimates_summarize_the_fit_under_its_plain_name_and_results_show_themselves(both, layers, rng):
    sample, chains = (both, weights.equal(layers), layers.nps), Chains(2, 50, 10)
    drawn = area_means.fit("BHF", *sample, chains=chains, rng=np.random.default_rng(1))
    found = area_means.estimate("Regression", *sample, chains=chains, level=0.8, rng=np.random.default_rng(1))
    pd.testing.assert_frame_equal(found.means, drawn.means.summary(0.8))
    assert "Regression: area means with 80% intervals" in found._repr_html_()
    others = neighbours.link(both.y, layers, rng=rng), propensity.chen_li_wu(both)
    assert all("<table" in result._repr_html_() for result in (both, layers, drawn, drawn.means, *others))


def test_random_sizes_are_dirichlet_multinomial(rng):
    drawn = np.array([area_means.random_sizes([1, 11, 31], rng=rng) for _ in range(3000)])
    assert (drawn.sum(axis=1) == 43).all() and (drawn[:, 0] == 1).all()
    assert drawn[:, 1].mean() == pytest.approx(11, abs=0.3)
    assert drawn[:, 1].var() == pytest.approx(40 * 0.25 * 0.75 * 80 / 41, rel=0.1)


def test_random_sizes_keep_the_centre_and_widen_the_posterior(both, layers, rng):
    arguments = "Scott-Smith", both, weights.equal(layers), layers.nps
    fixed = area_means.fit(*arguments, rng=rng).means
    varied = area_means.fit_with_random_sizes(*arguments, chains=Chains(100, 20, 20), rng=rng)
    assert varied.mean().to_numpy() == pytest.approx(fixed.mean().to_numpy(), abs=0.02)
    assert (varied.values.std(axis=(0, 1)) > 1.05 * fixed.values.std(axis=(0, 1))).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ps_weights": [1, 1]}, "number of people"),
        ({"ps_weights": [100, 0]}, "positive"),
        ({"y": [1, np.nan, 2]}, "missing"),
        ({"ps_covariates": pd.DataFrame({"z": [1, 2]})}, "same covariates"),
        ({"ps_covariates": pd.DataFrame({"x": [1, np.inf]})}, "infinite"),
        ({"ps_covariates": pd.DataFrame({"x": ["f", "m"]})}, "no category that occurs in both"),
    ],
)
def test_bad_samples(change, message):
    with pytest.raises(InputError, match=message):
        replace(small([1, 2, 3], [1, 2]), **change)


def test_too_many_strata(rng):
    with pytest.raises(InputError, match="make 3 strata"):
        strata.stratify(small([1, 2, 3], [1, 2]), {"x": 1}, rng=rng)


def test_distinct_rows_agree_with_numpy(rng):
    rows = rng.integers(-2, 2, (200, 3)) / 2
    distinct, places = _numerics.distinct_rows(rows)
    assert np.array_equal(distinct, np.unique(rows, axis=0))
    assert np.array_equal(distinct[places], rows)
