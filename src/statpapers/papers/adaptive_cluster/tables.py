"""The survey's units and estimates, arranged for reading."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from statpapers.methods.sampling import adaptive
from statpapers.methods.sampling.networks import Networks
from statpapers.methods.sampling.two_stage import Total
from statpapers.papers.adaptive_cluster.inputs import Survey

ESTIMATORS = {"Network mean": adaptive.network_mean, "Horvitz-Thompson": adaptive.horvitz_thompson}
_MOST_NETWORKS = 5000  # Horvitz-Thompson has a term for each pair


def initial_units(survey: Survey, found: Networks) -> pd.DataFrame:
    """The paper's Table 3."""
    columns = {
        "PSU": survey.psu_names,
        "π": survey.design.inclusion[survey.design.psu],
        "Row": survey.places.iloc[:, 0].to_numpy(),
        "Column": survey.places.iloc[:, 1].to_numpy(),
        "Value": survey.values,
        "Network size": found.sizes,
    }
    return pd.DataFrame(columns)[survey.initial].reset_index(drop=True)


def predictions(survey: Survey, gaps: np.ndarray, filled: np.ndarray) -> pd.DataFrame:
    columns = {
        "PSU": survey.psu_names,
        "Row": survey.places.iloc[:, 0].to_numpy(),
        "Column": survey.places.iloc[:, 1].to_numpy(),
        "Predicted": filled,
        "True, if known": survey.values,
    }
    return pd.DataFrame(columns)[gaps].reset_index(drop=True)


def obstacle(survey: Survey, found: Networks) -> str | None:
    """Why there is no Horvitz-Thompson estimate under this scheme, or None if there is one."""
    counted = found.reach(survey.initial)[0] & (survey.values != 0)
    psu = survey.design.psu
    if len(np.unique(found.labels[counted])) > _MOST_NETWORKS:
        return f"The sample hits over {_MOST_NETWORKS:,} networks with a value, too many to fit in memory."
    if survey.guessed_outside and not np.isin(psu[counted], psu[survey.initial]).all():
        return (
            "A network reaches into a PSU outside the sample. Its chance of being hit depends on that PSU's "
            "size (parameter 'size'), and on how many initial units it would have had."
        )
    return None


def reported(survey: Survey, found: Networks, total: Total) -> Total:
    """The total, without a standard error if that is 0 only because the sample met nothing."""
    met_nothing = not (found.rare & survey.initial).any() and not survey.initial.all()
    if met_nothing and np.ptp(survey.values[survey.initial]) == 0:
        return Total(total.value, np.nan)
    return total


def estimates(
    survey: Survey, schemes: Mapping[str, Networks], level: float, any_missed: bool
) -> pd.DataFrame:
    """Both estimators under each scheme, also with the missed units' true values if the grid has them."""
    design, y, initial, totals = survey.design, survey.values, survey.initial, {}
    for scheme, found in schemes.items():
        inside = found.reach(initial)[0]
        completed = adaptive.complete(design, found, y, survey.missed & inside)
        for name, estimator in ESTIMATORS.items():
            if estimator is adaptive.horvitz_thompson and obstacle(survey, found):
                continue
            handling = "predicted" if any_missed else "none"
            total = completed.estimate(estimator, design, found, initial)
            totals[scheme, name, handling] = reported(survey, found, total)
            if any_missed and not np.isnan(y[inside]).any():
                total = estimator(design, found, y, initial)
                totals[scheme, name, "measured"] = reported(survey, found, total)
    rows = {key: [total.value, total.se, *total.confidence_interval(level)] for key, total in totals.items()}
    table = pd.DataFrame(rows, ["Total", "s.e.", "Lower", "Upper"], dtype=float).T
    return table.rename_axis(["Scheme", "Estimator", "Missed units"])
