"""A file of units and a file of areas as one survey, with its weights."""

from dataclasses import dataclass, replace

import numpy as np

from statpapers.data import area_files
from statpapers.data.area_files import Survey
from statpapers.errors import InputError, require
from statpapers.methods.smallarea import nested_error, pseudo_eblup, units
from statpapers.notebook import Study
from statpapers.notebook.columns import File, Number
from statpapers.papers import area_survey

DESCRIBED = {
    "equal": "weights that are equal within each area",
    "proportional": "proportional weights",
    "neyman": "Neyman weights",
    "given": "the file's weights",
}
_SIZES = "the areas' sizes (parameters 'areas' and 'size')"


@dataclass(frozen=True)
class Residuals:
    """Of the fit to all units, in standard deviations. `outlier` says in words which unit is `worst`."""

    fitted: np.ndarray
    standardized: np.ndarray
    worst: int
    outlier: str


@dataclass(frozen=True)
class Inputs:
    """`schemes` has every set of weights that the files allow, and `chosen` names the one to use.

    `population` has the areas' sizes if the target is the mean of their units, and is None otherwise.
    """

    survey: Survey
    schemes: dict[str, np.ndarray]
    chosen: str
    residuals: Residuals
    population: np.ndarray | None


def read(study: Study) -> Inputs:
    """Both files, checked. The unit with the largest residual is left out if `drop_outlier` asks."""
    given = study.parameters
    files = _files(study)
    file, survey = files.units, files.survey
    with area_files.naming(file.table, given.response, survey.covariates):
        residuals = _residuals(survey)
    if given.drop_outlier:
        keep = np.arange(len(survey.area)) != residuals.worst
        survey = replace(survey, units=survey.units[keep], area=survey.area[keep])
        study.note(f"As asked, the unit with the largest residual is left out: {residuals.outlier}.")

    schemes = _schemes(study, survey, file["weight"])
    chosen = _chosen(study, file, survey, schemes)
    if survey.population is None:
        require(given.target != "finite", f"Parameter 'target' is finite, which needs {_SIZES}.")
        file.assume("the areas' sizes are not known, so each is far larger than its sample", "size")
    files.report()
    return Inputs(survey, schemes, chosen, residuals, None if given.target == "model" else survey.population)


def scheme(study: Study, weight: str | None) -> str:
    """The weights that parameter 'weighting' asks for, given the column of weights if there is one."""
    weighting = study.parameters.weighting
    return weighting if weighting != "auto" else "given" if weight else "equal"


def replicates(study: Study, sample: units.Sample) -> int:
    """The number of bootstrap surveys. A large survey needs fewer."""
    return study.parameters.replicates or int(np.clip(200_000_000 // len(sample.y), 100, 2000))


def _files(study: Study) -> area_survey.Files:
    given = study.parameters
    weight = Number("Weights", or_own_name=given.weighting in ("auto", "given"))
    deviation = Number("Standard deviation", or_own_name=given.weighting == "neyman", blank="refuse")
    files = area_survey.read(
        study, given.data, needs_means=True, of_units={"weight": weight}, of_areas={"deviation": deviation}
    )
    for name in filter(study.given, ["covariates", "size", "name", "deviation"]):
        problem = f"Parameter '{name}' needs a second file, with a row for each area. Set parameter 'areas'."
        require(files.areas or not getattr(given, name), problem)
    return files


def _sample(survey: Survey) -> units.Sample:
    return units.sample(survey.y, survey.x, survey.area, areas=len(survey.names))


def _residuals(survey: Survey) -> Residuals:
    model = nested_error.fit(_sample(survey))
    standardized = model.residuals / np.sqrt(model.unit_variance)
    worst = int(np.abs(standardized).round(8).argmax())
    row, area = survey.units.index[worst], survey.names[survey.area[worst]]
    outlier = f"unit {worst + 1} (row {row} of the file, area {area})"
    return Residuals(survey.y - model.residuals, standardized, worst, outlier)


def _schemes(study: Study, survey: Survey, weight: str | None) -> dict[str, np.ndarray]:
    sample, sizes = _sample(survey), survey.population
    schemes = {"equal": np.ones(len(survey.area))}
    if sizes is not None:
        for name in ("equal", "proportional", "neyman"):
            schemes[name] = pseudo_eblup.design_weights(sample, sizes, name, deviations=survey.deviations)
    if weight:
        schemes["given"] = survey.units[weight].to_numpy()
    if study.parameters.calibrate:
        if not weight or sizes is None:
            raise InputError("Parameter 'calibrate' needs the columns 'weight' and 'size'.")
        schemes["given"] = pseudo_eblup.calibrate(sample, schemes["given"], sizes)
    return schemes


def _chosen(study: Study, file: File, survey: Survey, schemes: dict[str, np.ndarray]) -> str:
    """The name of the weights to use."""
    given, weight = study.parameters, file["weight"]
    chosen = scheme(study, weight)
    needed = "parameter 'weight'" if chosen == "given" else _SIZES
    require(chosen in schemes, f"Parameter 'weighting' is {chosen}, which needs {needed}.")

    if weight and given.weighting == "auto" and not (given.weight or given.calibrate):
        require(
            _are_survey_weights(schemes["given"], survey),
            f"{file.name}: column '{weight}' may hold survey weights, or something that was measured. Set "
            "parameter 'weighting' to given if it holds survey weights, and to equal if not.",
        )
        file.assume(f"column '{weight}' holds survey weights", "weighting")
    if chosen == "neyman" and survey.deviations is None:
        file.assume(
            "the Neyman weights use the sample's standard deviations, pooled for an area with one unit or no "
            "variation",
            "deviation",
        )
    if chosen == "equal":
        file.assume("each area's units are a simple random sample, and so have equal weights", "weight")
    return chosen


def _are_survey_weights(weights: np.ndarray, survey: Survey) -> bool:
    """Survey weights add up to about the number of units in the sampled areas, or in all areas."""
    if np.ptp(weights) == 0:  # these favour no unit, whatever they are
        return True
    if survey.population is None:
        return False
    in_sampled_areas = survey.population[np.unique(survey.area)].sum()
    return bool(0.8 * in_sampled_areas <= weights.sum() <= 1.25 * survey.population.sum())
