"""Runs that the paper's models cannot make, refused before any is fitted."""

from collections.abc import Mapping

import pandas as pd

from statpapers.errors import InputError, require
from statpapers.methods.smallarea.nonprobability import strata
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.notebook import Study

_MOST_NUMBERS = 250_000_000  # 2 GB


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
    most = _MOST_NUMBERS // for_each_draw
    require(
        given.chains * given.draws <= most,
        f"With {size:,} strata and {areas:,} areas, at most {most:,} draws fit in memory, counting all "
        "chains. Lower parameter 'draws' or 'chains'.",
    )
