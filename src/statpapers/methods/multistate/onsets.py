"""Whether a table dates its onsets exactly, or only has the visits that found them.

A visit is made before its result is known. So where illness is found at visits, the well have visits too,
and one that finds illness comes no sooner than one that does not. An exact onset cuts the wait short.
Check-ups of the well do not settle it, since a table may list them beside exact onsets. So a table counts as
one of visits only if its onsets come when a visit is due, beyond chance.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statpapers.methods.multistate.histories import Histories

_NEIGHBOURS = 20  # the waits of the well with which an onset's wait is compared
_MANY, _HARDLY_ANY = 0.25, 0.02  # as shares of people
_BY_CHANCE = 1e-4  # the largest p-value at which exact onsets are ruled out
_STEEPEST = 5  # the onset rate at the end of a wait may be this many times its mean over the wait
_MOST_ONSETS = 200  # that are compared with everyone at risk


def judge(
    seen: Histories, person: ArrayLike, time: ArrayLike
) -> tuple[Literal["visits", "exact"] | None, str]:
    """How the onsets were recorded, or None if the table does not show it, and the evidence in words.

    `person` and `time` list the rows that found a living person well or ill. `seen` may take the onsets
    either way, since it is read only for each person's entry, first illness and end.

    >>> from statpapers.methods.multistate import histories
    >>> states = [1, 1, 2] * 4 + [1, 1, 1]
    >>> visits = pd.DataFrame({"id": np.repeat(range(5), 3), "time": [0, 2, 4] * 5, "state": states})
    >>> judge(histories.from_visits(visits), visits["id"], visits["time"])
    ('visits', 'the well are examined again, and illness is recorded when a visit is due')
    """
    waits = _waits(seen, person, time)
    well, ill = waits[~waits["ill"]], waits[waits["ill"]]
    if ill.empty:
        return None, "no living person is seen to fall ill"

    examined_again = waits["person"].duplicated().groupby(waits["person"]).any().mean()
    sooner = _comes_sooner(ill, well)
    if examined_again >= _MANY and sooner:
        return None, "the well have repeated visits, but illness is recorded sooner than the next one is due"
    if examined_again >= _MANY and (_comes_when_due(ill, well) or _follows_long_waits(waits, seen)):
        return "visits", "the well are examined again, and illness is recorded when a visit is due"
    if examined_again >= _MANY:
        return None, "the well have repeated visits, but illness may also be recorded between them"
    if not sooner and _comes_when_due(ill, well) and _at_one_time(ill["length"], well["length"]):
        return "visits", "the well and the ill are examined at about the same time after entry"
    if examined_again > _HARDLY_ANY:
        return None, "only a few people are examined again while they are well"

    deaths = (seen.end - seen.entry)[seen.dead]
    if _share_tied(ill["length"]) > max(0.1, 5 * _share_tied(deaths)) and len(deaths) >= 10:
        return None, "the well have no repeated visits, but illness is recorded at a few fixed times"
    if sooner:
        return (
            "exact",
            "the well have no repeated visits, and illness is dated far sooner than their last rows",
        )
    if _only_the_ill_go_on(ill, well):
        return "exact", "only the ill have a row between their entry and their end"
    return None, "nobody is examined again while well, so each row could be an onset or a single visit"


def _waits(seen: Histories, person: ArrayLike, time: ArrayLike) -> pd.DataFrame:
    """Each wait of someone who is well for their next row: its start since entry, its length and result."""
    rows = pd.DataFrame(
        {"person": seen.people.get_indexer(pd.Index(np.asarray(person))), "time": np.asarray(time)}
    )
    rows = rows[rows["person"] >= 0].drop_duplicates().sort_values(["person", "time"])
    who, t = rows["person"].to_numpy(), rows["time"].to_numpy()
    entry, first_ill, end = seen.entry[who], seen.first_ill[who], seen.end[who]
    since = np.fmax(rows.groupby("person")["time"].shift().to_numpy(), entry)
    at_death = seen.dead[who] & (t == end)
    columns = {"start": since - entry, "length": t - since, "ill": t == first_ill, "goes on": t < end}
    return pd.DataFrame({"person": who, **columns})[(t > entry) & ~(t > first_ill) & ~at_death]


def _comes_sooner(ill: pd.DataFrame, well: pd.DataFrame) -> bool:
    """Whether waits that end in illness are far shorter than those of the well that start at like times.

    The score is the share of pairs in which they are shorter, less the share in which they are longer. It
    must be large, and three standard errors of a rank-sum test above zero.
    """
    if well.empty:
        return False
    ratios = np.log(_like_waits(ill, well))
    score = np.mean(np.sign(ratios) * (np.abs(ratios) > 0.05))  # a few days early is on time
    return bool(score > max(0.4, 3 * np.sqrt((1 / len(ill) + 1 / len(well)) / 3)))


def _comes_when_due(ill: pd.DataFrame, well: pd.DataFrame) -> bool:
    """Whether the onsets crowd at the very end of the usual wait, as under a schedule of visits.

    Exact onsets spread over the time at risk, so the share of it that is left after each is about uniform.
    Fisher's method combines these shares, after allowing for a rising rate and for rounded times.
    """
    if well.empty:
        return False
    lengths = _like_waits(ill, well)
    left = np.maximum(lengths - 1, 0).sum(axis=1) / lengths.sum(axis=1)
    overdue = 1 - lengths.max(axis=1)  # a wait that outlasts all the others follows no schedule
    chances = np.clip(_STEEPEST * np.maximum(left, overdue), 0.01, 1)
    return bool(stats.gamma.sf(-np.log(chances).sum(), len(ill)) < _BY_CHANCE)


def _follows_long_waits(waits: pd.DataFrame, seen: Histories) -> bool:
    """Whether those who are found ill had waited longer than the others at risk, as with irregular visits.

    An exact onset is as likely just after a check-up as long after one, whatever the shape of the rate.
    Each onset's score is the share of those at risk who had waited less, minus the share who had waited more.
    """
    start, stop = waits["start"].to_numpy(), (waits["start"] + waits["length"]).to_numpy()
    last_row = np.zeros(len(seen))
    np.maximum.at(last_row, waits["person"], stop)
    dies = seen.dead & (seen.condition == 0)  # these are at risk from their last row until their death
    start, stop = np.r_[start, last_row[dies]], np.r_[stop, (seen.end - seen.entry)[dies]]
    onsets = waits.loc[waits["ill"], ["start", "length"]].sort_values(["start", "length"]).to_numpy()
    scores = []
    for since, length in onsets[:: -(-len(onsets) // _MOST_ONSETS)]:
        later = start[(start < since + length) & (since + length <= stop)] - since
        scores.append(np.sum(np.sign(later) * (np.abs(later) > 0.05 * length)) / max(len(later), 1))
    return bool(stats.norm.sf(np.sum(scores) / np.sqrt(len(scores) / 3)) < _BY_CHANCE)


def _like_waits(ill: pd.DataFrame, well: pd.DataFrame) -> np.ndarray:
    """For each wait that ends in illness, waits of the well that start at like times, as multiples of it."""
    # Among equal starts, spread both kinds evenly in an order that does not depend on the file's.
    rng = np.random.default_rng(0)
    well = well.sort_values(["start", "length"])
    well = well.iloc[rng.permutation(len(well))].sort_values("start", kind="stable")
    ill = ill.sort_values(["start", "length"])
    low, high = (np.searchsorted(well["start"], ill["start"], side) for side in ("left", "right"))
    size = min(_NEIGHBOURS, len(well))
    first = rng.integers(low, np.maximum(high - size, low) + 1) - np.maximum(size - (high - low), 0) // 2
    neighbours = np.clip(first, 0, len(well) - size)[:, None] + np.arange(size)
    return well["length"].to_numpy()[neighbours] / ill["length"].to_numpy()[:, None]


def _only_the_ill_go_on(ill: pd.DataFrame, well: pd.DataFrame) -> bool:
    """Whether most of the ill have a later row and none of the well has, beyond chance (Fisher's test)."""
    if well["goes on"].any() or ill["goes on"].mean() < 0.5:
        return False
    later = ill["goes on"].sum()
    return bool(stats.hypergeom.pmf(later, len(ill) + len(well), len(ill), later) < 0.001)


def _at_one_time(ill: pd.Series, well: pd.Series) -> bool:
    """Whether the middle nine tenths of both kinds of wait lie within a fifth of each other."""
    ends = np.r_[ill.quantile([0.05, 0.95]), well.quantile([0.05, 0.95])]
    return bool(ends.min() >= 0.8 * ends.max())


def _share_tied(times: ArrayLike) -> float:
    """The share of pairs that are equal."""
    counts = np.unique(np.asarray(times, dtype=np.float32), return_counts=True)[1]
    return float(counts @ (counts - 1) / max(counts.sum() * (counts.sum() - 1), 1))
