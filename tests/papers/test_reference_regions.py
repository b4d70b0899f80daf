from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.data._sources import harris_boyd
from statpapers.papers.reference_regions import audit, inputs


def test_patients_are_screened_against_limits_from_a_file(rerun, tmp_path, rng):
    healthy = pd.DataFrame({"base excess": rng.normal(0, 1, 400), "CRP": rng.lognormal(size=400)})
    healthy.to_csv(tmp_path / "healthy.csv", index=False)
    (tmp_path / "ward.csv").write_text("patient,CRP,base excess\nA,0.001,0\nB,90,-6\nC,,5\n")
    settings = {"analytes": list(healthy), "sides": ["both", "upper"], "level": 0.9}
    run = rerun(
        "reference_regions",
        data=str(tmp_path / "healthy.csv"),
        patients=str(tmp_path / "ward.csv"),
        **settings,
    )
    results = run.result["results"]
    assert [(row["Patient"], row["Finding"]) for row in results["screening"]] == [
        ("A", "within all limits"),
        ("B", "base excess low; CRP high"),
        ("C", "base excess high; CRP missing"),
    ]
    assert {row["Method"] for row in results["table6"]} == {"Kernel", "Part-log kernel"}
    assert results["lower"] == [pytest.approx(-1.96, abs=0.4), None]
    assert np.log(results["upper"][1]) == pytest.approx(1.64, abs=0.4)
    assert not any(claim["where"] == "Table 6" for claim in run.result["claims"])


def test_a_small_sample_is_told_the_size_that_it_needs(rerun):
    with pytest.raises(InputError, match="318 complete rows.*at least 999"):
        rerun("reference_regions", level=0.999)


def test_a_rerun_at_another_level_reuses_every_simulation(both_ways, assert_reused):
    result = both_ways("reference_regions", level=0.9)
    assert_reused(result, {"table1", "table2", "table3", "table4", "table7", "balance"})
    assert "factor" not in result["reused"]
    assert not any(item["judged_again"] for item in result["conclusions"])


def test_a_file_gets_a_report_about_itself(rerun, page_text, tmp_path, rng):
    pd.DataFrame({"ferritin": rng.lognormal(size=60), "age": 40}).to_csv(tmp_path / "lab.csv", index=False)
    run = rerun("reference_regions", data=str(tmp_path / "lab.csv"), analytes=["ferritin"])
    text = page_text(run)
    assert "Reference limits: lab.csv" in text and "No outlier is removed" in text
    assert "the Log kernel limits are" in run.page["finding"] and not run.page["warnings"]
    assert run.result["results"]["lower"][0] > 0 and "lower limit of ferritin is not above zero" in text
    assert not any(word in text for word in ("donor", "liver", "Exercise", "lognormal"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "has no column 'alt_u_l'. Set parameter 'analytes'"),
        ({"analytes": ["a"], "method": "box-cox"}, "row 2, column 'a': '0' is not above zero"),
        ({"analytes": ["a", "b"]}, "column 'b' never varies"),
        ({"analytes": ["a"], "sides": ["upper", "both"]}, "'sides' needs one value, or a list of 1"),
    ],
)
def test_unusable_subjects_are_refused_by_name(study_of, tmp_path, settings, message):
    pd.DataFrame({"a": range(30), "b": 1}).to_csv(tmp_path / "lab.csv", index=False)
    with pytest.raises(InputError, match=message):
        inputs.healthy(study_of("reference_regions", data=str(tmp_path / "lab.csv"), **settings))


def test_the_search_for_three_removed_rows_agrees_with_trying_each(rng):
    x = rng.integers(1, 5, size=(14, 2)).astype(float)
    rests = [np.delete(x, three, axis=0) for three in combinations(range(14), 3)]
    summaries = np.array([[rest.mean(axis=0), rest.std(axis=0, ddof=1)] for rest in rests]).round(2)
    assert (
        audit._removals_that_fit(x, *summaries[100]) == (summaries == summaries[100]).all(axis=(1, 2)).sum()
    )


def test_the_students_judge_the_liver_example(rerun):
    if not harris_boyd.path().is_file():
        pytest.skip("Harris and Boyd's data are not here. Run: statpapers data get harris-boyd")
    run = rerun("reference_regions", data="harris-boyd")
    verdicts = [claim["verdict"] for claim in run.result["claims"] if claim["basis"] == "data"]
    assert (verdicts.count("reproduced"), verdicts.count("differs"), len(verdicts)) == (10, 8, 18)
    assert run.result["results"]["upper"] == pytest.approx([79.1, 52.0], abs=0.05)
    assert run.page["notes"][0].startswith("Rows 63 and 498") and not run.page["problems"]


def test_a_bootstrap_that_would_take_too_long_is_refused(study_of, tmp_path, rng):
    pd.DataFrame({"a": rng.uniform(1, 2, 25000)}).to_csv(tmp_path / "lab.csv", index=False)
    study = study_of("reference_regions", data=str(tmp_path / "lab.csv"), analytes=["a"], bootstraps=10**6)
    with pytest.raises(InputError, match="'bootstraps' to at most 800,000"):
        inputs.healthy(study)
