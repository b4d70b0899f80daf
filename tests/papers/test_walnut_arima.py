from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.methods.forecast import arima
from statpapers.notebook import papers
from statpapers.papers.walnut_arima import audit, inputs
from statpapers.publish.pages import report


def write(path, rows):
    path.write_text("year,production_t\n" + "".join(f"{year},{value}\n" for year, value in rows))
    return str(path)


def test_a_series_of_the_papers_years_is_set_beside_the_printed_results(rerun, tmp_path, rng):
    values = np.round(10000 + np.cumsum(rng.normal(3000, 4000, 50)))
    values[:25] += 27954.2 - values[:25].mean()
    rows = [(f"{year}-{(year + 1) % 100:02}", value) for year, value in enumerate(values, 1973)]
    run = rerun("walnut_arima", data=write(tmp_path / "crop.csv", rows[::-1]), order=[0, 1, 0], horizon=4)
    results = run.result["results"]
    assert results["table8"][-1]["Year"] == 2026
    assert results["forecast"] == pytest.approx(values[-1] + 4 * (values[-1] - values[0]) / 49)
    assert "AIC" not in results["table6"][0]
    beside = {(row["Where"], row["What"]): row for row in results["beside_the_paper"]}
    assert beside["Table 1", "Phase I, Mean"]["Same digits"] is True
    assert beside["Table 1", "Phase II, Mean"]["Same digits"] is False
    assert beside["Table 6", "Holt, Last value"]["Your series"] == pytest.approx(values[-1])
    assert {where for where, _ in beside} == {f"Table {k}" for k in range(1, 9)}
    assert "put in order of year" in report.render(papers.paper("walnut_arima"), run)


def test_a_gap_is_named(rerun, tmp_path, rng):
    rows = [(year, rng.integers(100)) for year in range(1990, 2010) if year != 1995]
    with pytest.raises(InputError, match="for year 1995.*fill_gaps"):
        rerun("walnut_arima", data=write(tmp_path / "gap.csv", rows))


def test_a_rerun_reuses_the_contests_that_the_horizon_does_not_affect(both_ways, assert_reused):
    result = both_ways("walnut_arima", horizon=5)
    assert_reused(result, {"rolling_origin", "usa_rolling_origin", "choosing_d", "pooled"})
    assert "table8" not in result["reused"]


def test_years_under_another_name_are_found_and_the_report_is_about_the_file(rerun, page_text, cases):
    run = rerun("walnut_arima", data=str(cases / "newest_first.csv"), value="v", order=[0, 1, 0], horizon=3)
    assert run.result["results"]["forecast"] == pytest.approx(234.4, abs=0.05)
    assert run.result["reading"][0]["roles"] == {"Years": ["Season"], "Values": ["v"]}
    assert run.result["reused"] == []
    text = page_text(run)
    assert "ARIMA forecast: newest_first.csv" in text
    assert not any(word in text for word in ("harvest", "India", "Exercise"))


def test_steady_growth_is_forecast_to_go_on(rerun, cases):
    results = rerun("walnut_arima", data=str(cases / "steady_growth_20y.csv"), value="v").result["results"]
    assert (results["model"], round(results["forecast"])) == ("ARIMA(0,1,0)", 182)


def test_a_flat_training_period_costs_one_table(rerun, cases):
    run = rerun("walnut_arima", data=str(cases / "flat_then_step.csv"), value="v", order="auto")
    assert "table7" not in run.result["results"] and run.result["results"]["forecast"] > 5
    assert any("held-out years is left out" in warning for warning in run.page["warnings"])


def test_missing_years_do_not_narrow_the_interval(rerun, tmp_path, rng):
    walk = pd.Series(np.cumsum(rng.normal(3, 5, 41)), range(1980, 2021)).iloc[::2]
    run = rerun(
        "walnut_arima", data=write(tmp_path / "gaps.csv", walk.items()), order=[0, 1, 0], fill_gaps=True
    )
    first = run.result["results"]["table8"][0]
    assert first["Upper"] - first["Forecast"] == pytest.approx(
        1.96 * np.diff(walk).std() / np.sqrt(2), rel=1e-3
    )


