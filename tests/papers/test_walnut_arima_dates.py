"""A column that may hold dates is read or stops the run. Any other column is passed over."""

import numpy as np
import pandas as pd
import pytest

from statpapers import InputError
from statpapers.papers.walnut_arima import clocks, inputs

N = 30
VALUES = 100 + np.random.default_rng(1).normal(2, 3, N).cumsum().round(1)
YEARS = pd.date_range("1991-06-30", periods=N, freq="YE-JUN")
MONTHS = pd.date_range("2015-01-01", periods=N, freq="MS")
QUARTERS = pd.period_range("2015Q1", periods=N, freq="Q")
DAYS = pd.date_range("2020-06-01", periods=N)
ORDERS = {"oldest": np.arange(N), "newest": np.arange(N)[::-1], "shuffled": np.arange(N) * 7 % N}
FINNISH = [
    "tammi",
    "helmi",
    "maalis",
    "huhti",
    "touko",
    "kesä",
    "heinä",
    "elo",
    "syys",
    "loka",
    "marras",
    "joulu",
]


def serial(dates):
    return (dates - pd.Timestamp("1899-12-30")).days


@pytest.fixture
def series_of(study_of, tmp_path):
    def read(rows="oldest", year="year", **others):
        path = tmp_path / "series.csv"
        table = pd.DataFrame({name: list(column) for name, column in others.items()} | {"v": VALUES})
        table.iloc[ORDERS[rows]].to_csv(path, index=False)
        return inputs.annual_series(study_of("walnut_arima", data=str(path), value="v", year=year))

    return read


FORMATS = ["%Y", "%Y-%m", "%Y%m%d", "%Y%m", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%b-%y", "%B %d, %Y", "FY%y"]
ANNUAL = {form: YEARS.strftime(form) for form in [*FORMATS, "%y", "%Y-%m-%dT12:00:00Z", "%m/%d/%y 0:00"]}
ANNUAL["serial"] = serial(YEARS)
ANNUAL["season"] = [f"{year % 100:02}/{(year + 1) % 100:02}" for year in YEARS.year]


@pytest.mark.parametrize("rows", ORDERS)
@pytest.mark.parametrize("form", ANNUAL)
def test_annual_dates_are_read_in_any_order(series_of, form, rows):
    series = series_of(rows, when=ANNUAL[form])
    assert series.to_dict() == pytest.approx(dict(zip(YEARS.year, VALUES, strict=True)))


NOT_ANNUAL = {f"months {form}": MONTHS.strftime(form) for form in FORMATS}
NOT_ANNUAL |= {f"days {form}": DAYS.strftime(form) for form in ["%d/%m/%y", "%y/%m/%d", "%Y%m%d", "%a"]}
NOT_ANNUAL |= {f"quarters {form}": QUARTERS.strftime(form) for form in ["%YQ%q", "Q%q %y", "Q%q", "%q"]}
NOT_ANNUAL |= {
    "month names": MONTHS.strftime("%B"),
    "month numbers": MONTHS.month,
    "Finnish months": [f"{FINNISH[date.month - 1]} {date:%y}" for date in MONTHS],
    "decimal months": np.round(2015 + np.arange(N) / 12, 3),
    "decimal quarters": 2015 + np.arange(N) / 4,
    "serial months": serial(MONTHS),
    "serial days": serial(DAYS),
    "serial weeks": 44_000 + 7 * np.arange(N),
    "seconds": (YEARS - pd.Timestamp("1970-01-01")).days * 86_400,
    "every fifth year": 1875 + 5 * np.arange(N),
    "a counter with a gap": np.delete(np.arange(N + 1), 9),
}


@pytest.mark.parametrize("rows", ["oldest", "newest"])
@pytest.mark.parametrize("form", NOT_ANNUAL)
def test_other_dates_stop_the_run(series_of, form, rows):
    with pytest.raises(InputError, match="parameter 'year'"):
        series_of(rows, when=NOT_ANNUAL[form])


@pytest.mark.parametrize("form", ["months %b-%y", "months %Y-%m", "days %d/%m/%y", "quarters Q%q %y"])
def test_naming_the_column_does_not_make_it_annual(series_of, form):
    with pytest.raises(InputError, match="parameter 'year'"):
        series_of(year="when", when=NOT_ANNUAL[form])


@pytest.mark.parametrize("rows", ["newest", "shuffled"])
@pytest.mark.parametrize("form", ["{}", "Y{:02}", "Year {}"])
def test_a_counter_out_of_order_stops_until_it_is_named(series_of, form, rows):
    counter = [form.format(t) for t in range(1, N + 1)]
    with pytest.raises(InputError, match="'t' seems to hold dates.*parameter 'year'"):
        series_of(rows, t=counter)
    assert series_of(rows, year="t", t=counter).tolist() == pytest.approx(VALUES)
    assert series_of(rows, year=None, t=counter).tolist() == pytest.approx(VALUES[ORDERS[rows]])


def test_two_columns_of_years_need_a_choice(series_of):
    with pytest.raises(InputError, match="could each hold the years. Set parameter 'year'"):
        series_of(planted=YEARS.year, picked=YEARS.year + 1)


def unrelated(rng):
    return {
        "row": np.arange(N) + 1,
        "id": [f"S{row:02}" for row in range(1, N + 1)],
        "rain": rng.normal(1900, 300, N).round(),
        "weight": [f"{kg:.1f} kg" for kg in rng.normal(20, 5, N)],
        "population": (35_000 * 1.02 ** np.arange(N)).round(),
        "stock": (900 - rng.gamma(4, 5, N).cumsum()).round(1),
        "rating": rng.integers(1, 5, N),
        "site": rng.choice(["north", "south", "east", "west"], N),
        "wettest": rng.choice(MONTHS.strftime("%B"), N),
        "batch": [f"B-{code}" for code in rng.integers(100, 999, N)],
        "source": ["Census 2011"] * N,
        "note": ["flood of 1998", *[None] * (N - 2), "revised 2021"],
    }


def test_a_plain_series_and_unrelated_columns_do_not_stop(series_of, rng):
    for others in ({}, unrelated(rng)):
        assert series_of(**others).to_dict() == pytest.approx(dict(enumerate(VALUES, 1)))


@pytest.mark.parametrize("seed", range(10))
def test_chance_does_not_make_a_clock(seed):
    table = pd.DataFrame(unrelated(np.random.default_rng(seed))).astype("str")
    assert [name for name in table if clocks.may_tell_time(table[name])] == []


def test_seasons_newest_first_are_the_same_rows_oldest_first(study_of, cases):
    path = cases / "walnut_seasons_newest_first.csv"
    series = inputs.annual_series(study_of("walnut_arima", data=str(path)))
    assert series.tolist() == pd.read_csv(path)["production_t"].tolist()[::-1]
    assert series.index[-1] == 2023


def test_months_with_two_digit_years_stop(study_of, cases):
    with pytest.raises(InputError, match="seems to hold dates.*parameter 'year'"):
        inputs.annual_series(study_of("walnut_arima", data=str(cases / "months_mmm_yy.csv"), value="v"))
