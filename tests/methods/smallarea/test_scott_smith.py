import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import stats
from scipy.sparse import csgraph

from statpapers import InputError
from statpapers.methods.smallarea.bayes import _gibbs, _layout, bhf, scott_smith
from statpapers.methods.smallarea.bayes.posterior import Chains
from statpapers.methods.smallarea.bayes.scott_smith import Model, Prior

MODELS = [
    Model(),
    Model(robust=True),
    Model(spatial=True),
    Model(robust=True, spatial=True),
    Model(robust=True, spatial=True, effects="mixture"),
    Model(robust=True, spatial=True, effects="pitman-yor"),
]
# A triangle with a tail, and a stratum with no neighbour.
LINKS = np.zeros((5, 5))
LINKS[[0, 0, 2, 1], [2, 4, 4, 4]] = 1
LINKS += LINKS.T
STRATA = np.array([0, 1, 2, 3, 4, 0, 1, 2, 4, 4])
WEIGHTS = np.array([0.5, 1, 2, 1, 0.3, 1.5, 0.7, 1, 1, 0.4])
PRIOR = Prior(theta_mean=0, theta_variance=0.5, sigma2_shape=3, sigma2_scale=2)


def label(model):
    return "-".join(["robust"] * model.robust + ["spatial"] * model.spatial + [model.effects])


def from_prior(model, count, rng, largest_rho=1.0):
    """Parameters, labels and stratum means, drawn as the model is defined and with none of its code."""
    links = LINKS * model.spatial
    degrees = np.diag(np.maximum(links.sum(axis=1), 1))
    low = 1 / np.linalg.eigvals(np.linalg.inv(degrees) @ links).real.min() if model.spatial else 0
    ranges = {"rho": (0, largest_rho)}
    ranges |= {"p": (0, 0.5), "gamma": (0, 1)} if model.robust else {}
    ranges |= {"psi": (low, largest_rho)} if model.spatial else {}
    if model.effects == "mixture":
        ranges |= {"rho_own": (0, largest_rho), "q": (0, 0.5), "gamma_own": (0, 1)}
    if model.effects == "pitman-yor":
        ranges |= {"rho_own": (0, largest_rho), "rho_centres": (0, largest_rho)}
        ranges |= {"delta1": (0, 0.5), "delta2": (0.5, 1)}
    drawn = {name: rng.uniform(*ends, (count, 1)) for name, ends in ranges.items()}
    drawn["theta"] = rng.normal(0, np.sqrt(PRIOR.theta_variance), (count, 1))
    drawn["sigma2"] = PRIOR.sigma2_scale / rng.gamma(PRIOR.sigma2_shape, size=(count, 1))

    def effects(rho):
        return np.sqrt(drawn["sigma2"] * drawn[rho] / (1 - drawn[rho])) * rng.standard_normal((count, 5))

    root = np.linalg.cholesky(np.linalg.inv(degrees - drawn.get("psi", np.zeros((1, 1)))[..., None] * links))
    mu = drawn["theta"] + (root @ effects("rho")[..., None])[..., 0]
    labels = np.zeros((count, 5), dtype=int)
    if model.effects == "mixture":
        labels = (rng.random((count, 5)) < drawn["q"]).astype(int)
        mu += effects("rho_own") * np.where(labels, 1, np.sqrt(drawn["gamma_own"]))
    if model.effects == "pitman-yor":
        second = (1 - drawn["delta2"]) / drawn["delta2"] + np.arange(4) * drawn["delta1"]
        left = np.cumprod(1 - rng.beta(1 - drawn["delta1"], second), axis=1)
        labels = (rng.random((count, 5, 1)) < left[:, None, :]).sum(axis=2)
        mu += effects("rho_own") + np.take_along_axis(effects("rho_centres"), labels, axis=1)
    return {name: values[:, 0] for name, values in drawn.items()}, labels, mu


def responses(mu, sigma2, p, gamma, strata, weights, rng):
    variances = sigma2 * np.where(rng.random(len(strata)) < p, 1, gamma) / weights
    return mu[strata] + np.sqrt(variances) * rng.standard_normal(len(strata))


