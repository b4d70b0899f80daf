"""A reader's file as histories, with their covariates, groups and the times of their curves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.table import Table, loosely
from statpapers.errors import require
from statpapers.methods.multistate import fitting, histories
from statpapers.methods.multistate.fitting import Fit
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Model
from statpapers.notebook import Study, listed
from statpapers.notebook.columns import Label
from statpapers.papers.sjlife_multistate import layouts
from statpapers.papers.sjlife_multistate.layouts import Rows

MODELS = {
    "exponential": "Exponential",
    "piecewise": "Piecewise, Markov",
    "piecewise_semi": "Piecewise, semi-Markov",
    "weibull": "Weibull, Markov",
    "weibull_semi": "Weibull, semi-Markov",
}
MOST_LABELS = 8
_NUMERAL = r"[-+−]?[\d., ]+([eE][-+]?\d+)?"


@dataclass(frozen=True)
class FollowUp:
    """`members` marks each group's people. `times` run from the first entry, and include the `horizon`.

    `examinations` has a row for each visit after entry that found a living person well or ill, with its
    person, group and period. `spans` names the periods. If there are none that the discrete model can use,
    `no_periods` says why. `exact` says whether the file dates its onsets.
    """

    seen: Histories
    covariates: pd.DataFrame
    members: dict[str, np.ndarray]
    examinations: pd.DataFrame
    spans: dict[int, str]
    times: np.ndarray
    horizon: float
    axis: str
    unit: str
    exact: bool
    no_periods: str

    @property
    def is_closed(self) -> bool:
        """Whether all enter together and nobody dies, so that prevalence rises by the onsets alone."""
        return not self.seen.dead.any() and not np.ptp(self.seen.entry)

    @property
    def last_examined(self) -> float:
        """The last time at which anyone's state of health is learnt."""
        return float(np.nanmax([self.seen.entry, self.seen.last_well, self.seen.first_ill]))

    @property
    def extrapolates(self) -> bool:
        """Whether the horizon lies well beyond the last examination."""
        return self.horizon - self.last_examined > (self.horizon - self.times[0]) / 10


def follow_up(study: Study) -> FollowUp:
    """The reader's file, or else the heart-transplant patients."""
    given = study.parameters
    require(
        not (study.own_data and study.changed("death_ratio")),
        "Parameter 'death_ratio' belongs to a made-up example. On your file, death rates are estimated.",
    )
    table = study.read(given.data or "cav")
    covariates = [name for name in given.covariates if study.given("covariates") or table.has(name)]
    covariates = covariates if given.covariates_on else []
    besides_group = [name for name in covariates if loosely(name) != loosely(given.group or "")]
    rows = layouts.read(
        study,
        table,
        covariates=Label("Covariates", blank="keep", found=besides_group),
        group=Label("Groups", optional=covariates == besides_group, blank="keep"),
    )
    people = rows.visits["person"].nunique()
    if people > len(rows.seen):
        study.note(
            f"{table.name}: {people - len(rows.seen):,} of {people:,} people are seen at one time only, so "
            "they have no follow-up and are left out."
        )
    seen, traits, groups = _traits(study, rows, covariates)
    _require_entry_shares(seen, table.name)
    rows.file.report()

    times, horizon = _times(seen, given.horizon)
    examinations, spans = _examinations(seen, rows.visits, groups, given.periods)
    if no_periods := _why_no_periods(rows.exact, examinations):
        examinations, spans = pd.DataFrame(), {}
    members = {label: (groups == label).to_numpy() for label in sorted(set(groups))}
    axis, unit = (given.time, f"units of '{given.time}'") if study.own_data else ("Years", "years")
    x = _as_numbers(traits) if given.covariates_on else traits[[]]
    return FollowUp(seen, x, members, examinations, spans, times, horizon, axis, unit, rows.exact, no_periods)


def require_maximum(fit: Fit, name: str) -> None:
    require(
        fit.converged,
        f"The likelihood of the model called {name} has no clear maximum on these data. Set parameter "
        "'model' to a simpler one, or give fewer 'covariates'.",
    )


def _require_entry_shares(seen: Histories, source: str) -> None:
    """Stop if illness on entry cannot be told from illness soon after it, even with constant rates."""
    if seen.doubtful.any():
        constant = fitting.fit(Model(), seen)
        onsets_are_known = set(constant.status[: len(seen.conditions)]) <= {"estimated", "zero"}
        require(
            onsets_are_known and (constant.status[0] != "zero" or np.isfinite(constant.entry_shares).all()),
            f"{source}: for {seen.doubtful.sum():,} of {len(seen):,} people nothing tells whether they were "
            "ill on entry, and the later rows cannot part that share from the onset rate. If all were well "
            "at time 0, set parameter 'well_at_origin'. Otherwise fill in the states on entry.",
        )


