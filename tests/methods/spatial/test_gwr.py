import json
import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from statpapers import InputError
from statpapers.data import tokyo
from statpapers.methods import _threads
from statpapers.methods.spatial import _moments, _tiles, gwr, validation
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import observe

GEORGIA = tokyo.path().parents[1] / "georgia"
MGWR = json.loads((Path(__file__).parent / "reference" / "mgwr.json").read_text())["cases"]
NEAREST = Kernel("bisquare", adaptive=True)
SETTINGS = [(Kernel(), 0.6), (Kernel("gaussian", True), 9), (Kernel("bisquare"), 2.5), (NEAREST, 25)]


def georgia(spherical=False):
    counties = pd.read_csv(GEORGIA / "GData_utm.csv")
    places = counties[["Longitud", "Latitude"] if spherical else ["X", "Y"]]
    x = counties[["PctRural", "PctPov", "PctBlack"]]
    return observe(x, counties.PctBach, places, distance="great-circle" if spherical else "planar")


@pytest.mark.parametrize("name", ["BS_NN", "BS_F", "GS_NN", "GS_F"])
def test_georgia_matches_gwr4(name):
    summary = (GEORGIA / f"georgia_{name}_summary.txt").read_text()
    listed = pd.read_csv(GEORGIA / f"georgia_{name}_listwise.csv", skipinitialspace=True)

    def printed(label):
        return float(re.findall(rf"^{label}: +(\S+)", summary, re.MULTILINE)[-1])

    kernel = Kernel("bisquare" if "BS" in name else "gaussian", adaptive="NN" in name)
    size = printed("Bandwidth size")
    fit = gwr.fit(georgia(), kernel, int(size) if kernel.adaptive else size)
    labels = ["R square", "AICc", "CV", "Unbiased sigma estimate"]
    assert_allclose([fit.r2, fit.aicc, fit.cv, fit.sigma], list(map(printed, labels)), atol=2e-5)
    assert_allclose(fit.coefficients, listed.filter(like="est_"), atol=2e-5)
    assert_allclose(fit.standard_errors, listed.filter(like="se_"), atol=2e-5)
    assert_allclose(fit.local_r2, listed.localR2, atol=2e-6)
    assert_allclose(fit.leverage, listed.influence, atol=2e-6)
    assert gwr.fit(georgia(), kernel, "aicc").aicc <= printed("AICc") + 1e-4


def test_georgia_has_the_published_r2():
    assert round(gwr.fit(georgia(), NEAREST, 90).r2, 6) == 0.592415


@pytest.mark.parametrize("case", MGWR, ids=lambda case: f"{case['kernel']}-{case['adaptive']}")
def test_georgia_matches_mgwr(case):
    sample, kernel = georgia(case["spherical"]), Kernel(case["kernel"], case["adaptive"])
    fit = gwr.fit(sample, kernel, case["bandwidth"])
    assert_allclose([fit.cv, fit.aicc], [case["cv"], case["aicc"]], rtol=1e-6)
    assert_allclose(fit.coefficients.iloc[case["rows"]], case["coefficients"], rtol=1e-5, atol=1e-7)
    assert_allclose(fit.standard_errors.iloc[case["rows"]], case["standard_errors"], rtol=1e-5)
    assert gwr.fit(sample, kernel).cv <= case["cv"] * (1 + 1e-6)


