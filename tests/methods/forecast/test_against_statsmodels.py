"""The quick forms of the likelihood, the forecasts and the tests, against statsmodels and SciPy."""

import warnings

import numpy as np
import pytest
from scipy import signal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import adfvalues, arima_process, stattools
from statsmodels.tsa.statespace.sarimax import SARIMAX

from statpapers.methods.forecast import _arma, _likelihood, _prediction, _unit_root, diagnostics

MODELS = [
    ([], []),
    ([0.7], []),
    ([], [-1.0]),
    ([-0.6], [0.8]),
    ([0.5, -0.2, 0.1], [0.4]),
    ([0.7], [-0.3, 0.2]),
]


def quietly(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments)


@pytest.mark.parametrize(("ar", "ma"), MODELS)
def test_autocovariances(ar, ma):
    peer = arima_process.arma_acovf(np.append(1, np.negative(ar)), np.append(1, ma), 12)
    assert _arma.autocovariances(ar, ma, 12) == pytest.approx(peer)


@pytest.mark.parametrize(("ar", "ma"), MODELS[1:4])
@pytest.mark.parametrize("n", [20, 200])
def test_first_order_likelihoods_of_short_and_long_series(ar, ma, n, rng):
    w = 3 + rng.normal(size=n)
    loglik, mean, sigma = _likelihood.Likelihood(w, 0, True).estimates(np.array(ar), np.array(ma))
    peer = SARIMAX(w - mean, order=(len(ar), 0, len(ma)))
    assert loglik == pytest.approx(peer.loglike([*ar, *ma, sigma**2]))


@pytest.mark.parametrize(("ar", "ma"), MODELS)
@pytest.mark.parametrize(("d", "horizon"), [(0, 1), (1, 0), (2, 7), (3, 4)])
def test_predictions_are_those_of_the_kalman_filter(ar, ma, d, horizon, rng):
    model = rng.normal(size=25).cumsum(), np.array(ar), d, np.array(ma), horizon
    np.testing.assert_allclose(
        _prediction._by_cholesky(*model), _prediction._by_kalman_filter(*model), rtol=1e-6, atol=1e-8
    )


@pytest.mark.parametrize("n", [6, 7, 19, 20, 150])
@pytest.mark.parametrize("lags", [None, 0, 1])
def test_dickey_fuller(n, lags, rng):
    for y in signal.lfilter([1], [1, -1.2, 0.4], rng.normal(size=(4, n))):
        ours = diagnostics.dickey_fuller(y, lags=lags)
        peer = quietly(stattools.adfuller, y, lags, "c", "AIC" if lags is None else None)
        assert (ours.statistic, ours.p, ours.lags) == pytest.approx(peer[:3])


def test_dickey_fuller_bears_a_collinear_regression():
    y = np.append(np.arange(19.0), 25)
    peer = quietly(stattools.adfuller, (y - y.mean()) / y.std())
    assert diagnostics.dickey_fuller(y).p == pytest.approx(peer[1])


def test_dickey_fuller_p_values():
    for statistic in np.linspace(-20, 4, 49):
        assert _unit_root.p_value(statistic) == pytest.approx(adfvalues.mackinnonp(statistic))


@pytest.mark.parametrize("lags", [0, 1, 5])
def test_kpss(lags, rng):
    for y in signal.lfilter([1], [1, -0.8], rng.normal(size=(10, 30))):
        ours = diagnostics.kpss(y, lags=lags)
        assert (ours.statistic, ours.p) == pytest.approx(quietly(stattools.kpss, y, "c", lags)[:2])


def test_ljung_box_and_the_linear_trend(rng):
    y = 100 + rng.normal(size=40)
    ours, peer = diagnostics.ljung_box(y, 6, fitted=2), acorr_ljungbox(y, [6], model_df=2)
    assert [ours.statistic, ours.p] == pytest.approx(peer.loc[6].tolist())
    assert np.isnan(diagnostics.ljung_box(y, 2, fitted=2).p)
    assert y - diagnostics.linear_trend(y) == pytest.approx(signal.detrend(y))
