"""Runs that the paper's models cannot make, refused before any is fitted."""

from collections.abc import Mapping

import pandas as pd

from statpapers.errors import InputError, require
from statpapers.methods.smallarea.nonprobability import strata
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.notebook import Study

_MOST_NUMBERS = 250_000_000  # 2 GB


def require_usable_choices(study: Study, both: Samples) -> None:
    """Two parameters belong to the lesson's own data."""
    given = study.parameters
    if study.own_data:
        require(
            not study.changed("selection"),
            "Parameter 'selection' belongs to the simulation, which runs only on the shipped data.",
        )
        require(
            not given.log_response,
            "Parameter 'log_response' is for the shipped data. Its means are right only for a response "
            "that is nearly lognormal, and the answer for your file needs no model.",
        )
    require(
        not given.log_response or both.y.min() > 0,
        f"Parameter 'log_response' needs a positive response, and '{given.response}' is not.",
    )


def require_room(study: Study, both: Samples, widths: Mapping[str, float]) -> None:
    """The samples must fill the strata, and one fit's draws must fit in memory."""
    try:
        layers = strata.stratify(both, widths, rng=study.rng("room"))
    except InputError as error:
        raise InputError(f"{error} See parameters 'band_widths', 'covariates' and 'categories'.") from None

    given = study.parameters
    size, terms = layers.centres.shape
    areas = len(pd.unique(both.area))
    # A fit holds several copies of its means, and the regression a matrix for each draw.
    for_each_draw = 3 * size + 5 * areas + (terms + 1) ** 2 + 100
    if given.log_response:  # the regression predicts each kind of volunteer
        for_each_draw += 3 * len(both.covariates.drop_duplicates())
    most = _MOST_NUMBERS // for_each_draw
    require(
        given.chains * given.draws <= most,
        f"With {size:,} strata and {areas:,} areas, at most {most:,} draws fit in memory, counting all "
        "chains. Lower parameter 'draws' or 'chains'.",
    )
