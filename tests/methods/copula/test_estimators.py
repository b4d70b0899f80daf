from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from statpapers import InputError
from statpapers.methods.copula import bayes, fgm, priors
from statpapers.methods.copula.estimation import log_likelihood, mle, moment

PRIORS = {
    "flat": priors.flat(),
    "beta": priors.beta(3, 1.5),
    "unbounded beta": priors.beta(0.6, 0.8),
    "Jeffreys": priors.jeffreys(),
    "unsquared Jeffreys": priors.jeffreys(unsquared=True),
    "approximate Jeffreys": priors.approximate_jeffreys(),
}


@pytest.mark.parametrize("n", [1, 3, 25, 400])
def test_mle_agrees_with_a_scalar_optimizer(n, rng):
    a = fgm.products(*fgm.sample(rng.uniform(-1, 1, (40, 1)), (40, n), rng=rng))
    for row, estimate in zip(a, mle(a), strict=True):
        found = optimize.minimize_scalar(lambda lam, a: -np.log1p(lam * a).sum(), bounds=(-1, 1), args=(row,))
        assert estimate == pytest.approx(found.x, abs=2e-5)


def test_mle_at_the_ends_and_beside_a_pole():
    assert list(mle([[1, 1], [-1, -1], [0, 0], [1, -1]])) == [1, -1, 0, 0]
    assert mle([1] * 99_999 + [-1]) == pytest.approx(1 - 2e-5, abs=1e-12)


def test_moment_estimator_finds_the_truth_whatever_the_margins(rng):
    u, v = fgm.sample(-0.6, 200_000, rng=rng)
    assert moment(1e9 + stats.norm.ppf(u), 1e-200 * stats.expon.ppf(v)) == pytest.approx(-0.6, abs=0.03)


def test_approximate_jeffreys_prior_is_its_series():
    lam, m = np.array([0, -0.2, 0.39, 0.41, 0.9, -0.999]), np.arange(40_000)
    expected = (np.abs(lam)[:, None] ** m / np.sqrt(2 * m + 3)).sum(axis=1)
    assert np.exp(priors.approximate_jeffreys().log_density(lam)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize(("n", "lam"), [(10, -0.5), (600, 0.95)])
def test_posterior_agrees_with_adaptive_quadrature(name, n, lam, rng):
    a, prior = fgm.products(*fgm.sample(lam, n, rng=rng)), PRIORS[name]
    found = bayes.posterior(a, prior)

    def integral(power, end=1.0):
        def integrand(angle):  # λ = sin(angle) tames the ends
            x = np.sin(angle)
            return x**power * np.cos(angle) * np.exp(np.log1p(x * a).sum() + prior.log_density(x))

        edges = np.arcsin([-1, min(end, 0), end])
        return sum(
            integrate.quad(integrand, *ends, epsrel=1e-6)[0] for ends in pairwise(edges) if np.ptp(ends)
        )

    total = integral(0)
    assert found.log_normalizer == pytest.approx(np.log(total), abs=1e-5)
    assert found.mean == pytest.approx(integral(1) / total, abs=1e-5)
    assert bayes.estimate(a, prior) == pytest.approx(found.mean, abs=1e-6)
    assert integral(0, found.median) / total == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(("ups", "downs"), [(3, 1), (20, 4), (30, 0), (70_000, 30_000), (99_990, 10)])
@pytest.mark.parametrize("shapes", [(1, 1), (0.01, 0.02), (2.5, 4), (1e6, 30)])
def test_products_of_one_make_the_beta_prior_conjugate(ups, downs, shapes):
    a = np.repeat([1.0, -1.0], [ups, downs])
    left, right = shapes[0] + ups, shapes[1] + downs
    exact, found = stats.beta(left, right, loc=-1, scale=2), bayes.posterior(a, priors.beta(*shapes))
    mode = 2 * (left - 1) / (left + right - 2) - 1 if right > 1 else 1
    assert (found.mean, found.median, found.mode) == pytest.approx(
        (exact.mean(), exact.median(), mode), abs=2e-6
    )
    delta = min(shapes) / 2
    weighted = (left - right) / (left + right - 2 * delta)
    assert bayes.estimate(a, priors.beta(*shapes), delta=delta) == pytest.approx(weighted, abs=2e-6)


@pytest.mark.parametrize("name", PRIORS)
def test_every_centre_nears_the_mle_in_a_hundred_thousand_pairs(name, rng):
    a = fgm.products(*fgm.sample(0.4, 100_000, rng=rng))
    found = bayes.posterior(a, PRIORS[name])
    assert [found.mean, found.median, found.mode] == pytest.approx([mle(a)] * 3, abs=5e-4)


@pytest.mark.parametrize("n", [20, 3000])
def test_a_batch_gives_what_its_samples_give_alone(n, rng):
    a = fgm.products(*fgm.sample(np.linspace(-1, 1, 7)[:, None], (7, n), rng=rng))
    prior = priors.approximate_jeffreys()
    together, alone = bayes.posterior(a, prior), [bayes.posterior(row, prior) for row in a]
    for centre in ("mean", "median", "mode"):
        assert getattr(together, centre) == pytest.approx([getattr(one, centre) for one in alone], abs=1e-5)
    assert bayes.estimate(a, prior) == pytest.approx(together.mean, abs=1e-5)


def test_modes(rng):
    a = fgm.products(*fgm.sample(0.3, (60, 15), rng=rng))
    assert bayes.posterior(a, priors.flat()).mode == pytest.approx(mle(a), abs=1e-6)
    grid, prior = np.linspace(-1, 1, 2001), priors.jeffreys()
    heights = log_likelihood(a[:, None], grid) + prior.log_density(grid)
    assert bayes.posterior(a, prior).mode == pytest.approx(grid[heights.argmax(axis=1)], abs=1e-3)
    assert list(bayes.posterior([[0.5], [-0.5]], priors.approximate_jeffreys()).mode) == [1, -1]
    assert bayes.posterior([0, 0], priors.flat()).mode == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: mle([]),
        lambda: mle([1.5]),
        lambda: moment([1, 2], [3, 3]),
        lambda: moment([1, 2], [3, 4, 5]),
        lambda: priors.beta(0, 1),
        lambda: bayes.estimate([0.5], priors.approximate_jeffreys(), delta=0.5),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize("n", [1, 8, 43, 64, 65, 700])
def test_likelihoods_in_blocks_are_the_plain_sums(n, rng):
    a, lam = fgm.products(*fgm.sample(0.5, (3, n), rng=rng)), np.linspace(-1, 1, 9)
    assert bayes._log_likelihoods(a, lam) == pytest.approx(np.log1p(a[..., None] * lam).sum(axis=1))


@pytest.mark.parametrize("terms", [1, 2, 49, 50, 3000])
def test_a_cut_series_is_the_plain_sum(terms):
    lam, m = np.array([-1, -0.999, 0, 0.3, 1]), np.arange(terms)
    plain = np.sum(np.abs(lam[:, None]) ** m / np.sqrt(2 * m + 3), axis=1)
    assert priors.approximate_jeffreys(terms=terms).log_density(lam) == pytest.approx(np.log(plain))
