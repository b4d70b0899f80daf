"""The list of values, a whole population or a sample with blanks, and the recipe for simulated lists."""

from dataclasses import dataclass

import numpy as np

from statpapers.errors import require
from statpapers.methods.sampling import systematic
from statpapers.methods.sampling.designs import Sample
from statpapers.methods.sampling.listed_units import Units
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Number

_FEW_BLANKS = 0.25  # a systematic sample leaves at least half of the list blank


@dataclass(frozen=True)
class Recipe:
    """Lists of `size` values, a trend plus normal noise, from which samples of `n` are taken."""

    size: int
    n: int
    slope: float
    noise: float
    curvature: float

    @property
    def trend(self) -> np.ndarray:
        """A line, plus a parabola whose ends stand `curvature` above its middle."""
        line = 12 + self.slope * np.arange(1, self.size + 1)
        return line + self.curvature * np.linspace(-1, 1, self.size) ** 2

    def lists(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.trend + rng.normal(0, self.noise, size=(count, self.size))


EXAMPLE = Recipe(size=36, n=9, slope=0.8, noise=2.5, curvature=0.0)  # Section 4.3


def recipe(study: Study) -> Recipe:
    """A reader's file has its own sample size, which need not suit the paper's recipe."""
    if study.own_data:
        return EXAMPLE
    given = study.parameters
    require(given.n < given.size, f"Parameter 'size' must be above n = {given.n}, not {given.size}.")
    if rule := systematic.unmet_rule("CMIE", given.size, given.n):
        study.note(f"CMIE cannot take {given.n} units of a simulated list of {given.size}: {rule}.")
    return Recipe(given.size, given.n, given.trend_slope, given.noise, given.curvature)


def units(study: Study) -> Units:
    given = study.parameters
    for name in ("size", "trend_slope", "noise", "curvature"):
        require(
            not (study.own_data and study.changed(name)),
            f"Parameter '{name}' shapes the lesson's simulated lists. Leave it out with a file.",
        )
    file = columns.read(study, given.data or "linear_trend", value=Number("Values", blank="keep"))
    values = file.rows[given.value]
    require(values.count(), f"{file.name}: column '{given.value}' has no values.")

    file.assume("the rows are in list order")
    if 0 < values.isna().mean() <= _FEW_BLANKS and not study.given("method"):
        file.assume(
            f"the rows without a value, {values.isna().sum():,} of {len(values):,}, are left out. "
            "They are too few for the others to be a sample",
            "method",
        )
        values = values.dropna()
    found = Units(values.to_numpy())
    size, measured = len(found.values), len(found.measured)
    if found.complete:
        require(
            given.n < size,
            f"Parameter 'n' must be in [1, {size - 1}] for these {size} values, not {given.n}.",
        )
        file.assume(f"the {size:,} values are a whole population")
        file.assume(f"samples have {given.n} units, as in the paper", "n")
        _note_unsuited(study, size, given.n)
    else:
        _require_drawn_by(given.method, found, given.value)
        file.assume(f"the column has blanks, so it is a sample of {measured:,} from {size:,} units")
        file.assume(f"it was drawn by {given.method}", "method")
    file.report()
    return found


def sample(study: Study, found: Units) -> Sample | None:
    """The measured units of a list with blanks, or else a random draw if the method suits the sizes."""
    given, size = study.parameters, len(found.values)
    if not found.complete:
        return systematic.design(given.method, size, len(found.measured)).sample_of(found.measured)
    if rule := systematic.unmet_rule(given.method, size, given.n):
        study.say(f"{given.method} cannot draw a sample here: {rule}. Set 'method' to one in the ranking.")
        return None
    return systematic.design(given.method, size, given.n).draw(rng=study.rng("sample"))


def in_words(method: str) -> str:
    """A method's name with no abbreviation left in it, and then its own.

    >>> in_words("CMIE")
    'centred modified systematic sampling with interpolation or extrapolation (CMIE)'
    """
    words = method
    while (longer := " ".join(systematic.METHODS.get(word, word) for word in words.split())) != words:
        words = longer
    return f"{words} ({method})"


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
