import shutil

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from statpapers import InputError, locations
from statpapers.data import india, tokyo
from statpapers.methods.spatial import gwr, gwrr, validation
from statpapers.methods.spatial.kernels import Kernel
from statpapers.notebook import papers
from statpapers.papers.covid_gwl import audit, conclusions, districts, inputs, tables
from statpapers.publish import build
from statpapers.publish.freshness import Freshness
from statpapers.publish.pages import report
from statpapers.publish.writing.ownership import Writer

QUICK = {"permutations": 99, "shuffles": 2}
needs_india = pytest.mark.skipif(
    not india.path().is_file(), reason="the India data are not here: statpapers data get india-covid"
)


def test_a_map_of_georgia_with_an_island_and_a_collinear_column_gives_the_fit_of_gwr4(rerun, tmp_path):
    counties = pd.read_csv(tokyo.path().parents[1] / "georgia" / "GData_utm.csv")
    counties = counties.assign(
        name=["<Isle>", *counties.AreaKey[1:].astype(str)], urban=100 - counties.PctRural
    )
    centres = shapely.points(counties.X, counties.Y)
    shapes = list(shapely.voronoi_polygons(shapely.multipoints(centres), ordered=True).geoms)
    shapes[0] = centres[0].buffer(1000)
    geopandas.GeoDataFrame(counties, geometry=shapes, crs="EPSG:26916").to_file(tmp_path / "georgia.gpkg")
    counties.head(1).to_csv(tmp_path / "new.csv", index=False)

    run = rerun(
        "covid_gwl",
        data=str(tmp_path / "georgia.gpkg"),
        new_places=str(tmp_path / "new.csv"),
        response="PctBach",
        predictors=["PctRural", "PctPov", "PctBlack", "urban"],
        coordinates=["X", "Y"],
        kernel="bisquare",
        adaptive=True,
        bandwidth=90,
        permutations=99,
        shuffles=2,
    )
    results = run.result["results"]
    assert results["gwr_r2"] == pytest.approx(0.592415, abs=1e-6)
    assert results["gwr_by_place"][0]["s.e. PctRural"] == pytest.approx(0.021113, abs=1e-6)
    assert results["predictions"][0]["GWR"] == pytest.approx(8.815245, abs=1e-5)
    assert not any(claim["where"] == "Table 4" for claim in run.result["claims"])
    (warning,) = run.page["warnings"]
    assert "'urban'" in warning and "<Isle>" in warning
    assert "(1 in all): &lt;Isle&gt; to 13" in report.render(papers.paper("covid_gwl"), run)


def test_without_its_data_the_india_report_is_kept(monkeypatch, tmp_path):
    monkeypatch.setenv("STATPAPERS_CACHE", str(tmp_path / "cache"))
    places = (tmp_path, tmp_path, Writer(), Freshness(tmp_path))
    message = build._build_report(papers.paper("covid_gwl"), "covid_gwl", *places)
    assert "kept the committed report" in message and "statpapers data get india-covid" in message
    page = (tmp_path / "covid_gwl.html").read_text(encoding="utf-8")
    assert page == (locations.REPORTS / "covid_gwl.html").read_text(encoding="utf-8")
    assert "Pune" in page and "Anantapur" not in page  # results, but no table of districts
    assert not (tmp_path / "cache").exists()


def test_remarks_on_tokyos_numbers_are_only_in_its_own_report():
    cells = papers.paper("covid_gwl").notebook["cells"]
    remarks = [papers.source(cell)[:30] for cell in cells if "only:on_tokyo" in papers.tags(cell)]
    assert remarks
    for name, is_there in [("covid_gwl_tokyo", True), ("covid_gwl", False)]:
        page = (locations.REPORTS / f"{name}.html").read_text(encoding="utf-8")
        assert [remark for remark in remarks if (remark in page.replace("&#39;", "'")) != is_there] == []


def test_a_rerun_reuses_what_the_shuffles_of_morans_test_do_not_affect(both_ways, assert_reused):
    result = both_ways("covid_gwl", permutations=99)
    assert_reused(result, {"validation", "recovery", "leak_on_noise"})
    assert "moran" not in result["reused"]


def judged(study):
    study.judge(conclusions.judge)
    return study._ledger.judged()


