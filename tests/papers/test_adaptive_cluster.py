import numpy as np
import pandas as pd
import pytest

from statpapers import InputError, locations
from statpapers.methods.sampling import networks, royall
from statpapers.papers.adaptive_cluster import audit, inputs, tables


def survey(folder, values):
    """Two rows of six cells in three PSUs. The initial sample is the top row of the first two."""
    rows, columns = np.divmod(np.arange(12), 6)
    grid = pd.DataFrame({"row": rows, "col": columns, "psu": columns // 2, "y": values})
    grid.assign(missed=(grid.index == 8) * 1).to_csv(folder / "grid.csv", index=False)
    grid.loc[:3, ["row", "col"]].to_csv(folder / "initial.csv", index=False)
    return {"data": str(folder / "grid.csv"), "sample": str(folder / "initial.csv")}


def test_a_field_survey_with_blanks_and_a_missed_unit(rerun, tmp_path):
    values = [0, 4, 8, 0, None, None, None, 0, None, 0, None, None]
    results = rerun("adaptive_cluster", **survey(tmp_path, values)).result["results"]
    assert [row["Predicted"] for row in results["predictions"]] == [6]
    mean, horvitz_thompson = (row["Total"] for row in results["estimates"][:2])
    assert mean == pytest.approx(3 / 2 * (4 * 3 + 4 * 3))
    hit = 2 / 3 * (1 / 2 + 5 / 6) - 1 / 3 * (1 / 2 * 5 / 6)
    assert horvitz_thompson == pytest.approx(18 / hit)
    assert "comparison" not in results


def test_a_blank_that_the_search_reaches_names_its_row(rerun, tmp_path):
    values = [0, 4, 8, 0, None, None, None, None, None, 0, None, None]
    with pytest.raises(InputError, match="grid.csv, row 9, column 'y': the overlapping search reaches"):
        rerun("adaptive_cluster", **survey(tmp_path, values))


def test_a_census_drawn_from_a_complete_grid_is_exact(rerun, tmp_path):
    grid = pd.read_csv(locations.DATA / "point_objects.csv").query("row > 12")
    grid.assign(size=grid["psu"]).to_csv(tmp_path / "south.csv", index=False)
    result = rerun(
        "adaptive_cluster", data=str(tmp_path / "south.csv"), psus=8, per_psu=20, replicates=100
    ).result
    for row in result["results"]["estimates"]:
        assert (row["Total"], row["s.e."]) == pytest.approx((154, 0), abs=1e-5)
    assert not any(claim["basis"] == "data" for claim in result["claims"])


def test_the_worked_example_is_corrected_with_a_possible_correlation(both_ways, assert_reused):
    result = both_ways("adaptive_cluster", level=0.9)
    assert_reused(result, {"worked_example"})
    assert "comparison" not in result["reused"]
    claims = [claim for claim in result["claims"] if claim["what"].startswith("With units missed")]
    mean = (97 + 3 * 86 / 6) / 11  # at ρ = 0, each missed unit gets the mean of the six that are learned from
    by_hand = [2 * 86 / 6, 86 / 6, mean, 4 * (6 / 0.323 + mean / 0.325)]
    assert [claim["computed"] for claim in claims[:4]] == pytest.approx(by_hand)
    first_sums = [row["Its first sum alone"] for row in result["results"]["example_variances"]]
    assert first_sums == pytest.approx([16730, 10843], abs=0.5)


def test_a_grid_gets_a_report_about_itself(rerun, page_text, tmp_path, rng):
    north, east = np.divmod(np.arange(144), 12)
    nests = rng.poisson(9, 144) * (rng.random(144) < 0.1)
    grid = pd.DataFrame({"north": north - 5, "east": east + 100, "site": north, "nests": nests})
    grid.to_csv(tmp_path / "marsh.csv", index=False)
    roles = {"row": "north", "column": "east", "psu": "site", "value": "nests"}
    text = page_text(rerun("adaptive_cluster", data=str(tmp_path / "marsh.csv"), replicates=100, **roles))
    assert "Adaptive cluster sampling: marsh.csv" in text and f"The true total is {nests.sum()}." in text
    assert "rare if its value is above 0" in text and "A new sample was drawn" in text
    assert not any(word in text for word in ("Thompson (1990)", "Royall", "worked example", "Exercise"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"value": "nests"}, "has no column 'nests'. Set parameter 'value'"),
        ({"missed": "flooded"}, "has no column 'flooded'. Set parameter 'missed'"),
        ({"sample": None}, "row 6, column 'y': a blank is no value, and without 'sample'"),
        ({"psus": 2}, "cannot be given with sample"),
    ],
)
def test_an_unusable_survey_is_refused_by_name(study_of, tmp_path, settings, message):
    files = survey(tmp_path, [0, 4, 8, 0, None, None, None, 0, None, 0, None, None])
    with pytest.raises(InputError, match=message):
        inputs.survey(study_of("adaptive_cluster", **files | settings))


