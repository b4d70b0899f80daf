from itertools import combinations, permutations

import numpy as np
import pytest
import shapely
from libpysal.weights import lat2W

from statpapers import InputError
from statpapers.methods.spatial import autocorrelation


def squares(rows, columns):
    return [shapely.box(x, y, x + 1, y + 1) for y in range(rows) for x in range(columns)]


def test_touching_is_queen_contiguity_despite_slivers():
    found = autocorrelation.touching(shapely.buffer(squares(3, 4), -1e-6))
    assert ((found.weights.full()[0] > 0) == (lat2W(3, 4, rook=False).full()[0] > 0)).all()
    assert not found.islands


def test_an_island_is_linked_to_the_nearest_polygon():
    found = autocorrelation.touching([*squares(1, 4), shapely.box(9, 0, 10, 1)])
    assert found.islands == {4: 3}
    assert found.weights.full()[0][3:].tolist() == [[0, 0, 0.5, 0, 0.5], [0, 0, 0, 1, 0]]


def test_a_repeated_point_is_not_its_own_neighbour():
    weights = autocorrelation.nearest(np.repeat([[0, 0], [1, 1]], 6, axis=0), 3).weights.full()[0]
    assert not weights.diagonal().any() and not weights[:6, 6:].any()
    assert (np.count_nonzero(weights, axis=1) == 3).all()


def test_moran_agrees_with_all_permutations(rng):
    neighbours, y = autocorrelation.touching(squares(1, 6)), np.array([1.0, 4, 2, 2, 9, 7])
    w, z = neighbours.weights.full()[0], np.array(list(permutations(y - y.mean())))
    every = np.einsum("pi,ij,pj->p", z, w, z) / (z[0] @ z[0])
    result = autocorrelation.moran(y, neighbours, permutations=20_000, rng=rng)
    assert (result.value, result.expected) == pytest.approx((every[0], every.mean()))
    assert result.p_value == pytest.approx(np.mean(every >= every[0] - 1e-12), abs=0.012)


def test_lisa_agrees_with_all_sets_of_neighbours(rng):
    neighbours, y = autocorrelation.touching(squares(2, 5)), np.array([9.0, 8, 3, 1, 0, 7, 8, 4, 1, 5])
    w, z = neighbours.weights.full()[0], (y - y.mean()) / y.std(ddof=1)
    result = autocorrelation.lisa(y, neighbours, rng=rng)
    assert result.values == pytest.approx(z * (w @ z))
    for i in range(10):
        lags = np.mean(list(combinations(np.delete(z, i), np.count_nonzero(w[i]))), axis=1) - w[i] @ z
        assert result.p_values[i] == pytest.approx(
            min(np.mean(lags >= -1e-9), np.mean(lags <= 1e-9)), abs=0.02
        )
    assert result.clusters()[[0, 2, 9]].tolist() == ["High-high", "Not significant", "High-low"]


def test_equal_values_are_refused(rng):
    with pytest.raises(InputError, match="not all equal"):
        autocorrelation.moran(np.ones(6), autocorrelation.touching(squares(2, 3)), rng=rng)


def test_an_island_is_linked_to_the_polygon_that_is_nearest_on_the_globe():
    # At 70° north, the 2 degrees to the east are 76 km, and the 1 degree to the north 111 km.
    island, north, east = shapely.box([0, 0, 2.1], [70, 71.1, 70], [0.1, 0.1, 2.2], [70.1, 71.2, 70.1])
    assert autocorrelation.touching([island, north, east]).islands[0] == 1
    assert autocorrelation.touching([island, north, east], distance="great-circle").islands[0] == 2


def test_the_statistics_and_quadrants_are_esdas(rng):
    esda = pytest.importorskip("esda")
    y, neighbours = rng.normal(size=30), autocorrelation.touching(squares(5, 6))
    local = autocorrelation.lisa(y, neighbours, permutations=19, rng=rng)
    theirs = esda.Moran_Local(y, neighbours.weights, permutations=0)
    names = np.array(["High-high", "Low-high", "Low-low", "High-low"])
    assert local.values == pytest.approx(theirs.Is)
    assert local.clusters(level=1).tolist() == names[theirs.q - 1].tolist()
    overall = autocorrelation.moran(y, neighbours, permutations=19, rng=rng)
    assert overall.value == pytest.approx(esda.Moran(y, neighbours.weights, permutations=0).I)
