import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from statpapers import InputError
from statpapers.papers.mixed_model_prediction import inputs

PAPER = "mixed_model_prediction"
QUICK = {"replicates": 20}
COLUMNS = {"direct": "est", "standard_error": "se", "label": "area"}
FIVE = "area,est,se,zone\na,1,2,p\nb,4,2,p\nc,7,2,p\nd,10,2,p\ne,13,2,p\n"


def test_own_estimates_without_a_factor_and_own_units_to_classify(rerun, tmp_path, rng):
    (tmp_path / "direct.csv").write_text("direct_est,std_error\n1,2\n4,2\n7,2\n10,2\n13,2\n")
    school, hours = np.repeat(list("abcd"), 10), rng.uniform(0, 5, 40)
    score = 2 * hours + np.repeat([0, 10, 20, 30], 10) + rng.normal(0, 0.1, 40)
    pd.DataFrame({"school": school, "hours": hours, "score": score}).to_csv(
        tmp_path / "units.csv", index=False
    )
    (tmp_path / "new.csv").write_text("school,hours,score\np,1,23\np,3,27\nq,9,18.5\n")
    files = {
        name: str(tmp_path / f"{file}.csv")
        for name, file in [("data", "direct"), ("unit_data", "units"), ("new_data", "new")]
    }
    columns = {"area": "school", "response": "score", "covariates": ["hours"]}
    results = rerun("mixed_model_prediction", **files, **columns, matched=True, **QUICK).result["results"]

    # With equal D, A + D is the sum of squares, 90, over m − 1 for REML and over m for the OBP.
    assert (results["eblup_variance"], results["obp_variance"]) == pytest.approx((90 / 4 - 4, 90 / 5 - 4))
    assert results["estimates"][0]["OBP"] == pytest.approx(7 - 6 * 14 / 18)
    assert [row["Matched to"] for row in results["classified"]] == ["c", "a"]
    assert [row["CMMP"] for row in results["classified"]] == pytest.approx([24, 18], abs=0.3)
    assert [row["Outside the hull"] for row in results["projected"]] == [0, 1]
    assert "area_means" not in results


def test_areas_without_a_sample_get_an_estimate_and_its_error(rerun, page_text, cases, assert_reused):
    file = cases / "areas_unsampled.csv"
    run = rerun(PAPER, data=str(file), **COLUMNS, area_covariates=["x"], factors=[])
    estimates = pd.DataFrame(run.result["results"]["estimates"]).set_index("Area")
    assert list(estimates.index) == list("ABCDEFGHIJKL")
    assert list(estimates.index[estimates["Kind"] == "synthetic"]) == ["D", "I"]

    # With equal sampling variances, the fit is least squares, and A + D is its residual variance.
    rows = pd.read_csv(file).dropna()
    line = sm.OLS(rows["est"], sm.add_constant(rows["x"])).fit()
    expected = line.get_prediction([[1, 3], [1, 8]])
    unsampled = estimates.loc[["D", "I"]]
    assert list(unsampled["EBLUP"]) == list(map(pytest.approx, expected.predicted_mean))
    assert list(unsampled["MSPE: EBLUP, Prasad-Rao"]) == pytest.approx(
        line.scale - 2.25 + expected.se_mean**2
    )
    assert unsampled[["OBP", "MSPE: OBP, Prasad-Rao"]].notna().all(axis=None)

    assert_reused(run.result, {"wrong_mean", "origin", "cmmp", "pure", "sumca", "classified"})
    assert not any(word in page_text(run) for word in ("milk", "Iowa", "Hardin", "Exercise"))


