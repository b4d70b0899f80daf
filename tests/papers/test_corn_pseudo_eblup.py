import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.methods.smallarea import nested_error, pseudo_eblup, units
from statpapers.notebook import papers
from statpapers.papers.corn_pseudo_eblup import inputs
from statpapers.publish.pages import report

QUICK = {"replicates": 20}
OWN = {"area": "area", "response": "y"}


def test_own_files_with_given_weights_a_lone_unit_an_unsampled_area_and_a_stray(rerun, tmp_path, rng):
    district = np.repeat(["a", "b", "c", "d", "lone", "stray"], [9, 9, 9, 9, 1, 2])
    x = rng.uniform(0, 10, 39)
    income = 5 + 2 * x + np.repeat([-3, -1, 1, 3, 0, 0], [9, 9, 9, 9, 1, 2]) + rng.normal(0, 0.1, 39)
    income[32] += 1  # an outlier, where the corn data have theirs
    pd.DataFrame({"district": district, "income": income, "x": x, "w": rng.uniform(1, 4, 39)}).to_csv(
        tmp_path / "u.csv", index=False
    )
    pd.DataFrame({"district": ["a", "b", "c", "d", "lone", "empty"], "x": 5, "N": 100}).to_csv(
        tmp_path / "a.csv", index=False
    )
    files = {"data": str(tmp_path / "u.csv"), "areas": str(tmp_path / "a.csv")}
    columns = {"area": "district", "response": "income", "covariates": ["x"], "size": "N", "weight": "w"}
    options = {"calibrate": True, "drop_unlisted": True}
    results = rerun("corn_pseudo_eblup", **files, **columns, **options, **QUICK).result["results"]

    estimates = pd.DataFrame(results["estimates"])
    assert list(estimates["Units"]) == [9, 9, 9, 9, 1, 0]
    assert list(estimates["Pseudo-EBLUP"]) == pytest.approx([12, 14, 16, 18, 15, 15], abs=0.3)
    assert list(estimates["Kind"]) == ["shrunk"] * 5 + ["synthetic"]
    assert [row["Area"] for row in results["missing_areas"]] == ["stray"]
    given = next(row for row in results["benchmark"] if row["Estimator, weights"].endswith("given"))
    assert given["Survey total"] == pytest.approx(results["total"], rel=1e-12)


def test_a_file_without_covariates_runs_alone_and_a_zero_variance_is_flagged(rerun, tmp_path):
    file = tmp_path / "flat.csv"
    file.write_text("county_id,corn_area\n1,1\n1,5\n2,2\n2,4\n3,0\n3,6\n3,3\n3,90\n")
    run = rerun("corn_pseudo_eblup", data=str(file), drop_outlier=True, target="model", **QUICK)
    assert run.result["results"]["area_variance"] == 0
    assert [row["Pseudo-EBLUP"] for row in run.result["results"]["estimates"]] == pytest.approx([3] * 12)
    page = report.render(papers.paper("corn_pseudo_eblup"), run)
    assert "estimated as zero" in page and "is left out: unit 8" in page


def test_a_column_called_weight_is_used_and_the_report_is_about_the_file(
    rerun, page_text, cases, assert_reused
):
    files = {"data": str(cases / "units_with_weight.csv"), "areas": str(cases / "areas_with_size.csv")}
    run = rerun("corn_pseudo_eblup", **files, **OWN, covariates=[], size="size", **QUICK)
    rows = pd.read_csv(files["data"])
    assert run.result["results"]["total"] == pytest.approx(rows["y"] @ rows["weight"])
    assert round(run.result["results"]["total"]) == 60_361
    assert_reused(run.result, {"designs"})
    text = page_text(run)
    assert "holds survey weights" in text
    assert not any(word in text for word in ("hectares", "satellite", "Exercise"))


def test_an_area_measured_in_full_has_no_error(rerun, cases):
    files = {"data": str(cases / "census_units.csv"), "areas": str(cases / "census_areas.csv")}
    results = rerun("corn_pseudo_eblup", **files, **OWN, covariates=[], size="size", **QUICK).result[
        "results"
    ]
    area = results["estimates"][0]
    assert [area[column] for column in ("EBLUP", "Pseudo-EBLUP", "Lower", "Upper")] == [70] * 4
    assert area["Kind"] == "exact"
    assert list(results["mse"][0].values()) == ["A", 5, 0, 0, 0, 0]
    assert results["total"] == pytest.approx(results["benchmark"][0]["Survey total"], rel=1e-12)