@pytest.mark.parametrize(("kernel", "bandwidth"), SETTINGS)
def test_fits_and_predictions_are_weighted_least_squares(kernel, bandwidth, scatter, dense_weights, rng):
    sample = scatter(900)  # more than one batch of tiles
    fit, design = gwr.fit(sample, kernel, bandwidth), sm.add_constant(sample.x)
    weights, diagnosis = dense_weights(sample, kernel, bandwidth), gwr.collinearity(fit)
    scaled = sm.add_constant((sample.x - sample.x.mean(axis=0)) / sample.x.std(axis=0, ddof=1))
    response = (sample.y - sample.y.mean()) / sample.y.std(ddof=1)
    for i in range(0, 900, 60):
        w = weights[i]
        assert_allclose(fit.coefficients.iloc[i], sm.WLS(sample.y, design, w).fit().params, rtol=1e-6)
        assert_allclose(fit.standardized.iloc[i], sm.WLS(response, scaled, w).fit().params, rtol=1e-6)
        without = sm.WLS(sample.y, design, w * (np.arange(900) != i)).fit()
        assert fit.left_out[i] == pytest.approx(design[i] @ without.params)
        others = sm.WLS(design[:, 1], np.delete(design, 1, axis=1), w).fit()
        assert diagnosis.vif["a"].iloc[i] == pytest.approx(1 / (1 - others.rsquared))
        rooted = np.sqrt(w)[:, None] * scaled
        assert diagnosis.condition[i] == pytest.approx(
            np.linalg.cond(rooted / np.linalg.norm(rooted, axis=0))
        )
    new = rng.uniform(0, 10, (7, 2))
    around = dense_weights(sample, kernel, bandwidth, new)
    expected = [design[i] @ sm.WLS(sample.y, design, w).fit().params for i, w in enumerate(around)]
    shuffled_columns = pd.DataFrame(sample.x[:7], columns=list("abcd"))[list("dcba")]
    assert_allclose(fit.predict(shuffled_columns, new), expected, rtol=1e-6)


@pytest.mark.parametrize("kernel", [Kernel(), Kernel("bisquare"), NEAREST])
@pytest.mark.parametrize("criterion", ["cv", "aicc"])
def test_the_search_finds_the_bottom_of_its_curve(kernel, criterion, scatter):
    sample = scatter()
    fit = gwr.fit(sample, kernel, criterion)
    assert fit.curve.idxmin() == fit.bandwidth
    assert fit.curve.min() == pytest.approx(getattr(fit, criterion))
    grid = range(20, 121, 4) if kernel.adaptive else fit.bandwidth * np.geomspace(0.8, 10, 25)
    assert fit.curve.min() <= min(getattr(gwr.fit(sample, kernel, h), criterion) for h in grid) * 1.002


def test_the_great_circle_crosses_the_date_line(scatter):
    flat = scatter()
    fits = []
    for west in (20, 175):
        places = np.column_stack(
            [(flat.coordinates[:, 0] + west + 180) % 360 - 180, flat.coordinates[:, 1] + 60]
        )
        fits.append(
            gwr.fit(observe(flat.x, flat.y, places, distance="great-circle"), Kernel("bisquare"), 500)
        )
    assert_allclose(fits[0].fitted, fits[1].fitted)


def test_units_and_offsets_do_not_matter(scatter):
    sample = scatter()
    moved = observe(sample.x * 1e-9 + 1e-3, sample.y * 1e12, sample.coordinates * 1000 + 5e6)
    first, second = gwr.fit(sample, Kernel()), gwr.fit(moved, Kernel())
    assert second.bandwidth == pytest.approx(1000 * first.bandwidth, rel=2e-3)
    assert_allclose(second.standardized, first.standardized, atol=1e-3)


def test_a_locally_constant_column_is_left_out_there_and_named(scatter, dense_weights):
    sample = scatter(coast=lambda x, places: 0.1 + 0.3 * (places[:, 0] > 7))
    fit, weights = gwr.fit(sample, NEAREST, 30), dense_weights(sample, NEAREST, 30)
    constant = np.array([np.ptp(sample.x[w > 0, 4]) == 0 for w in weights])
    assert 0 < constant.sum() < len(sample)
    assert (fit.coefficients["coast"].isna() == constant).all()
    assert (np.isinf(gwr.collinearity(fit).vif["coast"]) == constant).all()
    (remark,) = fit.remarks
    assert "'coast'" in remark and f"town {constant.argmax()}," in remark
    without = gwr.fit(observe(sample.x[:, :4], sample.y, sample.coordinates), NEAREST, 30)
    assert_allclose(fit.fitted[constant], without.fitted[constant])


def test_a_collinear_column_changes_no_fitted_value(scatter):
    sample = scatter(total=lambda x, places: x.a + 2 * x.b)
    fit = gwr.fit(sample, Kernel())
    assert "'total'" in fit.remarks[0] and "120 of the 120" in fit.remarks[0]
    plain = gwr.fit(observe(sample.x[:, :4], sample.y, sample.coordinates), Kernel(), fit.bandwidth)
    assert_allclose(fit.standard_errors.iloc[:, :5], plain.standard_errors, rtol=1e-6)
    assert_allclose(fit.fitted, plain.fitted)


