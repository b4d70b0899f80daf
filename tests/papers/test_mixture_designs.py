import pandas as pd
import pytest

from statpapers import InputError
from statpapers.papers.mixture_designs import inputs, tables


def test_it_plans_a_recipe_in_percent_under_a_further_constraint(rerun, tmp_path):
    bounds, further = tmp_path / "drink.csv", tmp_path / "further.csv"
    bounds.write_text("component,lower,upper\napple,10,\npear,10,\nRun,10,\n")
    further.write_text("apple,pear,upper\n1,1,70\n")
    results = rerun("mixture_designs", data=str(bounds), constraints=str(further), runs=12).result["results"]

    # The region is a simplex, so the optimum is its six-point lattice, here taken twice.
    sheet = pd.DataFrame(results["run_sheet"]).set_index("Run")
    lattice = [(60, 10, 30), (10, 60, 30), (10, 10, 80), (35, 35, 30), (35, 10, 55), (10, 35, 55)]
    assert sheet.round(4).value_counts().to_dict() == dict.fromkeys(lattice, 2)
    assert list(sheet.index) == list(range(1, 13))
    assert results["efficiency"] == pytest.approx(1)
    assert results["certificate"] == pytest.approx(1)


def test_an_equality_is_honoured_and_the_report_is_about_the_files(rerun, page_text, cases, assert_reused):
    files = {"data": str(cases / "blend_bounds.csv"), "constraints": str(cases / "blend_equality.csv")}
    run = rerun("mixture_designs", **files)
    sheet = pd.DataFrame(run.result["results"]["run_sheet"])
    assert (sheet["C"] + sheet["D"]).tolist() == pytest.approx([30] * 12)
    assert (sheet["A"] + sheet["B"]).tolist() == pytest.approx([70] * 12)

    # What is left is a rectangle, whose optimum is that of the square.
    masses = sorted(row["Mass"] for row in run.result["results"]["design"])
    assert masses == pytest.approx([0.0802] * 4 + [0.0962] + [0.1458] * 4, abs=5e-5)
    assert_reused(run.result, {"masses", "off_centre"})
    text = page_text(run)
    assert "row 2 means C + D = 30" in text
    assert not any(word in text for word in ("juice", "Lemma", "Exercise"))


def test_a_percent_sign_is_part_of_a_number(study_of, cases):
    recipe = inputs.recipe(study_of("mixture_designs", data=str(cases / "blend_percent_signs.csv")))
    assert (recipe.total, recipe.bounds.to_numpy().tolist()) == (100, [[10, 60], [10, 60], [5, 40]])


def test_percent_signs_in_constraints_suit_bounds_in_proportions(study_of, tmp_path):
    (tmp_path / "further.csv").write_text("x2,x3,lower,upper\n1,1,45 %,45 %\n")
    recipe = inputs.recipe(study_of("mixture_designs", constraints=str(tmp_path / "further.csv")))
    assert recipe.region.candidates[:, 1:3].sum(axis=1) == pytest.approx(0.45)


def test_a_list_may_have_labels_percent_signs_and_a_fixed_component(study_of, tmp_path):
    rows = [f"mix {a},{a}%,{80 - a}%,20%" for a in (10, 30, 50, 70)]
    (tmp_path / "list.csv").write_text("\n".join(["name,a,b,c", *rows]))
    recipe = inputs.recipe(study_of("mixture_designs", data=str(tmp_path / "list.csv"), shape="list"))
    assert (recipe.names, recipe.region.dimension, recipe.decimals) == (["a", "b", "c"], 1, 1)


@pytest.mark.parametrize(
    ("rows", "values", "message"),
    [
        ("a,10%,60%\nb,0.1,90%", {}, "row 3, column 'lower': '0.1' could be a proportion"),
        ("a,10%,60%\nb,10%,90%", {"total": 250}, "percent signs, but parameter 'total'"),
        ("a,60,10\nb,10,95", {}, "row 2, column 'upper': '10' is below"),
        ("a,10,60\nb,10,90", {"upper": "most"}, "no column 'most'. Set parameter 'upper'"),
        ("a,30,30\nb,10,90", {}, "bounds.csv: The limits leave no room"),
    ],
)
def test_bounds_that_are_unclear_stop_the_run(study_of, tmp_path, rows, values, message):
    (tmp_path / "bounds.csv").write_text(f"component,lower,upper\n{rows}\n")
    with pytest.raises(InputError, match=message):
        inputs.recipe(study_of("mixture_designs", data=str(tmp_path / "bounds.csv"), **values))


def test_a_rerun_reuses_the_optima_that_the_number_of_runs_does_not_affect(both_ways, assert_reused):
    result = both_ways("mixture_designs", runs=15)
    assert_reused(result, {"criteria", "off_centre", "masses"})
    assert "run_sheet" not in result["reused"]