@pytest.mark.parametrize("values", [{}, {"kernel": "gaussian", "drop": "2"}])
def test_without_india_the_conclusions_that_need_it_name_its_report(study_of, values):
    study = study_of("covid_gwl", replicates=2, **QUICK, **values)
    study.audit(audit.risk_factors)
    study.audit(audit.death_factors)
    judged(study)
    found = {item["id"]: item for item in study._what_if.conclusions()}
    assert [found.pop(key)["status"] for key in ("risk_factors", "death_factors")] == ["qualified", "holds"]
    assert len(found) == 6
    for item in found.values():
        assert item["status"] == "unchecked" and "lacks the India data" in item["reason"]
        assert "India report" in item["reason"]


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map, page_text):
    text = page_text(follows_the_map("covid_gwl"))
    assert "lacks the India data" in text and "In sample, which flatters" in text


def test_a_dropped_row_takes_its_own_shape_and_name_along(study_of):
    whole, rest = inputs.area(study_of("covid_gwl")), inputs.area(study_of("covid_gwl", drop="3"))
    assert rest.sample.places == whole.sample.places[:1] + whole.sample.places[2:]
    assert rest.shapes.geom_equals(whole.shapes.drop(3)).all()
    assert rest.sample.y.tolist() == np.delete(whole.sample.y, 1).tolist()


def test_a_response_is_divided_and_logged(study_of, tmp_path, rng):
    frame = pd.DataFrame(rng.random((8, 4)) + 1, columns=["east", "north", "x", "people"])
    frame = frame.assign(y=range(8), gain=np.linspace(-1, 1, 8))
    frame.to_csv(tmp_path / "t.csv", index=False)
    values = {"coordinates": ["east", "north"], "distance": "planar"}
    for choices, name, expected in [
        ({"per": "people"}, "y / people", frame.y / frame.people),
        ({"per": "x"}, "y / x", frame.y / frame.x),
        ({"transform": "log"}, "log(y + 1)", np.log1p(frame.y)),
        ({"transform": "log", "response": "people"}, "log(people)", np.log(frame.people)),
        (
            {"transform": "log", "per": "people"},
            "log((y + 1) / people)",
            np.log((frame.y + 1) / frame.people),
        ),
    ]:
        area = area_of(study_of, tmp_path / "t.csv", **values, **choices)
        assert area.sample.response == name
        np.testing.assert_allclose([area.sample.y, area.mapped[name]], [expected] * 2)
    with pytest.raises(InputError, match="'transform'.*-1 in row 2"):
        area_of(study_of, tmp_path / "t.csv", response="gain", transform="log", **values)
    with pytest.raises(InputError, match="'per' cannot divide"):
        area_of(study_of, tmp_path / "t.csv", per="gain", **values)


def test_polygons_can_take_their_nearest_neighbours(study_of):
    study = study_of("covid_gwl", adjacency="nearest", nearest=3)
    area = inputs.area(study)
    spots = area.sites.to_numpy()
    expected = np.argsort(np.linalg.norm(spots - spots[0], axis=1))[1:4]
    assert list(inputs.neighbours(study, area).weights.neighbors[0]) == expected.tolist()


def test_a_gain_is_the_difference_of_the_chosen_scores(study_of):
    sample = inputs.area(study_of("covid_gwl")).sample
    local, single = gwr.fit(sample, Kernel(), 10_000), validation.ordinary(sample)
    assert tables.gain(local, single, "in sample").value == pytest.approx(local.r2 - single.r2)
    assert tables.gain(local, single, "left out").value == pytest.approx(
        local.left_out_r2 - single.left_out_r2
    )


@needs_india
def test_india_is_judged_without_a_state_and_for_one_response(study_of):
    values = {"response": "deaths_total", "per": "population", "drop": "state=Kerala", "bandwidth": 3}
    found = judged(study_of("covid_gwl", data="india-covid", replicates=2, **QUICK, **values))
    kept = pd.read_csv(india.path()).query("state != 'Kerala'")["population"].count()
    assert f"of the {kept} districts" in found["collinear"].reason
    assert "of the 4 pairs" in found["same_hot_spots"].reason
    assert "deaths_total / population" in found["accurate"].reason


def test_a_models_variables_are_not_taken_for_the_map(rerun, page_text, cases, assert_reused):
    run = rerun("covid_gwl", data=str(cases / "long_lat_x_y.csv"), response="y", predictors=["x"], **QUICK)
    assert run.result["results"]["moran"][0]["Moran's I"] == pytest.approx(0.05, abs=0.005)
    assert run.result["reading"][0]["roles"]["East and north"] == ["long", "lat"]
    assert_reused(run.result, {"recovery", "leak_on_noise"})
    text = page_text(run)
    assert "Geographically weighted regression: long_lat_x_y.csv" in text and "great circles" in text
    assert not any(word in text for word in ("India's", "Tokyo", "Exercise", "village"))


def area_of(study_of, file, **values):
    return inputs.area(
        study_of("covid_gwl", data=str(file), **{"response": "y", "predictors": ["x"]} | values)
    )


