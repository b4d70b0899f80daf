"""A grid and a list of initial units, as one survey."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import require
from statpapers.methods.sampling import two_stage
from statpapers.methods.sampling.networks import Networks
from statpapers.methods.sampling.two_stage import TwoStage
from statpapers.notebook import Study, columns
from statpapers.notebook.columns import POSITIVE, ZERO_OR_ONE, File, Label, Number, Rule

_PAPER_MISSED = ["9; 18", "10; 17", "14; 4"]  # by PSU and unit
_PAPER_PSUS, _PAPER_PER_PSU = 6, 5
_MOST_CELLS, _MOST_PSUS = 4e6, 7000
_WHOLE = Rule(lambda values: values % 1 == 0, "is not a whole number")
_CHANCE = Rule(lambda values: (values > 0) & (values <= 1), "is not a probability above 0")


@dataclass(frozen=True)
class Survey:
    """Each array has an entry for each cell. `values` is NaN where unknown; `initial` and `missed` are masks.

    `rows` and `columns` rise in steps of 1, and `places` has them as the file does. `sizes_are_guessed`
    says that the design takes the PSUs outside the sample to be of equal size. `guessed_outside` says
    that a reader's files leave those sizes open, or the number of units that such a PSU would yield.
    """

    rows: np.ndarray
    columns: np.ndarray
    places: pd.DataFrame
    psu_names: np.ndarray
    values: np.ndarray
    missed: np.ndarray
    initial: np.ndarray
    design: TwoStage
    sizes_are_guessed: bool
    guessed_outside: bool
    table: Table

    @property
    def complete(self) -> bool:
        """Whether every cell has a value."""
        return not np.isnan(self.values).any()

    @property
    def repeatable_design(self) -> TwoStage:
        """The design for further surveys. It draws PSUs at random unless all their sizes are known."""
        design = self.design
        return two_stage.design(design.psu, design.m, design.n) if self.sizes_are_guessed else design

    def refuse(self, cells: np.ndarray, column: str, problem: str) -> None:
        """Stop at the first of these cells, if there is one."""
        if cells.any():
            raise self.table.error(self.places.index[cells][0], column, problem)


def survey(study: Study) -> Survey:
    """The grid with its listed sample, or with a newly drawn one."""
    given = study.parameters
    asks_for_draw = given.psus or given.per_psu
    require(
        not (given.sample and asks_for_draw),
        "psus and per_psu draw a new sample, so they cannot be given with sample.",
    )
    grid = _grid(study)
    names, values = grid.rows[given.psu].to_numpy(), grid.rows[given.value]
    places = grid.rows[[given.row, given.column]]
    rows, across = _in_steps_of_one(grid, places)
    sizes = _sizes(grid)

    is_the_papers = not (given.data or given.sample or asks_for_draw)
    missed = np.zeros(len(values), dtype=bool)
    if is_the_papers:
        missed = missed_in_the_paper(grid.table, values.to_numpy() > given.threshold)
    elif grid["missed"]:
        missed = grid.rows[given.missed].to_numpy() == 1

    if given.sample or is_the_papers:
        initial, design, guessed = _listed_sample(study, grid, sizes)
    else:
        grid.table.check(
            values.notna() | missed, given.value, "is no value, and without 'sample' every cell needs one"
        )
        design, guessed = _new_design(study, grid, sizes), False
        initial = design.draw(1, rng=study.rng("sample"))[0]
    takes_vary = (design.n != np.minimum(design.n.max(), design.counts)).any()
    outside = bool(given.sample and (guessed or takes_vary))

    if given.data is None:
        grid.assume("the grid is the lesson's", "data")
    grid.assume("a cell is rare if its value is above 0", "threshold")
    grid.assume("for the main estimate, the search crosses the boundaries of PSUs", "scheme")
    grid.report()
    return Survey(
        rows, across, places, names, values.to_numpy(), missed, initial, design, guessed, outside, grid.table
    )


def missed_in_the_paper(grid: Table, rare: np.ndarray) -> np.ndarray:
    """The units of the lesson's grid that the paper's example misses. Only a rare unit can be missed."""
    names = grid.select(labels=["psu", "ssu"])
    return (names["psu"] + "; " + names["ssu"]).isin(_PAPER_MISSED).to_numpy() & rare


def schemes(study: Study, survey: Survey, crossing: Networks, stopping: Networks) -> dict[str, Networks]:
    """The schemes that were asked for. The first must have values wherever its search leads."""
    given = study.parameters
    both = {"overlapping": crossing, "non-overlapping": stopping}
    wanted = {name: found for name, found in both.items() if given.scheme in ("both", name)}
    name, first = next(iter(wanted.items()))
    inside, edge = first.reach(survey.initial)
    survey.refuse(
        (inside | edge) & np.isnan(survey.values) & ~survey.missed,
        given.value,
        f"the {name} search reaches this cell, but it has no value. Mark it in '{given.missed}' if it is "
        "rare and could not be measured, or set scheme to non-overlapping if the search stopped at "
        "boundaries",
    )
    survey.refuse(
        _beyond_prediction(survey, first),
        given.missed,
        "no unit of this network was measured, so there is nothing to predict it from",
    )
    if len(wanted) > 1 and (cells := _beyond_prediction(survey, stopping)).any():
        study.warn(
            "The non-overlapping scheme is left out, since it meets a network with no measured unit "
            f"(row {survey.places.index[cells][0]})."
        )
        del wanted["non-overlapping"]
    return wanted


def _beyond_prediction(survey: Survey, found: Networks) -> np.ndarray:
    """The units of the networks that were hit, but in which nothing was measured."""
    return found.reach(survey.initial)[0] & (found.means(~survey.missed) == 0)


def _grid(study: Study) -> File:
    grid = columns.read(
        study,
        study.parameters.data or "point_objects",
        row=Number("Rows", blank="refuse", rule=_WHOLE),
        column=Number("Columns", blank="refuse", rule=_WHOLE),
        psu=Label("PSUs", blank="refuse"),
        value=Number("Values", blank="keep"),
        ssu=Label("Names in a PSU", optional=True, blank="keep"),
        size=Number("Sizes of PSUs", optional=True, blank="refuse", rule=POSITIVE),
        missed=Number("Missed units", optional=True, blank="keep", rule=ZERO_OR_ONE),
    )
    require(
        grid.rows[grid["psu"]].nunique() <= _MOST_PSUS,
        f"{grid.name} has over {_MOST_PSUS:,} PSUs, too many to fit in memory. Check parameter 'psu'.",
    )
    return grid


def _in_steps_of_one(grid: File, places: pd.DataFrame) -> np.ndarray:
    """The rows and the columns, so that neighbours differ by 1 though the file counts in tens."""
    grid.table.check(~places.duplicated(), grid["row"], "repeats an earlier row's cell")
    offsets = places - places.min()
    steps = pd.Series(np.gcd.reduce(offsets.to_numpy(int)), places.columns).clip(lower=1)
    for name, step in steps[steps > 1].items():
        grid.assume(f"'{name}' rises in steps of {step:,}, so cells that far apart are neighbours")
    require(
        (offsets.max() / steps + 1).prod() <= _MOST_CELLS,
        f"{grid.name}: '{grid['row']}' and '{grid['column']}' span over 4 million cells. They must count "
        "cells, not distances.",
    )
    return (places.min() // steps + offsets / steps).to_numpy().T


def _sizes(grid: File) -> np.ndarray | None:
    """The size of each PSU, in order of first appearance."""
    if not grid["size"]:
        return None
    sizes = grid.rows[grid["size"]]
    by_psu = sizes.groupby(grid.rows[grid["psu"]], sort=False)
    grid.table.check(
        sizes == by_psu.transform("first"),
        grid["size"],
        "differs from this PSU's first row. If it is not the size of the PSU, set parameter 'size' to none",
    )
    return by_psu.first().to_numpy()


def _new_design(study: Study, grid: File, sizes: np.ndarray | None) -> TwoStage:
    given, names = study.parameters, grid.rows[grid["psu"]]
    count = names.nunique()
    require((given.psus or 1) <= count, f"psus is {given.psus}, but {grid.name} has only {count} PSUs.")
    m, n = given.psus or min(_PAPER_PSUS, count), given.per_psu or _PAPER_PER_PSU
    study.note(
        f"A new sample was drawn from the grid: {m} of its {count} PSUs (parameter 'psus'), and up to {n} "
        "initial units in each (parameter 'per_psu')."
    )
    return two_stage.design(names, m, min(n, len(names)), sizes)


def _listed_sample(study: Study, grid: File, sizes: np.ndarray | None) -> tuple[np.ndarray, TwoStage, bool]:
    """The mask of initial units, the design that drew them, and whether its sizes had to be guessed."""
    listed, positions = _initial_units(study, grid)
    psu = pd.factorize(grid.rows[grid["psu"]])[0]
    taken = np.bincount(psu[positions], minlength=psu.max() + 1)
    m, in_part = int((taken > 0).sum()), taken[(taken > 0) & (taken < np.bincount(psu))]
    usual = int(np.median(in_part)) if len(in_part) else taken.max()

    inclusion = _inclusion(listed, psu[positions], len(taken)) if listed["pi"] else None
    guessed = inclusion is not None and sizes is None and m < len(taken)
    if inclusion is not None and sizes is None:
        sizes = two_stage.sizes_from_inclusion(inclusion, m)
    design = two_stage.design(psu, m, np.where(taken > 0, taken, usual), sizes)
    require(
        inclusion is None or not ((inclusion - design.inclusion).abs() > 0.006).any(),
        f"The sample's pi does not follow from the sizes of the PSUs. Give either pi or '{grid['size']}'.",
    )

    if sizes is None:
        listed.assume("the PSUs were drawn at random, since no column gives their sizes or their chance 'pi'")
    if guessed:
        listed.assume("pi comes from Lahiri-Midzuno-Sen sampling")
    listed.report()
    return np.isin(np.arange(len(psu)), positions), design, guessed


def _initial_units(study: Study, grid: File) -> tuple[File, np.ndarray]:
    """The file of initial units, and where each is in the grid: by its names, or by its place."""
    table = study.read(study.parameters.sample or "adaptive_sample")
    by_name = table.has(grid["ssu"])
    keys: dict[str, columns.Column] = (
        {"psu": Label("PSUs", blank="refuse"), "ssu": Label("Names in a PSU", blank="refuse")}
        if by_name
        else {"row": Number("Rows", blank="refuse"), "column": Number("Columns", blank="refuse")}
    )
    chance = Number("Chance of the PSU", optional=True, blank="refuse", rule=_CHANCE, found="pi")
    listed = columns.read(study, table, **keys, pi=chance)

    first, second = (grid[key] for key in keys)
    known = grid.rows[[first, second]]
    grid.table.check(known[second].notna(), second, "is no name, and 'sample' lists its units by name")
    grid.table.check(~known.duplicated(), second, "repeats an earlier unit of its PSU")
    wanted = [grid.table.spelt(name, listed.rows[name]) if by_name else listed.rows[name] for name in known]
    found = pd.MultiIndex.from_frame(known).get_indexer(pd.MultiIndex.from_arrays(wanted))
    positions = pd.Series(found, listed.rows.index)
    table.check(positions >= 0, second, f"is not a unit of {grid.name}")
    table.check(~positions.duplicated(), second, "repeats an earlier unit")
    return listed, found


def _inclusion(listed: File, psu: np.ndarray, count: int) -> pd.Series:
    """The chance of each of `count` PSUs, NaN outside the sample. `psu` has an entry for each listed unit."""
    pi = listed.rows["pi"]
    least = (len(set(psu)) - 1) / max(count - 1, 1)
    listed.table.check(
        pi > least - 1e-9,
        "pi",
        f"is below {least:.4g}, the least that Lahiri-Midzuno-Sen sampling can give here",
    )
    listed.table.check(pi == pi.groupby(psu).transform("first"), "pi", "differs within one PSU")
    return pi.groupby(psu).first().reindex(range(count))
