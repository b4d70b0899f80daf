"""The list of values, checked: a whole population, or a sample with blanks."""

import pandas as pd

from statpapers.errors import require
from statpapers.methods.sampling import systematic
from statpapers.methods.sampling.listed_units import Units
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Number


def units(study: Study) -> Units:
    given = study.parameters
    file = columns.read(study, given.data or "linear_trend", value=Number("Values", blank="keep"))
    found = Units(file.rows[given.value].to_numpy())
    size, measured = len(found.values), len(found.measured)
    require(measured, f"{file.name}: column '{given.value}' has no values.")

    file.assume("the rows are in list order")
    if found.complete:
        require(
            given.n < size,
            f"Parameter 'n' must be in [1, {size - 1}] for these {size} values, not {given.n}.",
        )
        file.assume("the column has no blanks, so it is a whole population")
        file.assume(f"samples have {given.n} units, as in the paper", "n")
        _note_unsuited(study, size, given.n)
    else:
        _require_drawn_by(given.method, found, given.value)
        file.assume(f"the column has blanks, so it is a sample of {measured:,} from {size:,} units")
        file.assume(f"it was drawn by {given.method}", "method")
    file.report()
    return found


def without_noise(errors: pd.Series, size: float) -> pd.Series:
    """Errors to twelve digits of their natural size, so that exact zeros and ties survive rounding."""
    return (errors / size).round(12) * size if size else errors * 0


def _require_drawn_by(method: str, found: Units, column: str) -> None:
    size, n = len(found.values), len(found.measured)
    suits = systematic.unmet_rule(method, size, n) is None
    require(
        suits and systematic.design(method, size, n).sample_of(found.measured) is not None,
        f"Column '{column}' has blanks, so it is a sample, but {method} never takes these {n} of {size} "
        "units. Set parameter 'method' to the design that drew them, or fill in the blanks.",
    )


def _note_unsuited(study: Study, size: int, n: int) -> None:
    unsuited = [name for name in systematic.METHODS if systematic.unmet_rule(name, size, n)]
    if not unsuited:
        return
    note = f"{len(unsuited)} of the {len(systematic.METHODS)} methods do not suit N = {size} and n = {n}."
    suitable = [other for other in range(3, size, 2) if not systematic.unmet_rule("CMIE", size, other)]
    if "CMIE" in unsuited and suitable:
        note += f" The sample sizes that suit CMIE are {listed(suitable)}."
    study.note(note)
