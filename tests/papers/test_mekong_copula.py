import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from statpapers import InputError
from statpapers.methods.copula import association, families, fgm, goodness_of_fit
from statpapers.methods.copula.ranks import pseudo_observations, tie_factor
from statpapers.notebook import papers
from statpapers.papers.mekong_copula import conclusions, inputs, simulations, tables
from statpapers.publish.pages import report

QUICK = {"replicates": 200, "fit_replicates": 99, "sample_size": 10}


def test_a_large_file_with_other_columns_and_no_groups(rerun, tmp_path, rng):
    u, v = fgm.sample(0.6, 6000, rng=rng)
    frame = pd.DataFrame({"rain ($)": np.round(-np.log1p(-u), 2), "yield": 1e6 * stats.norm.ppf(v)})
    frame.to_csv(tmp_path / "fields.csv", index=False)
    columns = {"response": "yield", "covariates": ["rain ($)"], "ranks": "usual", "max_rows": 60}
    run = rerun("mekong_copula", data=str(tmp_path / "fields.csv"), predict_at=[0, 9], **columns, **QUICK)
    results = run.result["results"]

    a = (2 * frame.rank() / 6001 - 1).prod(axis=1)
    expected = optimize.brentq(lambda lam: (a / (1 + lam * a)).sum(), -1, 1)
    assert results["mle"] == pytest.approx(expected)
    assert results["table1"][0]["BAJP"] == pytest.approx(expected, abs=0.01)
    assert results["p_value"] == 1 / 200
    assert results["ties"][0]["Tied in rain ($)"] == frame["rain ($)"].duplicated(keep=False).sum()
    low, high = (row["Mean"] for row in results["predictions"])
    assert high - low == pytest.approx(2e6 * expected / np.sqrt(np.pi), rel=0.05)

    page = report.render(papers.paper("mekong_copula"), run)
    assert 'class="warning"' not in page
    assert "The audit" not in page
    assert not any(claim["where"] == "Table 1" for claim in run.result["claims"])


def test_strong_dependence_is_warned_of_and_a_rival_wins(rerun, tmp_path, rng):
    u, v = families.GAUSSIAN.sample(0.9, 83, rng=rng)
    frame = pd.DataFrame({"region": ["delta"] * 80 + ["hills"] * 3, "As": -np.log1p(-v), "pH": 6 + u})
    frame.to_csv(tmp_path / "wells.csv", index=False)
    run = rerun("mekong_copula", data=str(tmp_path / "wells.csv"), **QUICK)
    results = run.result["results"]
    assert results["mle"] == 1
    assert results["table4_reranked"][0]["Sn, MLE"] == 0.01
    (errors,) = results["copula_mae"]
    assert errors["Gaussian"] < errors["FGM"] < errors["No covariate"]
    page = report.render(papers.paper("mekong_copula"), run)
    assert "FGM cannot describe this pair" in page
    assert "fewer than 8 rows are left out" in page


def test_a_rerun_reuses_the_simulations(both_ways, assert_reused):
    result = both_ways("mekong_copula", predict_from="Eh", ranks="paper")
    assert_reused(result, {"table2", "power", "levels", "table3", "table4"})
    assert "table9_mae" not in result["reused"]
    assert any(claim["where"] == "Table 1" for claim in result["claims"])


def test_a_readers_ties_get_mean_ranks_and_a_warning(rerun, page_text, cases, assert_reused):
    run = rerun("mekong_copula", data=str(cases / "nondetects.csv"), response="conc", covariates=["x"])
    results = run.result["results"]
    assert results["mle"] == pytest.approx(0.94, abs=0.005)
    assert results["p_value"] <= 0.002
    assert "of conc are tied" in run.page["warnings"][0]
    assert_reused(run.result, {"table2", "power", "levels"})
    assert not any(word in page_text(run) for word in ("wells", "arsenic", "Exercise"))


def test_the_tests_of_association_hold_their_level_under_heavy_ties(rng):
    x, y = np.maximum(rng.random((2, 4000, 150)), 0.7)
    products = fgm.products(*pseudo_observations([x, y], "midrank"))
    corrected = association.normal_test(products, tie_factor=tie_factor(x) * tie_factor(y))
    assert np.mean(association.normal_test(products).p_value <= 0.05) > 0.15
    for test in (
        corrected,
        association.likelihood_ratio_test(products),
        association.bootstrap_test(products, rng=rng),
    ):
        assert np.mean(test.p_value <= 0.05) < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 4000)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ranks": "paper"}, "so many ties.*Set parameter 'ranks' to usual"),
        ({"replicates": 1_000_000, "sample_size": 200}, "'replicates' can be at most 125,000"),
        ({"alpha": 0.01, "fit_replicates": 50}, "never reject at level 0.01. Raise parameter 'fit_rep"),
        ({"covariates": ["Cl", "Eh", "pH"]}, "no column 'Cl'. Set parameter 'covariates'"),
    ],
)
def test_settings_that_cannot_give_a_right_answer_are_refused(study_of, cases, given, message):
    file = {"data": str(cases / "nondetects.csv"), "response": "conc", "covariates": ["x"]}
    with pytest.raises(InputError, match=message):
        inputs.observations(study_of("mekong_copula", **file | given))


