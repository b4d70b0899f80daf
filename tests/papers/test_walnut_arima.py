import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.notebook import papers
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
