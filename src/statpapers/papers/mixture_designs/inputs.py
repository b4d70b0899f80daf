"""The region to plan for, checked: from bounds and further constraints, or from a list of blends."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import InputError, require
from statpapers.methods.mixture import regions
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import NOT_NEGATIVE, UNIQUE, File, Label, Number
from statpapers.papers.mixture_designs import amounts
from statpapers.papers.mixture_designs.shapes import FIGURE_1


@dataclass(frozen=True)
class Recipe:
    """The allowed blends. The region is in proportions, and the bounds are out of `total`."""

    names: list[str]
    total: float
    region: regions.Region
    bounds: pd.DataFrame | None

    @property
    def ranges(self) -> np.ndarray:
        """How far each proportion can move, and zero if it is fixed."""
        return np.ptp(self.region.candidates, axis=0)

    @property
    def decimals(self) -> int:
        """Enough to show a hundredth of the narrowest range."""
        narrowest = self.total * self.ranges[self.ranges > 0].min()
        return max(0, 2 - int(np.floor(np.log10(1.001 * narrowest))))


def recipe(study: Study) -> Recipe:
    given = study.parameters
    if given.shape == "list":
        require(
            given.data and not given.constraints,
            "With shape 'list', give the allowed blends as 'data', and no 'constraints'.",
        )
        return _listed(study, study.read(given.data))

    total, unit, further = given.total or 1, None, []
    bounds = FIGURE_1 * total
    if given.data:
        bounds, total, unit = _bounds(study, study.read(given.data))
    names, (low, high) = list(bounds.index), bounds.to_numpy().T / total
    if given.constraints:
        further = _constraints(study, study.read(given.constraints), names, total, unit)
    try:
        if given.shape == "box":
            region = regions.bounded(low, high, *further)
        else:
            region = regions.ellipsoid((low + high) / 2, (high - low) / 2, *further)
    except InputError as error:
        files = [study.path(file).name for file in (given.data, given.constraints) if file]
        raise InputError(f"{listed(files)}: {error}") from None
    return Recipe(names, total, region, bounds.rename_axis("Component"))


def run_count(study: Study, terms: int) -> int:
    count = study.parameters.runs or 2 * terms
    require(count >= terms, f"Parameter 'runs' must be at least {terms}, the number of terms in the model.")
    return count


def _bounds(study: Study, table: Table) -> tuple[pd.DataFrame, float, str | None]:
    """The limits, the total that they are out of, and their unit if they have one."""
    given = study.parameters
    require(
        table.has(given.component),
        f"{table.name} has no column '{given.component}'. Set parameter 'component', or set 'shape' to list "
        f"if each row is a blend. The file's columns are {listed(table.columns)}.",
    )
    signed, unit = _signs_and_unit(study, table)
    names = Label("Components", blank="refuse", rule=UNIQUE)
    file = columns.read(study, table, component=names, **_limit_columns(study, table, must_exist=True))
    limits, total = amounts.out_of(file, signed, given.total)
    for column in limits:
        outside = (limits[column] < 0) | (limits[column] > total)
        table.check(~outside, column, f"is not between 0 and the total, {total:g}")
    bounds = _in_order(file, limits).fillna({"Lower": 0, "Upper": total}).set_axis(file.rows[given.component])
    low, high = bounds.sum()
    require(
        low < total < high,
        f"{table.name}: the lower limits add up to {low:g} and the upper to {high:g}. The total, "
        f"{total:g}, must lie between (parameter 'total').",
    )
    if limits.isna().any(axis=None):
        file.assume("a blank is no limit")
    file.assume("every blend within the limits is allowed", "shape")
    _assume_plan(file)
    file.report()
    return bounds, total, unit


def _constraints(
    study: Study, table: Table, names: list[str], total: float, unit: str | None
) -> list[regions.Constraint]:
    given, used = study.parameters, [name for name in names if table.has(name)]
    sides = _limit_columns(study, table, must_exist=False)
    known = {table.column(name) for name in [*used, given.lower, given.upper] if table.has(name)}
    require(
        used and known.issuperset(amounts.number_columns(table)),  # a misspelt component must not vanish
        f"{table.name} may have numbers only under '{given.lower}', '{given.upper}' and some of: "
        f"{', '.join(names)}.",
    )
    signed, _ = _signs_and_unit(study, table, unit)
    in_percent = amounts.take_signs(table, used)
    file = columns.read(study, table, coefficients=Number("Coefficients", blank="keep", found=used), **sides)
    rows = file.rows[used].mask(in_percent, file.rows[used] / 100).reindex(columns=names).fillna(0)
    table.check(rows.any(axis=1), used[0], "starts a constraint that has no coefficient")
    limits = _in_order(file, amounts.out_of(file, signed, total)[0])
    table.check(limits.notna().any(axis=1), signed.columns[0], "leaves the row without a limit")
    limits = limits.fillna({"Lower": -np.inf, "Upper": np.inf})

    for row in rows.index:
        file.assume(f"row {row} means {_in_words(rows.loc[row], *limits.loc[row])}")
    if not given.data:
        file.assume("the bounds are those of the paper's Figure 1", "data")
        _assume_plan(file)
    file.report()
    return [regions.Constraint(rows.loc[row].to_numpy(), *limits.loc[row] / total) for row in rows.index]


def _signs_and_unit(study: Study, table: Table, unit: str | None = None) -> tuple[pd.DataFrame, str | None]:
    """Which limits have a percent sign, and the unit that all limits share."""
    given = study.parameters
    signed = amounts.take_signs(table, [given.lower, given.upper])
    unit = amounts.one_unit(table, signed, unit)
    if given.total is None:
        amounts.require_no_unit(table, signed)
    return signed, unit


def _in_words(coefficients: pd.Series, lower: float, upper: float) -> str:
    """A constraint as its owner would write it, such as C + D = 30."""
    terms = [name if c == 1 else f"{c:g} × {name}" for name, c in coefficients.items() if c]
    text = " + ".join(map(str, terms)).replace("+ -", "− ")
    if lower == upper:
        return f"{text} = {lower:g}"
    return f"{lower:g} ≤ " * bool(np.isfinite(lower)) + text + f" ≤ {upper:g}" * bool(np.isfinite(upper))


def _listed(study: Study, table: Table) -> Recipe:
    names = amounts.number_columns(table)
    require(len(names) > 1, f"{table.name} needs a column of numbers for each of two or more components.")
    signed = amounts.take_signs(table, names)
    names = amounts.adding_up(table.select(names, missing="keep"))
    amounts.one_unit(table, signed[names])
    components = Number("Components", blank="refuse", rule=NOT_NEGATIVE, found=names)
    file = columns.read(study, table, components=components)
    blends, total = amounts.out_of(file, signed[names], study.parameters.total)
    sums = blends.sum(axis=1)
    table.check(
        (sums / total - 1).abs() < 0.011,
        names[0],
        f"starts a blend whose columns, {listed(names)}, do not add up to {total:g} (parameter 'total')",
    )
    if not np.allclose(sums / total, 1):
        file.assume(f"blends that miss {total:g} by up to 1% were meant to add up to it, and are scaled")
    _assume_plan(file)
    file.report()
    return Recipe(names, total, regions.listed(blends.div(sums, axis=0)), None)


def _limit_columns(study: Study, table: Table, *, must_exist: bool) -> dict[str, Number]:
    """The columns of lower and upper limits. One may be absent, unless it is named and `must_exist`."""
    given = study.parameters
    require(
        table.has(given.lower) or table.has(given.upper),
        f"{table.name} has neither a column '{given.lower}' nor a column '{given.upper}'. Set parameters "
        f"'lower' and 'upper'. The file's columns are {listed(table.columns)}.",
    )
    return {
        side: Number(f"{side.title()} limits", optional=True, blank="keep")
        for side in ("lower", "upper")
        if must_exist or table.has(getattr(given, side))
    }


def _in_order(file: File, limits: pd.DataFrame) -> pd.DataFrame:
    """The columns Lower and Upper, with NaN where there is no limit."""
    given = file.study.parameters
    both = limits.reindex(columns=[given.lower, given.upper]).set_axis(["Lower", "Upper"], axis=1)
    file.table.check(~(both["Lower"] > both["Upper"]), given.upper, "is below the lower limit")
    return both


def _assume_plan(file: File) -> None:
    file.assume("the response is quadratic in the proportions", "model")
    file.assume("the plan should estimate the coefficients well, by criterion D", "criterion")
    file.assume("there are twice as many runs as the model has terms", "runs")
