import zipfile

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.methods.classify import pipeline
from statpapers.papers.stunting_classifiers import audit, inputs

PAPER = "stunting_classifiers"
QUICK = {"trees": 5, "folds": 2}


def test_a_zipped_stata_recode_is_read_without_its_flags(rerun, page_text, tmp_path, rng):
    size = 400
    wealth, height_for_age = rng.integers(1, 6, size), rng.integers(-400, 100, size)
    height_for_age[:30] = 9998
    recode = pd.DataFrame(
        {
            "v000": "IA7",
            "v001": np.arange(size) // 10,
            "v005": rng.integers(1, 4, size) * 10**6,
            "v024": np.where(np.arange(size) < 350, 9, 32),
            "v025": rng.integers(1, 3, size),
            "v190": wealth,
            "v438": rng.integers(1400, 1650, size),
            "hw70": height_for_age,
            "hw2": 120 + height_for_age.clip(max=0) // 10 + rng.integers(-8, 9, size),
        }
    )
    file = tmp_path / "kr.dta"
    recode.to_stata(file, write_index=False, value_labels={"v025": {1: "urban", 2: "rural"}})
    with zipfile.ZipFile(tmp_path / "IAKR7EDT.zip", "w") as archive:
        archive.write(file, "IAKR7EFL.DTA")
        for suffix in ("DO", "DCT", "FRQ", "FRW", "MAP"):
            archive.writestr(f"IAKR7EFL.{suffix}", "notes on the recode")
    run = rerun(PAPER, data=str(tmp_path / "IAKR7EDT.zip"), **QUICK, by_cluster=True, use_weight=True)
    results, used = run.result["results"], recode[30:350]
    assert results["rows"] == 320
    assert results["prevalence"] == pytest.approx(np.average(used["hw70"] < -200, weights=used["v005"]))
    poorest = used[used["v190"] == 1]
    (row,) = [row for row in results["table1"] if row["Category"] == "Poorest"]
    assert row["Per cent stunted"] == pytest.approx(
        100 * np.average(poorest["hw70"] < -200, weights=poorest["v005"])
    )
    assert row["In the paper"] == 47.3
    assert results["logistic_auc"] > 0.9
    text = page_text(run)
    assert "30 in hw70" in text and "simulat" not in text


def test_an_extract_keeps_its_own_columns_but_not_one_that_leaks(rerun, cases):
    run = rerun(PAPER, data=str(cases / "dhs_extract_own_columns.csv"))
    assert set(run.result["reading"][0]["roles"]["Features"]) == {"diet_score", "water", "v190", "b4"}
    assert run.result["results"]["logistic_auc"] == pytest.approx(0.87, abs=0.01)
    assert any("'severe' is the height-for-age in another form" in note for note in run.page["notes"])


def test_another_countrys_s116_is_not_caste(study_of, cases):
    sample = inputs.sample(study_of(PAPER, data=str(cases / "dhs_other_country_s116.csv")))
    assert sample.complete.sum() == 400 and "Caste" not in sample.features


def test_prevalence_is_weighted_and_counts_children_who_lack_a_feature(rerun, cases):
    file = cases / "dhs_not_weighed.csv"
    results = rerun(PAPER, data=str(file), **QUICK).result["results"]
    assert (results["measured"], results["rows"], round(results["prevalence"], 3)) == (400, 215, 0.407)
    by_sex = [row["Children"] for row in results["table1"] if row["Feature"] == "Sex"]
    assert sum(by_sex) == pytest.approx(pd.read_csv(file)["v005"].sum() / 1e6)


