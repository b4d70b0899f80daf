import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from statpapers import InputError
from statpapers.data import catalogue
from statpapers.methods import _threads
from statpapers.methods.smallarea.bayes import scott_smith
from statpapers.methods.smallarea.nonprobability import area_means, samples
from statpapers.notebook import papers
from statpapers.papers.bmi_small_areas import answer, conclusions, inputs, limits, simulations
from statpapers.publish.pages import report

PAPER = "bmi_small_areas"


def test_two_samples_undo_a_selection_on_the_covariates(rerun, page_text, tmp_path, rng):
    """Four in five volunteers own their home, against half of the population."""
    owns = np.arange(600) % 5 > 0
    volunteers = {"town": np.repeat(["<b>North", "007"], 300), "home": np.where(owns, "owned", "rented")}
    pd.DataFrame(volunteers | {"income": rng.normal(np.where(owns, 50, 30), 1)}).to_csv(tmp_path / "web.csv")
    pd.DataFrame({"home": ["owned", "rented"] * 20, "weight": 5000}).to_csv(tmp_path / "survey.csv")
    files = {"data": str(tmp_path / "web.csv"), "probability_sample": str(tmp_path / "survey.csv")}
    roles = {"response": "income", "area": "town", "categories": ["home"]}
    run = rerun(PAPER, **files, **roles, fence=None, draws=800)
    results = run.result["results"]
    for table in ("bhf", "scott_smith", "doubly_robust", "pitman_yor"):
        assert [row["Area"] for row in results[table]] == ["007", "<b>North"] * 2
        assert [row["ȳ₁"] for row in results[table]] == pytest.approx([46] * 4, abs=0.3)
        assert [row["PM"] for row in results[table]] == pytest.approx([40] * 4, abs=0.3)
    assert [row["Estimate"] for row in results["chen_li_wu"]] == pytest.approx([40] * 2, abs=0.3)
    assert next(iter(run.page["labels"])) == "largest_area" and "Chen, Li and Wu" in run.page["finding"]
    assert all(row["Lower"] < 40 < row["Upper"] for row in results["area_means"])
    assert all("too short" in row["Interval"] for row in results["bhf"] + results["chen_li_wu"])
    page = report.render(papers.paper(PAPER), run)
    assert page.split('class="caption of-table">')[1].startswith("The mean of income in each area")
    assert "area means with 95% intervals" not in page
    assert "so the analysis runs without it" in page and "have not converged" not in page_text(run)
    assert re.search(r"Fits\s+Converged\s+Area means\s+14\s+14", page_text(run))
    assert "simulation" not in results and "<b>North" not in page
    assert {"random_sizes", "mixtures", "table8", "table8_sources", "table8_rd"} <= set(results)
    assert [found["file"] for found in run.result["reading"]] == ["web.csv", "survey.csv"]
    assert "Small area means: web.csv" in page_text(run)
    assert not any(word in page_text(run) for word in ("BMI", "NHANES", "Exercise"))


def test_exam_dat_is_split_and_short_chains_are_flagged_at_the_top(rerun, page_text, tmp_path, rng):
    layout = pd.read_csv(catalogue.dataset("nhanes3_layout").path, index_col="variable")
    with (tmp_path / "exam.dat").open("w") as file:
        for row in range(600):
            county, state, bmi = [("037", "06", 24), ("073", "06", 30), ("201", "48", 40)][row % 3]
            fields = {
                "SEQN": row,
                "DMARACER": 1,
                "HSSEX": rng.integers(1, 3),
                "HSAGEIR": rng.integers(80, 91),
            }
            fields |= {"HSAGEU": 2, "DMPCNTYR": county, "DMPFIPSR": state, "WTPFHX6": "2500.00"}
            line = [" "] * 1600
            for name, value in (fields | {"BMPBMI": f"{rng.normal(bmi, 1):.1f}"}).items():
                start, end = layout.loc[name, ["start", "end"]]
                line[start - 1 : end] = str(value).rjust(end - start + 1)
            print("".join(line), file=file)
    run = rerun(PAPER, data=str(tmp_path / "exam.dat"), chains=2, draws=30, warmup=20)
    rows = run.result["results"]["bhf"][:2]
    assert [(row["Area"], row["n₁"]) for row in rows] == [("037", 160), ("073", 160)]
    assert [row["PM"] for row in rows] == pytest.approx([24, 30], abs=0.4)
    page = report.render(papers.paper(PAPER), run)
    assert re.search(r"All strata\s+4\s", page_text(run))
    assert page.index("14 of the 14 fits have not converged") < page.index('id="Two-samples"')