def test_repeated_coordinates_give_a_regression_for_each_site(scatter):
    sample = scatter()
    sample = replace(sample, coordinates=np.repeat(sample.coordinates[:4], 30, axis=0))
    own_site = sm.OLS(sample.y[:30], sm.add_constant(sample.x[:30])).fit()
    assert_allclose(gwr.fit(sample, NEAREST, 10).coefficients.iloc[0], own_site.params)
    for kernel in (NEAREST, Kernel()):
        assert np.isfinite(gwr.fit(sample, kernel).left_out).all()
    assert_allclose(gwr.fit(sample.take(range(30)), Kernel()).fitted, own_site.fittedvalues)


@pytest.mark.parametrize("kernel", [Kernel(), NEAREST, Kernel("gaussian", True)])
@pytest.mark.parametrize("criterion", ["cv", "aicc"])
def test_the_fewest_rows_still_fit(kernel, criterion, scatter):
    assert np.isfinite(gwr.fit(scatter(7), kernel, criterion).fitted).all()


def test_a_bandwidth_too_small_names_a_place_and_a_column(scatter):
    with pytest.raises(InputError, match=r"bandwidth 4 is too small.*At town \d+, 2 other rows.*column 'b'"):
        gwr.fit(scatter(), NEAREST, 4)


@pytest.mark.parametrize("bandwidth", [0, -1, np.nan, 2.5, 121, "best"])
def test_an_impossible_bandwidth_is_refused(bandwidth, scatter):
    with pytest.raises(InputError, match="bandwidth"):
        gwr.fit(scatter(), NEAREST, bandwidth)


def test_unusable_data_are_refused_by_name(scatter):
    with pytest.raises(InputError, match="Column 'e' is 3 at every place"):
        scatter(e=lambda x, places: 3)
    with pytest.raises(InputError, match="Column 'e' is nan at town 0"):
        scatter(e=lambda x, places: x.a.shift())
    with pytest.raises(InputError, match="There are 6 rows.*at least 7"):
        scatter(6)
    with pytest.raises(InputError, match="Every row has the coordinates"):
        observe(range(5), range(5), np.ones((5, 2)))
    with pytest.raises(InputError, match="Column 'lat' is 100 at row 0"):
        observe(range(5), range(5), pd.DataFrame({"lon": range(5), "lat": 100}), distance="great-circle")


def test_a_place_out_of_reach_is_not_predicted(scatter):
    sample = scatter()
    predictions = gwr.fit(sample, Kernel("bisquare"), 4).predict(sample.x[:2], [[5, 5], [50, 5]])
    assert np.isnan(predictions).tolist() == [False, True]
    assert np.isnan(gwr.fit(sample, Kernel(), 1).predict(sample.x[:1], [[500, 5]])).all()


