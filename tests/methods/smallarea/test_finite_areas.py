"""Predicting the mean of an area's own units, where their number is known."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from statpapers.methods.montecarlo import average
from statpapers.methods.smallarea import nested_error, observed_best, pseudo_eblup, units

API = json.loads((Path(__file__).parent / "reference" / "schools.json").read_text())
SCHOOLS, COUNTIES = pd.DataFrame(API["schools"]), pd.DataFrame(API["counties"])
TAKEN, SIZES = np.array([4, 2, 0, 5, 3, 8, 1]), np.array([4, 9, 3, 6, 40, 10, 2])


def schools_model(covariate):
    area = SCHOOLS["cnum"] - 1
    return nested_error.fit(units.sample(SCHOOLS["api00"], SCHOOLS[covariate], area, areas=len(COUNTIES)))


def survey(rng, taken=TAKEN, sizes=SIZES):
    """A fit to the first units of each area, the whole population, and which of its units were taken."""
    area = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.normal(size=len(area))
    everyone = units.sample(x + 2 * rng.normal(size=len(sizes))[area] + rng.normal(size=len(area)), x, area)
    seen = np.concatenate([np.arange(size) < n for n, size in zip(taken, sizes, strict=True)])
    sample = units.sample(everyone.y[seen], x[seen], area[seen], areas=len(sizes))
    return nested_error.fit(sample), everyone, seen


def test_the_eblup_agrees_with_lme4s_prediction_of_every_unsampled_school():
    prediction = nested_error.eblup(schools_model("meals"), COUNTIES["meals"], population=COUNTIES["size"])
    assert prediction.value == pytest.approx(COUNTIES["eblup"], rel=1e-6)


def test_intervals_for_the_counties_of_california_need_their_sizes():
    def covered(population):
        model, means = schools_model("api99"), COUNTIES["api99"]
        guess = pseudo_eblup.predict(model, means, SCHOOLS["pw"], population=population)
        return COUNTIES["api00"].between(*guess.confidence_interval()).sum()

    assert (covered(None), covered(COUNTIES["size"])) == (34, 55)


@pytest.mark.parametrize("taken", [TAKEN, np.where(TAKEN, SIZES, 0)], ids=["some in full", "all in full"])
def test_the_weighted_mse_for_known_variances_is_exact(taken, rng, monkeypatch):
    monkeypatch.setattr(nested_error.Fit, "_ratio_variance", 0)
    model, everyone, seen = survey(rng, taken)
    means, weights = everyone.means(everyone.x[:, 0]), rng.lognormal(size=taken.sum())
    basis = replace(model, sample=replace(model.sample, y=np.eye(taken.sum())))
    member = np.eye(len(SIZES))[everyone.area]

    # Each area's error as a linear function of all the population's values.
    error = -member.T / SIZES[:, None]
    error[:, seen] += pseudo_eblup.predict(basis, means, weights, population=SIZES).value.T
    assert error @ np.c_[np.ones(len(seen)), everyone.x] == pytest.approx(0, abs=1e-10)
    exact = model.area_variance * ((error @ member) ** 2).sum(1) + model.unit_variance * (error**2).sum(1)
    assert pseudo_eblup.predict(model, means, weights, population=SIZES).mse == pytest.approx(exact)


def test_the_weighted_mse_is_nearly_unbiased(rng):
    taken = np.tile([2, 3, 6], 8)
    model, everyone, _ = survey(rng, taken, taken + 3)
    model, means = replace(model, area_variance=1.0, unit_variance=1.0), everyone.means(everyone.x[:, 0])
    drawn, targets = nested_error.simulate(model, means, 6000, population=taken + 3, rng=rng)
    guess = pseudo_eblup.predict(nested_error.fit(drawn), means, rng.lognormal(size=88), population=taken + 3)
    gap = average((guess.mse - (guess.value - targets) ** 2).mean(axis=1))
    assert abs(gap.value) < 4 * gap.se < 0.03 * guess.mse.mean()


@pytest.mark.parametrize("taken", [TAKEN, np.where(TAKEN, SIZES, 0)], ids=["some in full", "all in full"])
def test_the_areas_still_add_up_to_the_survey_total(taken, rng):
    model, everyone, _ = survey(rng, taken)
    means = everyone.means(everyone.x[:, 0])
    weights = pseudo_eblup.calibrate(model.sample, rng.lognormal(size=taken.sum()), SIZES)
    guess = pseudo_eblup.predict(model, means, weights, population=SIZES)
    total = pseudo_eblup.regression_total(model.sample, means, SIZES, weights, guess.coefficients)
    assert guess.value @ SIZES == pytest.approx(total, rel=1e-10)


def test_an_area_measured_in_full_has_no_error_whatever_its_weights_and_listed_means(rng):
    model, everyone, _ = survey(rng)
    means, weights = everyone.means(everyone.x[:, 0]).round(1), rng.lognormal(size=TAKEN.sum())
    predictors = {
        "EBLUP": lambda fit: nested_error.eblup(fit, means, population=SIZES),
        "pseudo-EBLUP": lambda fit: pseudo_eblup.predict(fit, means, weights, population=SIZES),
        "OBP": lambda fit: observed_best.predict(fit.sample, means, population=SIZES),
    }
    for name, predict in predictors.items():
        assert predict(model).value[0] == pytest.approx(everyone.y[:4].mean(), rel=1e-12)
        assert name == "OBP" or predict(model).mse[0] == 0
        values = {name: lambda fit, predict=predict: predict(fit).value}
        errors = nested_error.bootstrap_mse(model, means, values, population=SIZES, replicates=20, rng=rng)
        assert errors[name].value[0] == 0 and (errors[name].value[1:] > 0).all()


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_changes_nothing(scale, rng):
    model, everyone, _ = survey(rng)
    sample, means = model.sample, everyone.means(everyone.x[:, 0])
    weights = rng.lognormal(size=TAKEN.sum())
    scaled = nested_error.fit(units.sample(scale * sample.y, scale * sample.x, sample.area))
    before = pseudo_eblup.predict(model, means, weights, population=SIZES)
    after = pseudo_eblup.predict(scaled, scale * means, weights, population=SIZES)
    assert after.value / scale == pytest.approx(before.value)
    assert after.mse / scale**2 == pytest.approx(before.mse)
