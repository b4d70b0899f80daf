import numpy as np
import pytest

from statpapers import InputError
from statpapers.notebook import papers
from statpapers.papers.stones_interpolation import inputs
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