def test_no_n_by_n_matrix_is_held(scatter):
    gwr.fit(scatter(2500), NEAREST, 60)  # numba's compiling is not to be counted
    sample = scatter(8000)
    tracemalloc.start()
    gwr.fit(sample, NEAREST, 60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8000**2 / 4


def test_ordinary_is_least_squares(scatter):
    sample = scatter()
    fit, reference = validation.ordinary(sample), sm.OLS(sample.y, sm.add_constant(sample.x)).fit()
    assert_allclose(fit.coefficients.iloc[5], reference.params)
    assert_allclose(fit.standard_errors.iloc[5], reference.bse)
    assert_allclose(sample.y - fit.left_out, reference.get_influence().resid_press)


def test_blocks_are_compact_and_their_responses_unseen(scatter):
    sample = scatter()
    blocks = validation.spatial_blocks(sample, 5)
    assert np.bincount(blocks).tolist() == [24] * 5
    assert sum(np.ptp(sample.coordinates[blocks == b], axis=0).prod() for b in range(5)) < 100
    changed = replace(sample, y=np.where(blocks == 0, -sample.y, sample.y))
    first, second = (
        validation.hold_out(s, lambda rest: gwr.fit(rest, Kernel()), blocks) for s in (sample, changed)
    )
    assert ((first.predictions == second.predictions) == (blocks == 0)).all()


def test_the_global_fit_stands_in_beyond_the_kernel(scatter):
    sample = scatter(400)
    blocks = validation.spatial_blocks(sample, 2)
    held = validation.hold_out(sample, lambda rest: gwr.fit(rest, Kernel("bisquare"), 3), blocks)
    far, rest = held.unreached & (blocks == 0), sample.take(blocks == 1)
    assert 0 < far.sum() < 200
    line = sm.OLS(rest.y, sm.add_constant(rest.x)).fit()
    assert_allclose(held.predictions[far], line.predict(sm.add_constant(sample.x[far])))


@pytest.mark.parametrize("criterion", ["cv", "aicc"])
def test_screening_at_some_places_finds_a_bandwidth_as_good(monkeypatch, criterion):
    rng = np.random.default_rng(0)
    places, x = rng.uniform(0, 6, (1500, 2)), rng.normal(size=(1500, 2))
    y = np.sin(places[:, 0]) * x[:, 0] + x[:, 1] + rng.normal(0, 0.5, 1500)
    sample = observe(x, y, places, distance="planar")
    monkeypatch.setattr(gwr, "_ESTIMATE_BEYOND", 2000)
    everywhere = gwr.fit(sample, NEAREST, criterion)

    monkeypatch.undo()
    monkeypatch.setattr(gwr, "_SCREEN_BEYOND", 1000)
    monkeypatch.setattr(gwr, "_SCREENED", 300)
    screened = gwr.fit(sample, NEAREST, criterion)
    assert screened.curve.min() <= everywhere.curve.min()
    assert len(screened.curve) < len(everywhere.curve)


@pytest.mark.parametrize("kernel", [Kernel(), Kernel("gaussian"), Kernel("gaussian", adaptive=True), NEAREST])
@pytest.mark.parametrize("criterion", ["cv", "aicc"])
def test_estimated_scores_lead_to_a_bandwidth_as_good_and_the_same_fit(
    monkeypatch, kernel, criterion, scatter
):
    sample = scatter(600)
    quick = gwr.fit(sample, kernel, criterion)
    assert quick.curve.min() == pytest.approx(getattr(quick, criterion))
    assert_allclose(quick.standard_errors, gwr.fit(sample, kernel, quick.bandwidth).standard_errors)

    monkeypatch.setattr(gwr, "_ESTIMATE_BEYOND", 600)
    plain = gwr.fit(sample, kernel, criterion)
    assert quick.curve.min() <= plain.curve.min() + 1e-7 * abs(plain.curve.min())
    assert len(quick.curve) < len(plain.curve)


@pytest.mark.parametrize("distance", ["planar", "great-circle"])
def test_a_map_too_large_to_keep_its_distances_gets_the_same_fit(monkeypatch, distance, scatter):
    flat = scatter(900)
    sample = observe(flat.x, flat.y, flat.coordinates, distance=distance)
    kept = gwr.fit(sample, NEAREST)

    monkeypatch.setattr(_tiles, "_KEPT_AT_MOST", 0)
    computed = gwr.fit(sample, NEAREST)
    assert computed.bandwidth == kept.bandwidth
    assert_allclose(computed.coefficients, kept.coefficients)


def test_a_large_fit_is_equal_on_any_number_of_cores(monkeypatch, scatter):
    sample = scatter(900)
    alone = gwr.fit(sample, NEAREST, 60)

    monkeypatch.setattr(_moments, "_THREADS_BEYOND", 100)
    monkeypatch.setattr(_threads, "cores", lambda: 3)
    threaded = gwr.fit(sample, NEAREST, 60)
    assert threaded.coefficients.equals(alone.coefficients)
    assert threaded.standard_errors.equals(alone.standard_errors)


@pytest.mark.parametrize("west", [0, 45, 178])
def test_blocks_on_the_globe_cut_the_side_that_is_longer_in_kilometres(rng, west):
    # At 66° north, 6 degrees east are about 270 km, and 4 degrees north 445 km.
    places = rng.uniform([west, 64], [west + 6, 68], (100, 2))
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    sample = observe(*rng.normal(size=(2, 100)), places, distance="great-circle")
    is_northern = places[:, 1] > np.median(places[:, 1])
    assert np.mean(validation.spatial_blocks(sample, 2) == is_northern) >= 0.96