def test_a_coefficient_in_percent_is_a_share_and_a_remark_is_passed_over(study_of, cases, tmp_path):
    (tmp_path / "fat.csv").write_text("what,A,B,C,upper\nfat,10%,20%,40%,20%\n")
    files = {"data": str(cases / "blend_percent_signs.csv"), "constraints": str(tmp_path / "fat.csv")}
    region = inputs.recipe(study_of("mixture_designs", **files)).region
    assert (region.candidates @ [0.1, 0.2, 0.4]).max() == pytest.approx(0.2)


def test_a_misspelt_component_in_a_constraint_is_refused(study_of, tmp_path):
    (tmp_path / "further.csv").write_text("x2,x33,upper\n1,1,0.45\n")
    with pytest.raises(InputError, match="may have numbers only under"):
        inputs.recipe(study_of("mixture_designs", constraints=str(tmp_path / "further.csv")))


def test_an_amount_with_a_unit_is_not_taken_for_a_percentage(study_of, tmp_path):
    (tmp_path / "bounds.csv").write_text("component,lower,upper\na,10 g,60 g\nb,20 g,90 g\n")
    with pytest.raises(InputError, match="row 2, column 'lower'"):
        inputs.recipe(study_of("mixture_designs", data=str(tmp_path / "bounds.csv")))


def test_a_list_may_number_its_blends(study_of, tmp_path):
    (tmp_path / "list.csv").write_text("run,a,b\n1,0.2,0.8\n2,0.5,0.5\n3,0.9,0.1\n")
    recipe = inputs.recipe(study_of("mixture_designs", data=str(tmp_path / "list.csv"), shape="list"))
    assert (recipe.names, recipe.total) == (["a", "b"], 1)


@pytest.mark.parametrize("total", [1e-9, 1e9])
def test_the_run_sheet_does_not_depend_on_the_unit(study_of, total):
    recipe = inputs.recipe(study_of("mixture_designs", total=total))
    blends = recipe.region.candidates
    assert tables.run_sheet(recipe, blends).to_numpy() / total == pytest.approx(blends)


def files_with(folder, bounds, further=None):
    (folder / "bounds.csv").write_text(f"component,lower,upper\n{bounds}\n")
    files = {"data": str(folder / "bounds.csv")}
    if further:
        (folder / "further.csv").write_text(f"a,b,upper\n1,1,{further}\n")
        files["constraints"] = str(folder / "further.csv")
    return files


GRAMS = "a,10 g,60 g\nb,20g,70 g\nc,5 g,"


def test_amounts_in_one_unit_are_parts_of_the_total(study_of, tmp_path):
    recipe = inputs.recipe(study_of("mixture_designs", total=150, **files_with(tmp_path, GRAMS, "120 g")))
    assert recipe.bounds.to_numpy().tolist() == [[10, 60], [20, 70], [5, 150]]
    assert recipe.region.candidates[:, :2].sum(axis=1).max() == pytest.approx(120 / 150)


@pytest.mark.parametrize(
    ("bounds", "further", "total", "message"),
    [
        ("a,10 mg,60 g\nb,20 mg,90 g", None, 100, "column 'upper': '60 g' has another unit"),
        ("a,10 g,60 g\nb,20 mg,90 g", None, 100, "row 3, column 'lower': '20 mg' has another unit"),
        ("a,10 g,60%\nb,20 g,70%", None, 80, "has a % sign, but other amounts are in g"),
        ("a,10 g,60 g\nb,20,90 g", None, 100, "row 3, column 'lower': '20' has no unit"),
        (GRAMS, "0.12 kg", 150, "further.csv, row 2, column 'upper': '0.12 kg' has another unit"),
        (GRAMS, "70%", 80, "further.csv.* has a % sign"),
        ("a,10,60\nb,20,90\nc,5,50", "70 g", None, "'70 g' has a unit, so set parameter 'total'"),
    ],
)
def test_amounts_in_different_units_stop_the_run(study_of, tmp_path, bounds, further, total, message):
    with pytest.raises(InputError, match=message):
        inputs.recipe(study_of("mixture_designs", total=total, **files_with(tmp_path, bounds, further)))


def test_a_list_in_different_units_stops_the_run(study_of, tmp_path):
    (tmp_path / "list.csv").write_text("a,b\n10 g,40 mg\n20 g,30 mg\n30 g,20 mg\n")
    with pytest.raises(InputError, match="'40 mg' has another unit"):
        inputs.recipe(study_of("mixture_designs", data=str(tmp_path / "list.csv"), shape="list", total=50))


def test_a_unit_in_a_heading_needs_a_total(study_of, tmp_path):
    (tmp_path / "bounds.csv").write_text("component,least (g),least (%)\na,10,10\nb,20,20\n")
    file = str(tmp_path / "bounds.csv")
    assert inputs.recipe(study_of("mixture_designs", data=file, lower="least (%)")).total == 100
    with pytest.raises(InputError, match=r"'least \(g\)' has a unit, so set parameter 'total'"):
        inputs.recipe(study_of("mixture_designs", data=file, lower="least (g)"))