def test_a_rerun_with_fewer_replicates_reuses_every_fit(both_ways, assert_reused):
    result = both_ways(PAPER, replicates=2)
    assert_reused(result, {"bhf", "scott_smith", "doubly_robust", "pitman_yor", "mixtures", "random_sizes"})
    assert not {"simulation", "causes"} & set(result["reused"])


def test_a_yes_or_no_response_skips_the_models_of_outliers(rerun, tmp_path, rng):
    survey = {"area": ["big"] * 199 + ["tiny"], "weight": 50, "age": rng.integers(20, 30, 200)}
    ill = 1 * (rng.random(200) < 0.2)
    pd.DataFrame(survey | {"ill": ill}).to_csv(tmp_path / "ill.csv")
    run = rerun(PAPER, data=str(tmp_path / "ill.csv"), response="ill", chains=2, draws=30, warmup=20)
    results = run.result["results"]
    exact = stats.binomtest(ill[:199].sum(), 199).proportion_ci()
    assert [results["largest_area_lower"], results["largest_area_upper"]] == pytest.approx(list(exact))
    assert "have no interval: tiny." in " ".join(run.page["warnings"])
    assert results["doubly_robust_mean"] is None and "robust" not in results and not run.page["problems"]


@pytest.mark.parametrize("files", ["one survey", "two files"])
@pytest.mark.parametrize("response", ["bmi", "obese"])
def test_the_answers_intervals_hold_their_level_on_nhanes(study_of, rng, files, response):
    """Some 800 of its people in 62 areas, and the middle-aged are the keenest."""
    people = inputs.population(study_of(PAPER))
    y = people["bmi"] if response == "bmi" else 1.0 * (people["bmi"] >= 30)
    truth = y.groupby(people["area"]).mean()
    keenness = np.exp(-(((people["age"] - 50) / 20) ** 2)).to_numpy()
    chances, to_be_surveyed = 800 * keenness / keenness.sum(), np.full(len(y), 0.03)
    trials = []
    for _ in range(40):
        both = samples.select(y, people["area"], people[["age"]], chances, to_be_surveyed, rng=rng)
        whole = pd.DataFrame({"y": y, "area": people["area"], "weight": 1 / chances}).loc[
            both.covariates.index
        ]
        found = answer.means(inputs.Survey(both, {}, whole if files == "one survey" else None, "", 0), 0.95)
        trials.append(found.assign(covered=truth[found.index].between(found["Lower"], found["Upper"])))
    areas = pd.concat(trials)
    by_size = areas["covered"].groupby(pd.cut(areas["Units"], [1, 7, 15, np.inf]), observed=True)
    assert len(by_size) == 3 and (by_size.mean() > 0.95 - 2 * np.sqrt(0.95 * 0.05 / by_size.size())).all()


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9])
def test_a_survey_is_answered_from_all_its_rows_and_their_own_weights(study_of, tmp_path, scale):
    """The heavy are oversampled, which no covariate shows, and one row has no age."""
    rows = {"area": "01", "bmi": scale * np.repeat([20, 21, 30, 31], 10), "weight": np.repeat([90, 10], 20)}
    pd.DataFrame(rows | {"age": [None] + [30] * 39}).to_csv(tmp_path / "survey.csv", index=False)
    survey = inputs.survey(study_of(PAPER, data=str(tmp_path / "survey.csv"), areas=["1"]))
    found = answer.means(survey, 0.95)
    assert (found["Units"].item(), found["Estimate"].item() / scale) == (40, pytest.approx(21.5))
    assert "215" in answer.in_words(found, survey, 0.95).replace(".", "").replace(",", "")