def test_a_census_of_every_area_gives_their_means(rerun, cases, tmp_path):
    (tmp_path / "a.csv").write_text("area,size\n" + "".join(f"{area},5\n" for area in "ABCDEFGH"))
    files = {"data": str(cases / "census_units.csv"), "areas": str(tmp_path / "a.csv")}
    estimates = pd.DataFrame(
        rerun("corn_pseudo_eblup", **files, **OWN, **QUICK).result["results"]["estimates"]
    )
    assert list(estimates["Pseudo-EBLUP"]) == pytest.approx(list(estimates["Sample mean"]))
    assert (estimates["Root MSE"] == 0).all()


def test_zero_padded_codes_give_the_shipped_result_under_either_target(study_of, cases):
    def estimates(**values):
        files = inputs.read(study_of("corn_pseudo_eblup", **values))
        survey, weights = files.survey, files.schemes[files.chosen]
        model = nested_error.fit(units.sample(survey.y, survey.x, survey.area))
        return list(pseudo_eblup.predict(model, survey.means, weights, population=files.population).value)

    padded = str(cases / "corn_zeros.csv")
    assert estimates(data=padded, target="model") == estimates()
    assert estimates(data=padded) == estimates(target="finite") != estimates()


@pytest.fixture
def read(study_of, tmp_path):
    def run(heading="area,y,other", area_rows=None, **values):
        (tmp_path / "u.csv").write_text(f"{heading}\na,1,5\na,4,7\nb,8,2\nb,9,9\nc,3,3\nc,7,1\n")
        if area_rows:
            (tmp_path / "a.csv").write_text(area_rows)
            values["areas"] = str(tmp_path / "a.csv")
        return inputs.read(study_of("corn_pseudo_eblup", data=str(tmp_path / "u.csv"), **OWN | values))

    return run


@pytest.mark.parametrize("column", ["weight", "Weight", "WEIGHT"])
def test_the_weights_are_found_in_any_letter_case(read, column):
    found = read(f"area,y,{column}", area_rows="area,size\na,12\nb,10\nc,5\n")
    assert found.chosen == "given" and list(found.schemes["given"]) == [5, 7, 2, 9, 3, 1]


def test_a_column_called_weight_is_left_alone_if_it_is_measured_or_other_weights_are_asked_for(read):
    assert list(read("area,Weight,other", response="weight").schemes) == ["equal"]
    assert list(read("area,y,weight", weighting="equal").schemes) == ["equal"]


def test_the_area_files_columns_are_found_under_their_parameters_names(read):
    survey = read(
        area_rows="area,Size,Name,Deviation\na,10,Ash,1\nb,20,Box,2\nc,30,Cob,3\n", weighting="neyman"
    ).survey
    assert list(survey.names) == ["Ash", "Box", "Cob"]
    assert list(survey.population) == [10, 20, 30] and list(survey.deviations) == [1, 2, 3]


def test_own_columns_are_not_matched_to_the_iowa_counties(read):
    survey = read("county_id,y,other", area="county_id").survey
    assert list(survey.names) == ["a", "b", "c"] and survey.population is None


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"covariates": ["other"]}, "'covariates' needs a second file"),
        ({"covariates": ["other"], "area_rows": "area,N\na,9\n"}, "a.csv has no column 'other'"),
        ({"size": "M", "area_rows": "area,N\na,9\n"}, "a.csv has no column 'M'. Set parameter 'size'"),
        ({"weight": "w"}, "u.csv has no column 'w'"),
        ({"weighting": "neyman"}, "needs the areas' sizes"),
        ({"target": "finite"}, "needs the areas' sizes"),
        ({"heading": "area,y,weight"}, "may hold survey weights"),
        (
            {"heading": "area,y,weight", "area_rows": "area,size\na,90\nb,90\nc,90\n"},
            "may hold survey weights",
        ),
        ({"area_rows": "area,size\na,9\nb,9\n"}, "lacks 'c'.*'drop_unlisted'"),
        ({"calibrate": True}, "'calibrate' needs"),
    ],
)
def test_what_was_asked_for_and_is_missing_stops_the_run(read, values, message):
    with pytest.raises(InputError, match=message):
        read(**values)


def test_a_rerun_reuses_the_simulations_that_the_level_does_not_affect(both_ways, assert_reused):
    result = both_ways("corn_pseudo_eblup", level=0.9)
    assert_reused(result, {"designs", "mse"})
    assert "trust" not in result["reused"]


def test_weights_that_were_not_planned_qualify_the_adding_up(rerun):
    result = rerun("corn_pseudo_eblup", weighting="neyman", **QUICK).result
    (judged,) = [item for item in result["conclusions"] if item["id"] == "adds_up"]
    assert (judged["default_status"], judged["status"]) == ("holds", "qualified")
    survey_total = result["results"]["benchmark"][2]["Survey total"]
    assert judged["value"] == pytest.approx(100 * abs(result["results"]["total"] / survey_total - 1))
