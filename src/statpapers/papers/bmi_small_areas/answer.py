"""What the owner of a file is told first: each area's mean, with an interval that holds its level."""

import pandas as pd

from statpapers.errors import InputError
from statpapers.methods.smallarea.nonprobability import direct
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.notebook import Study, listed, number
from statpapers.papers.bmi_small_areas import figures
from statpapers.papers.bmi_small_areas.inputs import Survey

_AREAS_NAMED = 3


def means(survey: Survey, level: float) -> pd.DataFrame:
    """A survey has weights of its own, and needs no split. Volunteers get theirs from the second file."""
    if survey.whole is not None:
        return direct.from_survey(survey.whole["y"], survey.whole["area"], survey.whole["weight"], level)
    _require_same_categories(survey.both)
    try:
        return direct.from_volunteers(survey.both, level)
    except InputError as error:
        raise InputError(f"{error} Check parameters 'covariates', 'categories' and 'weight'.") from None


def headlines(study: Study, survey: Survey) -> None:
    """The mean of the area with the most rows, and its interval."""
    level = study.parameters.level
    largest, percent = _largest(means(survey, level)).iloc[0], f"{100 * level:g}%"
    study.headline("largest_area", largest.name, "The area with the most rows")
    study.headline("largest_area_mean", largest["Estimate"], "Its mean")
    study.headline("largest_area_lower", largest["Lower"], f"Lower end of its {percent} interval")
    study.headline("largest_area_upper", largest["Upper"], f"Upper end of its {percent} interval")


def show(study: Study, survey: Survey) -> pd.DataFrame:
    """The first section of a report on a reader's file. Returns its table."""
    level = study.parameters.level
    found, percent = means(survey, level), f"{100 * level:g}%"
    study.heading("Each area's mean")
    study.say(
        f"Each estimate is a mean of the area's own rows, {_weighted_by(survey)}. Its interval allows for "
        "how few and how unevenly weighted they are, so it is wider than the standard error suggests. In "
        "simulations on real populations, such intervals err on the safe side, most of all in tiny areas."
    )
    study.table(
        "area_means",
        found,
        f"The mean of {survey.unit} in each area, with its {percent} interval.",
        digits=dict.fromkeys(found.columns[1:], survey.digits),
        labels={"Units": "Rows"},
    )
    drawn = found[found.index.isin(_largest(found).index[: figures.MOST_INTERVALS])]
    which = "each area" if len(drawn) == len(found) else f"the {len(drawn)} areas with the most rows"
    study.figure(
        figures.intervals(drawn, survey.unit),
        f"Estimates and {percent} intervals for {which}.",
        alt="A point and a horizontal bar for each area, in order of the estimates.",
        thumbnail=True,
    )
    if len(single := found.index[found["Units"] == 1]):
        study.warn(f"One row cannot tell its own error, so these areas have no interval: {listed(single)}.")
    return found


def in_words(found: pd.DataFrame, survey: Survey, level: float) -> str:
    """The largest areas are named, since the intervals of the most extreme ones miss more often."""

    def of(area: pd.Series) -> str:
        estimate, lower, upper = (
            number(area[name], survey.digits) for name in ("Estimate", "Lower", "Upper")
        )
        interval = f"{100 * level:g}% interval {lower} to {upper}" if area["Units"] > 1 else "one row"
        return f"{estimate} in area {area.name} ({interval})"

    named = listed(of(area) for _, area in _largest(found).head(_AREAS_NAMED).iterrows())
    text = f"The mean of {survey.unit} is {named}."
    if len(found) > _AREAS_NAMED:
        text += f" Of the {len(found):,} areas, these have the most rows."
    text += f" Each estimate uses the area's own rows, {_weighted_by(survey)}."
    if survey.whole is None:
        text += " This assumes that only the covariates affect who volunteers."
    return text


def _weighted_by(survey: Survey) -> str:
    if survey.whole is None:
        return "weighted by one over their estimated chance of volunteering, as by Chen, Li and Wu (2020)"
    return "under the survey's weights"


def _largest(found: pd.DataFrame) -> pd.DataFrame:
    return found.sort_values("Units", ascending=False, kind="stable")


def _require_same_categories(both: Samples) -> None:
    for name, column in both.covariates.select_dtypes(exclude="number").items():
        if unmatched := sorted(set(column) ^ set(both.ps_covariates[name])):
            raise InputError(
                f"Column '{name}' has categories that only one of the two files holds, so their chance of "
                f"volunteering is unknown: {listed(unmatched)}. Merge them with others, or leave the column "
                "out of parameter 'categories'."
            )
