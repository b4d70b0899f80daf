"""What follow-up tells about each person, from repeated visits or from current-status records.

A frame's index gives the row numbers, and `source` the name, by which errors refer to it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import InputError, require
from statpapers.methods._display import Readable

_DEAD, _ALIVE, _NO_STATE = -1, -2, -3  # beside 0 for well and 1, 2, ... for the conditions


@dataclass(frozen=True)
class Histories(Readable):
    """One entry for each person, who is followed from `entry` to `end`.

    `condition` is 0 if no illness was seen, and otherwise counts from 1 in `conditions`. Its onset lies
    between `last_well` (NaN if ill on entry) and `first_ill` (NaN if never seen ill). If no illness was
    seen and `last_well` is before `end`, the person may or may not have been ill at the end.

    An onset that is known exactly has `last_well` equal to `first_ill`.

    `blank_entry` marks those who were not examined on entry, and `doubtful` those of them whose state then
    is not settled by a later row. The other fields take them as well on entry.
    """

    people: pd.Index
    conditions: tuple[str, ...]
    entry: np.ndarray
    last_well: np.ndarray
    first_ill: np.ndarray
    condition: np.ndarray
    end: np.ndarray
    dead: np.ndarray
    doubtful: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    blank_entry: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def __post_init__(self) -> None:
        if not len(self.doubtful):
            object.__setattr__(self, "doubtful", np.zeros(len(self.people), dtype=bool))
        if not len(self.blank_entry):
            object.__setattr__(self, "blank_entry", self.doubtful)

    def __len__(self) -> int:
        return len(self.people)

    @property
    def exact(self) -> np.ndarray:
        """Whose onset is known exactly."""
        return self.last_well == self.first_ill

    @property
    def complete(self) -> bool:
        """Whether everyone's state is known at every moment of their follow-up."""
        return bool((self.exact | np.isnan(self.last_well) | (self.last_well == self.end)).all())

    def take(self, chosen: np.ndarray | slice) -> Histories:
        """The people at these positions, or where this mask is true."""
        columns = (self.entry, self.last_well, self.first_ill, self.condition, self.end, self.dead)
        taken = (column[chosen] for column in (*columns, self.doubtful, self.blank_entry))
        return Histories(self.people[chosen], self.conditions, *taken)

    def imputed(self, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Events and time at risk for each transition, if onset lay this share of the way to its diagnosis.

        A share of 1 takes the visit's date for the onset, and 0.5 the midpoint. Illness that was never
        seen is taken not to have happened. The ratio of the two is the usual shortcut to a constant rate.
        """
        require(0 <= share <= 1, f"share must be in [0, 1], not {share}.")
        prevalent, size = np.isnan(self.last_well), len(self.conditions) + 1
        onset = np.where(prevalent, self.entry, self.last_well + share * (self.first_ill - self.last_well))
        onset = np.where(self.condition > 0, onset, self.end)
        onsets, deaths, time_ill = (
            np.bincount(self.condition, weights, size)
            for weights in (~prevalent, self.dead, self.end - onset)
        )
        time_well = np.full(size, (onset - self.entry).sum())
        return np.concatenate([onsets[1:], deaths]), np.concatenate([time_well, time_ill[1:]])

    def _versions(self) -> tuple[Histories, np.ndarray, np.ndarray]:
        """The doubtful, once in each state that they may have had on entry, with each person and state."""
        states = np.arange(len(self.conditions) + 1)
        doubtful = np.flatnonzero(self.doubtful)
        found = self.condition[doubtful, None]
        row, state = np.nonzero((states == 0) | (found == 0) | (found == states))
        as_well, is_ill = self.take(doubtful[row]), state > 0
        versions = replace(
            as_well,
            last_well=np.where(is_ill, np.nan, as_well.last_well),
            first_ill=np.where(is_ill, as_well.entry, as_well.first_ill),
            condition=np.where(is_ill, state, as_well.condition),
            doubtful=np.zeros(len(row), dtype=bool),
        )
        return versions, doubtful[row], state

    def _summary(self) -> tuple[str, pd.DataFrame]:
        last_well = np.where(self.doubtful, np.nan, self.last_well)
        table = pd.DataFrame(
            {"entry": self.entry, "last seen well": last_well, "first seen ill": self.first_ill},
            self.people.rename("person"),
        )
        if len(self.conditions) > 1:
            table["condition"] = np.array(["–", *self.conditions])[self.condition]
        title = "The history of one person" if len(self) == 1 else f"The histories of {len(self):,} people"
        return title, table.assign(end=self.end, died=self.dead)


def from_visits(
    frame: pd.DataFrame,
    person: str = "id",
    time: str = "time",
    state: str = "state",
    *,
    states: Sequence[object] = (1, 2, 3),
    unknown: Sequence[object] = (),
    ill_at_death: str | None = None,
    well_at_origin: bool = False,
    exact: bool = False,
    source: str = "The visits",
) -> Histories:
    """Histories from one row for each visit or death, in any order.

    A visit at the very time of death gives the state in which the person died.

    Parameters
    ----------
    states
        The codes of well, of each condition, and of dead, in that order. "2|3", or a list, gives one state
        two codes.
    unknown
        The codes of "alive, illness unknown". A blank state means that too.
    ill_at_death
        A column that holds, on a row of death, 0 for well, the condition's number, or NaN for unknown.
    well_at_origin
        Whether everyone is followed from time 0, when they are well. Otherwise follow-up starts at a
        person's first row, and someone seen at one time only is left out, having none.
    exact
        Whether a person's first row with an illness is the time of its onset. Whoever dies without such a
        row then died well, unless the row before, or `ill_at_death`, says that their illness is unknown.
        An onset at the very time of death is put half a step earlier, a step being the finest difference
        between the lengths of follow-up.

    Examples
    --------
    >>> visits = pd.DataFrame({"id": 7, "time": [0, 2, 5, 6], "state": [1, 1, 2, 3]})
    >>> seen = from_visits(visits)
    >>> seen.last_well, seen.first_ill, seen.end, seen.dead
    (array([2.]), array([5.]), array([6.]), array([ True]))
    >>> from_visits(visits, exact=True).last_well
    array([5.])
    """
    _require_columns(frame, [person, time, state, ill_at_death], source)
    meaning, conditions = _meanings(states, unknown)
    who, people = pd.factorize(frame[person])
    _checker(frame, None, source)(who < 0, person, "the person is missing")
    now = _decoded(frame[state], meaning)
    t = _numbers(frame[time])
    if not _in_order(who, t):
        order = np.lexsort((exact & (now > 0), now == _DEAD, t, who))
        frame, who, now, t = frame.iloc[order], who[order], now[order], t[order]
    refuse = _checker(frame, person, source)
    refuse(~(np.isfinite(t) & (t >= 0)), time, "needs a time of 0 or more")
    advice = "List its code in parameter 'states', or in 'unknown' if it means alive with illness unknown"
    refuse(now == _NO_STATE, state, f"has a state that is none of {', '.join(meaning)}. {advice}")

    # Each row is held against the person's last row that gave a state.
    follows = np.r_[False, who[1:] == who[:-1]]
    earlier = np.roll(np.maximum.accumulate(np.arange(len(t)) * ((now != _ALIVE) | ~follows)), 1)
    before = np.where(follows, now[earlier], _ALIVE)
    at_once = follows & (t == t[earlier])
    two_states = at_once & ~(exact & (before == 0))  # on the day of an onset, one is both well and ill
    refuse(two_states & (now >= 0) & (before >= 0) & (now != before), state, "has two states at one time")
    refuse(~at_once & (before == _DEAD), time, "has a visit after death")
    refuse((before > 0) & (now == 0), state, "recovers, but illness is taken to be permanent")
    advice = "If the two are grades of one illness, join their codes in parameter 'states', as in 2|3"
    refuse((before > 0) & (now > 0) & (now != before), state, f"has a second condition. {advice}")
    if well_at_origin:
        refuse((t == 0) & (now != 0) & (now != _ALIVE), state, "is not well at time 0")

    dead = now == _DEAD
    known = np.where(now < 0, np.nan, now)
    if ill_at_death is not None:
        at_death = _conditions(frame[ill_at_death].where(dead), len(conditions), refuse)
        conflict = (before > 0) & np.isfinite(at_death) & (at_death != before)
        refuse(conflict, ill_at_death, "was seen ill, and dies well or with another condition")
        refuse(two_states & (before == 0) & (at_death > 0), ill_at_death, "has two states at one time")
        known = np.where(dead, at_death, known)
    elif exact:
        was_well = np.where(follows, np.roll(now, 1) == 0, well_at_origin)
        known = np.where(dead & was_well, 0, known)

    first = np.flatnonzero(~follows)
    last_well = np.fmax.reduceat(np.where(known == 0, t, np.nan), first)
    first_ill = np.fmin.reduceat(np.where(known > 0, t, np.nan), first)
    entry = np.zeros(len(first)) if well_at_origin else t[first]
    examined_on_entry = np.fmin.reduceat(np.where(np.isnan(known), np.nan, t), first) == entry
    if exact:
        last_well = np.where(first_ill == entry, np.nan, np.fmax(first_ill, last_well))
    unsettled = np.isnan(last_well) & (first_ill != entry)
    histories = Histories(
        people=pd.Index(people),
        conditions=conditions,
        entry=entry,
        last_well=np.where(unsettled, entry, last_well),
        first_ill=first_ill,
        condition=np.maximum.reduceat(np.nan_to_num(known), first).astype(int),
        end=np.maximum.reduceat(t, first),
        dead=np.logical_or.reduceat(dead, first),
        doubtful=unsettled & (not well_at_origin),
        blank_entry=~examined_on_entry & (not well_at_origin),
    )
    return _onset_before_death(_followed(histories, source))


def unexamined(states: pd.Series, unknown: Sequence[object] = ()) -> np.ndarray:
    """Which rows say only "alive, illness unknown", by a blank or by one of these codes.

    >>> unexamined(pd.Series([1, 99, None]), ["99"])
    array([False,  True,  True])
    """
    return _decoded(states, dict.fromkeys(map(_code, unknown), _ALIVE)) == _ALIVE


def from_current_status(
    frame: pd.DataFrame,
    time: str = "time",
    dead: str = "dead",
    ill: str = "ill",
    *,
    entry: str | None = None,
    conditions: Sequence[str] = ("ill",),
    onset: str | None = None,
    exact: bool = False,
    source: str = "The records",
) -> Histories:
    """Histories from one row for each person: a time, whether it is that of death, and whether ill by then.

    `ill` is 0 for well, the condition's number, or NaN for unknown. Everyone is well at time 0, or at
    the time in the column `entry`. Someone whose time is that of entry is left out, having no follow-up.

    The column `onset` gives the time at which `ill` was found, if that was before the record's time. For
    the well, that is the last time at which they were known to be so. With `exact`, an illness began just
    when it was found, as in `from_visits`; a blank in `onset` then leaves that person's onset unknown.

    >>> from_current_status(pd.DataFrame({"time": [4, 9], "dead": [0, 1], "ill": [1, 0]})).last_well
    array([0., 9.])
    """
    _require_columns(frame, [time, dead, ill, entry, onset], source)
    refuse, t, died = _checker(frame, None, source), _numbers(frame[time]), _numbers(frame[dead])
    refuse(~(np.isfinite(t) & (t >= 0)), time, "the time must be 0 or more")
    refuse(~np.isin(died, (0, 1)), dead, "the value must be 0 for alive or 1 for dead")
    known, start = _conditions(frame[ill], len(conditions), refuse), np.zeros(len(t))
    if entry is not None:
        start = _numbers(frame[entry])
        refuse(~((start >= 0) & (start <= t)), entry, "entry must lie between 0 and the time of the record")
    refuse((t == start) & ((died == 1) | (known > 0)), time, "illness or death must come after entry")
    found = t
    if onset is not None:
        found = _numbers(frame[onset])
        outside = (known > 0) & ((found < 0) | (found > t))
        refuse(outside, onset, "the onset must lie between 0 and the time of the record")
        found = np.where((known == 0) & (found <= start), np.nan, found)  # files write 0 for "no onset"
    is_dated = exact & (known > 0) & np.isfinite(found)
    found = np.clip(np.fmin(found, t), start, None)
    first_ill = np.where(known > 0, found, np.nan)
    last_well = np.where((known == 0) | is_dated, found, start)
    last_well[first_ill == start] = np.nan
    condition = np.nan_to_num(known).astype(int)
    histories = Histories(
        frame.index, tuple(conditions), start, last_well, first_ill, condition, t, died == 1
    )
    return _onset_before_death(_followed(histories, source))


def per_person(
    frame: pd.DataFrame, person: str, columns: Sequence[str], *, source: str = "The visits"
) -> pd.DataFrame:
    """Each person's value of columns that stay fixed over their visits, and may be blank on some."""
    _require_columns(frame, [person, *columns], source)
    who, people = pd.factorize(frame[person])
    firsts = {}
    for column in columns:
        values = frame[column].array
        codes = values.factorize()[0]  # a blank gets the code −1
        _checker(frame, None, source)((codes >= 0) & (who < 0), person, "the person is missing")
        given = np.flatnonzero(codes >= 0)
        found, at = np.unique(who[given], return_index=True)
        first = np.full(len(people), -1)
        first[found] = given[at]
        changes = np.zeros(len(frame), dtype=bool)
        changes[given] = codes[given] != codes[first[who[given]]]
        _checker(frame, person, source)(changes, column, "changes value, but covariates must be fixed")
        firsts[column] = values.take(first, allow_fill=True)
    return pd.DataFrame(firsts, people.rename(person))


_Refuse = Callable[[ArrayLike, str, str], None]


def _checker(frame: pd.DataFrame, person: str | None, source: str) -> _Refuse:
    def refuse(wrong: ArrayLike, column: str, problem: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            who = "" if person is None else f"person '{frame[person].iloc[row]}' "
            raise InputError(f"{source}, row {frame.index[row]}, column '{column}': {who}{problem}.")

    return refuse


def _require_columns(frame: pd.DataFrame, columns: Sequence[str | None], source: str) -> None:
    for column in columns:
        require(column is None or column in frame, f"{source}: there is no column '{column}'.")
    require(len(frame), f"{source}: there are no rows.")


def _in_order(who: np.ndarray, t: np.ndarray) -> bool:
    """Whether the rows go person by person, each with rising times."""
    same_person = who[1:] == who[:-1]
    return bool(np.where(same_person, t[1:] > t[:-1], who[1:] > who[:-1]).all())


def _numbers(column: pd.Series) -> np.ndarray:
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)


def _conditions(column: pd.Series, count: int, refuse: _Refuse) -> np.ndarray:
    values = _numbers(column)
    ill = "1 for ill" if count == 1 else f"a condition's number up to {count}"
    wrong = column.notna().to_numpy() & ~np.isin(values, np.arange(count + 1))
    refuse(wrong, str(column.name), f"needs 0 for well, {ill}, or a blank for unknown")
    return values


def _meanings(states: Sequence[object], unknown: Sequence[object]) -> tuple[dict[str, int], tuple[str, ...]]:
    """The state that each code stands for, and the names of the conditions."""
    require(len(states) >= 3, "Parameter 'states' needs different codes for well, ill and dead.")
    listed = [value if isinstance(value, list) else str(value).split("|") for value in states]
    codes = [list(map(_code, spellings)) for spellings in (*listed, unknown)]
    meaning: dict[str, int] = {}
    for number, spellings in zip([*range(len(states) - 1), _DEAD, _ALIVE], codes, strict=True):
        for code in spellings:
            require(code not in meaning, f"Parameters 'states' and 'unknown' give the code {code} twice.")
            meaning[code] = number
    names = [" or ".join(map(_condition_name, spellings)) for spellings in codes[1:-2]]
    return meaning, ("ill",) if len(names) == 1 else tuple(names)


def _decoded(column: pd.Series, meaning: dict[str, int]) -> np.ndarray:
    position, found = pd.factorize(column)  # a blank gets the position −1
    return np.array([*(meaning.get(_code(value), _NO_STATE) for value in found), _ALIVE])[position]


def _code(value: object) -> str:
    """A state's code as text, so that 2, 2.0 and "2" are one state."""
    try:
        return f"{float(str(value)):.15g}"
    except ValueError:
        return str(value).strip()


def _condition_name(code: str) -> str:
    return f"state {code}" if code.isdigit() or code in ("well", "dead") else code


def _followed(histories: Histories, source: str) -> Histories:
    followed = histories.end > histories.entry
    require(followed.any(), f"{source}: nobody is followed for any length of time.")
    return histories.take(followed)


def _onset_before_death(seen: Histories) -> Histories:
    """Part an exact onset from a death at the same time, since an illness must last some time to kill."""
    tied = seen.exact & seen.dead & (seen.first_ill == seen.end)
    if not tied.any():
        return seen
    lengths = np.unique(np.r_[0, seen.end - seen.entry, (seen.first_ill - seen.entry)[seen.exact]])
    steps = np.diff(lengths)
    step = steps[steps > 1e-9 * lengths[-1]].min()  # anything finer is rounding error
    earlier = np.where(tied, step / 2, 0)
    return replace(seen, last_well=seen.last_well - earlier, first_ill=seen.first_ill - earlier)
