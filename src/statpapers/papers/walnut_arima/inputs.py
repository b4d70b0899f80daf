"""A table as an annual series: one value for every year, in order."""

import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import InputError, require
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Label, Number
from statpapers.papers.walnut_arima import clocks, years

FEWEST_VALUES = 15
_MOST_GAPS = 500  # each adds a column to the likelihood's regression


def annual_series(study: Study) -> pd.Series:
    """The values by year, named for a figure's axis. A missing year is NaN, if `fill_gaps` allows it."""
    given = study.parameters
    table = study.read(given.data or "walnut_india")
    must_look = given.year and not study.given("year") and not table.has(given.year)
    found = _year_column(table, given.value) if must_look and table.has(given.value) else None
    file = columns.read(
        study,
        table,
        year=Label("Years", optional=True, blank="keep", found=found),
        value=Number("Values", blank="keep"),
    )
    if found:
        file.assume(f"column '{found}' holds the years", "year")
    if file["year"]:
        values = _by_year(file)
    else:
        values = file.rows[given.value].set_axis(range(1, len(file.rows) + 1))
        file.assume("the rows are consecutive years, oldest first, and are numbered from 1", "year")

    series = _every_year(study, file.name, _from_first_year(study, file.name, values))
    _require_fitting_parameters(study, series)
    file.report()
    return series.rename("Production (tonnes)" if given.value == "production_t" else given.value)


def united_states(study: Study) -> pd.Series:
    """The second example."""
    rows = study.read("walnut_usa").select(["year", "production_t"])
    return rows["production_t"].set_axis(rows["year"].astype(int)).rename("Production (tonnes)")


def _year_column(table: Table, value: str) -> str | None:
    """The one column that evidently holds the years. None only if no column may hold dates."""
    others = table.cells.drop(columns=table.column(value))
    evident = [name for name in others.columns if _holds_years(others[name])]
    require(
        len(evident) <= 1,
        f"{table.name}: the columns {listed(map(repr, evident))} could each hold the years. "
        "Set parameter 'year'.",
    )
    if evident:
        return evident[0]
    doubtful = [name for name in others.columns if clocks.may_tell_time(others[name])]
    require(
        not doubtful,
        f"{table.name}: column {listed(map(repr, doubtful))} seems to hold dates, but not clearly one year "
        "a row. The series must be annual. Set parameter 'year' to the column of years, or to none if the "
        "rows are consecutive years, oldest first.",
    )
    return None


def _holds_years(cells: pd.Series) -> bool:
    found = years.read(cells.dropna())
    return bool(found and found.evident and found.values.nunique() > len(cells) / 2)


def _by_year(file: columns.File) -> pd.Series:
    table, year, value = file.table, file["year"], file["value"]
    table.check(file.rows[year].notna() | file.rows[value].isna(), value, "has no year")
    labels = file.rows[year].dropna()
    found = years.read(labels)
    if found is None:
        problem = "is not a year such as 1973 or 1973-74, or a date (parameter 'year')"
        table.check(labels.map(lambda label: bool(years.read(pd.Series([label])))), year, problem)
        raise InputError(f"{file.name}: column '{year}' must write all years alike (parameter 'year').")
    problem = "repeats the year of an earlier row, and the series must be annual (parameter 'year')"
    table.check(~found.values.duplicated(), year, problem)

    for assumption in found.assumed:
        file.assume(assumption)
    if not found.values.is_monotonic_increasing:
        file.study.note(f"The rows of {file.name} were put in order of year.")
    return file.rows.loc[labels.index, value].set_axis(found.values).sort_index()


def _from_first_year(study: Study, file: str, values: pd.Series) -> pd.Series:
    first = study.parameters.first_year
    if first is None or not (values.index < first).any():
        return values
    kept = values.loc[first:]
    require(
        kept.count() >= FEWEST_VALUES,
        f"Parameter 'first_year' leaves {kept.count()} values of {file}, whose years run from "
        f"{values.index[0]} to {values.index[-1]}. At least {FEWEST_VALUES} are needed.",
    )
    study.note(f"The years before {first} are left out, as parameter 'first_year' asks.")
    return kept


def _every_year(study: Study, file: str, values: pd.Series) -> pd.Series:
    """The years from the first value to the last."""
    given, known = study.parameters, values.dropna()
    require(
        len(known) >= FEWEST_VALUES,
        f"{file} has {len(known)} values in column '{given.value}', and at least {FEWEST_VALUES} are needed.",
    )
    series = known.reindex(pd.RangeIndex(known.index[0], known.index[-1] + 1, name="Year"))
    if gaps := series.index[series.isna()].tolist():
        missing = f"{file} has no value in column '{given.value}' for year {listed(gaps)}."
        require(
            given.fill_gaps or not study.own_data,  # the lesson's series has only the gaps that --drop makes
            f"{missing} Supply what is missing, or set parameter 'fill_gaps' to true.",
        )
        require(len(gaps) <= len(known), f"{missing} That is more than half of the years.")
        require(len(gaps) <= _MOST_GAPS, f"{missing} Parameter 'fill_gaps' allows at most {_MOST_GAPS}.")
        study.note(
            f"{missing} The models use the exact likelihood of the known years. Only the description, the "
            "tests for differencing and their correlations see straight lines across the gaps."
        )
    if blank_ends := values.index.difference(series.index).tolist():
        study.note(f"Years without a value at the ends of the series are left out: {listed(blank_ends)}.")
    return series


def _require_fitting_parameters(study: Study, series: pd.Series) -> None:
    given, years = study.parameters, series.index
    require(
        given.split_year is None or given.split_year in years[3:-2],
        f"Parameter 'split_year' must be from {years[3]} to {years[-3]}, so that each phase has 3 years.",
    )
    require(
        not given.log_scale or series.min() > 0,
        f"Parameter 'log_scale' needs values above zero, and year {series.idxmin()} has {series.min():g}.",
    )
    most_lags = (len(years) - 2) // 2 - 2
    require(
        (given.adf_lags or 0) <= most_lags,
        f"Parameter 'adf_lags' can be at most {most_lags} for {len(years)} years.",
    )