def estimates(study):
    found = inputs.survey(study)
    rare = (found.values > study.parameters.threshold) | found.missed
    crossing = networks.on_grid(found.rows, found.columns, rare)
    stopping = networks.on_grid(found.rows, found.columns, rare, within=found.design.psu)
    return tables.estimates(found, inputs.schemes(study, found, crossing, stopping), 0.95, found.missed.any())


def test_a_threshold_that_changes_no_network_changes_no_estimate(study_of):
    default = estimates(study_of("adaptive_cluster"))
    pd.testing.assert_frame_equal(estimates(study_of("adaptive_cluster", threshold=0.5)), default)


@pytest.mark.parametrize(("threshold", "missed"), [(2, 3), (3, 1), (4, 0)])
def test_the_papers_missed_units_are_missed_while_they_are_rare(study_of, threshold, missed):
    study = study_of("adaptive_cluster", threshold=threshold)
    assert inputs.survey(study).missed.sum() == missed
    assert estimates(study)["Total"].notna().all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_neither_the_unit_nor_the_step_of_the_grid_matters(study_of, tmp_path, unit):
    grid = pd.read_csv(locations.DATA / "point_objects.csv")
    scaled = grid.assign(row=10 * grid["row"] + 5, col=25 * grid["col"], y=unit * grid["y"])
    found = []
    for frame in (grid, scaled):
        frame.to_csv(tmp_path / "grid.csv", index=False)
        found.append(estimates(study_of("adaptive_cluster", data=str(tmp_path / "grid.csv"), psus=12)))
    assert found[0]["Total"].min() > 0
    pd.testing.assert_frame_equal(found[1] / unit, found[0])


def test_no_estimate_rests_on_the_guessed_size_of_a_psu(study_of, tmp_path):
    files = survey(tmp_path, [0, 0, 8, 3, 5, 0, 0, 0, 2, 0, 0, 0])
    pd.read_csv(files["sample"]).assign(pi=[0.6, 0.6, 0.8, 0.8]).to_csv(files["sample"], index=False)
    found = estimates(study_of("adaptive_cluster", **files)).index.droplevel("Missed units")
    assert ("overlapping", "Horvitz-Thompson") not in found
    assert len(found.unique()) == 3


def test_a_sample_of_zeros_is_not_called_certain(study_of, tmp_path):
    found = estimates(study_of("adaptive_cluster", **survey(tmp_path, [0] * 6 + [None] * 6)))
    assert (found["Total"] == 0).all() and found[["s.e.", "Lower", "Upper"]].isna().all(axis=None)


def test_a_sample_may_spell_its_names_in_another_way(study_of, tmp_path):
    (tmp_path / "initial.csv").write_text("psu,ssu\n01,01\n01,02\n02,01\n02,02\n")
    found = inputs.survey(study_of("adaptive_cluster", sample=str(tmp_path / "initial.csv")))
    assert sorted(found.psu_names[found.initial]) == ["1", "1", "2", "2"]


def test_a_census_keeps_the_bias_of_prediction_and_the_papers_example(rerun):
    result = rerun("adaptive_cluster", psus=20, per_psu=20, replicates=100).result
    found = {item["id"]: item for item in result["conclusions"]}
    satisfactory, example = found["satisfactory"], found["example"]
    assert (satisfactory["default_status"], satisfactory["status"]) == ("holds", "fails")
    assert f"by {3 * 97 / 8 - 10:+.1f}," in satisfactory["reason"]  # each gets the mean of the eight measured
    assert example["status"] == "qualified" and not example["judged_again"]
    assert example["value"] == pytest.approx(19090 / 16074.43, abs=1e-4)


def test_the_printed_predictor_has_no_bound_on_its_error_near_three_elevenths():
    learned = np.where(audit.LEARNED, audit.NETWORK, np.nan)
    far, near = (
        royall.predict(learned, audit.HOME, 3 / 11 + gap, reversed_sign=True).mse for gap in (1e-4, 1e-5)
    )
    assert near / far == pytest.approx(100, rel=0.05)