@pytest.mark.parametrize(("zero_error", "value", "mspe"), [("unknown", 7, 18.5 + 22.5 / 5), ("exact", 50, 0)])
def test_a_zero_standard_error_is_set_aside_unless_it_is_exact(rerun, tmp_path, zero_error, value, mspe):
    (tmp_path / "d.csv").write_text(FIVE + "zero,50,0,p\nzero,50,1e-14,p\n,50,,p\nfar,,,q\n")
    run = rerun(
        PAPER, data=str(tmp_path / "d.csv"), **COLUMNS, factors=["zone"], zero_error=zero_error, **QUICK
    )
    rest = pd.DataFrame(run.result["results"]["estimates"][5:])
    assert list(rest["Area"]) == ["zero", "zero", "row 9", "far"]
    assert list(rest["EBLUP"]) == pytest.approx([value, value, 7, 7])
    assert list(rest["MSPE: EBLUP, Prasad-Rao"]) == pytest.approx([mspe, mspe, 23, 23])
    assumed = " ".join(run.result["reading"][0]["assumed"])
    assert "'zero_error'" in assumed and "without the factors predicts far" in assumed


def test_an_area_measured_in_full_has_no_error_by_any_predictor(rerun, cases):
    files = {"unit_data": str(cases / "census_units.csv"), "areas": str(cases / "census_areas.csv")}
    results = rerun(PAPER, **files, area="area", response="y", **QUICK).result["results"]
    assert [results["area_means"][0][method] for method in ("EBLUP", "OBP", "Origin-free OBP")] == [70] * 3
    errors = pd.DataFrame(results["area_errors"]).set_index("Area")
    assert list(errors.loc["A"]) == [0] * 4 and (errors.drop("A") > 0).all(axis=None)


def test_a_factor_is_coded_from_the_fitted_areas(study_of, tmp_path):
    (tmp_path / "d.csv").write_text("area,est,se,zone\nx,,,r\ny,,,q\na,1,2,p\nb,4,2,p\nc,7,2,q\nd,9,2,q\n")
    file = inputs.direct_estimates(study_of(PAPER, data=str(tmp_path / "d.csv"), **COLUMNS, factors=["zone"]))
    assert file.design.to_dict("list") == {"zone = q": [0, 1, 0, 0, 1, 1]}
    assert list(file.new_level) == [True, False, False, False, False, False]


@pytest.mark.parametrize(
    ("rows", "values", "message"),
    [
        (FIVE + "f,3,-1,p\n", {}, "row 7, column 'se': '-1' is negative"),
        (FIVE, {"area_covariates": ["x"]}, "no column 'x'. Set parameter 'area_covariates'"),
        ("area,est,se\na,1,0\nb,2,0\nc,,\n", {}, "no row has both 'est' and a positive 'se'"),
        ("area,est,se\na,1,1\nb,2,0\nc,,\n", {}, "d.csv, modelling 'est': This model needs at least 2 areas"),
    ],
)
def test_a_fault_in_the_direct_estimates_is_named(study_of, tmp_path, rows, values, message):
    (tmp_path / "d.csv").write_text(rows)
    with pytest.raises(InputError, match=message):
        inputs.direct_estimates(study_of(PAPER, data=str(tmp_path / "d.csv"), **COLUMNS, **values))


def test_a_rerun_reuses_what_the_law_of_the_new_group_does_not_affect(both_ways, assert_reused):
    result = both_ways(PAPER, matched=True)
    assert_reused(result, {"mspe", "wrong_mean", "nested_parameters", "limits"})
    assert "classified" not in result["reused"]


def test_a_rerun_shows_what_moved_and_judges_the_simulations_again(rerun):
    result = rerun(PAPER, factors=[], share=0.5, experiments=100, **QUICK).result
    moved = {row["name"] for row in result["moved"] if row["value"] != pytest.approx(row["default"])}
    assert {"eblup_variance", "eblup_mspe", "obp_ratio", "sumca_mspe", "pure_mean"} <= moved
    assert not {"area_variance", "cmmp_mean"} & moved
    judged = [item for item in result["conclusions"] if item["id"] != "projection"]
    assert all(item["judged_again"] and item["value"] != item["default_value"] for item in judged)
