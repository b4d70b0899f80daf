"""The exact BHF sampler, the mixture with unequal means, and the summaries of draws."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import signal, special, stats

from statpapers import InputError
from statpapers.methods.smallarea.bayes import bhf, skewed_mixture
from statpapers.methods.smallarea.bayes.posterior import Chains, Draws


def uniformity(ranks):
    """The smallest p-value, over quantities, that ranks from 0 to 9 are uniform."""
    counts = np.array([np.bincount(column // 2, minlength=5) for column in np.transpose(ranks)])
    return stats.chisquare(counts, axis=1).pvalue.min()


def test_bhf_is_calibrated(rng):
    """The truth's rank among the draws is uniform.

    The priors of beta and sigma2 are invariant, so that holds for any fixed values of those two.
    """
    areas, x, weights = np.arange(15) % 5, rng.normal(size=(15, 1)), rng.uniform(0.3, 2, 15)
    beta, sigma2, ranks = np.array([20, -3]), 4.0, []
    for rho in rng.uniform(size=400):
        effects = rng.normal(0, np.sqrt(sigma2 * rho / (1 - rho)), 5)
        y = rng.normal(beta[0] + x @ beta[1:] + effects[areas], np.sqrt(sigma2 / weights))
        fit = bhf.fit(y, weights, areas, x, chains=Chains(1, 9), rng=rng)
        levels = fit.coefficients.values[0, :, :1] + fit.effects.values[0]
        draws = np.column_stack([fit.coefficients.values[0], levels, fit.parameters.values[0]])
        ranks.append((draws < [*beta, *(beta[0] + effects), sigma2, rho]).sum(axis=0))
    assert uniformity(ranks) > 1e-4


def test_the_skewed_mixture_is_calibrated(rng):
    """The truth's rank is uniform, with the improper priors of gamma and sigma2 cut to a box.

    Draws outside the box are dropped, and so are data that break the rule for the four extreme values.
    """
    ranks = []
    while len(ranks) < 250:
        p, rho, gamma, sigma2 = *rng.uniform(0, [0.5, 1, 10]), np.exp(rng.uniform(-2, 2))
        second = rng.random(16) < p
        y = np.where(second, rng.normal(0, sigma2**0.5, 16), rng.normal(-gamma, (rho * sigma2) ** 0.5, 16))
        if second[np.argsort(y)[[0, 1, -2, -1]]].tolist() != [False, False, True, True]:
            continue
        fit = skewed_mixture.fit(y, chains=Chains(1, 120, 20), rng=rng)
        inside = fit.values[(fit["gamma"] < 10) & (np.abs(np.log(fit["sigma2"])) < 2)]
        if len(inside) < 9:  # nearly all of the posterior lies outside the box
            continue
        draws = inside[np.linspace(0, len(inside) - 1, 9).astype(int)]
        ranks.append((draws < [p, 0, sigma2, rho, gamma, -(1 - p) * gamma]).sum(axis=0))
    assert uniformity(ranks) > 1e-4


def test_bhf_agrees_with_integration_over_dense_matrices(rng):
    areas, x, weights = np.arange(30) % 5, rng.normal(50, 10, (30, 2)), rng.uniform(0.3, 2, 30)
    y = x @ [0.2, -0.1] + rng.normal(size=5)[areas] + rng.normal(size=30) / np.sqrt(weights)
    design, member, logs, moments = np.column_stack([np.ones(30), x]), np.eye(5)[areas], [], []
    for rho in (np.arange(1000) + 0.5) / 1000:
        inverse = np.linalg.inv(np.diag(1 / weights) + rho / (1 - rho) * member @ member.T)
        information = design.T @ inverse @ design
        beta = np.linalg.solve(information, design.T @ inverse @ y)
        left = y - design @ beta
        squares = left @ inverse @ left
        determinants = np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(information)[1]
        logs.append((determinants - 27 * np.log(squares)) / 2)
        second = beta[1] ** 2 + squares / 25 * np.linalg.inv(information)[1, 1]
        moments.append([*beta, *(rho / (1 - rho) * member.T @ inverse @ left), squares / 25, rho, second])
    fit = bhf.fit(y, weights, areas, x, chains=Chains(1, 100_000), rng=rng)
    parts = [part.values[0] for part in (fit.coefficients, fit.effects, fit.parameters)]
    draws = np.column_stack([*parts, fit.coefficients[1][0] ** 2])
    assert np.abs((draws.mean(axis=0) - special.softmax(logs) @ moments) / stats.sem(draws)).max() < 4


def test_bhf_refuses_what_it_cannot_identify(rng):
    x, areas = rng.normal(size=(20, 1)), np.arange(20) % 4
    with pytest.raises(InputError, match="combination of the others"):
        bhf.fit(rng.normal(size=20), np.ones(20), areas, np.hstack([x, 2 * x]), rng=rng)
    with pytest.raises(InputError, match="fit the response exactly"):
        bhf.fit(x[:, 0] + areas, np.ones(20), areas, x, rng=rng)


def test_the_skewed_mixture_agrees_with_importance_sampling(rng):
    y = np.sort(np.append(rng.normal(0, 1, 30), rng.normal(4, 2, 12)))
    fit = skewed_mixture.fit(y, chains=Chains(4, 2500, 100), rng=rng)
    count = 200_000
    p, rho = rng.uniform(0, 0.5, count), rng.uniform(0, 1, count)
    first, gamma = rng.normal(0, 0.6, count), rng.uniform(0, 9, count)
    sigma2 = np.exp(rng.uniform(-1, 4, count))
    logs = first**2 / (2 * 0.6**2)
    for position, value in enumerate(y):
        low = (1 - p) * np.exp(-((value - first) ** 2) / (2 * rho * sigma2)) / np.sqrt(rho * sigma2)
        high = p * np.exp(-((value - first - gamma) ** 2) / (2 * sigma2)) / np.sqrt(sigma2)
        logs += np.log(low * (position < len(y) - 2) + high * (position >= 2) + 1e-300)
    shares, drawn = special.softmax(logs), np.array([p, first + gamma, sigma2, rho, gamma, first + p * gamma])
    expected = drawn @ shares
    errors = np.sqrt((drawn - expected[:, None]) ** 2 @ shares**2)
    ours = fit.summary()
    assert ((ours["PM"] - expected).abs() / np.hypot(errors, ours["NSE"])).max() < 4
    with pytest.raises(InputError, match="5 different values"):
        skewed_mixture.fit([1, 1, 2, 2, 3, 3], rng=rng)


def test_the_summary_of_an_autoregression_has_its_known_values(rng):
    chains = signal.lfilter([0.6], [1, -0.8], rng.normal(size=(4, 10_000)))
    draws = Draws(
        np.stack([1e-20 * (10 + chains), chains + np.arange(4)[:, None]], axis=-1), pd.Index(["a", "b"])
    )
    settled, apart = (row for _, row in draws.summary().iterrows())
    assert settled["ESS"] == pytest.approx(40_000 / 9, rel=0.15)
    assert settled["NSE"] * 1e20 == pytest.approx(3 / 200, rel=0.15)
    assert settled["PCV"] == pytest.approx(0.1, rel=0.05)
    assert settled["R-hat"] < 1.01 < 1.3 < apart["R-hat"]


def test_hpd_intervals_agree_with_arviz(rng):
    values = rng.gamma(2, size=(2, 1000, 3))
    theirs = array_stats.hdi(values.reshape(-1, 3), 0.9, axis=0)
    assert np.transpose(Draws(values, pd.RangeIndex(3)).hpd(0.9)) == pytest.approx(theirs)


@pytest.mark.parametrize("length", [8, 101, 400])
def test_rank_diagnostics_agree_with_arviz(length, rng):
    walks = rng.normal(size=(3, length, 2)).cumsum(axis=1)
    values = np.concatenate(
        [walks, walks.round(), rng.normal(size=(3, length, 1)) * [[[1]], [[1]], [[3]]]], 2
    )
    ours = Draws(values, pd.RangeIndex(5)).summary()
    scores = np.moveaxis((values - values.mean(axis=(0, 1))) / values.std(axis=(0, 1), ddof=1), -1, 0)
    tail = array_stats.ess(scores, method="tail", prob=(0.05, 0.95))
    assert ours["R-hat"].to_numpy() == pytest.approx(array_stats.rhat(scores), rel=1e-9)
    assert ours["ESS"].to_numpy() == pytest.approx(np.minimum(array_stats.ess(scores), tail), rel=1e-9)