def test_adults_are_not_called_children_and_their_weight_is_a_feature(rerun, page_text, tmp_path, rng):
    kilograms = rng.normal(80, 12, 150).round()
    adults = pd.DataFrame({"weight_kg": kilograms, "smokes": rng.choice(["yes", "no"], 150)})
    adults["diabetes"] = (kilograms + rng.normal(0, 12, 150) > 85).astype(int)
    adults.sort_values("diabetes", ignore_index=True).to_csv(tmp_path / "clinic.csv", index_label="number")
    run = rerun(PAPER, data=str(tmp_path / "clinic.csv"), outcome="diabetes", **QUICK)
    assert run.result["reading"][0]["roles"]["Features"] == ["smokes", "weight_kg"]
    text = page_text(run).lower().replace("stunting in under-five children", "")
    assert "child" not in text and "stunted" not in text
    assert "Children" in run.result["results"]["table1"][0]  # a released column


def test_a_rerun_reuses_what_the_folds_do_not_affect(both_ways, assert_reused):
    result = both_ways(PAPER, folds=2)
    assert_reused(result, {"test_scores", "printed_table2"})
    assert "fold_scores" not in result["reused"]


@pytest.fixture
def recode(cases):
    """Another country's recode, without the column that names the survey."""
    return pd.read_csv(cases / "dhs_other_country_s116.csv").drop(columns="v000")


def test_india_is_never_assumed(study_of, recode, tmp_path):
    file = str(tmp_path / "kr.csv")
    like_india = recode.assign(v024=np.where(recode.index < 300, 9, 32), s116=recode["s116"].clip(upper=4))
    like_india.to_csv(file, index=False)
    unnamed, indian = (inputs.sample(study_of(PAPER, data=file, survey=code)) for code in (None, "IA7"))
    assert len(unnamed.outcome) == 400 and "Caste" not in unnamed.features
    assert len(indian.outcome) == 300 and "Caste" in indian.features


def test_a_whole_stata_recode_keeps_an_added_column_and_a_variable_that_is_named(study_of, recode, tmp_path):
    others = pd.DataFrame({f"v{number}": recode["b4"] for number in range(600, 720)})
    whole = pd.concat([recode, others], axis=1).assign(sdist=recode["v024"], diet=recode["hw1"] % 7)
    whole.to_stata(file := str(tmp_path / "kr.dta"), write_index=False)
    by_default = inputs.sample(study_of(PAPER, data=file))
    assert list(by_default.features) == ["Residence", "Wealth", "Sex", "diet", "age_months"]
    named = inputs.sample(study_of(PAPER, data=file, features=["v190", "v600", "s116"], categorical=["s116"]))
    assert list(named.features) == ["Wealth", "v600", "s116"]


def test_a_variable_saved_as_its_labels_is_kept(study_of, recode, tmp_path):
    recode.assign(v025=recode["v025"].map({1: "urban", 2: "rural"})).to_csv(tmp_path / "kr.csv", index=False)
    assert set(inputs.sample(study_of(PAPER, data=str(tmp_path / "kr.csv"))).features["v025"]) == {
        "urban",
        "rural",
    }


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"outcome": "ill"}, "no column 'ill'. Set parameter 'outcome'"),
        ({"cluster": "village"}, "Set parameter 'cluster'"),
        ({"use_weight": True}, "Set parameter 'weight'"),
        ({"features": ["hw70"]}, "another role"),
        ({"survey": "IA7"}, "says that the survey is XX7"),
    ],
)
def test_a_parameter_that_does_not_fit_the_file_is_named(study_of, cases, parameters, message):
    with pytest.raises(InputError, match=message):
        inputs.sample(study_of(PAPER, data=str(cases / "dhs_not_weighed.csv"), **parameters))


def test_a_top_coded_age_is_a_number(study_of, cases):
    sample = inputs.sample(study_of(PAPER, data=str(cases / "age_top_coded.dta"), outcome="ill"))
    assert sample.outcome.mean() == pytest.approx(0.43)
    assert sample.features["age"].max() == 89


def test_the_papers_states_count_in_another_survey_only_if_they_are_given(study_of, recode, tmp_path):
    file = str(tmp_path / "kr.csv")
    recode.assign(v000="KE8", v024=np.where(recode.index < 300, 9, 32)).to_csv(file, index=False)
    assert len(inputs.sample(study_of(PAPER, data=file)).outcome) == 400
    assert len(inputs.sample(study_of(PAPER, data=file, states=[8, 9, 10, 20, 22, 23])).outcome) == 300


