from copy import deepcopy
from itertools import combinations, product

import numpy as np
import pytest

from statpapers import InputError
from statpapers.methods.sampling import interpolation, step_risk


def test_weights_equal_joining_the_dots(rng):
    for n in range(1, 13):
        labels, values = np.sort(rng.choice(12, n, replace=False)) + 1, rng.normal(size=n)
        joined = np.interp(np.arange(1, 13), labels, values).sum()
        assert interpolation.weights(labels, 12) @ values == pytest.approx(joined)


def test_posterior_equals_the_list_of_step_populations(rng):
    labels, values = [2, 5, 6, 10], [1, 4, 2, 9]
    ends = product(range(2, 5), [5], range(6, 10))
    totals = np.array([np.diff([0, *end, 12]) @ values for end in ends])
    belief = interpolation.posterior(labels, values, 12, draws=20_000, rng=rng)
    assert (belief.total, belief.sd) == pytest.approx((totals.mean(), totals.std()))
    assert set(belief.draws) == set(totals)
    assert belief.draws.mean() == pytest.approx(belief.total, abs=4 * belief.sd / 20_000**0.5)
    assert belief.interval(0.99) == (totals.min(), totals.max())
    population = interpolation.draw_population(labels, values, 12, rng=rng)
    assert population.sum() in totals and population[[1, 4, 5, 9]].tolist() == values


def test_collapsed_strata_by_hand_with_an_odd_stratum():
    low, estimate, high = interpolation.collapsed_strata_interval([1, 3, 2, 5, 8], [2] * 5)
    variance = 2 * 0.04 * 2 + 3 * 0.04 * 9
    assert (estimate, high - low) == pytest.approx((3.8, 2 * 1.959964 * variance**0.5))


def test_usual_intervals_cover_on_pure_noise(rng):
    noise = rng.normal(size=(1500, 600))
    result = interpolation.coverage_study(noise, [10] * 60, samples=1500, draws=100, rng=rng)
    assert result["ST"].coverage.value == pytest.approx(0.955, abs=0.025)
    assert result["LI"].coverage.value < 0.7
    pairs = interpolation.two_per_stratum_study(noise[0], [4] * 150, samples=4000, rng=rng)
    assert pairs.coverage.value == pytest.approx(0.95, abs=0.02)


def test_a_coverage_study_averages_the_intervals_of_single_posteriors(rng):
    population, strata, twin = rng.normal(size=60).cumsum(), [10] * 6, deepcopy(rng)
    found = interpolation.coverage_study(population, strata, samples=250, draws=200, level=0.8, rng=rng)["LI"]
    beliefs = [
        interpolation.posterior(labels, population[labels - 1], 60, draws=200, rng=twin)
        for labels in interpolation.draw_labels(strata, 250, rng=twin)
    ]
    low, high = np.transpose([belief.interval(0.8) for belief in beliefs]) / 60
    truth = population.mean()
    assert found.length.value == pytest.approx(np.mean(high - low))
    assert found.coverage.value == pytest.approx(np.mean((low <= truth) & (truth <= high)))
    assert found.error.value == pytest.approx(np.mean([belief.total for belief in beliefs]) / 60 - truth)


def test_strata_are_equal_only_if_the_sample_fits_them():
    assert interpolation.strata_around([4, 5, 12], 12).tolist() == [4, 4, 4]
    assert interpolation.strata_around([1, 2, 12], 12).tolist() == [1, 5.5, 5.5]


@pytest.mark.parametrize("printed", [False, True])
@pytest.mark.parametrize(("size", "n"), [(12, 4), (13, 3), (10, 1), (9, 2), (14, 5), (6, 6)])
def test_best_spacings_equal_brute_force(size, n, printed):
    risks = {s: step_risk.risk(s, size, printed=printed) for s in combinations(range(1, size + 1), n)}
    best = [s for s in risks if risks[s] == min(risks.values())]
    found = step_risk.best_spacings(size, n, printed=printed)
    assert sorted(sample for spacing in found for sample in spacing.samples()) == best
    if not printed:
        assert list(risks.values()) == pytest.approx([step_risk.squared_errors(s, size).sum() for s in risks])


@pytest.mark.parametrize("labels", [[3, 3], [5, 2], [0, 4], [4, 11], []])
def test_bad_labels_are_refused(labels):
    with pytest.raises(InputError, match="abels"):
        interpolation.weights(labels, 10)


def test_bias_equals_the_average_over_every_sample(rng):
    population = rng.normal(size=9)
    samples = [np.array(labels) for labels in product([1, 2], [3, 4, 5, 6], [7, 8, 9])]
    means = [np.interp(np.arange(1, 10), labels, population[labels - 1]).mean() for labels in samples]
    assert interpolation.bias(population, [2, 4, 3]) == pytest.approx(np.mean(means) - population.mean())
