"""The three files: direct estimates of areas, sampled units, and new units to classify."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data import area_files
from statpapers.data.area_files import Survey
from statpapers.errors import require
from statpapers.methods.smallarea import fay_herriot, nested_error, units
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import NOT_NEGATIVE, File, Label, Number
from statpapers.papers import area_survey

SHRUNK, EXACT, NO_SAMPLE, NO_ERROR = "shrunk", "exact", "synthetic", "synthetic, no usable error"
_ROUNDING = 1e-12  # of an estimate: survey software gives such standard errors where it means zero
_MOST_MATCHES = 20_000_000


@dataclass(frozen=True)
class Direct:
    """Every area of the file. The model is fitted to those whose kind is `SHRUNK`.

    `design` has the numeric covariates, `numeric` in number, and then the factors' columns.
    `new_level` marks the areas in a category that no fitted area has.
    """

    table: pd.DataFrame
    kinds: np.ndarray
    design: pd.DataFrame
    numeric: int
    new_level: np.ndarray
    shown: bool

    @property
    def fitted(self) -> np.ndarray:
        return self.kinds == SHRUNK

    @property
    def y(self) -> np.ndarray:
        return self.table["Direct"].to_numpy()[self.fitted]

    @property
    def variances(self) -> np.ndarray:
        return self.table["Standard error"].to_numpy()[self.fitted] ** 2

    @property
    def x(self) -> np.ndarray:
        return self.design.to_numpy()[self.fitted]

    @property
    def x_of_the_rest(self) -> np.ndarray:
        return self.design.to_numpy()[~self.fitted]


@dataclass(frozen=True)
class Sampled:
    """`has_means` says whether there is an area file, and `shown` whether the report is about these units."""

    survey: Survey
    sample: units.Sample
    has_means: bool
    shown: bool


def direct_estimates(study: Study) -> Direct:
    """One row for each area, whether or not it has a direct estimate."""
    given, source = study.parameters, _files(study)[0]
    table = study.read(source or "milk")
    factors = given.factors if study.given("factors") else list(filter(table.has, given.factors))
    file = columns.read(
        study,
        table,
        direct=Number("Direct estimate", blank="keep"),
        standard_error=Number("Standard error", blank="keep", rule=NOT_NEGATIVE),
        label=Label("Name", optional=True, or_own_name=True, blank="keep"),
        area_covariates=Number("Covariates"),
        factors=Label("Factors", found=factors),
    )
    rows, numeric = file.rows, given.area_covariates
    estimates = rows[[given.direct, given.standard_error]].set_axis(["Direct", "Standard error"], axis=1)
    estimates.index = _names(file)
    kinds = _kinds(file, estimates, given.zero_error)

    fitted = kinds == SHRUNK
    require(
        fitted.any(),
        f"{file.name}: no row has both '{given.direct}' and a positive '{given.standard_error}'.",
    )
    new_level = np.zeros(len(rows), dtype=bool)
    for factor in factors:
        new_level |= ~rows[factor].isin(rows[factor][fitted]).to_numpy()
    with area_files.naming(table, given.direct, numeric + factors):
        fitted_first = pd.concat([rows[fitted], rows[~fitted & ~new_level]])
        design = area_files.design_matrix(fitted_first, numeric, factors).reindex(rows.index)
        design = design.fillna(rows[numeric]).fillna(0)
        found = Direct(estimates, kinds, design, len(numeric), new_level, bool(source) or not study.own_data)
        for method in (fay_herriot.eblup, fay_herriot.obp):  # so that a refusal names the file
            method(found.y, found.x, found.variances, variance=found.variances.mean())

    if lost := estimates.index[new_level & (kinds != EXACT)].tolist():
        file.assume(
            f"a model without the factors predicts {listed(lost)}, since no area of the same category is in "
            "the fit"
        )
    if design.columns.empty:
        file.assume("all areas share one mean", "area_covariates", "factors")
    if found.shown:
        file.report()
    return found


def sampled_units(study: Study) -> Sampled:
    """The units, matched to their areas if there is a file of those."""
    given, source = study.parameters, _files(study)[1]
    files = area_survey.read(study, source, needs_means=False, of_units={}, of_areas={})
    file, survey = files.units, files.survey
    with area_files.naming(file.table, given.response, survey.covariates):
        sample = units.sample(survey.y, survey.x, survey.area, areas=len(survey.names))
        nested_error.fit(sample)  # so that a refusal names the file

    file.assume("each area's units are a simple random sample. No weights are used")
    if not source:
        file.assume("the sampled units are the shipped Iowa segments", "unit_data")
    if not files.areas:
        file.assume("nothing else is known of the areas, so their means are not predicted", "areas")
    elif survey.population is None:
        file.assume("the areas' sizes are not known, so each is far larger than its sample", "size")

    shown = bool(source or given.areas or given.new_data) or not study.own_data
    if shown:
        files.report()
    return Sampled(survey, sample, files.areas is not None, shown)


def training_and_new(study: Study, sampled: Sampled) -> tuple[units.Sample, units.Sample, pd.Index]:
    """The training units, the new ones and their groups' names. By default the largest area is held out."""
    given, survey, sample = study.parameters, sampled.survey, sampled.sample
    if not given.new_data:
        largest = sample.sizes.argmax()
        held = sample.area == largest
        training = units.sample(sample.y[~held], sample.x[~held], sample.area[~held])
        new = units.sample(sample.y[held], sample.x[held], np.zeros(held.sum(), int))
        return training, new, survey.names[[largest]].rename("Group")

    file = columns.read(
        study,
        given.new_data,
        group=Label("Group", optional=True, found=given.area),
        response=Number("Response"),
        covariates=Number("Covariates", found=survey.covariates),
    )
    rows, group = file.rows, file["group"]
    codes, names = pd.factorize(rows[group] if group else "row " + rows.index.astype(str))
    most = _MOST_MATCHES // len(survey.names)
    require(
        len(names) <= most,
        f"{file.name} has {len(names):,} groups. With {len(survey.names):,} areas to match, the limit is "
        f"{most:,}.",
    )
    if not group:
        file.assume(f"each row is a group of its own, since there is no column '{given.area}'")
    file.report()
    return sample, units.sample(rows[given.response], rows[survey.covariates], codes), names.rename("Group")


