"""The two layouts of a file, visits or one record a person, as histories with exact onsets or without."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import InputError, require
from statpapers.methods.multistate import histories, onsets
from statpapers.methods.multistate.histories import Histories
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Column, File, Label, Number


@dataclass(frozen=True)
class Rows:
    """What either layout gives. `visits` has each row's person and time, and whether it gives a state."""

    file: File
    seen: Histories
    visits: pd.DataFrame
    exact: bool


def read(study: Study, table: Table, **traits: Column) -> Rows:
    """`traits` declares the columns that both layouts may have."""
    given = study.parameters
    if study.given("state") or (table.has(given.state) and not study.given("dead", "onset_time")):
        return _visits(study, table, traits)
    require(
        table.has(given.dead) or study.given("dead"),
        f"{table.name} has no column '{given.state}' for visits, and none '{given.dead}' for one record a "
        "person. Set parameter 'state', or 'dead' and 'ill'. Its columns are "
        f"{listed(map(repr, table.columns), most=30)}.",
    )
    return _records(study, table, traits)


def _visits(study: Study, table: Table, traits: dict[str, Column]) -> Rows:
    """A file with a row for each visit, onset or death."""
    given = study.parameters
    ill_is_state = table.has(given.ill) and table.has(given.state)
    ill_is_state = ill_is_state and table.column(given.ill) == table.column(given.state)
    file = columns.read(
        study,
        table,
        time=Number("Times"),
        person=Label("People"),
        state=Label("States", blank="keep" if given.blank_is_alive else "drop"),
        ill=Number("Illness at death", optional=True, blank="keep", found=[] if ill_is_state else None),
        **traits,
    )
    states = [table.spelt(given.state, codes.split("|")) for codes in given.states]
    unknown = table.spelt(given.state, given.unknown)
    blanks = file.rows[given.state].isna().sum()

    def build(exact: bool) -> Histories:
        try:
            seen = histories.from_visits(
                file.rows,
                given.person,
                given.time,
                given.state,
                states=states,
                unknown=unknown,
                ill_at_death=file["ill"] or None,
                well_at_origin=given.well_at_origin,
                exact=exact,
                source=file.name,
            )
        except InputError as error:
            if not (blanks and "after death" in str(error)):
                raise
            raise InputError(
                f"{error} A blank state counts as alive. If blanks are missed visits, set parameter "
                "'blank_is_alive' to false."
            ) from None
        require(
            np.isfinite(seen.last_well).any(),
            f"{file.name}: nobody is followed while well, since follow-up starts at a person's first row. If "
            "all were well at time 0, set parameter 'well_at_origin'.",
        )
        return seen

    examined = ~histories.unexamined(file.rows[given.state], unknown)
    visits = pd.DataFrame({"person": file.rows[given.person], "time": file.rows[given.time]})
    rows = _with_onsets(file, build, visits.assign(examined=examined))

    well, *ill, dead = (" or ".join(spellings) for spellings in states)
    file.assume(f"state {well} is well, {listed(ill)} ill, and {dead} dead", "states")
    if blanks:
        file.assume(
            f"a blank state, in {blanks:,} of the rows, means alive with illness unknown", "blank_is_alive"
        )
    if rows.seen.entry.any():
        file.assume("follow-up starts at each person's first row, and not at time 0", "well_at_origin")
    return rows


def _records(study: Study, table: Table, traits: dict[str, Column]) -> Rows:
    """A file with one row for each person."""
    given = study.parameters
    file = columns.read(
        study,
        table,
        time=Number("Times"),
        dead=Number("Deaths"),
        ill=Number("Illness", blank="keep"),
        onset_time=Number("Onsets", optional=True, blank="keep"),
        entry=Number("Entry", optional=True),
        **traits,
    )
    build = partial(
        histories.from_current_status,
        file.rows,
        given.time,
        given.dead,
        given.ill,
        entry=file["entry"],
        conditions=[f"condition {k + 1}" for k in range(given.conditions)]
        if given.conditions > 1
        else ["ill"],
        onset=file["onset_time"],
        source=file.name,
    )
    illness, time = file.rows[given.ill], file.rows[given.time]
    if file["onset_time"]:
        time = file.rows[given.onset_time].where(lambda found: found < time, time)
    visits = pd.DataFrame({"person": file.rows.index, "time": time, "examined": illness.notna()})
    died_ill = (file.rows[given.dead][illness > 0] == 1).sum()
    ill_at_death = died_ill > max((illness > 0).sum() / 4, 1)
    rows = _with_onsets(file, build, visits, ill_at_death=ill_at_death)
    require(
        not rows.exact or file["onset_time"] or not ill_at_death,
        f"{file.name}: {died_ill:,} people died ill, and column '{given.time}' cannot be the time of both "
        "their onset and their death. Name the column of onsets in parameter 'onset_time', or set 'onsets' "
        "to visits.",
    )
    file.assume(f"each row is one person, who was well {'on entry' if file['entry'] else 'at time 0'}")
    if earlier := np.count_nonzero((illness[rows.seen.people] == 0) & (rows.seen.last_well < rows.seen.end)):
        file.assume(f"{earlier:,} people are known to be well only until their time in '{given.onset_time}'")
    if blanks := illness.isna().sum():
        file.assume(f"a blank in '{given.ill}', in {blanks:,} of the rows, means that illness is unknown")
    return rows


def _with_onsets(
    file: File, build: Callable[..., Histories], visits: pd.DataFrame, *, ill_at_death: bool = False
) -> Rows:
    """The histories, with their onsets as parameter 'onsets' says, or else as the file shows.

    `ill_at_death` says that many records of illness have only a time of death, which cannot date an onset.
    """
    kind = file.study.parameters.onsets
    if kind == "auto":
        if file.names.get("onset_time"):
            kind, evidence = "exact", f"column '{file['onset_time']}' gives them"
        else:
            examined = visits[visits["examined"]]
            kind, evidence = onsets.judge(build(exact=True), examined["person"], examined["time"])
            if kind is None and ill_at_death:
                kind, evidence = "visits", "illness is often first recorded at death"
        require(
            kind,
            f"{file.name} does not show how its onsets were recorded: {evidence}. Set parameter 'onsets' to "
            "exact if the time of an illness is when it began, or to visits if it is when a visit found it.",
        )
        meaning = "are exact" if kind == "exact" else "lie some time before the visit that found them"
        file.assume(f"onsets {meaning}, since {evidence} (parameter 'onsets')")
    return Rows(file, build(exact=kind == "exact"), visits, kind == "exact")