def test_latitude_given_first_is_still_north(study_of, cases):
    area = area_of(study_of, cases / "long_lat_x_y.csv", coordinates=["lat", "long"], distance="great-circle")
    assert area.sample.coordinates[0].tolist() == [72.616, 11.718]


def test_a_position_that_is_also_a_predictor_must_be_named(study_of, cases):
    with pytest.raises(InputError, match="Set parameter 'coordinates'"):
        area_of(study_of, cases / "long_lat_x_y.csv", predictors=["x", "lat"])
    named = area_of(
        study_of, cases / "long_lat_x_y.csv", predictors=["x", "lat"], coordinates=["long", "lat"]
    )
    assert named.sample.predictors == ("x", "lat")


def test_a_run_on_a_map_across_the_antimeridian(rerun, study_of, cases):
    values = {"data": str(cases / "antimeridian.geojson"), "response": "resp", "predictors": ["a", "b"]}
    for distance in ("planar", "great-circle"):
        area = inputs.area(study_of("covid_gwl", distance=distance, **values))
        assert area.sample.coordinates[0] == pytest.approx([180, -16.5])
    run = rerun("covid_gwl", distance="great-circle", **values, **QUICK)
    assert len(run.result["results"]["gwr_by_place"]) == 30


def test_a_table_across_the_antimeridian_and_its_new_places_stay_together(study_of, tmp_path, rng):
    table = pd.DataFrame(
        {"lon": [178, 179, -179, -178] * 3, **dict(zip(["lat", "x", "y"], rng.random((3, 12)), strict=True))}
    )
    table.to_csv(tmp_path / "isles.csv", index=False)
    table[2:3].to_csv(tmp_path / "new.csv", index=False)
    (1000 * table).rename(columns={"lon": "east", "lat": "north"}).to_csv(tmp_path / "grid.csv", index=False)
    values = {"data": str(tmp_path / "isles.csv"), "response": "y", "predictors": ["x"], "distance": "planar"}
    study = study_of("covid_gwl", new_places=str(tmp_path / "new.csv"), **values)
    area = inputs.area(study)
    assert np.ptp(area.sample.coordinates[:, 0]) == 4
    assert inputs.new_places(study, area)[1]["lon"].tolist() == [181]
    with pytest.raises(InputError, match="Only one of isles.csv and grid.csv"):
        inputs.new_places(study_of("covid_gwl", new_places=str(tmp_path / "grid.csv"), **values), area)


def test_a_map_is_read_with_the_given_decimal_mark_and_encoding(study_of, tmp_path, rng):
    columns = {"name": ["Łódź", *"abcdefg"], "x": rng.random(8), "y": [f"1,{k}25" for k in range(8)]}
    towns = geopandas.GeoDataFrame(columns, geometry=shapely.points(rng.random((8, 2))), crs="EPSG:2180")
    towns.to_file(tmp_path / "towns.shp", encoding="cp1250")
    (tmp_path / "towns.cpg").unlink()
    sample = area_of(study_of, tmp_path / "towns.shp", decimal="comma", encoding="cp1250").sample
    assert (sample.places[0], sample.y[0]) == ("Łódź", 1.025)
    assert area_of(study_of, tmp_path / "towns.shp", decimal="point", encoding="cp1250").sample.y[0] == 1025


@pytest.fixture
def nordic(cases):
    return pd.read_csv(cases / "gwl_nordic.csv")


def study_on(study_of, frame, file, **values):
    """A study of this table or map, with the variables of the Nordic one."""
    if isinstance(frame, geopandas.GeoDataFrame):
        frame.to_file(file)
    else:
        frame.to_csv(file, index=False)
    return study_of("covid_gwl", data=str(file), response="resp", predictors=["a", "b"], **values)


def as_map(frame):
    points = shapely.points(frame["lon"], frame["lat"])
    return geopandas.GeoDataFrame(frame.drop(columns=["lon", "lat"]), geometry=points, crs="EPSG:4326")


@pytest.mark.parametrize(("values", "r2"), [({}, 0.76), ({"distance": "planar"}, 0.57)])
def test_degrees_get_great_circles_unless_a_distance_is_given(study_of, nordic, tmp_path, values, r2):
    sample = inputs.area(study_on(study_of, nordic, tmp_path / "t.csv", **values)).sample
    assert gwr.fit(sample, Kernel()).left_out_r2 == pytest.approx(r2, abs=0.005)


