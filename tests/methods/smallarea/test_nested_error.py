import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from statpapers import InputError, locations
from statpapers.methods.montecarlo import average
from statpapers.methods.smallarea import _orders, _search, area_sampling, nested_error, pseudo_eblup, units

REFERENCE = json.loads((Path(__file__).parent / "reference" / "frequentist.json").read_text())
PIXELS = ["corn_pixel", "soybeans_pixel"]


def made_up(rng, sizes=(1, 2, 0, 5, 3, 8, 1, 4), effect=1.5):
    area = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    x = rng.normal(size=(len(area), 2))
    y = 3 + x @ [1, -2] + effect * rng.normal(size=len(sizes))[area] + rng.normal(size=len(area))
    return units.sample(y, x, area, areas=len(sizes)), rng.normal(size=(len(sizes), 2))


def dense(sample):
    return np.c_[np.ones(len(sample.area)), sample.x], np.eye(len(sample.sizes))[sample.area]


@pytest.mark.parametrize(("case", "dropped"), [("corn", []), ("corn_without_outlier", [32])])
def test_corn_agrees_with_lme4(case, dropped):
    rows = pd.read_csv(locations.DATA / "corn_segments.csv").drop(dropped)
    counties, peer = pd.read_csv(locations.DATA / "corn_counties.csv"), REFERENCE[case]
    model = nested_error.fit(units.sample(rows["corn_area"], rows[PIXELS], rows["county_id"] - 1))
    assert [model.area_variance, model.unit_variance] == pytest.approx(peer["variances"], rel=1e-6)
    for name in ("coefficients", "standard_errors", "effects"):
        assert getattr(model, name) == pytest.approx(peer[name], rel=1e-6)
    assert nested_error.eblup(model, counties[PIXELS]).value == pytest.approx(peer["eblup"], rel=1e-7)


@pytest.mark.parametrize("effect", [0, 0.3, 1.5, 100])
def test_no_other_variances_have_a_higher_restricted_likelihood(effect, rng):
    sample, _ = made_up(rng, effect=effect)
    X, Z = dense(sample)
    contrasts = np.linalg.svd(X)[0][:, 3:]

    def deviance(deviations):
        V = contrasts.T @ (deviations[0] ** 2 * Z @ Z.T + deviations[1] ** 2 * np.eye(len(X))) @ contrasts
        return np.linalg.slogdet(V)[1] + sample.y @ contrasts @ np.linalg.solve(V, contrasts.T @ sample.y)

    model = nested_error.fit(sample)
    best = optimize.minimize(deviance, [effect + 1, 1], method="Nelder-Mead").fun
    assert deviance(np.sqrt([model.area_variance, model.unit_variance])) == pytest.approx(best, abs=1e-5)


def test_areas_with_equal_means_have_a_variance_of_exactly_zero():
    model = nested_error.fit(units.sample([1, 5, 2, 4, 0, 6], None, [0, 0, 1, 1, 2, 2]))
    assert model.area_variance == 0
    prediction = pseudo_eblup.predict(model, None, np.ones(6))
    assert prediction.value == pytest.approx(3) and (prediction.mse > 0).all()


def test_replicates_are_fitted_as_if_one_by_one(rng):
    sample, means = made_up(rng, effect=0.4)
    y, x = sample.y + rng.normal(size=(2, 3, 24)), sample.x + rng.normal(size=(3, 24, 2)) / 9
    weights = rng.uniform(1, 5, (3, 24))
    together = pseudo_eblup.predict(nested_error.fit(units.sample(y, x, sample.area)), means, weights)
    for i, j in np.ndindex(2, 3):
        alone = pseudo_eblup.predict(
            nested_error.fit(units.sample(y[i, j], x[j], sample.area)), means, weights[j]
        )
        assert together.value[i, j] == pytest.approx(alone.value)
        assert together.mse[i, j] == pytest.approx(alone.mse)


@pytest.mark.parametrize(("scale", "origin"), [(1e-20, 0), (1e20, 0), (1, 1e8)])
def test_units_and_origins_change_nothing(scale, origin, rng):
    sample, means = made_up(rng)
    moved = units.sample(scale * sample.y + origin, sample.x / scale - origin, sample.area)
    before = nested_error.eblup(nested_error.fit(sample), means)
    after = nested_error.eblup(nested_error.fit(moved), means / scale - origin)
    assert (after.value - origin) / scale == pytest.approx(before.value, abs=1e-5)
    assert after.mse / scale**2 == pytest.approx(before.mse, rel=1e-5)


