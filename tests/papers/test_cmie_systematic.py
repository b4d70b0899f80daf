import numpy as np
import pytest

from statpapers import InputError
from statpapers.methods.sampling import systematic
from statpapers.papers.cmie_systematic import conclusions, inputs


def test_a_rerun_reuses_what_the_sample_size_does_not_affect(both_ways):
    result = both_ways("cmie_systematic", n=3)
    assert set(result["reused"]) - {"winners"} == {"robustness"}
    assert [conclusion["status"] for conclusion in result["conclusions"]] == ["holds"] * 3 + ["qualified"]


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map, page_text):
    run = follows_the_map("cmie_systematic")
    results = run.result["results"]
    shares = {row["Method"]: row["Share of lists won"] for row in results["winners"]}
    expected = {row["Method"]: row["EMSE"] for row in results["expected"]}
    assert (results["cmie_wins"], results["emse_method"]) == (shares.get("CMIE", 0), expected["CMIE"])
    assert results["estimate"] == pytest.approx(
        sum(row["Value"] * row["Weight"] for row in results["sample"])
    )
    assert "Written for the default run" in page_text(run)


@pytest.fixture
def judged(study_of):
    def judge(**values):
        study = study_of("cmie_systematic", **values)
        study.judge(conclusions.judge)
        return study._results, study._ledger.judged()

    return judge


def test_the_chosen_method_has_its_own_error_or_none(judged):
    results, _ = judged(method="BSS")
    assert results["mse_method"] == pytest.approx(2.3746, abs=5e-5)  # Section 4.3
    results, verdicts = judged(n=4)
    assert results["estimate"] is results["mse_method"] is results["cmie_wins"] is None
    assert verdicts["best_on_example"].status == "qualified"
    assert "CMIE cannot take 4" in verdicts["best_on_example"].reason


def test_the_example_is_judged_without_dropped_rows(judged):
    results, verdicts = judged(value="unit", n=3, drop=",".join(f"unit={unit}" for unit in range(31, 37)))
    assert results["mse_oss"] == pytest.approx((10**2 - 1) / 12)
    assert "For 3 of these 30 values" in verdicts["best_on_example"].reason
    _, verdicts = judged(drop="unit=12")  # CMIE suits no sample of 35 values
    assert verdicts["best_on_example"].status == "unchecked"


def test_the_recipe_gives_the_expected_error_of_the_papers_formula(judged):
    results, _ = judged(method="OSS", size=72, trend_slope=2.0, noise=3.0)
    assert results["emse_method"] == pytest.approx(3**2 * (1 / 9 - 1 / 72) + 2**2 * (8**2 - 1) / 12)


def test_the_correction_saves_nothing_at_the_papers_limit(judged):
    results, _ = judged(noise=5.12**0.5)
    assert results["correction_saves"] == pytest.approx(0, abs=1e-9)


def test_curvature_lifts_the_ends_above_the_middle():
    recipe = inputs.Recipe(size=5, n=3, slope=0, noise=1, curvature=8)
    assert recipe.trend.tolist() == [20, 14, 12, 14, 20]


def test_the_recipe_is_refused_with_a_file_or_a_list_too_short(judged, cases):
    with pytest.raises(InputError, match="'noise' shapes the lesson's simulated lists"):
        judged(data=str(cases / "micromolar.csv"), noise=1.0)
    with pytest.raises(InputError, match="'size' must be above n = 9"):
        judged(size=9)


@pytest.mark.parametrize(("file", "code"), [("code_999.csv", "-999"), ("refused.sav", "99")])
def test_a_few_declared_missing_values_are_left_out_of_the_list(study_of, cases, file, code):
    given = {"data": str(cases / file), "n": 3, "missing": code}
    found = inputs.units(study_of("cmie_systematic", **given))
    assert found.complete and found.values.mean() == 21
    with pytest.raises(InputError, match="OSS never takes these 12 of 14 units"):
        inputs.units(study_of("cmie_systematic", **given, method="OSS"))


def test_the_winners_of_many_lists_are_those_of_each(rng):
    lists = inputs.EXAMPLE.lists(30, rng)
    designs = systematic.suitable_designs(36, 9)
    errors = np.array([[design.mse(values) for values in lists] for design in designs.values()])
    assert np.array([design.mse_of_each(lists) for design in designs.values()]) == pytest.approx(errors)
    assert (systematic.best_on_each(lists, 9) == (errors == errors.min(axis=0)).T).all(axis=None)


def test_the_ranking_on_a_line_has_the_closed_forms_and_exact_ties():
    ranking = systematic.compare(0.1 * np.arange(36), 9)
    closed = [systematic.expected_mse(name, 36, 9, slope=0.1, variance=0) for name in ranking.index]
    assert ranking["MSE"].tolist() == pytest.approx(closed)
    assert ranking["MSE"].is_monotonic_increasing
    assert list(ranking.index[ranking["MSE"] == 0]) == list(systematic.METHODS)[10:]
    assert "BI" not in systematic.compare(np.arange(36), 3).index


def test_methods_that_coincide_win_together(rng):
    won = systematic.best_on_each(rng.normal(size=(300, 18)) + np.arange(18), 9)  # both starts are central
    assert won["CMIE"].any() and won["CMIE"].equals(won["MIE"])


def test_the_mean_of_a_line_is_recovered_from_a_real_sample(rerun, page_text, tmp_path):
    values = np.full(28, np.nan)
    units = np.array([2, 6, 10, 14, 19, 23, 27])
    values[units - 1] = 3 * units
    file = tmp_path / "<b>$sample$.csv"
    file.write_text("y,note\n" + "".join(f"{value},x\n" for value in values))
    run = rerun("cmie_systematic", data=str(file))
    assert run.result["results"]["estimate"] == pytest.approx(3 * 14.5)
    assert {"table1", "thresholds", "robustness"} <= set(run.result["results"])
    text = page_text(run)
    assert "Systematic sampling: &lt;b&gt;$sample$.csv" in text
    assert "Not used: &#x27;note&#x27;" in text and "a sample of 7 from 28 units" in text
    assert not any(part in text for part in ("Every method on one population", "Exercise", "The audit"))
    with pytest.raises(InputError, match="OSS never takes these 7 of 28 units"):
        rerun("cmie_systematic", data=str(file), method="OSS")


def test_tiny_values_are_ranked_and_shown_like_any_others(rerun, page_text, cases):
    run = rerun("cmie_systematic", data=str(cases / "micromolar.csv"))
    assert run.result["results"]["best_method"] == "CMIE"
    assert run.result["results"]["mse_cmie"] == pytest.approx(2.6e-16, rel=0.02)
    assert "e-16" in run.page["finding"] and "1.3" in page_text(run).partition("A sample by")[2]
