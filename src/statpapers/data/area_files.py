"""Files of small area surveys: sampled units, and the areas that they belong to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

from statpapers.data._reading.wording import quoted
from statpapers.data.table import Table, loosely
from statpapers.errors import InputError, require

_MOST_LEVELS = 200
_IOWA_COLUMNS = {"county_id", "corn_area", "soybeans_area", "corn_pixel", "soybeans_pixel"}
_some = partial(quoted, most=20)


@dataclass(frozen=True)
class Survey:
    """Units and areas that belong together.

    `units` is indexed by row in its file, and `area` gives each unit's position in `means`, which
    holds the covariates' population means under the areas' names. Without an area file, `means` has
    no columns. `unmatched` describes the areas whose units were left out because that file lacks them.
    """

    units: pd.DataFrame
    area: np.ndarray
    covariates: list[str]
    means: pd.DataFrame
    population: np.ndarray | None
    deviations: np.ndarray | None
    unmatched: pd.DataFrame
    response: str

    @property
    def y(self) -> np.ndarray:
        return self.units[self.response].to_numpy()

    @property
    def x(self) -> np.ndarray:
        return self.units[self.covariates].to_numpy()

    @property
    def names(self) -> pd.Index:
        return self.means.index


@dataclass(frozen=True)
class Match:
    """A survey, each file's columns by role, and a sentence for each thing that was assumed."""

    survey: Survey
    unit_roles: dict[str, str | list[str] | None]
    area_roles: dict[str, str | list[str] | None]
    assumed: list[str]


def area_file(unit_file: str | None, given: SimpleNamespace) -> str | None:
    """The file that parameter `areas` names. Without one, only the Iowa survey's columns get its counties."""
    is_iowa = unit_file is None or {given.area, given.response, *given.covariates} <= _IOWA_COLUMNS
    return given.areas or ("corn_counties" if is_iowa else None)


def column_named(table: Table, parameter: str, taken: Sequence[str | None]) -> str | None:
    """The column that bears a parameter's own name, in any letter case, unless it has another role."""
    if loosely(parameter) in [loosely(name) for name in taken if name]:
        return None
    found = [column for column in table.columns if loosely(column) == loosely(parameter)]
    require(
        len(found) < 2, f"{table.name} has the columns {_some(found)}. Set parameter '{parameter}' to one."
    )
    return found[0] if found else None


def match(
    units: Table,
    areas: Table | None,
    given: SimpleNamespace,
    *,
    weight: str | None = None,
    deviation: str | None = None,
) -> Match:
    """`join` by a notebook's parameters: `areas`, `area`, `response`, `covariates`, `size` and `name`.

    A default column that a file lacks is dropped, or gives way to a column called `size` or `name`.
    """
    used = [name for name in given.covariates if units.has(name) and (areas is None or areas.has(name))]
    assumed = [] if used else ["the model has no covariates (parameter 'covariates')."]
    optional: dict[str, str | None] = {"size": None, "name": None}
    for parameter in optional:
        column = getattr(given, parameter)
        if areas and column:
            taken = [given.area, *used, deviation, *optional.values()]
            optional[parameter] = column if areas.has(column) else column_named(areas, parameter, taken)
    if areas and not given.areas:
        assumed.append("the areas are the 12 Iowa counties of the shipped file (parameter 'areas').")
    if areas and not optional["size"]:
        assumed.append("the areas' numbers of units are not known (parameter 'size').")

    size, name = optional.values()
    columns = {"area": given.area, "response": given.response}
    survey = join(
        units, areas, covariates=used, weight=weight, deviation=deviation, size=size, name=name, **columns
    )
    unit_roles = {"Area": given.area, "Response": given.response, "Covariates": used}
    area_roles = {"Area": given.area, "Means of the covariates": used}
    return Match(survey, unit_roles, area_roles | {"Size": size, "Name": name}, assumed)