def test_children_who_were_not_measured_are_not_counted_as_tall(study_of, recode, tmp_path):
    flagged = recode.assign(hw70=recode["hw70"].mask(recode.index < 100, 9998))
    flagged.assign(stunted=(flagged["hw70"] < -200).astype(int)).to_csv(tmp_path / "kr.csv", index=False)
    outcome = inputs.sample(study_of(PAPER, data=str(tmp_path / "kr.csv"))).outcome
    assert outcome.tolist() == (recode["hw70"][100:] < -200).tolist()


def test_a_recodes_own_labelled_columns_keep_their_kinds(study_of, recode, tmp_path):
    added = recode.assign(ill=recode["b4"], years=30 + recode["hw1"], job=recode["v190"])
    labels = {"ill": {1: "well", 2: "sick"}, "years": {89: "89 or older"}, "job": dict(enumerate("-abcde"))}
    added.to_stata(file := str(tmp_path / "kr.dta"), write_index=False, value_labels=labels)
    sample = inputs.sample(study_of(PAPER, data=file, outcome="ill", positive="2", exclude=["b4"]))
    assert sample.outcome.tolist() == (recode["b4"] == 2).tolist()
    assert sample.features["years"].max() == 89 and set(sample.features["job"]) == set("abcde")


def test_a_column_that_is_not_used_stops_nothing(study_of, recode, tmp_path):
    recode.assign(diet=["?", *range(399)]).to_csv(file := str(tmp_path / "kr.csv"), index=False)
    assert "diet" not in inputs.sample(study_of(PAPER, data=file, exclude=["diet"])).features
    assert list(inputs.sample(study_of(PAPER, data=file, features=["v190"])).features) == ["Wealth"]


def test_a_row_of_weight_zero_stands_for_nobody(study_of, recode, tmp_path):
    recode.assign(v005=recode["v005"].mask(recode.index < 7, 0)).to_csv(tmp_path / "kr.csv", index=False)
    assert len(inputs.sample(study_of(PAPER, data=str(tmp_path / "kr.csv"))).outcome) == 393


def test_no_score_depends_on_a_features_unit(study_of, tmp_path, rng):
    frame = pd.DataFrame(rng.normal(5, 1, size=(120, 2)), columns=["a", "b"])
    cases, found = (frame["a"] + rng.normal(size=120) > 5).astype(int), []
    for unit in (1, 1e-9, 1e9):
        (unit * frame).assign(stunted=cases).to_csv(tmp_path / "t.csv", index=False)
        study = study_of(PAPER, data=str(tmp_path / "t.csv"))
        x, y = inputs.sample(study).complete_rows()
        split = pipeline.holdout(y, rng=study.rng("split"))
        found.append(pipeline.evaluate(x, y, split, trees=5, rng=study.rng("fit")).metrics())
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=1e-9)


@pytest.mark.parametrize("positive", ["2", "Female"])
def test_a_case_of_a_decoded_variable_is_named_by_its_code_or_its_word(study_of, cases, recode, positive):
    file = str(cases / "dhs_other_country_s116.csv")
    sample = inputs.sample(study_of(PAPER, data=file, outcome="b4", positive=positive))
    assert sample.outcome.tolist() == (recode["b4"] == 2).tolist()


def test_the_simulated_children_refuse_another_outcome(study_of):
    with pytest.raises(InputError, match="'positive' is for a file of your own"):
        inputs.sample(study_of(PAPER, positive="0"))


def test_a_tie_qualifies_the_best_accuracy_but_not_the_best_auc(study_of):
    study = study_of(PAPER)
    audit.run(study)
    judged = study._ledger.judged()
    assert (judged["best"].status, judged["best"].value) == ("qualified", 2)
    assert (judged["separates"].status, judged["separates"].value) == ("holds", pytest.approx(0.702 - 0.690))