def test_neighbours_and_new_places_follow_the_globe(study_of, nordic, tmp_path):
    as_map(nordic[:3]).to_crs("EPSG:3035").to_file(tmp_path / "new.gpkg")
    study = study_on(study_of, as_map(nordic), tmp_path / "t.gpkg", new_places=str(tmp_path / "new.gpkg"))
    area = inputs.area(study)
    lon, lat = np.radians(nordic[["lon", "lat"]].to_numpy().T)
    cosines = np.sin(lat) * np.sin(lat[:, None]) + np.cos(lat) * np.cos(lat[:, None]) * np.cos(
        lon - lon[:, None]
    )
    found = inputs.neighbours(study, area).weights.neighbors
    assert [list(found[row]) for row in range(120)] == np.argsort(-cosines)[:, 1:7].tolist()
    fit = gwr.fit(area.sample, Kernel(), 50)
    assert fit.predict(*inputs.new_places(study, area)) == pytest.approx(fit.fitted[:3], abs=1e-6)


def test_positions_that_could_be_degrees_need_evidence(study_of, nordic, tmp_path):
    def distance(frame, file="t.csv", **values):
        return inputs.area(study_on(study_of, frame, tmp_path / file, **values)).sample.distance

    unnamed = nordic.rename(columns={"lon": "x", "lat": "y"})
    with pytest.raises(InputError, match="could be degrees.*'distance'"):
        distance(unnamed)
    assert distance(unnamed, distance="planar") == "planar"
    assert distance(unnamed, distance="great-circle") == "great-circle"
    on_map = as_map(nordic).assign(x=nordic["lon"], y=nordic["lat"])
    assert distance(on_map, "t.gpkg", coordinates=["x", "y"]) == "great-circle"
    assert distance(as_map(nordic).to_crs("EPSG:3035"), "metres.gpkg") == "planar"
    assert distance(nordic.rename(columns={"lon": "easting", "lat": "northing"})) == "planar"
    assert distance(unnamed.assign(x=unnamed["x"] - 5, y=5 * (unnamed["y"] - 62))) == "planar"
    with pytest.raises(InputError, match="column 'lat': 120 is no latitude"):
        distance(nordic.assign(lat=nordic["lat"].mask(nordic.index == 4, 120)))


def test_no_result_depends_on_a_unit(study_of, nordic, tmp_path):
    found = []
    for response, others in [(1, 1), (1e-9, 1e9), (1e9, 1e-9)]:
        frame = (others * nordic).assign(resp=response * nordic["resp"])
        frame = frame.rename(columns={"lon": "easting", "lat": "northing"})
        study = study_on(study_of, frame, tmp_path / "t.csv", shrinkage="gwrr")
        sample = inputs.area(study).sample
        local, single = gwr.fit(sample, Kernel()), validation.ordinary(sample)
        leaky = tables.chosen_lassos(study, {"resp": {"OLS": single}})["resp"]
        found.append([local.left_out_r2, leaky.r2, *tables._spread(local, single)["Beyond 2 s.e., %"]])
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-6)


@needs_india
def test_india_keeps_the_papers_distance(study_of):
    study = study_of("covid_gwl", data="india-covid")
    assert inputs.area(study).unit == "degrees" and study.applies("table3")


@needs_india
@pytest.mark.parametrize(
    ("name", "lasso_r2", "width", "ridge_r2"),
    [("Cases", 0.85, 0.7724, 0.776), ("Deaths", 0.87, 0.6197, 0.860)],
)
def test_gwrrs_methods_come_near_the_papers_tables(study_of, name, lasso_r2, width, ridge_r2):
    study = study_of("covid_gwl", data="india-covid")
    area = inputs.area(study)
    lasso = gwrr.lasso(area.samples[name])
    assert (lasso.bandwidth, lasso.r2) == pytest.approx((31, lasso_r2), abs=0.005)
    assert gwrr.ridge(area.samples[name], width).r2 == pytest.approx(ridge_r2, abs=5e-4)
    inferred = gwrr.lasso(districts.samples(area, districts.INFERRED)[name])
    slopes = tables.six_numbers(inferred.standardized).iloc[1:].stack()
    assert study.printed(f"table4_{name.lower()}").stack().corr(slopes) > 0.95


@needs_india
def test_an_india_table_without_the_single_items_asks_to_be_rebuilt(study_of, monkeypatch, tmp_path):
    shutil.copytree(india.path().parent, tmp_path / "india-covid", ignore=shutil.ignore_patterns("upstream"))
    monkeypatch.setenv("STATPAPERS_CACHE", str(tmp_path))
    pd.read_csv(india.path()).drop(columns="tobacco_women").to_csv(india.path(), index=False)
    area = inputs.area(study_of("covid_gwl", data="india-covid"))
    with pytest.raises(InputError, match="statpapers data get india-covid"):
        districts.samples(area, districts.INFERRED)
