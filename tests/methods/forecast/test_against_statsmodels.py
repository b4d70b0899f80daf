"""The quick forms of the likelihood and of the forecasts against statsmodels, and our use of its tests."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa import arima_process
from statsmodels.tsa.statespace.sarimax import SARIMAX

from statpapers.methods.forecast import _arma, _likelihood, _prediction, diagnostics

MODELS = [
    ([], []),
    ([0.7], []),
    ([], [-1.0]),
    ([-0.6], [0.8]),
    ([0.5, -0.2, 0.1], [0.4]),
    ([0.7], [-0.3, 0.2]),
]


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


@pytest.mark.parametrize("unit", [1e-15, 1e-9, 1e9, 1e15])
def test_no_test_depends_on_the_unit(unit, rng):
    y = 100 + rng.normal(size=40).cumsum()
    for test in (diagnostics.dickey_fuller, diagnostics.kpss, lambda y: diagnostics.ljung_box(y, 5)):
        assert vars(test(y * unit)) == pytest.approx(vars(test(y)))


def test_dickey_fuller_bears_a_collinear_regression():
    assert 0 <= diagnostics.dickey_fuller(np.append(np.arange(19.0), 25)).p <= 1


def test_ljung_box_and_the_linear_trend(rng):
    y = 100 + rng.normal(size=40)
    acf = diagnostics.correlogram(y, 6)["acf"]
    q = 40 * 42 * np.sum(acf**2 / (40 - acf.index))
    found = diagnostics.ljung_box(y, 6, fitted=2)
    assert [found.statistic, found.p] == pytest.approx([q, stats.chi2.sf(q, 4)])
    assert np.isnan(diagnostics.ljung_box(y, 2, fitted=2).p)
    assert y - diagnostics.linear_trend(y) == pytest.approx(signal.detrend(y))


def test_importing_the_methods_does_not_import_statsmodels():
    code = "import sys, statpapers.methods.forecast.arima; assert 'statsmodels' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
