"""A table as a survey: a region, and the fixed and random points in it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.errors import InputError, require
from statpapers.methods.sampling import beliefs, regions
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import ZERO_OR_ONE, Number

_IN_TEXAS = {"lower": [-45, 10], "upper": [105, 210]}
_MOST_TERMS = 300  # each has a value at up to 200,000 places in the region


@dataclass(frozen=True)
class Survey:
    """The rows in the region and outside it. `x` and `y` are those inside, and `fixed` marks some."""

    x: pd.DataFrame
    y: pd.Series
    fixed: np.ndarray
    outside: pd.DataFrame
    lower: np.ndarray
    upper: np.ndarray

    @property
    def where(self) -> str:
        """The region in words."""
        sides = zip(self.x.columns, self.lower, self.upper, strict=True)
        return listed((f"{name} from {_plain(low)} to {_plain(high)}" for name, low, high in sides), most=30)


def survey(study: Study) -> Survey:
    given = study.parameters
    require(given.covariates, "Parameter 'covariates' must name at least one column.")
    file = columns.read(
        study,
        given.data or "wolfcamp",
        response=Number("Response"),
        covariates=Number("Covariates"),
        model_point=Number("Fixed points", optional=True, rule=ZERO_OR_ONE),
    )
    rows, mark = file.rows, file["model_point"]

    lower, upper = _corners(study, file)
    within = ((rows[given.covariates] >= lower) & (rows[given.covariates] <= upper)).all(axis=1)
    inside, terms = rows[within], math.comb(len(lower) + given.degree, given.degree)
    require(
        terms <= _MOST_TERMS,
        f"A model of degree {given.degree} in {len(lower)} covariates has {terms:,} terms, and at most "
        f"{_MOST_TERMS} fit in memory. Lower parameter 'degree', or give fewer 'covariates'.",
    )
    require(
        len(inside) >= terms + 2,
        f"Only {len(inside)} of {len(rows)} rows of {file.name} lie in the region, and a model of degree "
        f"{given.degree} needs {terms + 2}. Check parameters 'lower', 'upper' and 'degree'.",
    )
    if not within.all():
        study.note(f"{(~within).sum()} of the {len(rows)} points lie outside the region, and are not used.")

    fixed = _fixed_points(study, inside, mark, terms)
    if not mark:
        file.assume(
            f"no point was placed by design (parameter 'model_point'), so {fixed.sum()} were drawn to serve "
            "as the fixed ones. Another 'seed' draws others, and moves the estimate"
        )
        if not study.own_data:
            study.note(f"The {fixed.sum()} fixed wells were drawn at random. Another seed draws others.")
    file.assume("the belief model is linear in the covariates", "degree")

    found = Survey(inside[given.covariates], inside[given.response], fixed, rows[~within], lower, upper)
    source = f"{file.name}, column '{mark}'" if mark else file.name
    _require_enough_of_each(found, given.degree, source, is_marked=bool(mark))
    file.report()
    return found


def in_the_papers_rectangle(study: Study) -> Survey:
    """The paper's columns and region, with this run's wells and its rule for the fixed ones."""
    given, place = study.parameters, ["x_miles", "y_miles"]
    rows = study.read("wolfcamp").select([*place, "head_ft", "model_point"])
    lower, upper = (np.array(corner, dtype=float) for corner in _IN_TEXAS.values())
    within = ((rows[place] >= lower) & (rows[place] <= upper)).all(axis=1)
    inside = rows[within]
    fixed = _fixed_points(study, inside, given.model_point and "model_point", math.comb(2 + given.degree, 2))
    return Survey(inside[place], inside["head_ft"], fixed, rows[~within], lower, upper)


def _fixed_points(study: Study, inside: pd.DataFrame, mark: str | None, terms: int) -> np.ndarray:
    """Those that are marked, or else a random subset, which the paper allows for a random sample."""
    if mark:
        return inside[mark].to_numpy() == 1
    count, rng = min(max(2 * terms, len(inside) // 5), len(inside) - 2), study.rng("fixed points")
    if study.own_data:
        return rng.permutation(len(inside)) < count
    lots = rng.random(max(inside.index, default=0) + 1)[inside.index]  # a well keeps its lot if others go
    return lots.argsort().argsort() < count


def _corners(study: Study, file: columns.File) -> list[np.ndarray]:
    """The region's corners. Unless they are given, the paper's hold for its own wells only."""
    given = study.parameters
    x = file.rows[given.covariates]
    corners = []
    for name, word, extreme in [("lower", "smallest", x.min()), ("upper", "largest", x.max())]:
        corner = getattr(given, name)
        if corner == "auto" and (given.paper_region or given.data == "wolfcamp"):
            corner = _IN_TEXAS[name]
        if corner in ("auto", None):
            corner = extreme.tolist()
            values = listed((f"{column} = {_plain(value)}" for column, value in extreme.items()), most=30)
            file.assume(f"the region's {name} corner is at the {word} values, {values}", name)
        require(
            len(corner) == x.shape[1],
            f"Parameter '{name}' needs one value for each of the {x.shape[1]} covariates, or none.",
        )
        corners.append(np.array(corner, dtype=float))
    for column, low, high in zip(x.columns, *corners, strict=True):
        require(
            low < high,
            f"{file.name}: the region has no width in column '{column}', from {_plain(low)} to "
            f"{_plain(high)}. Check parameters 'lower', 'upper' and 'covariates'.",
        )
    return corners


def _require_enough_of_each(found: Survey, degree: int, source: str, *, is_marked: bool) -> None:
    random = (~found.fixed).sum()
    require(random >= 2, f"{source}: the region needs at least 2 random points, and has {random}.")
    belief = beliefs.polynomial(degree, coded_on=regions.discrete([found.lower, found.upper]))
    try:
        beliefs.least_squares_map(belief.basis(found.x[found.fixed].to_numpy()))
    except InputError:
        draw = " If all points may count as random, 'model_point' none draws enough of them." * is_marked
        raise InputError(
            f"{source}: the {found.fixed.sum()} fixed points in the region cannot determine a model of "
            f"degree {degree}. Mark more distinct points with 1 (parameter 'model_point'), or lower 'degree'."
            f"{draw}"
        ) from None


def _plain(value: float) -> str:
    return f"{value:.10g}".replace("-", "−")