def two_files(folder, **reference):
    volunteers = {
        "area": ["a", "b"] * 20,
        "bmi": np.repeat([20, 21, 22, 30], 10),
        "sex": list("f" * 30 + "m" * 10),
    }
    pd.DataFrame(volunteers).to_csv(folder / "web.csv", index=False)
    pd.DataFrame({"weight": 100} | reference).to_csv(folder / "survey.csv", index=False)
    return {"data": str(folder / "web.csv"), "probability_sample": str(folder / "survey.csv")}


def test_chosen_areas_limit_both_files_whose_categories_may_differ_in_case(study_of, tmp_path):
    files = two_files(tmp_path, area=list("aaaabbbb"), sex=list("FFMMFFFF"))
    survey = inputs.survey(study_of(PAPER, **files, categories=["sex"], areas=["a"]))
    assert answer.means(survey, 0.95)["Estimate"].to_dict() == {"a": pytest.approx((21 + 30) / 2)}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "Nothing can correct for who volunteered"),
        ({"categories": ["sex"]}, "only one of the two files holds.*: x. Merge"),
        ({"categories": ["sex"], "band_widths": [5, 5]}, "'band_widths' needs one value for each"),
        ({"categories": ["sex"], "areas": ["a"]}, "Leave out parameter 'areas'"),
        ({"categories": ["sex"], "log_response": True}, "'log_response' is for the shipped data"),
        ({"categories": ["sex"], "selection": 0.1}, "'selection' belongs to the simulation"),
        ({"categories": ["sex"], "chains": 16, "draws": 100_000}, "Lower parameter 'draws' or 'chains'"),
    ],
)
def test_two_files_that_cannot_be_answered_stop(study_of, tmp_path, monkeypatch, values, message):
    monkeypatch.setattr(limits, "_MOST_NUMBERS", 10_000_000)
    files = two_files(tmp_path, sex=list("ffmmx"))
    with pytest.raises(InputError, match=message):
        answer.means(inputs.survey(study_of(PAPER, **files, **values)), 0.95)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "survey.csv, row 3, column 'weight'"),
        ({"response": "income"}, "no column 'income'. Set parameter 'response'"),
        ({"weight": "w"}, "no column 'w'. Name its weights with parameter 'weight'"),
        ({"categories": ["sex"]}, "no column 'sex'. Set parameter 'categories'"),
    ],
)
def test_a_bad_input_is_refused_by_name(study_of, tmp_path, values, message):
    (file := tmp_path / "survey.csv").write_text("area,weight,bmi\na,100,22\na,0,25\n")
    with pytest.raises(InputError, match=message):
        inputs.survey(study_of(PAPER, data=str(file), **values))


def test_each_change_to_the_population_removes_one_cause_and_keeps_the_other(study_of, rng):
    people = inputs.population(study_of(PAPER))
    assert (len(people), people["area"].nunique()) == (10_351, 62)

    def f_of_areas(changed):
        residuals = changed["bmi"] - changed.groupby("stratum")["bmi"].transform("mean")
        return stats.f_oneway(*(part for _, part in residuals.groupby(changed["area"]))).statistic

    mirrored, shuffled = simulations.mirror(people, rng), simulations.shuffle(people, rng)
    means = [changed.groupby("area")["bmi"].mean().to_numpy() for changed in (people, mirrored)]
    assert means[1] == pytest.approx(means[0])
    assert f_of_areas(mirrored) > stats.f.ppf(0.99, 61, 10_289)
    assert abs(stats.skew(mirrored["bmi"])) < 0.4 < 1 < stats.skew(people["bmi"])
    assert sorted(shuffled["bmi"]) == sorted(people["bmi"])
    by_chance = [f_of_areas(simulations.shuffle(people, rng)) for _ in range(20)]
    assert np.mean(by_chance) == pytest.approx(1, abs=0.16)  # four standard errors


