from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError, locations
from statpapers.methods.multistate import curves, fitting, simulation
from statpapers.methods.multistate.hazards import Weibull
from statpapers.methods.multistate.models import Model, known
from statpapers.papers.sjlife_multistate import conclusions, figures, inputs

QUICK = {"bootstraps": 20}
COLON = Path(__file__).parents[1] / "methods" / "multistate" / "reference" / "colon.csv"


def test_shuffled_visits_in_days_with_labels_give_the_fit_of_msm(rerun, tmp_path):
    visits = pd.read_csv(locations.DATA / "cav.csv").sample(frac=1, random_state=0)
    visits["time"] *= 365.25
    visits["sex"] = visits.pop("female").map({0: "man", 1: "woman"})
    visits["state"] = visits["state"].map({1: "clear", 2: "narrowed", 3: "died"})
    visits.to_csv(tmp_path / "days.csv", index=False)
    settings = {"states": ["clear", "narrowed", "died"], "covariates": ["donor_age"], "group": "sex"}
    run = rerun(
        "sjlife_multistate", data=str(tmp_path / "days.csv"), model="exponential", **settings, **QUICK
    )
    results = run.result["results"]
    assert 365.25 * results["constant_rates"][0]["Estimate"] == pytest.approx(0.102610, abs=1e-6)
    onset = {row["Parameter"]: row for row in results["estimates"] if row["Transition"] == "well → ill"}
    ratio = onset["hazard ratio, sex = woman"]
    assert [ratio["Estimate"], ratio["Lower"], ratio["Upper"]] == pytest.approx(
        [0.564, 0.3405, 0.9343], abs=1e-4
    )
    assert {claim["verdict"] for claim in run.result["claims"]} == {"reproduced", "erratum", "differs"}


def test_current_status_records_with_competing_conditions_and_no_deaths(rerun, tmp_path):
    records = pd.DataFrame({"time": 5, "entry": 1, "dead": 0, "ill": [0] * 10 + [1] * 8 + [2] * 2})
    records.to_csv(tmp_path / "once.csv", index=False)
    results = rerun("sjlife_multistate", data=str(tmp_path / "once.csv"), conditions=2, **QUICK).result[
        "results"
    ]
    rates = results["constant_rates"]
    assert [row["Estimate"] for row in rates] == pytest.approx(np.log(2) / 4 * np.array([0.8, 0.2, 0, 0, 0]))
    assert [row["Status"] for row in rates] == ["estimated"] * 2 + ["zero"] * 3
    assert results["discrete"][0]["Prevalence p"] == pytest.approx(0.5)


def test_a_recovery_names_the_file_the_row_and_the_person(rerun, tmp_path):
    (tmp_path / "bad.csv").write_text("id,time,state\nann,0,1\nann,1,2\nann,2,1\n")
    with pytest.raises(InputError, match="bad.csv, row 4, column 'state': person 'ann' recovers"):
        rerun("sjlife_multistate", data=str(tmp_path / "bad.csv"), **QUICK)


def estimate_of(results, curve):
    return next(row["Estimate"] for row in results["curves"] if row["Curve"] == curve)


@pytest.mark.parametrize(
    ("file", "unknown"), [("alive_state_unknown.csv", []), ("alive_state_99.csv", ["99"])]
)
def test_survivors_known_from_a_register_are_kept(rerun, cases, page_text, file, unknown):
    run = rerun("sjlife_multistate", data=str(cases / file), unknown=unknown, model="exponential", horizon=9)
    results = run.result["results"]
    rates = [row["Estimate"] for row in results["constant_rates"]]
    assert rates == pytest.approx([0.09064, 0.02823, 0.13185], abs=1e-5)
    assert results["models"][0]["−2 log L"] == pytest.approx(568.803, abs=1e-3)
    assert estimate_of(results, "Survival") == pytest.approx(0.607, abs=1e-3)
    visits = pd.read_csv(cases / file).query("time > 0 and state in (1, 2)")
    assert sum(row["Visits"] for row in results["discrete"]) == len(visits)
    text = page_text(run)
    assert f"Illness-death model: {file}" in text and "Alive at the end, illness unknown" in text
    assert not any(word in text for word in ("transplant", "cancer", "Exercise"))