def test_a_file_gets_the_model_of_auto_arima_and_an_honest_contest(rerun, cases):
    run = rerun("walnut_arima", data=str(cases / "dates_two_digit_newest_first.csv"), value="v", horizon=3)
    results = run.result["results"]
    assert results["forecast"] == pytest.approx(274.15, abs=0.005)
    assert results["table8"][-1]["Year"] == 2023
    assert results["rolling_origin"][0]["Model"] == "Automatic ARIMA"


@pytest.mark.parametrize(
    ("own_file", "given", "order", "constant"),
    [
        (False, {}, [1, 2, 1], True),
        (False, {"order": "auto"}, "auto", True),
        (True, {}, None, None),
        (True, {"order": [1, 2, 1], "constant": True}, [1, 2, 1], True),
    ],
)
def test_the_papers_model_is_imposed_only_on_its_data(study_of, cases, own_file, given, order, constant):
    data = str(cases / "walnut_seasons_newest_first.csv") if own_file else None
    parameters = study_of("walnut_arima", data=data, **given).parameters
    assert (parameters.order, parameters.constant) == (order, constant)


def test_a_rerun_follows_the_map_and_compares_no_likelihoods(follows_the_map):
    result = follows_the_map("walnut_arima").result
    moved, results = {row["name"]: row["value"] for row in result["moved"]}, result["results"]
    assert "log_likelihood" in results and "log_likelihood" not in moved
    assert not any(conclusion["judged_again"] for conclusion in result["conclusions"])

    final = results["table8"][-1]
    assert (moved["lower_limit"], moved["upper_limit"]) == (final["Lower"], final["Upper"])
    tested = [row["RMSE"] for row in results["table7"] if row["Part"] == "Test"]
    assert [moved["test_rmse"], moved["holt_test_rmse"]] == pytest.approx(tested)
    errors = {row["Model"]: row["RMSE, all"] for row in results["rolling_origin"]}
    assert moved["error_ratio"] == pytest.approx(errors[f"{moved['model']}, no constant"] / errors["Holt"])


def test_the_first_year_and_dropped_rows_leave_the_other_years_in_place(study_of):
    whole = inputs.annual_series(study_of("walnut_arima"))
    part = inputs.annual_series(study_of("walnut_arima", first_year=1973, drop="year=2014"))
    assert part.index.tolist() == list(range(1973, 2017))
    assert part.dropna().to_dict() == whole.loc[1973:].drop(2014).to_dict()
    with pytest.raises(InputError, match="'first_year' leaves 7 values"):
        inputs.annual_series(study_of("walnut_arima", first_year=2010))


def test_a_log_scale_refuses_a_zero_unless_its_year_is_left_out(study_of, tmp_path):
    file = write(tmp_path / "zero.csv", zip(range(2000, 2020), np.arange(20) ** 2, strict=True))
    with pytest.raises(InputError, match="'log_scale' needs values above zero, and year 2000 has 0"):
        inputs.annual_series(study_of("walnut_arima", data=file, log_scale=True))
    assert (
        len(inputs.annual_series(study_of("walnut_arima", data=file, log_scale=True, first_year=2001))) == 19
    )


def test_the_constants_part_of_the_forecast_is_that_of_the_kalman_filter(rng):
    fit = arima.fit(np.cumsum(rng.normal(3000, 4000, 50)), (1, 2, 1))
    printed = replace(fit, ar=np.array([-0.4]), ma=np.array([-1.0]), mean=202.3)
    owed = printed.forecast(13).mean[-1] - replace(printed, mean=0.0).forecast(13).mean[-1]
    assert audit.owed_to_the_constant(202.3, -0.4) == pytest.approx(owed, rel=1e-6)
