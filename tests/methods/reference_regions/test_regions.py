import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from statpapers import InputError, locations
from statpapers.methods.montecarlo import average
from statpapers.methods.reference_regions import _bootstrap, _powers, boxcox, kernel, populations
from statpapers.methods.reference_regions.rectangles import Region, limit_rank, size_needed

R = json.loads((Path(__file__).parent / "reference" / "regions.json").read_text())
DONORS = pd.read_csv(locations.DATA / "liver_donors.csv").to_numpy()[:, 1:]


@pytest.mark.parametrize("case", R["donors"], ids=lambda case: "-".join(case["sides"]))
@pytest.mark.parametrize("scale", ["plain", "log"])
def test_kernel_limits_match_the_algorithms_in_r(case, scale):
    found = kernel.region(DONORS, sides=case["sides"], log=scale == "log")
    expected = np.array(case[scale], dtype=float)
    expected[0, np.array(case["sides"]) == "upper"] = -np.inf
    assert np.array([found.lower, found.upper]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("n", [50, 100])
def test_simulated_volumes_match_exact_inversion_in_r(n, rng):
    (row,) = [r for r in R["inversion"] if (r["n"], r["p"], r["way"]) == (n, 2, "root")]
    ours = average(
        populations.simulate(kernel.region, populations.Lognormal(2, 0.5), n, 1000, rng=rng).volume
    )
    assert abs(ours.value - row["mean"]) < 4 * np.hypot(ours.se, row["se"])


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("sides", ["both", "lower", ["both", "upper", "lower"]])
def test_exactly_r_subjects_are_within(sides, log, rng):
    stack = rng.lognormal(size=(30, 79, 3)) * [1e-9, 1, 1e9]
    found = kernel.region(stack, 0.9, sides, log=log)
    within = (found.screen(stack.swapaxes(0, 1)) == "within").all(axis=-1).sum(axis=0)
    assert np.median(within) == within.min() == limit_rank(79, 0.9) == 72
    assert kernel.region(stack[7], 0.9, sides, log=log).upper == pytest.approx(found.upper[7])


def test_kernel_limits_are_those_of_scoring_every_subject(rng):
    stack = rng.lognormal(size=(8, 60, 2)).round(1)
    found = kernel.region(stack, 0.8)
    for x, h, outside, upper in zip(stack, found.bandwidths, found.outside, found.upper, strict=True):
        below = stats.norm.cdf((x[:, None] - x) / h).mean(axis=1)
        scores = 2 * np.minimum(below, 1 - below).min(axis=1)
        assert outside == pytest.approx(np.sort(scores)[60 - limit_rank(60, 0.8)])
        assert stats.norm.sf((upper - x) / h).mean(axis=0) == pytest.approx(outside / 2)


def test_a_limit_in_a_wide_gap_lies_at_its_middle(rng):
    x = rng.uniform(size=(39, 2))
    x[0, 1], x[1, 0] = 50, 100
    found = kernel.region(x, sides=["both", "upper"])
    assert found.upper == pytest.approx([100, (50 + x[1:, 1].max()) / 2], abs=0.05)


def test_the_bandwidth_survives_an_iqr_of_zero():
    x = np.array([5.0] * 36 + [1, 3, 8, 9])
    assert kernel.region(x).bandwidths == pytest.approx(0.9 * x.std(ddof=1) * 40**-0.2)


@pytest.mark.parametrize("law", [stats.lognorm(1), stats.gamma(0.04), stats.beta(8, 1), stats.pareto(2)])
def test_powers_are_scipys(law, rng):
    x = law.rvs(60, random_state=rng)
    assert boxcox.region_at(x, 2).powers.item() == pytest.approx(
        stats.boxcox_normmax(x, method="mle"), abs=1e-5
    )


@pytest.mark.parametrize("sides", ["both", "upper", "lower"])
def test_the_factor_is_that_of_a_plain_bootstrap(sides):
    x = DONORS[:40]
    scores = np.empty((60, 2))
    for b, rows in enumerate(np.random.default_rng(1).integers(40, size=(60, 41), dtype=np.int32)):
        for j in range(2):
            y = stats.boxcox(x[rows, j], stats.boxcox_normmax(x[rows[:-1], j], method="mle"))
            scores[b, j] = (y[-1] - y[:-1].mean()) / y[:-1].std(ddof=1)
    extremes = {"both": np.abs(scores), "upper": scores, "lower": -scores}[sides].max(axis=1)
    found = boxcox.region(x, 0.9, sides, bootstraps=60, rng=np.random.default_rng(1))
    assert found.factor == pytest.approx(np.quantile(extremes, 0.9), abs=2e-3)


@pytest.mark.parametrize("kind", ["lognormal", "skewed", "outlier"])
def test_every_bootstrap_score_is_that_of_a_plain_fit(kind, rng):
    """A resample that lacks the outlier has a power far from the sample's, and is fitted directly."""
    x = rng.gamma(0.04, size=25) if kind == "skewed" else rng.lognormal(size=25)
    if kind == "outlier":
        x[0] = 1e30
    u = stats.zscore(np.log(x))[None]
    draws = rng.integers(25, size=(40, 26))
    expected = []
    for rows in draws:
        y = stats.boxcox(x[rows], stats.boxcox_normmax(x[rows[:-1]], method="mle"))
        expected.append((y[-1] - y[:-1].mean()) / y[:-1].std(ddof=1))
    found = _bootstrap.scores(u, _powers.best(u), draws)[0]
    usual = np.abs(expected) < 10
    assert found[usual] == pytest.approx(np.array(expected)[usual], rel=5e-3, abs=2e-3)


def test_interpolated_scores_are_the_direct_ones(rng):
    u = stats.zscore(rng.normal(size=(1, 80)) ** 2, axis=1)
    draws, start = rng.integers(80, size=(200, 81)), _powers.best(u)
    weights, newcomers = _bootstrap._shares(draws[:, :80]), u[:, draws[:, 80]]
    quick = _bootstrap._interpolated(u, start, weights, newcomers)[0]
    direct = _bootstrap._direct(u.repeat(200, axis=0), start.repeat(200), weights, newcomers[0])
    suited = ~np.isnan(quick)
    assert suited.mean() > 0.5
    assert quick[suited] == pytest.approx(direct[suited], abs=1e-6)


@pytest.mark.parametrize("factor", [1, 20])
def test_limits_follow_the_rules_for_back_transforming(factor, rng):
    x = np.column_stack([rng.gamma(2, size=80), 1 / rng.gamma(2, size=80)])
    found = boxcox.region_at(x, factor)
    assert np.sign(found.powers).tolist() == [1, -1]
    y = x**found.powers
    ends = np.maximum(y.mean(axis=0) + np.outer([-factor, factor], y.std(axis=0, ddof=1)), 0)
    with np.errstate(divide="ignore"):
        assert np.array([found.lower, found.upper]) == pytest.approx(
            np.sort(ends ** (1 / found.powers), axis=0)
        )
    assert (found.lower[0] == 0 and found.upper[1] == np.inf) == (factor == 20)
    assert boxcox.region_at(x, factor, "upper").upper == pytest.approx(found.upper)


def test_a_power_of_zero_is_the_logarithm():
    logs = np.linspace(-2, 2, 21)
    found = boxcox.region_at(np.exp(logs), 2)
    assert found.powers == 0
    assert np.log(found.upper) == pytest.approx(2 * logs.std(ddof=1))


def test_box_cox_covers_and_ignores_the_unit(rng):
    population = populations.Lognormal(2, 0.5)
    method = partial(boxcox.region, level=0.8, sides=["both", "upper"], bootstraps=200, rng=rng)
    assert population.probability(
        populations.simulate(method, population, 150, 100, rng=rng)
    ).mean() == pytest.approx(0.8, abs=0.02)
    one, other = (boxcox.region(DONORS * unit, rng=np.random.default_rng(0)) for unit in (1, 1e-30))
    assert other.upper * 1e30 == pytest.approx(one.upper)


@pytest.mark.parametrize("population", [populations.Lognormal(3, 0.9), populations.Gamma(3, 0.5)])
def test_probabilities_match_the_draws(population, rng):
    box = Region(np.array([-1, 0.2, 0.1]), np.array([2, np.inf, 3]))
    inside = (box.screen(population.draw(1, 100_000, rng=rng)[0]) == "within").all(axis=1)
    assert population.probability(box) == pytest.approx(inside.mean(), abs=0.006)


def test_ranks_and_sizes_match_whole_number_arithmetic():
    for percent in range(75, 100):
        needed = size_needed(percent / 100)
        assert needed == -(-percent // (100 - percent))
        assert all(limit_rank(n, percent / 100) == -(-percent * (n + 1) // 100) for n in range(needed, 300))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rng: kernel.region(DONORS[:50], 0.99), "at least 99 subjects, not 50"),
        (lambda rng: boxcox.region(DONORS[:18], rng=rng), "at least 19 subjects"),
        (lambda rng: boxcox.region(DONORS, bootstraps=5, rng=rng), "'bootstraps' of at least 19"),
        (lambda rng: kernel.region(DONORS - 20, log=True), "above zero"),
        (lambda rng: kernel.region(np.ones(30)), "one value"),
        (lambda rng: kernel.region(DONORS, sides=["both"]), "each of the 2 analytes"),
        (lambda rng: kernel.region(DONORS, sides="top"), "no side 'top'"),
        (lambda rng: kernel.region(DONORS).screen([1, 2, 3]), "needs 2 values"),
        (lambda rng: boxcox.region(1 + np.eye(20), rng=rng), "too few distinct values"),
    ],
)
def test_bad_input_is_named(call, message, rng):
    with pytest.raises(InputError, match=message):
        call(rng)


def test_logarithms_may_be_taken_of_some_analytes_only(rng):
    z = rng.normal(size=(80, 2))
    plain = kernel.region(z)
    mixed = kernel.region(np.column_stack([z[:, 0], np.exp(z[:, 1])]), log=[False, True])
    assert [mixed.lower[0], np.log(mixed.lower[1])] == pytest.approx(plain.lower)
    assert [mixed.upper[0], np.log(mixed.upper[1])] == pytest.approx(plain.upper)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_limits_follow_the_unit_of_each_analyte(rng, scale):
    x, units = rng.lognormal(size=(80, 2)), np.array([scale, 1])
    for method in (
        kernel.region,
        lambda sample: kernel.region(sample, log=True),
        lambda sample: boxcox.region(sample, rng=np.random.default_rng(0)),
    ):
        plain, scaled = method(x), method(x * units)
        assert np.array([scaled.lower, scaled.upper]) / units == pytest.approx(
            np.array([plain.lower, plain.upper])
        )