def test_entry_at_fifty_gives_a_usable_model_and_curves_from_that_age(rerun, cases):
    run = rerun("sjlife_multistate", data=str(cases / "entry_at_50_falling_rate.csv"))
    results = run.result["results"]
    assert "not identified" not in {row["Status"] for row in results["estimates"]}
    assert estimate_of(results, "Cumulative incidence") == pytest.approx(0.45, abs=0.03)
    assert "well at time 50" in run.page["finding"]


def test_a_five_year_study_gets_a_change_point_that_can_be_tested(rerun, cases):
    test = rerun("sjlife_multistate", data=str(cases / "five_year_study.csv")).result["results"][
        "ratio_tests"
    ][0]
    assert test["Degrees of freedom"] == 3 and test["p"] < 0.001


def test_illness_found_at_death_counts(rerun, cases):
    run = rerun("sjlife_multistate", data=str(cases / "found_ill_at_death.csv"), onsets="visits")
    results = run.result["results"]
    counts = {row["Number"]: row["everyone"] for row in results["people"]}
    assert (counts["Found ill later"], counts["Died, known to be ill"]) == (2, 2)
    assert estimate_of(results, "Cumulative incidence") > 0


@pytest.mark.parametrize(
    ("rows", "settings", "problem"),
    [
        ("1,0,1\n1,2,99\n", {}, "row 3, column 'state'.*'unknown'"),
        ("1,0,1\n1,2,3\n1,4,\n", {}, "row 4.*after death.*'blank_is_alive'"),
        ("1,0,1\n1,2,2\n", {"covariates": ["age"]}, "no column 'age'. Set parameter 'covariates'"),
        ("1,0,1\n1,2,2\n", {"state": "stage"}, "no column 'stage'. Set parameter 'state'"),
    ],
)
def test_a_refusal_names_the_parameter_that_settles_it(study_of, tmp_path, rows, settings, problem):
    (tmp_path / "f.csv").write_text(f"id,time,state\n{rows}")
    with pytest.raises(InputError, match=problem):
        inputs.follow_up(study_of("sjlife_multistate", data=str(tmp_path / "f.csv"), **settings))


def test_blanks_can_be_left_out(study_of, tmp_path):
    (tmp_path / "f.csv").write_text("id,time,state\n1,0,\n1,2,1\n1,3,1\n1,5,\n")
    settings = {"data": str(tmp_path / "f.csv"), "onsets": "visits"}
    kept = inputs.follow_up(study_of("sjlife_multistate", **settings))
    assert (kept.seen.entry.item(), kept.seen.end.item()) == (0, 5)
    dropped = inputs.follow_up(study_of("sjlife_multistate", **settings, blank_is_alive=False))
    assert (dropped.seen.entry.item(), dropped.seen.end.item()) == (2, 3)


def test_a_rerun_reuses_the_fits_and_simulations_that_the_horizon_does_not_affect(both_ways, assert_reused):
    result = both_ways("sjlife_multistate", horizon=5)
    assert_reused(result, {"models", "discrete", "bias_and_coverage", "simulated_cohort"})
    assert "curves" not in result["reused"]


def test_a_horizon_after_the_last_examination_is_known_to_be_an_extrapolation(study_of, cases):
    file = str(cases / "alive_state_unknown.csv")
    late = inputs.follow_up(study_of("sjlife_multistate", data=file))
    assert late.extrapolates and late.last_examined < 5 < late.horizon
    assert not inputs.follow_up(study_of("sjlife_multistate", data=file, horizon=4.0)).extrapolates
    assert not inputs.follow_up(study_of("sjlife_multistate")).extrapolates


