import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from statpapers.methods.sampling import _batches, beliefs, kriging, muug, regions

BOX = regions.box([0, 0], [1, 1])
PLANE = beliefs.polynomial(1, coded_on=BOX)


def bowl(x):
    return 4 * ((x - 0.3) ** 2).sum(axis=1)


def test_one_covariance_agrees_with_scikit_learn(monkeypatch, rng):
    monkeypatch.setattr(kriging, "_RANGES", np.array([0.2]))
    monkeypatch.setattr(kriging, "_NOISE", np.array([0.1]))
    x = rng.random((30, 1)) ** 2 * 0.8
    y = np.sin(6 * x[:, 0]) + rng.normal(0, 0.2, 30)
    ours = kriging.average(beliefs.polynomial(1), regions.box(0, 1), x, y)

    vague_line = 1e5 * kernels.DotProduct()
    kernel = kernels.Matern(0.2 * np.sqrt(3), nu=1.5) + vague_line
    peer = GaussianProcessRegressor(kernel, alpha=0.1, optimizer=None).fit(x, y)
    mean, covariance = peer.predict((np.arange(500)[:, None] + 0.5) / 500, return_cov=True)
    assert ours.value == pytest.approx(mean.mean(), rel=1e-3)
    assert ours.se**2 == pytest.approx(covariance.mean() * (y @ peer.alpha_) / 28, rel=1e-3)


def test_a_widened_interval_covers_where_the_points_crowd_into_a_corner(rng):
    plain, widened = [], []
    for _ in range(30):
        x = rng.beta(1, 2.5, (50, 2))
        y = bowl(x) + rng.normal(0, 0.2, 50)
        found = muug.estimate(PLANE, BOX, x[:10], y[:10], x[10:], y[10:])
        plain.append(found.confidence_interval())
        widened.append(found.widened(kriging.average(PLANE, BOX, x, y)).confidence_interval())
    plain, widened = (np.mean([a <= BOX.mean(bowl) <= b for a, b in found]) for found in (plain, widened))
    assert plain < 0.5 and widened > 0.95 - 3 * np.sqrt(0.05 * 0.95 / 30)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_average_does_not_depend_on_the_unit(unit, rng):
    x = rng.random((30, 2)) ** 2
    y, box = bowl(x) + rng.normal(0, 0.2, 30), regions.box([0, 0], [unit, unit])
    scaled = kriging.average(beliefs.polynomial(1, coded_on=box), box, unit * x, unit * y)
    found = kriging.average(PLANE, BOX, x, y)
    assert (scaled.value / unit, scaled.se / unit) == pytest.approx((found.value, found.se))


def test_empty_corners_are_seen_though_each_coordinate_is_uniform(rng):
    along = (np.arange(60) + 0.5) / 60
    assert regions.is_uneven(np.column_stack([along, along]), [0, 0], [1, 1])
    alarms = [regions.is_uneven(rng.random((60, 2)), [0, 0], [1, 1]) for _ in range(100)]
    assert np.mean(alarms) < 0.1 + 3 * np.sqrt(0.1 * 0.9 / 100)


def test_a_simulation_in_batches_has_the_exact_variance(monkeypatch, rng):
    monkeypatch.setattr(_batches, "_MOST_VALUES", 7000)
    fixed = [[0, 0], [1, 0], [0, 1], [1, 1]]
    runs = muug.simulate(PLANE, BOX, fixed, bowl, 10, replicates=5000, rng=rng)
    assert len(np.unique(runs.estimates)) == 5000
    assert runs.estimates.var() == pytest.approx(
        muug.variance_parts(PLANE, BOX, fixed, bowl).total / 10, rel=0.08
    )