def test_the_search_finds_a_valley_that_shares_its_cell_with_a_ridge():
    def value(t, rows):
        return t * (t - 0.2) * (1.2 - t)

    def slope(t, rows):
        return -3 * t**2 + 2.8 * t - 0.24

    assert _search.minimize(value, slope, np.array([0.0, 1.0]), 1) == pytest.approx(
        min(np.roots([-3, 2.8, -0.24]))
    )


def test_with_one_weight_for_all_and_equal_sizes_the_pseudo_eblup_is_the_eblup(rng):
    sample, means = made_up(rng, sizes=(4, 4, 4, 0, 4))
    model = nested_error.fit(sample)
    plain, weighted = nested_error.eblup(model, means), pseudo_eblup.predict(model, means, np.full(16, 7))
    assert weighted.value == pytest.approx(plain.value) and weighted.mse == pytest.approx(plain.mse)
    assert plain.value[3] == pytest.approx(model.regression(means)[3]) and plain.shrinkage[3] == 0


def test_the_mse_for_known_variances_is_exact(rng, monkeypatch):
    monkeypatch.setattr(nested_error.Fit, "_ratio_variance", 0)
    sample, means = made_up(rng)
    model, (X, Z), weights = nested_error.fit(sample), dense(sample), rng.lognormal(size=24)
    basis = replace(model, sample=replace(sample, y=np.eye(24)))
    linear = pseudo_eblup.predict(basis, means, weights).value.T
    assert linear @ X == pytest.approx(np.c_[np.ones(8), means])
    exact = model.area_variance * ((linear @ Z - np.eye(8)) ** 2).sum(1) + model.unit_variance * (
        linear**2
    ).sum(1)
    assert pseudo_eblup.predict(model, means, weights).mse == pytest.approx(exact)


@pytest.mark.parametrize("kind", ["model mean", "finite mean", "weighted"])
def test_the_analytic_mse_is_nearly_unbiased(kind, rng):
    sample, means = made_up(rng, sizes=[2, 3, 6] * 8)
    model = replace(nested_error.fit(sample), area_variance=1.0, unit_variance=1.0)
    population = sample.sizes + 3 if kind == "finite mean" else None
    drawn, targets = nested_error.simulate(model, means, 6000, population=population, rng=rng)
    refit = nested_error.fit(drawn)
    if kind == "weighted":
        prediction = pseudo_eblup.predict(refit, means, rng.lognormal(size=88))
    else:
        prediction = nested_error.eblup(refit, means, population=population)
    gap = average((prediction.mse - (prediction.value - targets) ** 2).mean(axis=1))
    assert abs(gap.value) < 4 * gap.se < 0.03 * prediction.mse.mean()


def test_the_bootstrap_finds_a_known_mse(rng):
    sample, means = made_up(rng)
    model = nested_error.fit(sample)
    line = {"true line": lambda refit: model.regression(means)}
    boot = nested_error.bootstrap_mse(model, means, line, replicates=4000, rng=rng)["true line"]
    assert (abs(boot.value - model.area_variance) < 4 * boot.se).all()
    assert boot.se == pytest.approx(model.area_variance * np.sqrt(2 / 4000), rel=0.15)


def test_benchmarking_needs_weights_that_add_up(rng):
    sample, means = made_up(rng)
    model, population, raw = nested_error.fit(sample), rng.integers(10, 90, 8), rng.lognormal(2, 1, 24)

    def gap(weights):
        prediction = pseudo_eblup.predict(model, means, weights)
        total = pseudo_eblup.regression_total(sample, means, population, weights, prediction.coefficients)
        return abs(prediction.value @ population - total)

    assert gap(pseudo_eblup.design_weights(sample, population)) < 1e-9
    assert gap(pseudo_eblup.calibrate(sample, raw, population)) < 1e-9
    assert gap(raw) > 0.1


def test_allocation_weights_are_the_actual_ones_on_a_sample_so_allocated(rng):
    sample, _ = made_up(rng, sizes=(2, 0, 4, 6))
    for scheme, population in [("proportional", [20, 7, 40, 60]), ("neyman", [20, 7, 20, 20])]:
        weights = pseudo_eblup.design_weights(sample, population, scheme, deviations=[1, 9, 2, 3])
        assert weights == pytest.approx(pseudo_eblup.design_weights(sample, population))


