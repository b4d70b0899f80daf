import numpy as np
import pytest

from statpapers import InputError
from statpapers.methods.montecarlo import Simulated
from statpapers.methods.sampling import interpolation
from statpapers.notebook import papers
from statpapers.papers.stones_interpolation import conclusions, inputs, stones
from statpapers.publish.pages import report


def write_column(path, name, values):
    path.write_text("\n".join([name, *("" if np.isnan(value) else str(value) for value in values)]) + "\n")
    return str(path)


def test_stones_estimates_from_a_file_with_blanks(rerun, tmp_path):
    values = np.full(20, np.nan)
    values[[2, 9, 15]] = 4, 9, 21
    run = rerun("stones_interpolation", data=write_column(tmp_path / "s.csv", "value", values), samples=10)
    assert run.result["results"]["total"] == 6 * 4 + 6.5 * 9 + 7.5 * 21
    assert all(row["Lower"] < row["Estimate"] < row["Upper"] for row in run.result["results"]["estimates"])
    page = report.render(papers.paper("stones_interpolation"), run)
    assert 'id="Your-sample"' in page
    assert 'id="Does-the-interval-cover' not in page


def test_stones_studies_a_complete_file(rerun, tmp_path):
    file = write_column(tmp_path / "line.csv", "value", np.arange(57.0))
    result = rerun("stones_interpolation", data=file, samples=50, draws=200).result
    (row,) = result["results"]["table1"]
    assert (row["N"], row["LI coverage"]) == (57, 1)
    assert not any(claim["what"].startswith("Sunspots") for claim in result["claims"])


def test_a_readers_sample_reuses_the_judges(rerun, page_text, tmp_path, assert_reused):
    values = np.full(30, np.nan)
    values[[0, 3, 6]] = 4, 9, 21
    run = rerun(
        "stones_interpolation", data=write_column(tmp_path / "s.csv", "kg", values), value="kg", drop="none"
    )
    assert_reused(run.result, {"ordering", "best_samples"})
    assert not any(word in page_text(run) for word in ("weighed", "sunspot", "Exercise"))


@pytest.mark.parametrize(
    ("values", "given", "message"),
    [
        ([1, 2, 3], {}, "has 3 values, and a population needs at least 4"),
        ([np.nan, 2, np.nan], {}, "a sample needs at least 2"),
        ([2, np.nan, 2], {}, "the measured values are all equal"),
        ([*[np.nan] * 15, *range(15)], {}, "none of the first 15 of 30 units.*--drop"),
        ([1, 2, 3, 4, 5], {"stratum_size": 3}, "'stratum_size' can be at most 2"),
        ([1, 2, 3, 4, 5], {"roughness": 2}, "'roughness' scales the noise of the simulated stones"),
        ([1, 2, 3, 4, 5], {"value": "kg"}, "no column 'kg'. Set parameter 'value'"),
    ],
)
def test_a_list_that_cannot_be_used_names_its_fault(study_of, tmp_path, values, given, message):
    file = write_column(tmp_path / "s.csv", "value", values)
    with pytest.raises(InputError, match=message):
        inputs.units(study_of("stones_interpolation", data=file, **given))


def test_a_rerun_with_other_strata_reuses_the_judges(both_ways, assert_reused):
    result = both_ways("stones_interpolation", stratum_size=50)
    assert_reused(result, {"ordering", "best_samples", "sixty_strata_coverage"})
    assert "table1" not in result["reused"]


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map, page_text):
    assert "Written for the default run" in page_text(follows_the_map("stones_interpolation"))


def test_roughness_scales_the_same_noise(study_of):
    usual, tripled = (
        stones.simulated(study_of("stones_interpolation", roughness=times)).sub(stones.WEIGHTS, axis=0)
        for times in (1, 3)
    )
    np.testing.assert_allclose(tripled, 3 * usual, atol=1e-9)
    assert np.std(usual["POP 2"] / np.sqrt(stones.LABELS + 3)) == pytest.approx(1, abs=0.25)


def test_the_story_keeps_its_sunspots_beside_a_readers_file(study_of, tmp_path):
    file = write_column(tmp_path / "line.csv", "value", np.arange(57.0))
    months = inputs.months(inputs.units(study_of("stones_interpolation", data=file)))
    np.testing.assert_array_equal(months, inputs.units(study_of("stones_interpolation")).values[:2400])


def test_the_series_close_up_around_dropped_months(study_of):
    every = inputs.units(study_of("stones_interpolation")).values
    study = study_of("stones_interpolation", drop="month=1749-02")
    values, _ = inputs.populations(study, inputs.units(study))["POP 6"]
    np.testing.assert_array_equal(values, np.delete(every, 1)[:2400])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"drop": "2-500"}, "needs 2,400 months, and --drop leaves 2,321"),
        ({"samples": 100_000, "draws": 100_000}, "'samples' and 'draws' ask for too long a run"),
    ],
)
def test_a_rerun_that_cannot_be_done_is_refused_at_once(study_of, given, message):
    study = study_of("stones_interpolation", **given)
    with pytest.raises(InputError, match=message):
        inputs.populations(study, inputs.units(study))


@pytest.mark.parametrize(("coverage", "status"), [(0.95, "holds"), (0.92, "qualified"), (0.85, "fails")])
def test_the_long_run_coverage_decides_its_conclusion(study_of, coverage, status):
    study = study_of("stones_interpolation")
    conclusions._reaches_its_level(study, Simulated(0.7, 0.01, 1000), Simulated(coverage, 0.003, 10_000))
    assert study._ledger.judgement("intervals").status == status


def test_the_allowance_for_few_draws_is_what_sample_quantiles_lose(study_of):
    low, high = np.quantile(np.random.default_rng(0).random((20_000, 100)), [0.025, 0.975], axis=1)
    lost = conclusions._lost_to_draws(study_of("stones_interpolation", draws=100))
    assert lost == pytest.approx(0.95 - np.mean(high - low), abs=0.001)


def test_several_levels_at_once_equal_separate_studies():
    population, strata = np.sin(np.arange(60) / 5), [10] * 6
    settings = {"samples": 150, "draws": 100}
    together = interpolation.coverage_by_level(
        population, strata, [0.5, 0.9], **settings, rng=np.random.default_rng(0)
    )
    for level, found in together.items():
        rng = np.random.default_rng(0)
        assert found == interpolation.coverage_study(population, strata, **settings, level=level, rng=rng)
    assert together[0.5]["LI"].length.value < together[0.9]["LI"].length.value