def test_trials_and_chains_give_equal_numbers_on_any_number_of_cores(study_of, monkeypatch):
    people = inputs.population(study_of(PAPER))
    recipe = simulations.Recipe("mahalanobis", 1.5, None, 0.95, simulations.COMPARED)

    def numbers(cores):
        monkeypatch.setattr(_threads, "cores", lambda: cores)
        rng = np.random.default_rng(0)
        scores = simulations.repeat(people, recipe, 4, rng, changes=[simulations.shuffle])
        y, strata = rng.normal(size=60), np.arange(60) % 3
        fit = scott_smith.fit(scott_smith.Model(robust=True), y, np.ones(60), strata, rng=rng)
        return np.append(scores, fit.means.values)

    assert np.array_equal(numbers(1), numbers(4))


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map, page_text):
    run = follows_the_map(PAPER)
    results = run.result["results"]
    lesson = pd.DataFrame(results["simulation"]).set_index(["Selection", "Method", "Weights"])
    preferred = lesson.loc["Ignorable", "Doubly robust", "Unequal"]
    assert results["doubly_robust_root_mse"] == pytest.approx(preferred["Root MSE"])
    table8 = pd.DataFrame(results["table8"]).set_index("Model")
    assert results["doubly_robust_mean"] == pytest.approx(table8.at["Doubly robust", "PM, unequal"])
    assert "Written for the default run" in page_text(run) and not run.page["problems"]


@pytest.mark.parametrize("model", ["Regression", "Pooled strata", "Outliers"])
def test_a_model_of_the_logarithm_finds_the_mean_of_a_lognormal_response(rng, model):
    """The median is 12% lower. Uneven weights must not shrink the variance that makes up for it."""
    old = np.arange(8000) % 2
    area = np.where((old == 1) & (np.arange(8000) < 4000), "old town", "mixed town")
    x = pd.DataFrame({"old": old})
    both = samples.Samples(rng.lognormal(1 + old, 0.5), area, x, x[:50], np.full(50, 1e5))
    fit = area_means.fit(model, both, rng.choice([300, 900], 8000), old, log=True, rng=rng)
    young, elder = np.exp(np.array([1, 2]) + 0.5**2 / 2)
    expected = {"old town": elder, "mixed town": (2 * young + elder) / 3}
    assert fit.means.mean().to_dict() == pytest.approx(expected, rel=0.03)


def test_the_logarithm_of_a_response_with_zeros_is_refused_by_name(study_of):
    with pytest.raises(InputError, match="'log_response' needs a positive response"):
        inputs.survey(study_of(PAPER, response="female", categories=["white"], log_response=True))


def test_the_prior_bounds_the_share_of_outliers(rng):
    """Three in ten people come from the wide curve."""
    x = pd.DataFrame(index=range(3000))
    y = rng.normal(0, np.where(np.arange(3000) < 900, 10, 1))
    both = samples.Samples(y, np.zeros(3000), x, x[:50], np.full(50, 1e3))

    def shares(**prior):
        fit = area_means.fit("Outliers", both, np.full(3000, 20), np.zeros(3000, int), rng=rng, **prior)
        return fit.parameters["p"]

    assert shares().mean() == pytest.approx(0.3, abs=0.03)
    assert shares(most_outliers=0.1).mean() > 0.095 and shares(most_outliers=0.1).max() <= 0.1


def test_the_strength_of_selection_gives_the_bias_that_tilting_predicts(study_of):
    """To first order, a tilt t moves a stratum's mean by log(t) times its variance over BMI's SD."""
    study = study_of(PAPER, selection=0.1, replicates=10)
    people = inputs.population(study)
    within = (people["bmi"] - people.groupby("stratum")["bmi"].transform("mean")).var()
    bias = {name: found["Bias"].xs("BHF") for name, found in conclusions._trials(study).items()}
    more, less = bias["Heavier join more"], bias["Heavier join less"]
    expected = np.log(1.1 / 0.9) * within / people["bmi"].std()
    assert more.mean() - less.mean() == pytest.approx(expected, abs=3 * np.hypot(more.sem(), less.sem()))


def test_the_standard_error_of_a_gap_in_root_mse_matches_its_spread(rng):
    index = pd.MultiIndex.from_product([["Doubly robust", "BHF"], range(40)])

    def gap():
        squares = np.array([[2.0], [1.0]]) + rng.exponential(size=40) + rng.exponential(0.3, (2, 40))
        return conclusions.error_gap(pd.DataFrame({"MSE": squares.ravel()}, index))

    gaps, errors = np.array([gap() for _ in range(500)]).T
    assert errors.mean() == pytest.approx(gaps.std(), rel=0.12)