def join(
    units: Table,
    areas: Table | None,
    *,
    area: str,
    response: str,
    covariates: Sequence[str],
    weight: str | None = None,
    size: str | None = None,
    name: str | None = None,
    deviation: str | None = None,
    drop_unlisted: bool = False,
) -> Survey:
    """Match the files on the column `area`. What is left out is written to the tables' notes.

    Areas match as `Table.spelt` has it. One that the area file lacks is an error, unless `drop_unlisted`.
    A covariate is used if both files have it. The area file's `size` and `name` columns are optional.
    """
    used = units.present(covariates)
    used = areas.present(used) if areas else used
    rows = units.select([response, *used, *filter(None, [weight])], [area])
    if weight:
        units.check(rows[weight] > 0, weight, "is not a positive weight")
    if areas is None:
        codes, labels = pd.factorize(rows[area])
        means, unmatched = pd.DataFrame(index=labels.rename("Area")), _describe(rows[:0], area, response)
        return Survey(rows, codes, used, means, None, None, unmatched, response)

    sizes = areas.present([size])
    known = areas.select([*used, *sizes, *filter(None, [deviation])], [area], missing="refuse")
    areas.check(~known[area].duplicated(), area, "is listed twice")
    codes = _positions(units, areas, area, rows[area], known[area])
    unmatched = _describe(rows[codes < 0], area, response)
    require(
        (codes >= 0).any(),
        f"No value of column '{area}' in {units.name} is in {areas.name}: the first has "
        f"{_some(unmatched.index)}, and the second {_some(known[area])}. Parameter 'areas' names the second.",
    )
    if len(unmatched):
        without_units = known[area].drop(known.index[codes[codes >= 0]])
        require(drop_unlisted, _unlisted(units, areas, unmatched, without_units))
        units.notes.append(
            f"{areas.name} lacks {len(unmatched):,} of the areas in {units.name}, so "
            f"{(codes < 0).sum():,} of {len(rows):,} rows are left out. Missing: {_some(unmatched.index)}."
        )
    rows, codes = rows[codes >= 0], codes[codes >= 0]

    population = deviations = None
    for column in sizes:
        sampled = np.bincount(codes, minlength=len(known))
        areas.check(known[column] >= 1, column, "is not a number of units")
        areas.check(
            known[column] >= sampled, column, f"is less than the area's number of rows in {units.name}"
        )
        population = known[column].to_numpy()
        full = np.flatnonzero(population == sampled)  # their units give the means without rounding
        known.loc[known.index[full], used] = rows[used].groupby(codes).mean().loc[full].to_numpy()
    if deviation:
        areas.check(known[deviation] > 0, deviation, "is not a positive standard deviation")
        deviations = known[deviation].to_numpy()
    names = known[area]
    if name and areas.has(name):
        names = areas.select(labels=[name], missing="keep")[name].fillna(known[area])
        names = names.mask(names.duplicated(keep=False), names + " (" + known[area] + ")")
    means = known[used].set_axis(pd.Index(names, name="Area"))
    return Survey(rows, codes, used, means, population, deviations, unmatched, response)


def design_matrix(rows: pd.DataFrame, numbers: Sequence[str], factors: Sequence[str]) -> pd.DataFrame:
    """The numeric columns, then a column of 0 and 1 for each level of a factor but the first to appear.

    >>> design_matrix(pd.DataFrame({"region": ["west", "east", "west"]}), [], ["region"]).to_dict("list")
    {'region = east': [0.0, 1.0, 0.0]}
    """
    columns = {name: rows[name] for name in numbers}
    for factor in factors:
        levels = rows[factor].unique()
        require(
            len(levels) <= _MOST_LEVELS,
            f"Factor '{factor}' has {len(levels):,} levels, and the limit is {_MOST_LEVELS}.",
        )
        columns |= {f"{factor} = {level}": rows[factor] == level for level in levels[1:]}
    return pd.DataFrame(columns, rows.index, dtype=float)


@contextmanager
def naming(table: Table, response: str, covariates: Sequence[str]) -> Iterator[None]:
    """Add the file and the model's columns to an error from a method, which knows neither."""
    try:
        yield
    except InputError as error:
        model = f"'{response}' on {_some(covariates)}" if covariates else f"'{response}'"
        raise InputError(f"{table.name}, modelling {model}: {error}") from None


def _positions(units: Table, areas: Table, column: str, of_units: pd.Series, listed: pd.Series) -> np.ndarray:
    """Each unit's position among the listed areas, or −1.

    Only a labelled file knows which code goes with which label, so each file is asked in turn.
    """
    codes, labels = pd.factorize(of_units)
    positions = pd.Index(listed).get_indexer(pd.Index(areas.spelt(column, labels)))
    if (positions < 0).any():
        respelt = pd.Series(np.arange(len(listed)), units.spelt(column, listed))
        unambiguous = respelt[~respelt.index.duplicated(keep=False)]
        positions = np.where(positions < 0, unambiguous.reindex(labels, fill_value=-1), positions)
    return positions[codes]


def _unlisted(units: Table, areas: Table, unmatched: pd.DataFrame, without_units: pd.Series) -> str:
    """Why units without a listed area stop a run: no rule can tell a misspelt area from another one."""
    candidates = f" Its areas without units are {_some(without_units)}." if len(without_units) else ""
    return (
        f"{areas.name} lacks {_some(unmatched.index)}, named in {unmatched['Units'].sum():,} of the rows of "
        f"{units.name}.{candidates} Spell each area alike in both files, or set parameter 'drop_unlisted' "
        "to true to leave those rows out."
    )


def _describe(rows: pd.DataFrame, area: str, response: str) -> pd.DataFrame:
    described = rows.groupby(area, sort=False)[response].agg(["size", "mean"])
    return described.set_axis(["Units", "Sample mean"], axis=1).rename_axis("Area")
