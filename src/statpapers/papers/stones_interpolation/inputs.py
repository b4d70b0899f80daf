"""The values in label order, checked: a whole population, or a sample with blanks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.catalogue import dataset
from statpapers.errors import require
from statpapers.methods.sampling import interpolation, listed_units
from statpapers.notebook import Study, columns
from statpapers.notebook.columns import Number
from statpapers.papers.stones_interpolation import stones

MONTHS = {"POP 3": 100, "POP 4": 500, "POP 5": 1000, "POP 6": 2400}  # the paper's stretches of sunspots
_MOST_JUMPS = 2e11  # random jumps in all posterior draws: about 100 times the default run's
_JUDGES_STRATA = 9 * 11
_FOLLOW_UP_STRATA = 240 + 10 * 120  # on sunspots: the narrow strata, and ten times the samples in 120


@dataclass(frozen=True)
class Units(listed_units.Units):
    are_sunspots: bool


def units(study: Study) -> Units:
    given = study.parameters
    file = columns.read(study, given.data or "sunspots", value=Number("Values", blank="keep"))
    found = Units(file.rows[given.value].to_numpy(), are_sunspots=given.data in (None, "sunspots"))
    size, measured = len(found.values), len(found.measured)
    fewest = 4 if found.complete else 2
    require(
        measured >= fewest,
        f"{file.name}: column '{given.value}' has {measured} values, and a "
        f"{'population' if found.complete else 'sample'} needs at least {fewest}.",
    )

    if found.are_sunspots:
        needed = max(MONTHS.values())
        require(size >= needed, f"The lesson needs {needed:,} months, and --drop leaves {size:,}.")
    else:
        require(
            given.roughness == 1,
            "Parameter 'roughness' scales the noise of the simulated stones. Leave it out with a file.",
        )

    file.assume("the rows are in label order, so that neighbours are alike")
    if found.complete:
        file.assume("the column has no blanks, so it is a whole population")
        smallest = 100 if found.are_sunspots else size
        require(
            (given.stratum_size or 1) <= smallest // 2,
            f"Parameter 'stratum_size' can be at most {smallest // 2} for {smallest} units.",
        )
        if given.stratum_size is None and not found.are_sunspots:
            count = len(_strata(size, None, found))
            file.assume(f"a sample has one unit from each of {count} strata", "stratum_size")
    else:
        _require_spread(found, f"{file.name}, column '{given.value}'")
        file.assume("the measured units were chosen without regard to their values")
        file.assume(f"the column has blanks, so it is a sample of {measured:,} from {size:,} units")
        if given.stratum_size:
            study.note("Parameter 'stratum_size' is not used for a sample.")
    file.report()
    return found


def months(found: Units) -> np.ndarray:
    """The paper's longest stretch of sunspots, which the story needs even beside a reader's file."""
    record = found.values if found.are_sunspots else pd.read_csv(dataset("sunspots").path)["value"].to_numpy()
    return record[: MONTHS["POP 6"]]


def populations(study: Study, found: Units) -> dict[str, tuple[np.ndarray, list[int]]]:
    """Each population to study, with the sizes of its strata. A sample has none."""
    named = {"Your population": found.values} if found.complete else {}
    if found.are_sunspots:
        named = {f"{name}, simulated": column.to_numpy() for name, column in stones.simulated(study).items()}
        named |= {name: found.values[:months] for name, months in MONTHS.items()}
    given = study.parameters
    cut = {name: (values, _strata(len(values), given.stratum_size, found)) for name, values in named.items()}
    count = sum(len(strata) for _, strata in cut.values())
    most = _MOST_JUMPS // (count + _JUDGES_STRATA + _FOLLOW_UP_STRATA * found.are_sunspots)
    require(
        given.samples * given.draws <= most,
        f"Parameters 'samples' and 'draws' ask for too long a run. Keep their product within {most:,.0f}.",
    )
    return cut


def _require_spread(found: Units, source: str) -> None:
    """Refuse a sample that never varies, or that leaves a longer end of the list than chance would."""
    size, measured = len(found.values), found.measured
    require(
        np.ptp(found.values[measured - 1]) > 0,
        f"{source}: the measured values are all equal, so they cannot show how far the others differ. "
        "Measure more units, or check parameter 'value'.",
    )
    for side, end in {"first": measured[0] - 1, "last": size - measured[-1]}.items():
        by_chance = (1 - end / size) ** len(measured) > 0.001
        require(
            by_chance or end <= size / 10,
            f"{source}: none of the {side} {end:,} of {size:,} units is measured, and the sample cannot "
            "speak for them. Measure some of them, or leave those rows out with --drop.",
        )


def _strata(size: int, stratum_size: int | None, found: Units) -> list[int]:
    if stratum_size:
        return interpolation.equal_strata(size, stratum_size)
    if found.are_sunspots:
        return stones.STRATA if size == 100 else interpolation.equal_strata(size, 20)
    return interpolation.equal_strata(size, max(2, min(20, size // 10), size // 120))
