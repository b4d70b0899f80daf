import numpy as np
import pytest
from scipy import stats

from statpapers.data.catalogue import dataset
from statpapers.data.reader import read_table
from statpapers.methods.sampling import _batches, interpolation, rough_lists


@pytest.mark.parametrize("kind", ["sunspots", "noise", "walk", "noisy line"])
def test_the_interval_holds_its_level_where_the_posterior_falls_short(kind, rng):
    noise = rng.normal(size=600)
    lists = {"noise": noise, "walk": noise.cumsum(), "noisy line": noise + np.arange(600) / 60}
    lists["sunspots"] = read_table(dataset("sunspots").path).select(["value"])["value"].to_numpy()[:600]
    y, ours, papers = lists[kind], [], []
    for _ in range(200):
        at = np.sort(rng.choice(600, 15, replace=False)) + 1
        ours.append(rough_lists.interval(at, y[at - 1], 600))
        papers.append(interpolation.posterior(at, y[at - 1], 600, rng=rng).interval())
    ours, papers = (np.mean([low <= y.sum() <= high for low, high in found]) for found in (ours, papers))
    assert papers < 0.95 - 3 * np.sqrt(0.05 * 0.95 / 200) < ours


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
def test_one_mix_agrees_with_its_full_covariance_matrix(share, monkeypatch):
    monkeypatch.setattr(rough_lists, "_WALK_SHARES", np.array([share]))
    at, values, labels = np.array([3, 5, 12, 17]), np.array([4.0, 9, 2, 4]), np.arange(1, 24)
    covariance = share * np.minimum.outer(labels, labels) / np.diff(at).mean() + (1 - share) / 2 * np.eye(23)
    to_jumps = np.diff(np.eye(23)[at - 1], axis=0)
    scale = np.diff(values) @ np.linalg.solve(to_jumps @ covariance @ to_jumps.T, np.diff(values)) / 3
    error = interpolation.weights(at, 23) @ np.eye(23)[at - 1] - 1
    low, high = rough_lists.interval(at, values, 23)
    assert (high - low) / 2 == pytest.approx(
        stats.t.ppf(0.975, 3) * np.sqrt(scale * error @ covariance @ error)
    )


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_interval_does_not_depend_on_the_unit(unit):
    at, values = [3, 5, 12, 17], np.array([4.0, 9, 2, 7])
    scaled = np.array(rough_lists.interval(at, unit * values, 23)) / unit
    assert scaled == pytest.approx(rough_lists.interval(at, values, 23))


def test_coverage_studies_in_batches_agree_with_those_in_one(monkeypatch, rng):
    y = rng.normal(size=60).cumsum()

    def studies():
        pairs = interpolation.two_per_stratum_study(y, [10] * 6, samples=1500, rng=rng)
        return [pairs, *interpolation.coverage_study(y, [10] * 6, samples=1500, draws=100, rng=rng).values()]

    whole = studies()
    monkeypatch.setattr(_batches, "_MOST_VALUES", 2400)
    for one, parts in zip(whole, studies(), strict=True):
        assert parts.length.replicates == 1500
        assert parts.length.value == pytest.approx(one.length.value, abs=6 * one.length.se)