def test_neyman_weights_pool_for_a_lone_unit_and_for_no_variation():
    sample = units.sample([0, 4, 7, 5, 5], None, [0, 0, 1, 2, 2])
    weights = pseudo_eblup.design_weights(sample, [9, 9, 9], "neyman")
    assert weights / weights[0] == pytest.approx([1, 1, 2**0.5, 2**0.5, 2**0.5])


def test_draws_have_the_inclusion_probabilities_that_their_weights_state(rng):
    everyone = units.sample(np.arange(9), None, [0] * 6 + [2] * 3)
    draws = area_sampling.draw(everyone, [3, 0, 1], 8000, measure=[1, 1, 2, 2, 4, 50, 1, 1, 2], rng=rng)
    expected = np.array([0.2, 0.2, 0.4, 0.4, 0.8, 1, 0.25, 0.25, 0.5])
    chosen = draws.sample.y.astype(int)
    assert np.bincount(chosen.ravel()) / 8000 == pytest.approx(expected, abs=0.022)
    assert np.allclose(draws.weights, 1 / expected[chosen]) and (np.diff(np.sort(chosen)) > 0).all()


def test_allocation_is_the_best_of_all_and_respects_the_population():
    shares, population = np.array([1.0, 30, 8]), np.array([9, 5, 9])
    options = [np.add(n, 1) for n in np.ndindex(*population) if sum(n) + 3 == 12]
    assert list(area_sampling.allocate(12, shares, population)) == list(
        min(options, key=lambda n: shares**2 @ (1 / n))
    )


@pytest.mark.parametrize(
    ("y", "x", "area", "message"),
    [
        ([1, 2, 4], None, [0, 0, 0], "at least two areas"),
        ([1, 2, 4], None, [0, 1, 2], "Every area has one unit"),
        ([0.1] * 6, None, [0, 0, 0, 1, 1, 1], "response is constant"),
        ([1, 1, 4, 4], None, [0, 0, 1, 1], "fits the response exactly"),
        ([1, 2, 4, 7, 3], [0.1] * 5, [0, 0, 1, 1, 1], "covariate is constant"),
        ([1, 2, 4, 7, 3], [0, 0, 1, 1, 1], [0, 0, 1, 1, 1], "use up all 2 areas"),
        ([1, 2, np.nan], None, [0, 0, 1], "finite"),
        ([1, 2, 3], None, ["a", "a", "b"], "whole number"),
    ],
)
def test_a_sample_that_cannot_be_fitted_is_told_why(y, x, area, message):
    with pytest.raises(InputError, match=message):
        nested_error.fit(units.sample(y, x, area))


def test_kept_shuffles_are_those_that_the_generator_would_give():
    for seed, counts in [(1, (5, 300)), (1, (5, 300)), (2, (5, 300)), (2, (6, 300))]:
        ours, plain = np.random.default_rng(seed), np.random.default_rng(seed)
        for count, (order, starts) in zip(counts, _orders.shuffles(counts, 4, ours), strict=True):
            assert np.array_equal(order, plain.permuted(np.tile(np.arange(count), (4, 1)), axis=1))
            assert np.array_equal(starts, plain.random((4, 1)))
        assert ours.random() == plain.random()


@pytest.mark.parametrize("area", [[0, 0, 1, 2, 2, 2], [0, 0, 2, 2, 3, 3], [2, 0, 1, 0, 2, 1]])
def test_totals_of_replicates_agree_with_an_indicator_matrix(area, rng):
    values = rng.normal(size=(3, 2, 6))
    totals = units.sample(values, None, area).totals(values)
    assert totals == pytest.approx(values @ np.eye(max(area) + 1)[area])


def test_a_single_fit_finds_the_same_variance_as_a_batch(rng):
    area = np.arange(30) % 7
    y = rng.normal(size=(20, 30)) + rng.normal(0, 0.5, (20, 7))[:, area]
    one_by_one = [nested_error.fit(units.sample(row, None, area)).area_variance for row in y]
    assert one_by_one == pytest.approx(nested_error.fit(units.sample(y, None, area)).area_variance, rel=1e-9)