@pytest.fixture
def read(study_of, tmp_path):
    """The follow-up in a table."""

    def follow_up(frame, **settings):
        frame.to_csv(tmp_path / "f.csv", index=False)
        return inputs.follow_up(study_of("sjlife_multistate", data=str(tmp_path / "f.csv"), **settings))

    return follow_up


def constant_rates(follow_up):
    return fitting.fit(Model(), follow_up.seen).estimates()["estimate"].to_numpy()


def test_exact_onsets_give_the_share_who_fell_ill(rerun, cases):
    run = rerun("sjlife_multistate", data=str(cases / "exact_onsets.csv"), horizon=10)
    results = run.result["results"]
    assert results["onsets"] == "exact" and "discrete" not in results
    counted, fitted = results["aalen_johansen"][0], results["curves"][0]
    assert counted["Estimate"] == pytest.approx(35 / 300)
    assert fitted["Lower"] < 35 / 300 < fitted["Upper"] < 0.2
    assert "by time 10 is 12%" in run.page["finding"]


def test_a_given_kind_of_onset_is_followed(read, cases):
    assert not read(pd.read_csv(cases / "exact_onsets.csv"), onsets="visits").seen.exact.any()
    assert read(pd.read_csv(cases / "five_year_study.csv"), onsets="exact").seen.complete


def test_records_with_a_column_of_onsets_give_the_rates_of_msm(read):
    found = read(pd.read_csv(COLON))
    assert found.exact and 365.25 * constant_rates(found) == pytest.approx([0.131, 0.0106, 0.615], rel=4e-3)


def test_records_of_the_first_event_are_known_to_be_exact(read):
    colon = pd.read_csv(COLON)
    first = colon.assign(time=colon.pop("onset_time"))
    found = read(first.assign(dead=first["dead"] * (1 - first["ill"])))
    assert 365.25 * constant_rates(found)[:2] == pytest.approx([0.131, 0.0106], rel=4e-3)
    with pytest.raises(InputError, match="died ill.*'onset_time'"):
        read(first, onsets="exact")


def test_a_file_that_does_not_show_its_onsets_stops(read):
    with pytest.raises(InputError, match="Set parameter 'onsets'"):
        read(pd.DataFrame({"time": [1, 2, 3, 4], "dead": 0, "ill": [0, 1, 0, 1]}))


def test_rows_of_events_alone_need_an_origin(read, cases):
    events = pd.read_csv(cases / "exact_onsets.csv").query("time > 0")
    with pytest.raises(InputError, match="'well_at_origin'"):
        read(events)
    found = read(events, well_at_origin=True)
    assert found.exact and found.seen.complete and len(found.seen) == 300


def test_unknown_states_on_entry_stop_only_if_their_share_is_open(read, cases):
    visits = pd.read_csv(cases / "visits_blank_entry.csv")
    assert constant_rates(read(visits))[0] == pytest.approx(0.1, abs=0.02)
    one_visit = visits[visits["id"].isin(visits.query("time == 3")["id"]) & (visits["time"] <= 3)]
    with pytest.raises(InputError, match="ill on entry.*'well_at_origin'"):
        read(one_visit)


def test_the_share_ill_is_no_prevalence_if_the_ill_leave(read, cases):
    visits = pd.read_csv(cases / "five_year_study.csv")
    assert not read(visits).no_periods
    until_ill = read(visits[visits.groupby("id")["state"].shift() != 2])
    assert not until_ill.exact and "seldom examined again" in until_ill.no_periods


@pytest.mark.parametrize("states", [["1", "2", "3"], ["Well", "ill", "3"]])
def test_labelled_states_give_the_fit_of_msm(study_of, cases, states):
    study = study_of("sjlife_multistate", data=str(cases / "state_labelled.sav"), states=states)
    fit = fitting.fit(Model(), inputs.follow_up(study).seen)
    assert -2 * fit.log_likelihood == pytest.approx(382.307, abs=1e-3)
    assert fit.estimates()["estimate"].tolist() == pytest.approx([0.1308, 0.01528, 0.1653], rel=1e-3)