def replicates(study: Study, cells: int) -> int:
    """How often to repeat a simulation that works on this many numbers each time."""
    return study.parameters.replicates or int(np.clip(5_000_000 // cells, 50, 1000))


def _files(study: Study) -> tuple[str | None, str | None]:
    """The reader's direct estimates and units. A file of units is recognised when it is given as `data`."""
    given = study.parameters
    if given.data and not given.unit_data:
        table = study.read(given.data)
        if not table.has(given.direct) and table.has(given.response) and table.has(given.area):
            study.note(f"{table.name} holds units, not direct estimates, so it serves as unit_data.")
            return None, given.data
    return given.data, given.unit_data


def _names(file: File) -> pd.Index:
    numbers = file.rows.index
    if file["label"] is None:
        return numbers.rename("Row")
    return pd.Index(file.rows[file["label"]].fillna("row " + numbers.to_series().astype(str)), name="Area")


def _kinds(file: File, estimates: pd.DataFrame, zero_error: str) -> np.ndarray:
    """How each area is to be predicted. Each choice that the file left open is noted."""
    values, errors = estimates["Direct"].to_numpy(), estimates["Standard error"].to_numpy()
    unsampled = np.isnan(values)
    zero, blank = errors <= _ROUNDING * np.abs(values), np.isnan(errors) & ~unsampled
    kinds = np.select(
        [unsampled, blank, zero], [NO_SAMPLE, NO_ERROR, EXACT if zero_error == "exact" else NO_ERROR], SHRUNK
    )

    meaning = {
        "unknown": "means that the error could not be estimated, as happens with one sampled unit. Such a "
        "direct estimate is set aside, and the area gets a synthetic one. If those areas were counted "
        "in full, set parameter 'zero_error' to exact",
        "exact": "means a full count (parameter 'zero_error'). Such an area keeps its direct estimate, "
        "and is left out of the fit",
    }
    sentences = {
        "an area without a direct estimate has no sample, and gets a synthetic one": unsampled,
        "a direct estimate without a standard error is set aside, and the area gets a synthetic one": blank,
        f"a standard error of zero {meaning[zero_error]}": zero,
    }
    for text, rows in sentences.items():
        if rows.any():
            file.assume(f"{text}. This applies to {listed(estimates.index[rows])}")
    return kinds
