import shutil

import numpy as np
import pytest

from statpapers import InputError
from statpapers.data import catalogue
from statpapers.notebook import papers
from statpapers.papers.wolfcamp_muug import conclusions, inputs
from statpapers.publish.pages import report

FIELD = {"response": "z", "covariates": ["east", "north"]}


def test_wolfcamp_runs_in_one_dimension_without_marks_and_keeps_a_name_as_text(rerun, tmp_path, rng):
    name = "=<b>$x^$ \\bad 'q'"
    x = rng.uniform(0, 2, 40)
    file = tmp_path / "curve.csv"
    file.write_text(f"t,{name}\n" + "".join(f"{t},{t * t}\n" for t in x) + "1.5,NA\n")
    settings = {"covariates": ["t"], "response": name, "lower": [0], "upper": [2], "degree": 2}
    run = rerun("wolfcamp_muug", data=str(file), replicates=100, **settings)
    assert run.result["results"]["estimate"] == pytest.approx(4 / 3)
    page = report.render(papers.paper("wolfcamp_muug"), run)
    assert "=&lt;b&gt;" in page and "=<b>" not in page
    assert "1 of 41 rows left out" in page


def test_a_field_is_averaged_over_its_own_range_and_the_answer_names_it(
    rerun, page_text, cases, assert_reused
):
    run = rerun("wolfcamp_muug", data=str(cases / "field_0_100.csv"), **FIELD)
    assert run.result["results"]["estimate"] == pytest.approx(35, abs=0.6)
    assert "east from 0.95 to 97.7 and north from 0.79 to 98.64" in run.page["finding"]
    assert_reused(run.result, {"bias", "table1", "coverage"})
    assert not any(word in page_text(run) for word in ("Texas", "aquifer", "Exercise"))


@pytest.mark.parametrize(
    ("given", "corners"),
    [
        ({"lower": [0, 0]}, [[0, 0], [97.7, 98.64]]),
        ({"upper": [100, 100]}, [[0.95, 0.79], [100, 100]]),
        ({"paper_region": True}, [[-45, 10], [105, 210]]),
    ],
)
def test_a_corner_of_the_papers_rectangle_is_used_only_if_asked_for(study_of, cases, given, corners):
    survey = inputs.survey(study_of("wolfcamp_muug", data=str(cases / "field_0_100.csv"), **FIELD, **given))
    assert np.array([survey.lower, survey.upper]).tolist() == corners


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"response": "depth"}, "no column 'depth'. Set parameter 'response'"),
        ({"model_point": "placed"}, "no column 'placed'. Set parameter 'model_point'"),
        ({"model_point": "one"}, "column 'one': the 1 fixed points"),
        ({"model_point": "flat"}, "row 2, column 'flat'.*neither 0 nor 1"),
        ({"covariates": ["flat"]}, "no width in column 'flat'"),
        ({"lower": [0, 0]}, "'lower' needs one value for each of the 1"),
        ({"lower": [50], "upper": [60]}, "Only 0 of 9 rows"),
    ],
)
def test_a_survey_that_cannot_be_used_names_its_fault(study_of, tmp_path, given, message):
    file = tmp_path / "s.csv"
    file.write_text("t,z,one,flat\n" + "".join(f"{t},{t * t},{int(t == 0)},7\n" for t in range(9)))
    with pytest.raises(InputError, match=message):
        inputs.survey(
            study_of("wolfcamp_muug", data=str(file), **{"response": "z", "covariates": ["t"]} | given)
        )


def test_a_rerun_with_another_belief_reuses_the_simulations(both_ways, assert_reused):
    result = both_ways("wolfcamp_muug", degree=0)
    assert_reused(result, {"bias", "table1", "coverage"})
    assert "plan" not in result["reused"]


