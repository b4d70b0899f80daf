import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, signal, stats
from statsmodels.tsa.holtwinters import Holt

from statpapers import InputError, locations
from statpapers.methods.forecast import _likelihood, _maximum, arima, diagnostics, evaluation, smoothing
from statpapers.methods.forecast.years import parse_year

R = json.loads((Path(__file__).parent / "reference" / "forecast.json").read_text())


def shipped(name):
    return pd.read_csv(locations.DATA / f"{name}.csv")["production_t"].to_numpy(float)


INDIA = shipped("walnut_india")


@pytest.mark.parametrize("case", R["fits"], ids=lambda case: f"{case['data']}{case['order']}")
def test_fits_and_forecasts_match_r(case):
    fit = arima.fit(shipped(case["data"]) / 1000, case["order"], constant=case["constant"])
    table, forecast = fit.coefficients(), fit.forecast(5)
    assert fit.converged
    assert [fit.loglik, fit.aic(), fit.bic()] == pytest.approx(
        [case[k] for k in ("loglik", "aic", "bic")], abs=1e-3
    )
    assert table["estimate"].tolist() == pytest.approx(case["estimates"], abs=5e-4)
    assert table["se"].tolist() == pytest.approx(case["se"], rel=0.02)
    assert forecast.mean == pytest.approx(case["forecast"], rel=1e-4)
    assert forecast.se == pytest.approx(case["forecast_se"], rel=1e-3)
    test = diagnostics.ljung_box(fit.residuals(), 10, fitted=len(fit.ar) + len(fit.ma))
    assert test.p == pytest.approx(case["ljung_box_p"], abs=1e-3)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_peak_is_reached_in_any_unit(scale):
    twice, once = arima.fit(INDIA * scale, (1, 2, 1), constant=False), arima.fit(INDIA * scale, (0, 1, 1))
    assert [*twice.ar, *twice.ma, *once.ma] == pytest.approx([-0.6157, -1, -0.6903], abs=5e-4)
    assert once.mean / scale == pytest.approx(463.5, abs=0.1)
    logliks = [fit.loglik + fit.observations * np.log(scale) for fit in (twice, once)]
    assert logliks == pytest.approx([-508.93, -515.68], abs=0.005)
    assert twice.near_unit_roots() == pytest.approx({"MA": 1}, abs=1e-5)
    assert not once.near_unit_roots()


def test_the_constant_is_the_second_difference_of_distant_forecasts():
    fit = arima.fit(INDIA + 1e10, (1, 2, 1))
    assert np.diff(fit.forecast(60).mean, 2)[-1] == pytest.approx(fit.mean, rel=1e-4)


def test_a_stationary_fit_has_the_density_of_a_multivariate_normal(rng):
    y = 50 + signal.lfilter([1], [1, -0.6], rng.normal(size=40))
    fit = arima.fit(y, (1, 0, 0))
    covariance = fit.sigma**2 / (1 - fit.ar**2) * linalg.toeplitz(fit.ar ** np.arange(40))
    assert fit.loglik == pytest.approx(stats.multivariate_normal.logpdf(y - fit.mean, cov=covariance))
    assert fit.fitted()[1:] == pytest.approx(fit.mean + fit.ar * (y[:-1] - fit.mean))


@pytest.mark.parametrize(("ar", "ma"), [([0.5, -0.2, 0.1], [0.4]), ([0.7], [-0.3, 0.2, 0.5]), ([], [-1.0])])
def test_the_likelihood_is_that_of_statsmodels(ar, ma, rng):
    w = 3 + rng.normal(size=30)
    loglik, mean, sigma = _likelihood.Likelihood(w, 0, True).estimates(np.array(ar), np.array(ma))
    assert loglik == pytest.approx(
        sm.tsa.SARIMAX(w - mean, order=(len(ar), 0, len(ma))).loglike([*ar, *ma, sigma**2])
    )


def test_a_larger_model_never_fits_worse():
    logliks = [[arima.fit(INDIA, (p, 2, q)).loglik for q in range(3)] for p in range(3)]
    assert min(np.diff(logliks, axis=0).min(), np.diff(logliks, axis=1).min()) > -1e-4


@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_a_grid_beats_the_search(seed):
    y = np.cumsum(np.random.default_rng(seed).normal(size=30))
    cost = _likelihood.Likelihood(y, 1, True)
    grid = product(np.linspace(-0.95, 0.95, 20)[:, None], np.linspace(-1, 1, 21)[:, None])
    assert arima.fit(y, (1, 1, 1)).loglik >= max(cost.estimates(ar, ma)[0] for ar, ma in grid) - 1e-6


def test_select_finds_a_known_order(rng):
    y = np.cumsum(0.5 + signal.lfilter([1], [1, -0.7], rng.normal(size=300)))
    assert arima.select(y, d=1, largest=1).order == (1, 1, 0)


def test_ranks_are_within_one_d():
    fits = [arima.fit(INDIA, order) for order in [(0, 1, 0), (0, 1, 1), (0, 2, 0), (1, 2, 1)]]
    assert arima.compare(fits)["rank"].tolist() == [2, 1, 2, 1]
    with pytest.raises(InputError, match="one series"):
        arima.compare([fits[0], arima.fit(INDIA[1:], (0, 1, 0))])


def test_a_search_that_is_cut_short_says_so(monkeypatch, rng):
    monkeypatch.setattr(_maximum, "_ITERATIONS", 1)
    assert not arima.fit(INDIA + rng.normal(size=len(INDIA)), (1, 2, 1)).converged


