"""Cohorts with a known truth, and what a study would see of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.multistate._paths import _linear
from statpapers.methods.multistate.models import Process


@dataclass(frozen=True)
class Lives(Readable):
    """Each person's true course. Whoever dies well has `condition` 0 and an infinite `onset`."""

    people: pd.Index
    onset: np.ndarray
    condition: np.ndarray
    death: np.ndarray

    def current_status(self, times: ArrayLike) -> pd.DataFrame:
        """The columns time, dead and ill, at each person's one visit or earlier death."""
        time = np.minimum(times, self.death)
        ill = self.condition * (self.onset <= time)
        return pd.DataFrame({"time": time, "dead": (self.death <= time).astype(int), "ill": ill}, self.people)

    def visits(self, schedule: ArrayLike) -> pd.DataFrame:
        """The columns id, time and state, for increasing times that are shared or have a row per person.

        The states are 1 for well, 2 onwards for the conditions, and 0 for dead. A death is recorded at
        its time if it falls within the schedule. Whoever dies before their first visit is never seen.
        """
        planned = np.atleast_2d(np.asarray(schedule, dtype=float))
        valid = planned.ndim == 2 and len(planned) in (1, len(self.people)) and (np.diff(planned) > 0).all()
        require(valid, "The schedule needs increasing times, in one row or a row for each person.")
        alive = planned < self.death[:, None]
        who, visit = np.nonzero(np.column_stack([alive[:, 0], alive[:, :-1]]))
        time = np.minimum(planned, self.death[:, None])[who, visit]
        state = np.where(alive[who, visit], 1 + self.condition[who] * (self.onset[who] <= time), 0)
        return pd.DataFrame({"id": self.people[who], "time": time, "state": state})

    def _summary(self) -> tuple[str, pd.DataFrame]:
        onset = np.where(self.condition > 0, self.onset, np.nan)
        columns = {"onset": onset, "condition": self.condition, "death": self.death}
        return f"{len(self.people):,} simulated lives", pd.DataFrame(columns, self.people.rename("person"))


def draw(process: Process, people: int | pd.DataFrame, *, rng: np.random.Generator) -> Lives:
    """Lives that start well at time 0, for a number of people or for each row of covariates.

    Each way out of a state gets its own time, by inverting its accumulated intensity. The first wins.

    >>> from statpapers.methods.multistate import models
    >>> process = models.known(models.Model(), [[0.3], [0.1], [0.2]])
    >>> round(float(draw(process, 10_000, rng=np.random.default_rng(0)).condition.mean()), 2)  # 0.3 / 0.4
    0.75
    """
    frame = people if isinstance(people, pd.DataFrame) else pd.DataFrame(index=range(people))
    x, count, zero = process._design(frame, frame.index), len(process.conditions), np.zeros(len(frame))

    def first_event(number: int, start: np.ndarray) -> np.ndarray:
        transition = process._transitions[number]
        hazard, logs = transition.hazard, process.logs[transition.baseline]
        needed = rng.exponential(size=len(frame)) / np.exp(_linear(process.logs, transition, x))
        with np.errstate(over="ignore"):
            return hazard._time_of(logs, hazard._accumulated(logs, zero, start)[0] + needed)

    exits = np.array([first_event(number, zero) for number in (count, *range(count))])
    condition, leaves = exits.argmin(axis=0), exits.min(axis=0)
    death = leaves.copy()
    for number in range(1, count + 1):
        restarts = process.model.semi_markov
        dies = leaves + first_event(count + number, zero) if restarts else first_event(count + number, leaves)
        death = np.where(condition == number, np.maximum(dies, leaves), death)
    return Lives(frame.index, np.where(condition > 0, leaves, np.inf), condition, death)