def _traits(study: Study, rows: Rows, covariates: list[str]) -> tuple[Histories, pd.DataFrame, pd.Series]:
    """The people who have every covariate, with those covariates and their groups, which count as one."""
    file, people, group = rows.file, rows.seen.people, rows.file["group"]
    traits = pd.DataFrame(
        {name: _per_person(rows, _covariate(file.table, name)) for name in covariates}, people
    )
    if covariates:
        file.assume(f"the rates depend on {listed(map(repr, covariates))}", "covariates")
    groups = pd.Series("everyone", people)
    if group:
        file.assume(f"column '{group}' defines the groups", "group")
        groups = _per_person(rows, file.rows[group])
        if loosely(group) not in map(loosely, covariates):
            traits[group] = groups

    complete = traits.notna().all(axis=1).to_numpy()
    require(complete.any(), f"{file.name}: nobody has a value for all of {listed(map(repr, traits))}.")
    if not complete.all():
        first = people[~complete][0]
        who = f"'{first}'" if "People" in file.roles else f"in row {first}"
        study.note(
            f"{file.name}: {(~complete).sum():,} of {len(people):,} people are left out for a missing "
            f"covariate, the first being {who}."
        )
    traits, groups = traits[complete], groups[complete]
    for name, labels in [*traits.select_dtypes(exclude="number").items(), (group, groups)]:
        require(
            labels.nunique() <= MOST_LABELS,
            f"{file.name}: column '{name}' has {labels.nunique():,} different labels, and at most "
            f"{MOST_LABELS} can be compared.",
        )
    if group == "female" and not study.own_data:
        groups = groups.map({"0": "men", "1": "women"})
    elif group:
        groups = f"{group} = " + groups
    return rows.seen.take(complete), traits, groups


def _covariate(table: Table, name: str) -> pd.Series:
    """A column as labels, or as numbers if most of its different values are, as with a top-coded age."""
    labels = table.select(labels=[name], missing="keep")[name]
    values = labels.dropna().drop_duplicates()
    with_units = len(values) > MOST_LABELS and values.str.contains(r"\d").all()
    if with_units or values.str.fullmatch(_NUMERAL).mean() > 0.5:
        return table.select([name], missing="keep")[name]
    return labels


def _per_person(rows: Rows, column: pd.Series) -> pd.Series:
    name = str(column.name)
    owner = f"person with {name}"
    frame = pd.DataFrame({owner: rows.visits["person"], name: column.loc[rows.visits.index]})
    return histories.per_person(frame, owner, [name], source=rows.file.name)[name][rows.seen.people]


def _as_numbers(traits: pd.DataFrame) -> pd.DataFrame:
    """Labels become columns of 0 and 1, against the first label.

    A number whose unit is far from its spread is divided by a power of ten, or its hazard ratio would
    show as 1 or as infinite.
    """
    for name, spread in traits.select_dtypes("number").std().items():
        if 0 < spread < 0.01 or spread > 1000:
            unit = 10 ** np.floor(np.log10(spread))
            traits = traits.assign(**{str(name): traits[name] / unit}).rename(
                columns={name: f"{name} / {unit:g}"}
            )
    return traits if traits.empty else pd.get_dummies(traits, prefix_sep=" = ", drop_first=True, dtype=float)


def _times(seen: Histories, horizon: float | None) -> tuple[np.ndarray, float]:
    """The times of the curves, and the one at which they are tabulated."""
    start, late = seen.entry.min(), float(np.quantile(seen.end, 0.95))
    if horizon is None:
        is_near = abs(_rounded(late) - late) < (late - start) / 2 and _rounded(late) <= seen.end.max()
        horizon = _rounded(late) if is_near else late
    require(horizon > start, f"Parameter 'horizon' must come after the first entry, at {start:g}.")
    return np.union1d(np.linspace(start, max(late, horizon), 61), [horizon]), horizon


def _examinations(
    seen: Histories, visits: pd.DataFrame, groups: pd.Series, periods: int
) -> tuple[pd.DataFrame, dict[int, str]]:
    """The visits that the discrete model uses, and the names of their periods.

    A state is not filled in from the visits around it: that would recover the ill more often than the well.
    """
    visits = visits[visits["examined"] & visits["person"].isin(seen.people)]
    person, time = seen.people.get_indexer(pd.Index(visits["person"])), visits["time"].to_numpy()
    usable = (time > seen.entry[person]) & ~(seen.dead[person] & (time == seen.end[person]))
    person, time, start = person[usable], time[usable], seen.entry.min()
    if not usable.any():
        return pd.DataFrame(), {}

    width = _rounded((np.quantile(time, 0.98) - start) / periods)
    period = np.clip(np.ceil(np.round((time - start) / width, 9)), 1, periods).astype(int)
    spans, previous = {}, 0
    for number in np.unique(period).tolist():
        since = f"{start + previous * width:g}"
        spans[number] = f"after {since}" if number == periods else f"{since} to {start + number * width:g}"
        previous = number
    columns = {"person": person, "group": groups.to_numpy()[person], "period": period}
    return pd.DataFrame({**columns, "ill": time >= seen.first_ill[person]}), spans


def _why_no_periods(exact: bool, examinations: pd.DataFrame) -> str:
    """Why the share ill at the visits is no prevalence, if it is none."""
    if exact:
        return "It is a method for visits, and these onsets are known exactly."
    if examinations.empty:
        return "Nobody is examined alive after entry."
    is_ill = examinations["ill"]
    in_order = examinations.sort_values("ill", kind="stable")
    comes_again = in_order["person"].duplicated(keep="last")
    if comes_again[is_ill].mean() < comes_again[~is_ill].mean() / 4:
        return "The ill are seldom examined again, so the share ill at the visits is not the prevalence."
    return ""


def _rounded(value: float) -> float:
    return float(f"{value:.1g}")