@pytest.mark.parametrize("floors", [(0, 0.3), (0, 0.7), (0.7, 0.7)])
@pytest.mark.parametrize(
    ("family", "truth"), [(families.GAUSSIAN, 0.6), (families.FRANK, 4), (families.CLAYTON, -1.5)]
)
def test_the_true_copula_is_found_below_a_detection_limit(family, truth, floors, rng):
    x, y = np.maximum(family.sample(truth, 3000, rng=rng), np.array(floors)[:, None])
    (pair,) = inputs.paired({"all": pd.DataFrame({"x": x, "y": y})}, "y", ["x"], "midrank").values()
    fits = tables.rival_fits(pair)
    assert fits[family.name].parameter == pytest.approx(truth, rel=0.15)
    assert fits[family.name].aic < min(fit.aic for fit in fits.values()) + 2


def test_the_likelihood_with_ties_is_the_chance_of_a_rectangle():
    u, v = pseudo_observations([[1, 1, 1, 2, 3, 4, 5], [1, 1, 2, 1, 1, 3, 4]], "midrank")
    low, high = stats.norm.ppf([[0.5 / 8, 0.5 / 8], [3.5 / 8, 4.5 / 8]])
    chance = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(high, lower_limit=low)
    first = families.GAUSSIAN.tied_log_density(u, v, 0.6)[0]
    assert np.exp(first) == pytest.approx(chance / (3 / 8 * 4 / 8), rel=1e-3)


def test_the_likelihood_ratio_test_has_its_level_at_an_end_of_the_range(rng):
    products = fgm.products(*fgm.sample(1, (4000, 300), rng=rng))
    assert np.mean(association.likelihood_ratio_test(products, 1).p_value <= 0.05) == pytest.approx(
        0.05, abs=4 * np.sqrt(0.05 * 0.95 / 4000)
    )


def test_many_samples_are_simulated_in_batches(study_of):
    def sizes_with(samples, rows, rng):
        return {"Full batch": float(samples == 50_000)}

    sizes = simulations.sizes(study_of("mekong_copula", replicates=125_000), sizes_with)
    assert sizes["Full batch"].tolist() == pytest.approx([0.8] * 7)


def test_the_tied_distance_agrees_with_counting(rng):
    x, y = rng.integers(5, size=(2, 30))
    gaps = [
        abs(np.mean((x <= a) & (y <= b)) - fgm.cdf(np.mean(x <= a), np.mean(y <= b), 0.4))
        for a in x
        for b in y
    ]
    u, v = pseudo_observations([x, y], "midrank")
    assert goodness_of_fit.discrepancy(u, v, 0.4, "tied distance") == pytest.approx(max(gaps))


def test_the_test_of_fit_has_level_and_power_under_heavy_ties(rng):
    def rejected(family, parameter, statistic):
        u, v = pseudo_observations(family.sample(parameter, (400, 60), rng=rng), "midrank")
        tied = pseudo_observations([u, np.maximum(v, 0.7)], "midrank")
        outcome = goodness_of_fit.bootstrap_test(*tied, statistic, replicates=199, rng=rng)
        return np.mean(outcome.p_value <= 0.05)

    assert rejected(families.FGM, 0.5, "tied distance") < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 400)
    for rho in (-0.85, 0.85):
        assert rejected(families.GAUSSIAN, rho, "tied distance") > 0.5
    assert rejected(families.GAUSSIAN, -0.85, "distance") < 0.5  # the jump at the tie hides this misfit


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map, page_text):
    run = follows_the_map("mekong_copula")
    assert run.result["reading"][0]["rows"] == 65
    assert "Written for the default run" in page_text(run)


def test_the_level_decides_whether_a_p_value_of_046_holds(study_of):
    def status(**values):
        study = study_of("mekong_copula", **values)
        conclusions._associated(study, inputs.observations(study))
        return study._ledger.judgement("associated")

    assert status().status == "holds" and status().value == pytest.approx(0.047, abs=0.006)
    assert status(alpha=0.01).status == "qualified"


def test_the_inferred_well_gives_the_papers_rank_correlation(study_of):
    pair = inputs.observations(study_of("mekong_copula", inferred_well=True)).pairs["south, Eh"]
    assert len(pair.x) == 44 and tables.correlations(pair)["Spearman"] == pytest.approx(-0.753, abs=0.001)