@pytest.mark.parametrize("damping", [1, 0.9])
def test_holt_recovers_known_weights_and_follows_the_recursion(damping, rng):
    level, trend, y = 100.0, 1.0, []
    for shock in rng.normal(size=1500):
        y.append(level + damping * trend + shock)
        level, trend = level + damping * trend + 0.5 * shock, damping * trend + 0.5 * 0.3 * shock
    fit = smoothing.holt(y, damped=damping < 1)
    table = fit.coefficients()
    assert (np.abs(table["estimate"] - [0.5, 0.3, damping][: len(table)]) < 3 * table["se"]).all()
    weights = dict(
        zip(("smoothing_level", "smoothing_trend", "damping_trend"), table["estimate"], strict=False)
    )
    start = {"initialization_method": "known", "initial_level": 100, "initial_trend": 1}
    recursion = Holt(np.array(y), damped_trend=damping < 1, **start).fit(**weights, optimized=False)
    assert fit.forecast(5).mean == pytest.approx(recursion.forecast(5), abs=1e-4)


def test_holt_is_at_least_as_good_as_a_grid():
    cost = _likelihood.Likelihood(INDIA, 2, constant=False)
    grid = product(np.linspace(0, 1, 11), repeat=2)
    best = max(cost.estimates(np.empty(0), np.array([a + a * b - 2, 1 - a]))[0] for a, b in grid)
    assert best <= smoothing.holt(INDIA).loglik <= arima.fit(INDIA, (0, 2, 2), constant=False).loglik + 1e-5


def test_descriptions_match_regressions_and_r():
    line = sm.OLS(INDIA, sm.add_constant(np.arange(len(INDIA)))).fit()
    cv = 100 * INDIA.std(ddof=1) / INDIA.mean()
    assert diagnostics.instability(INDIA) == pytest.approx(cv * np.sqrt(1 - line.rsquared_adj))
    assert diagnostics.durbin_watson(INDIA) == pytest.approx(np.sum(np.diff(line.resid) ** 2) / line.ssr)
    lagged = sm.OLS(np.diff(INDIA), sm.add_constant(INDIA[:-1])).fit()
    assert diagnostics.dickey_fuller(INDIA * 1e12, lags=0).statistic == pytest.approx(lagged.tvalues[1])
    for name, values in diagnostics.correlogram(INDIA, 10).items():
        assert values.tolist() == pytest.approx(R[name], abs=1e-7)


def test_rolling_origin_sees_no_future_and_covers_under_the_model(rng):
    y = np.cumsum(1 + rng.normal(size=260))
    runs = evaluation.rolling_origin(y, lambda past: arima.fit(past, (0, 1, 0)), range(60, 260), 2, level=0.8)
    last = runs["origin"] - 1
    assert len(runs) == 399
    assert runs["forecast"].tolist() == pytest.approx(list(y[last] + runs["ahead"] * (y[last] - y[0]) / last))
    assert runs["covered"].mean() == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize(
    ("label", "year"),
    [
        ("1973.0", 1973),
        ("1973 – 1974", 1973),
        ("2009/10", 2009),
        ("7", 7),
        ("1973-01", None),
        ("1973.5", None),
    ],
)
def test_year_labels(label, year):
    assert parse_year(label) == year


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arima.fit(INDIA[:7], (1, 2, 1)), "at least 8 values"),
        (lambda: arima.fit(INDIA, (1, 4, 1)), "d at most 3"),
        (lambda: arima.fit(0.1 * np.arange(30), (1, 2, 1)), "constant after 2 differences"),
        (lambda: smoothing.holt([np.nan, *range(9)]), "first value"),
        (lambda: diagnostics.dickey_fuller(INDIA, lags=40), "0 to 26"),
        (lambda: arima.fit(INDIA, (0, 1, 0)).forecast(0), "horizon"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_random_walk_of_logarithms_grows_by_a_factor_and_has_lognormal_limits():
    changes, ahead = np.diff(np.log(INDIA)), np.arange(1, 6)
    future = stats.lognorm(changes.std() * np.sqrt(ahead), scale=INDIA[-1] * np.exp(ahead * changes.mean()))
    fit = arima.fit(INDIA, (0, 1, 0), log=True)
    assert fit.forecast(5).mean == pytest.approx(future.median())
    assert np.array(fit.forecast(5).interval(0.8)) == pytest.approx(np.array(future.interval(0.8)))
    assert fit.fitted()[1:] == pytest.approx(INDIA[:-1] * np.exp(changes.mean()))
    assert fit.residuals() == pytest.approx(changes - changes.mean())


@pytest.mark.parametrize("fitter", [arima.select, smoothing.holt])
def test_a_log_scale_is_the_same_model_of_the_logarithms(fitter):
    fit, by_hand = fitter(INDIA, log=True), fitter(np.log(INDIA))
    assert fit.estimates == pytest.approx(by_hand.estimates)
    assert np.log(fit.forecast(5).interval()) == pytest.approx(np.array(by_hand.forecast(5).interval()))
    with pytest.raises(InputError, match="above zero"):
        fitter(INDIA - INDIA.min(), log=True)


def test_a_log_scale_refuses_mixed_likelihoods_and_limits_that_overflow():
    with pytest.raises(InputError, match="one scale"):
        arima.compare([arima.fit(INDIA, (0, 1, 0), log=log) for log in (False, True)])
    with pytest.raises(InputError, match="Shorten the 'horizon'"):
        arima.fit(INDIA, (0, 3, 0), log=True).forecast(100)