def test_corners_that_are_given_count_though_they_are_the_papers(rerun, tmp_path):
    file = shutil.copy(catalogue.dataset("wolfcamp").path, tmp_path / "wells.csv")
    run = rerun("wolfcamp_muug", data=str(file), lower=[-45, 10], upper=[105, 210], replicates=100)
    assert run.result["results"]["estimate"] == pytest.approx(1727, abs=0.5)
    assert "widened to allow for that" in run.page["warnings"][0]
    ours, kriged = (run.result["results"]["estimates"][row] for row in (0, -1))
    assert run.result["results"]["standard_error"] == pytest.approx(ours["s.e."])
    assert ours["s.e."] == pytest.approx(np.hypot(ours["Estimate"] - kriged["Estimate"], kriged["s.e."]))


def test_a_model_that_cannot_fit_in_memory_is_refused(study_of, tmp_path, rng):
    names = list("abcdefghijk")
    np.savetxt(
        tmp_path / "s.csv", rng.random((20, 12)), delimiter=",", header=",".join([*names, "z"]), comments=""
    )
    study = study_of("wolfcamp_muug", data=str(tmp_path / "s.csv"), response="z", covariates=names, degree=4)
    with pytest.raises(InputError, match="1,365 terms.*Lower parameter 'degree'"):
        inputs.survey(study)


def test_the_papers_corners_are_no_change_on_its_own_wells(study_of):
    for study in (study_of("wolfcamp_muug"), study_of("wolfcamp_muug", lower=[-45, 10])):
        assert study.parameters.lower == [-45, 10] and not study.changed("lower", "upper")


def test_an_optional_column_must_exist_if_it_is_given_under_its_default_name(rerun, cases):
    with pytest.raises(InputError, match="no column 'model_point'"):
        rerun("wolfcamp_muug", data=str(cases / "field_0_100.csv"), model_point="model_point", **FIELD)


def judged(study_of, **values):
    study = study_of("wolfcamp_muug", replicates=100, **values)
    study.judge(conclusions.judge)
    return study._results, study._ledger.judged()


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map, page_text):
    run = follows_the_map("wolfcamp_muug")
    results = run.result["results"]
    assert run.result["reading"][0]["rows"] == 84
    assert "Written for the default run" in page_text(run)

    # The lesson's own cells reach the headline results by their own route.
    ours, mean, model = results["estimates"]
    assert [ours["Estimate"], ours["Lower"], mean["Estimate"], model["Estimate"]] == pytest.approx(
        [results[name] for name in ("estimate", "lower_limit", "plain_mean", "model_based")]
    )
    biases = {row["Estimator"]: row["Curved truth, random points"] for row in results["bias"]}
    assert biases["MU-UG"] == pytest.approx(results["simulated_bias"])
    assert biases["Model-based"] == pytest.approx(-run.result["parameters"]["bend"] / 3, abs=0.01)


@pytest.mark.parametrize(("bend", "status"), [(0, "qualified"), (1, "holds"), (20, "fails")])
def test_the_bend_decides_the_gain(study_of, bend, status):
    results, found = judged(study_of, bend=bend)
    ours = (1 + 1 / 6 + 4 * bend**2 / 45) / 18
    assert results["gain_over_model"] == pytest.approx((1 / 20 + bend**2 / 9) / ours)
    assert found["gains"].status == status


@pytest.mark.parametrize("model_point", ["model_point", None])
def test_another_region_is_no_test_of_the_printed_average(study_of, model_point):
    (usual, before), (other, after) = (
        judged(study_of, model_point=model_point, lower=lower) for lower in ([-45, 10], [-150, 0])
    )
    assert other["estimate"] > usual["estimate"] + 100
    assert after["aquifer"].value == pytest.approx(before["aquifer"].value)
    assert after["between"].value != pytest.approx(before["between"].value)


def test_leaving_out_a_well_does_not_draw_the_fixed_ones_anew(study_of):
    def fixed(drop):
        survey = inputs.survey(study_of("wolfcamp_muug", model_point=None, drop=drop))
        return set(survey.x.index[survey.fixed])

    assert len(fixed("none")) == 13 and len(fixed("none") & fixed("well=2")) >= 12


def test_too_few_fixed_wells_suggest_a_draw(study_of):
    with pytest.raises(InputError, match="'model_point' none draws enough"):
        inputs.survey(study_of("wolfcamp_muug", degree=2))
