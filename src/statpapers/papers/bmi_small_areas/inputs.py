"""One survey to split, or two files, as the two samples."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from statpapers.data import nhanes3
from statpapers.data.table import Table
from statpapers.errors import InputError, require
from statpapers.methods.smallarea.nonprobability import samples, strata
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.notebook import Study, columns, number
from statpapers.notebook.columns import POSITIVE, Column, File, Label, Number
from statpapers.papers.bmi_small_areas import limits

_WEST, _COUNTIES = 4, 8
_AGE_BAND = 5
_MEASURED = {"response": Number("Response"), "area": Label("Areas")}
_WEIGHT = Number("Survey weights", rule=POSITIVE)


@dataclass(frozen=True)
class Survey:
    """`both` samples, the `widths` of the covariates' bands, and how to show the response.

    `whole` has the columns y, area and weight of the survey before its split, or is None for two files.
    """

    both: Samples
    widths: dict[str, float]
    whole: pd.DataFrame | None
    unit: str
    digits: int

    @property
    def before_split(self) -> pd.Series | None:
        """Each area's weighted mean in the whole survey."""
        if self.whole is None:
            return None
        y, area, weight = (self.whole[name] for name in ("y", "area", "weight"))
        return (weight * y).groupby(area).sum() / weight.groupby(area).sum()


def survey(study: Study) -> Survey:
    """Read, check and, if there is only one file, split."""
    given = study.parameters
    both, whole, files = _two_files(study) if given.probability_sample else _one_survey(study)
    file = files[0]
    require(np.ptp(both.y), f"{file.name}: column '{given.response}' never varies among the volunteers.")
    widths = _widths(study, file)
    limits.require_usable_choices(study, both)
    limits.require_room(study, both, widths)

    files[-1].assume("column 'weight' is the number of units that a row stands for", "weight")
    file.assume("the paper's models trim large weights at the upper fence of a box plot", "fence")
    file.assume(
        f"the recorded result 'table8' measures nearness to {number(given.target, 0)}, the paper's limit "
        "for a healthy body mass index. No estimate depends on it",
        "target",
    )
    for each in files:
        each.report()

    unit = "BMI" if given.response == "bmi" else given.response
    digits = max(2 - int(np.floor(np.log10(stats.iqr(both.y) or both.y.std()))), 0)
    return Survey(both, widths, whole, unit, digits)


def population(study: Study) -> pd.DataFrame:
    """All of NHANES II, with each person's stratum."""
    people = study.read("nhanes2").select(["bmi", "age", "weight"], ["area", "white", "female"])
    band = strata.bands(people["age"].to_numpy(), _AGE_BAND)
    return people.assign(stratum=people.groupby([band, "white", "female"]).ngroup())


def _one_survey(study: Study) -> tuple[Samples, pd.DataFrame, list[File]]:
    given = study.parameters
    table = _table(study)
    require(
        table.has(given.weight),
        f"{table.name} has no column '{given.weight}'. Name its weights with parameter 'weight', or give a "
        "second file as 'probability_sample'.",
    )
    file = columns.read(study, table, **_MEASURED, weight=_WEIGHT, **_shared(study, table, blank="keep"))
    people = _in_chosen_areas(study, file)
    whole = people[[given.response, given.area, given.weight]].set_axis(["y", "area", "weight"], axis=1)
    file.assume("the rows were drawn one by one, and not in clusters such as households")
    file.assume(
        f"the file is one survey. The paper's models split it at random: {given.share:.0%} of the rows lose "
        "their weights, and the rest their response",
        "share",
        "probability_sample",
    )

    covariates = people[file["covariates"] + file["categories"]].dropna()
    if lacking := len(people) - len(covariates):
        study.note(f"The paper's models leave out the rows that lack a covariate: {lacking:,} of them.")
    y, area, weights = (column for _, column in whole.loc[covariates.index].items())
    return samples.split(y, area, covariates, weights, given.share, rng=study.rng("split")), whole, [file]


def _two_files(study: Study) -> tuple[Samples, None, list[File]]:
    given = study.parameters
    require(given.data, "Parameter 'probability_sample' needs 'data', your sample without weights.")
    table, other = _table(study), study.read(given.probability_sample)
    if given.areas and not other.has(given.area):
        raise InputError(
            f"{other.name} has no column '{given.area}', so its weights cannot be limited to some areas. "
            "Leave out parameter 'areas'."
        )
    shared, places = _shared(study, table, other), {"area": Label("Areas")} if given.areas else {}
    file = columns.read(study, table, **_MEASURED, **shared)
    reference = columns.read(study, other, weight=_WEIGHT, **places, **shared)
    names = file["covariates"] + file["categories"]
    require(
        names or study.given("covariates", "categories"),
        "Nothing can correct for who volunteered. Name columns of both files with parameter 'covariates' or "
        "'categories', or set 'covariates' to [] if people volunteered at random.",
    )
    file.assume("both files come from one population, and their rows were not drawn in clusters")

    people, weighted = _in_chosen_areas(study, file), _in_chosen_areas(study, reference)
    alike = {name: table.spelt(name, weighted[name]) for name in file["categories"]}
    covariates = people[names], weighted.assign(**alike)[names]
    both = Samples(people[given.response], people[given.area], *covariates, weighted[given.weight])
    return both, None, [file, reference]


def _table(study: Study) -> Table:
    file = study.parameters.data or "nhanes2"
    path = study.path(file)
    return nhanes3.read_exam(path) if nhanes3.is_exam_file(path) else study.read(file)


def _shared(study: Study, *tables: Table, blank: Literal["drop", "keep"] = "drop") -> dict[str, Column]:
    """Columns that the reader names must be in every file. The default ones are used if they are."""
    found = {name: getattr(study.parameters, name) for name in ("covariates", "categories")}
    for table in tables:
        found = {name: names if study.given(name) else table.present(names) for name, names in found.items()}
    return {
        "covariates": Number("Covariates", blank=blank, found=found["covariates"]),
        "categories": Label("Categories", blank=blank, found=found["categories"]),
    }


def _widths(study: Study, file: File) -> dict[str, float]:
    given = study.parameters
    if given.band_widths:
        require(
            len(given.band_widths) == len(given.covariates),
            f"Parameter 'band_widths' needs one value for each of the {len(given.covariates)} covariates, "
            "or none.",
        )
        return dict(zip(given.covariates, given.band_widths, strict=True))
    for name in file["covariates"]:
        bands = f"bands of {_AGE_BAND}" if name == "age" else "at most five bands of like size"
        file.assume(f"the paper's models cut '{name}' into {bands}", "band_widths")
    return {"age": _AGE_BAND}


def _in_chosen_areas(study: Study, file: File) -> pd.DataFrame:
    """The rows of the areas to keep, sorted by area, with 9 before 10."""
    given, rows = study.parameters, file.rows
    if "area" not in file.names:
        return rows
    areas = file.table.spelt(given.area, given.areas or [])
    if given.data is None and not areas and given.area == "area":
        places = file.table.select(["region"], ["area"])
        areas = places.loc[places["region"] == _WEST, "area"].value_counts().index[:_COUNTIES].tolist()
    for name in areas:
        require((rows[given.area] == name).any(), f"Parameter 'areas': {file.name} has no area '{name}'.")
    if areas:
        rows = rows[rows[given.area].isin(areas)]

    def padded(names: pd.Series) -> pd.Series:
        return names.str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True)

    return rows.sort_values(given.area, key=padded, kind="stable")