def statistics(drawn, labels, mu):
    """Bounded functions of a draw, among them ones that tie the means to the parameters."""
    z = np.tanh((mu - drawn["theta"][:, None]) / np.sqrt(drawn["sigma2"])[:, None])
    together = labels[:, 0] == labels[:, 3]
    bounded = {name: np.tanh(values) for name, values in drawn.items()}
    found = [*bounded.values(), *z.T**2, z[:, 0] * z[:, 2], z[:, 0] * z[:, 3], np.tanh(mu[:, 1]) ** 2]
    found += [values**2 for values in bounded.values()]
    found += [(values - values.mean()) * (z**2).mean(axis=1) for values in bounded.values()]
    if labels.any():
        found += [labels[:, 0], together, together * z[:, 0] * z[:, 3], (labels[:, 3] == 0) * z[:, 3] ** 2]
    return np.array(found)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_gewekes_joint_distribution_test(model, rng):
    """Alternating a sweep with new data must leave the prior in place. Capping rho and psi helps it mix."""
    sweeps, units = 30_000, np.argsort(STRATA)
    drawn, labels, mu = from_prior(model, 2 * sweeps, rng, largest_rho=0.8)
    strata, weights, effects = STRATA[units], WEIGHTS[units], scott_smith._EFFECTS[model.effects]
    y = rng.normal(size=len(strata))
    problem = scott_smith._problem(y, weights, strata, LINKS * model.spatial, effects, list(drawn), PRIOR)
    problem.bounds[[_gibbs.RHO, _gibbs.PSI, _gibbs.RHO_OWN, _gibbs.RHO_CENTRES], 1] = 0.8
    state = _layout.new_state(problem, *scott_smith._start(problem, rng))
    means, values, seen = np.empty((sweeps, 1, 5)), np.empty((sweeps, 1, 12)), np.empty((sweeps, 5))
    _gibbs.run(problem, state, 10, means[0], values[0], rng)
    for sweep in range(sweeps):
        sigma2_p_gamma = state.values[_gibbs.SIGMA2 : _gibbs.RHO]
        y[:] = responses(state.strata["mu"], *sigma2_p_gamma, strata, weights, rng)
        _gibbs.run(problem, state, 0, means[sweep], values[sweep], rng)
        seen[sweep] = state.strata["label"]

    chain = statistics({name: values[:, 0, _layout.NAMES.index(name)] for name in drawn}, seen, means[:, 0])
    direct = statistics(drawn, labels, mu)
    batches = chain.reshape(len(chain), 100, -1).mean(axis=2)
    errors = np.hypot(stats.sem(batches, axis=1), stats.sem(direct, axis=1))
    assert np.abs((chain.mean(axis=1) - direct.mean(axis=1)) / errors).max() < 4


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_simulation_based_calibration(model, rng):
    """Over data from the whole prior, the truth's rank among the draws is uniform."""
    drawn, _, mu = from_prior(model, 300, rng)
    prior, ranks = Prior(50, PRIOR.theta_variance, PRIOR.sigma2_shape, PRIOR.sigma2_scale), []
    drawn["theta"], mu = drawn["theta"] + 50, mu + 50
    for truth, means in zip(pd.DataFrame(drawn).to_dict("records"), mu, strict=True):
        outliers = truth.get("p", 0), truth.get("gamma", 1)
        y = responses(means, truth["sigma2"], *outliers, STRATA, WEIGHTS, rng)
        fit = scott_smith.fit(
            model, y, WEIGHTS, STRATA, LINKS, prior=prior, chains=Chains(1, 190, 50), rng=rng
        )
        draws = np.column_stack([fit.means.values[0], *(fit.parameters[name][0] for name in truth)])[::10]
        ranks.append((draws < [*means, *truth.values()]).sum(axis=0))
    counts = np.array([np.bincount(column // 4, minlength=5) for column in np.transpose(ranks)])
    assert stats.chisquare(counts, axis=1).pvalue.min() > 1e-4


def test_the_robust_model_agrees_with_jags(rng):
    reference = json.loads((Path(__file__).parent / "reference" / "mixture.json").read_text())
    data, jags = reference["data"], pd.DataFrame(reference["posterior"]).set_index("name")
    strata = np.array(data["stratum"]) - 1
    fit = scott_smith.fit(Model(robust=True), data["y"], data["w"], strata, chains=Chains(4, 10_000), rng=rng)
    ours = pd.concat([fit.means.summary().rename(lambda g: f"mu[{g + 1}]"), fit.parameters.summary()])
    assert set(ours.index) == set(jags.index)
    assert ((ours["PM"] - jags["mean"]).abs() / np.sqrt(ours["NSE"] ** 2 + jags["se"] ** 2)).max() < 4
    assert (ours["PSD"] / jags["sd"]).to_numpy() == pytest.approx(1, abs=0.05)


def test_the_plain_model_agrees_with_the_exact_sampler(rng):
    strata = np.arange(60) % 6
    y, weights = rng.normal(strata / 2, 1), rng.uniform(0.2, 2, 60)
    gibbs = scott_smith.fit(Model(), y, weights, strata, rng=rng)
    exact = bhf.fit(y, weights, strata, np.empty((60, 0)), rng=rng)
    means = exact.coefficients.values + exact.effects.values
    assert gibbs.means.mean().to_numpy() == pytest.approx(means.mean(axis=(0, 1)), abs=0.02)
    assert gibbs.means.values.std(axis=(0, 1)) == pytest.approx(means.std(axis=(0, 1)), rel=0.05)
    assert gibbs.parameters["rho"].mean() == pytest.approx(exact.parameters["rho"].mean(), abs=0.015)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_draws_follow_a_change_of_units_and_do_not_amplify_rounding(model, rng):
    y = rng.normal(size=10)

    def means(values):
        options = {"chains": Chains(2, 500, 0), "rng": np.random.default_rng(1)}
        return scott_smith.fit(model, values, WEIGHTS, STRATA, LINKS, **options).means.values

    assert (means(3e7 + 1e6 * y) - 3e7) / 1e6 == pytest.approx(means(y), abs=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=label)
def test_one_stratum_and_tied_responses(model, rng):
    y = np.repeat([0.0, 1.0], [30, 10])
    fit = scott_smith.fit(model, y, np.ones(40), np.zeros(40, int), [[0]], chains=Chains(2, 200), rng=rng)
    assert -0.01 < fit.means.mean()[0] < 0.3
    assert np.isfinite(array_stats.rhat(fit.means[0]))


def test_the_variance_of_a_unit_mixes_both_components(rng):
    y = rng.normal(0, np.where(np.arange(3000) % 5, 1, 4))
    fit = scott_smith.fit(
        Model(robust=True), y, np.ones(3000), np.arange(3000) % 3, chains=Chains(1, 300), rng=rng
    )
    assert fit.unit_variance.mean() == pytest.approx(y.var(), rel=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": STRATA}, "never varies within a stratum"),
        ({"y": np.full(10, np.nan)}, "finite"),
        ({"weights": -WEIGHTS}, "positive"),
        ({"strata": 2 * STRATA}, "none left out"),
        ({"strata": STRATA[:3]}, "Each unit needs"),
        ({"neighbours": None}, "5 by 5"),
        ({"neighbours": np.triu(LINKS)}, "symmetric"),
    ],
)
def test_bad_input(change, message, rng):
    arguments = {"y": np.arange(10.0), "weights": WEIGHTS, "strata": STRATA, "neighbours": LINKS} | change
    with pytest.raises(InputError, match=message):
        scott_smith.fit(Model(spatial=True), **arguments, rng=rng)


def test_the_exponential_is_as_accurate_as_it_says():
    points = np.linspace(-60, 60, 241)
    errors = np.abs([_gibbs._exp.py_func(x) for x in points] / np.exp(points) - 1)
    assert errors[np.abs(points) < 20].max() < 1e-12
    assert errors.max() < 1e-9


@pytest.mark.parametrize("effects", ["normal", "mixture", "pitman-yor"])
def test_the_integrated_likelihood_agrees_with_dense_matrices(effects, rng):
    """Many strata with a wide band of neighbours, and weights that take the determinant out of range."""
    size, strata = 60, np.arange(120) // 2
    upper = np.triu(rng.random((size, size)) < 0.1, 1)
    links, code = 1.0 * (upper | upper.T), scott_smith._EFFECTS[effects]
    names = ["theta", "sigma2", "rho", "psi", *scott_smith._OF_EFFECTS[effects]]
    y, weights = rng.normal(strata % 3 * 300, 100), rng.uniform(1e-4, 2e-4, 120)
    problem = scott_smith._problem(y, weights, strata, links, code, names, Prior(theta_variance=1e4))
    state = _layout.new_state(problem, *scott_smith._start(problem, rng))
    _gibbs.run(problem, state, 1, np.empty((0, size)), np.empty((0, 12)), rng)

    chain, labels = state.chain[0], state.strata["label"]
    odds = {name: chain[name] / (1 - chain[name]) for name in ("rho", "rho_own", "rho_centres")}
    own = odds["rho_own"] * np.where((labels == 0) & (effects == "mixture"), chain["gamma_own"], 1)
    covariance = np.diag(state.strata["noise"] + own) + odds["rho_centres"] * (labels[:, None] == labels)
    covariance += odds["rho"] * np.linalg.inv(np.diag(problem.degrees) - chain["psi"] * links)
    covariance += 1e4 / chain["sigma2"]
    means = state.strata["mean"]
    squares = means @ np.linalg.solve(covariance, means) / chain["sigma2"]
    constants = np.log(problem.degrees).sum() + np.log(chain["sigma2"] / 1e4)
    assert chain["likelihood"] == pytest.approx(-(np.linalg.slogdet(covariance)[1] + squares + constants) / 2)


def test_strata_are_ordered_as_by_scipys_breadth_first_search(rng):
    upper = np.triu(rng.random((40, 40)) < 0.04, 1)
    links, expected = 1.0 * (upper | upper.T), []
    for start in np.argsort(links.sum(axis=1), kind="stable"):
        if start not in expected:
            expected += csgraph.breadth_first_order(links, start)[0][::-1].tolist()
    assert scott_smith._narrow_band_order(links).tolist() == expected