def test_labelled_covariates_are_categories_or_numbers_as_their_labels_show(study_of, cases, tmp_path):
    visits = pd.read_csv(cases / "alive_state_99.csv")
    person = visits["id"]
    visits = visits.assign(band=person % 3, smokes=(person % 20 - 12).clip(lower=0))
    labels = {"state": {99: "Not seen"}, "band": {0: "18-39", 1: "40-64", 2: "65+"}, "smokes": {0: "None"}}
    visits.to_stata(tmp_path / "f.dta", write_index=False, value_labels=labels)
    for unknown in ("99", "Not seen"):
        settings = {"data": str(tmp_path / "f.dta"), "covariates": ["band", "smokes"], "unknown": [unknown]}
        x = inputs.follow_up(study_of("sjlife_multistate", **settings)).covariates
        assert list(x) == ["smokes", "band = 40-64", "band = 65+"] and x["smokes"].max() == 7


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_no_result_depends_on_the_units(read, unit):
    def results(factor):
        colon = pd.read_csv(COLON).assign(dose=lambda frame: factor * (frame.index % 7))
        colon[["time", "onset_time"]] *= factor
        found = read(colon, covariates=["dose"])
        fit = fitting.fit(Model(*[Weibull(list(found.covariates))] * 3, True), found.seen, found.covariates)
        bands = curves.bands(fit, [found.horizon])
        ratios = fit.process.values.iloc[2::3]
        return [found.horizon / factor, *ratios, bands.estimate.incidence.item(), bands.lower.survival.item()]

    assert results(unit) == pytest.approx(results(1), rel=1e-4)


def test_a_path_of_the_map_is_a_real_rerun(follows_the_map):
    results = follows_the_map("sjlife_multistate").result["results"]
    men, women = results["curves"][:2]
    assert results["incidence"] == pytest.approx(men["Estimate"])
    assert results["incidence_lower"] == pytest.approx(men["Lower"])
    assert results["incidence_smallest"] == pytest.approx(women["Estimate"])


@pytest.mark.parametrize(("ratio", "status"), [(1, "holds"), (10, "qualified"), (0.1, "qualified")])
def test_em_finds_the_onset_rate_only_if_the_ill_die_as_fast_as_the_well(study_of, ratio, status):
    study = study_of("sjlife_multistate", death_ratio=ratio)
    conclusions._em(study)
    judged = study._ledger.judgement("em")
    growth = 0.03 - 0.01 * ratio
    odds_of_illness = 0.02 * np.expm1(20 * growth) / growth  # equation (9) over equation (7)
    assert judged.status == status
    assert judged.value == pytest.approx(np.log1p(odds_of_illness) / 20 / 0.02, abs=0.003)


def test_the_death_ratio_is_refused_on_a_file(read, cases):
    with pytest.raises(InputError, match="'death_ratio'"):
        read(pd.read_csv(cases / "exact_onsets.csv"), death_ratio=2)


def test_the_slider_says_which_visits_miss_the_illness_of_e():
    assert [gap for gap in (1, 2, 4, 5, 10) if "never seen" in figures.fate_of_e(gap)] == [5, 10]


def test_a_patient_can_be_left_out(study_of):
    seen = inputs.follow_up(study_of("sjlife_multistate", drop="id=100002")).seen
    assert len(seen) == 621 and "100002" not in seen.people


def test_records_of_illness_at_death_are_read_as_visits(read, rng):
    lives = simulation.draw(known(Model(), [[0.05], [0.02], [0.2]]), 200, rng=rng)
    assert not read(lives.current_status(rng.uniform(1, 20, 200))).exact
