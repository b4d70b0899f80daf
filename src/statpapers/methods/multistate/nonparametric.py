"""The curves of a Markov illness-death model with no assumption on the shape of its intensities."""

import numpy as np

from statpapers.errors import require
from statpapers.methods.multistate import aalen_johansen
from statpapers.methods.multistate.curves import Curves, _stack, _unstack
from statpapers.methods.multistate.histories import Histories

_SURE = 1 - 1e-6  # the largest chance of a step, so that the chance of staying can be divided by


def estimate(seen: Histories, *, steps: int = 40) -> Curves:
    """Maximum likelihood in discrete time, by the EM algorithm, for someone well at the first entry.

    Follow-up is cut into equal steps, each with its own chance of every transition. A visit counts at
    the nearest step's end, and a death or an exact onset at the end of its own step. Within a step, onset
    precedes death. The E-step shares each person among the onsets that fit their history, and the M-step
    divides the expected events by the expected numbers at risk.
    Without illness this is the Kaplan-Meier estimate.

    Complete histories need no steps, and get the Aalen-Johansen estimate at the same times. Unknown states
    on entry get their own shares in each step. These can be told from early onsets only if someone else
    was examined by then; otherwise the curves are NaN.

    >>> import pandas as pd
    >>> from statpapers.methods.multistate import histories
    >>> records = pd.DataFrame({"time": [1, 1, 2, 2], "dead": [1, 0, 1, 0], "ill": 0})
    >>> estimate(histories.from_current_status(records), steps=2).survival.round(3)
    array([1.   , 0.75 , 0.375])
    """
    require(len(seen), "There is nobody to estimate the curves from.")
    require(1 <= steps <= 50, f"steps must be between 1 and 50, not {steps}.")
    times = np.linspace(seen.entry.min(), seen.end.max(), steps + 1)
    if seen.complete:
        return aalen_johansen.bands(seen, times).estimate
    patterns, people = np.unique(_on_grid(seen, times), axis=0, return_counts=True)
    entry, last_well, first_ill, condition, end, dead, prevalent, doubtful, blank = patterns.T
    count, step = len(seen.conditions), np.arange(steps + 1)
    found_well = (blank == 0) & (prevalent == 0)
    if doubtful.any() and not (entry[found_well] <= entry[doubtful == 1].min()).any():
        return _unstack(times, np.full((3 * count + 2, steps + 1), np.nan))
    may_start = ((step > last_well[:, None]) & (step <= first_ill[:, None]) & (prevalent[:, None] == 0)) * 1.0
    may_have = (condition == 0) | (condition == np.arange(1, count + 1)[:, None])
    ill_on_entry = (may_have & (prevalent == 1)) * people
    was_well, was_ill = people * (1 - prevalent), ill_on_entry

    def tally(at: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(at, row, steps + 1) for row in np.atleast_2d(weights)])

    def at_risk(arrivals: np.ndarray, departures: np.ndarray) -> np.ndarray:
        net = arrivals - departures
        return np.cumsum(net, axis=1) - net

    well_entries, ill_entries = tally(entry, was_well), tally(entry, was_ill)
    # The chances in each step: of each onset, of death if still well, and of death with each condition.
    chances = np.full((2 * count + 1, steps + 1), 0.5 / steps / count) * (step > 0)
    entry_odds = np.ones((count, steps + 1))  # of each condition against being well, if not examined
    for _ in range(2000):
        onset, death, death_ill = chances[:count], chances[count], chances[count + 1 :]
        well = np.cumprod((1 - onset.sum(axis=0)) * (1 - death))
        alive = np.cumprod(1 - death_ill, axis=1)
        falling = np.roll(well, 1) * onset / np.roll(alive, 1, axis=1)
        finishing = may_have * alive[:, end] * np.where(dead, (death_ill / (1 - death_ill))[:, end], 1)
        ill_part = finishing * (falling @ may_start.T)
        well_part = (condition == 0) * well[end] * np.where(dead, (death / (1 - death))[end], 1)
        from_well = np.maximum(well_part + ill_part.sum(axis=0), 1e-300)
        if doubtful.any():  # share them among the states that they may have had on entry
            odds = doubtful * entry_odds[:, entry] * finishing / alive[:, entry] * well[entry] / from_well
            was_well = people * (1 - prevalent) / (1 + odds.sum(axis=0))
            was_ill = ill_on_entry + was_well * odds
            well_entries, ill_entries = tally(entry, was_well), tally(entry, was_ill)
            entry_odds = tally(entry, blank * was_ill) / np.maximum(tally(entry, blank * was_well), 1e-9)
        weight = was_well / from_well

        onsets = falling * ((finishing * weight) @ may_start)
        ends_well, ends_ill = well_part * weight, ill_part * weight + was_ill
        all_onsets = onsets.sum(axis=0)
        were_well = at_risk(well_entries, all_onsets + tally(end, ends_well))
        were_ill = at_risk(ill_entries + onsets, tally(end, ends_ill)) + onsets
        events = np.vstack([onsets, tally(end, ends_well * dead), tally(end, ends_ill * dead)])
        exposed = np.vstack([np.repeat(were_well, count, axis=0), were_well - all_onsets, were_ill])
        previous, chances = chances, _SURE * events / np.maximum(exposed, np.maximum(events, 1e-9))
        chances[:count] /= np.maximum(chances[:count].sum(axis=0) / _SURE, 1)
        if np.abs((chances - previous) * exposed).max() < 1e-6 * len(seen):
            break
    return _curves(times, chances[:count], chances[count], chances[count + 1 :])


def _on_grid(seen: Histories, times: np.ndarray) -> np.ndarray:
    def position(t: np.ndarray) -> np.ndarray:
        return np.round((t - times[0]) / (times[1] - times[0]), 9)

    prevalent = np.isnan(seen.last_well)
    event = seen.dead | (seen.condition > 0)
    end = np.maximum(np.where(seen.dead, np.ceil(position(seen.end)), np.rint(position(seen.end))), event)
    first_ill = np.where(seen.first_ill < seen.end, np.clip(np.rint(position(seen.first_ill)), 1, end), end)
    first_ill = np.where(seen.exact, np.maximum(np.ceil(position(seen.first_ill)), 1), first_ill)
    end = np.maximum(end, first_ill)
    stayed_well = (seen.last_well == seen.end) & ~seen.exact
    last_well = np.fmin(np.rint(position(seen.last_well)), first_ill - event)
    last_well = np.where(seen.exact, first_ill - 1, last_well)
    entry = np.minimum(np.rint(position(seen.entry)), np.where(prevalent, end - 1, last_well))
    columns = [entry, np.where(stayed_well, end, last_well), first_ill, seen.condition, end, seen.dead]
    return np.column_stack([*columns, prevalent, seen.doubtful, seen.blank_entry]).astype(int)


def _curves(times: np.ndarray, onset: np.ndarray, death: np.ndarray, death_ill: np.ndarray) -> Curves:
    well = np.cumprod((1 - onset.sum(axis=0)) * (1 - death))
    new_cases, ill = np.roll(well, 1) * onset, np.zeros_like(onset)
    for step in range(1, len(times)):
        ill[:, step] = (ill[:, step - 1] + new_cases[:, step]) * (1 - death_ill[:, step])
    return _unstack(times, _stack(np.vstack([well, ill]), new_cases.cumsum(axis=1)))
