"""A table of observations as pairs: the response with each covariate, in each group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.errors import require, unknown
from statpapers.methods.copula import fgm
from statpapers.methods.copula.goodness_of_fit import Statistic
from statpapers.methods.copula.ranks import Convention, pseudo_observations, tie_factor, tied
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Label, Number

FEWEST_ROWS, MOST_GROUPS = 8, 8
# Inferred from the paper's tables, and never measured. It enters results only with `inferred_well`.
MISSING_WELL = {"As": 125.1, "Cl": 16.6, "Eh": -120, "pH": 6.96}
_MOST_SIMULATED = 25_000_000  # pairs in one simulation study
_WORDS = {"As": "arsenic", "Cl": "chloride", "Eh": "redox potential"}
_AXES = {"As": "Arsenic (ppb)", "Cl": "Chloride (ppm)", "Eh": "Redox potential (mV)"}


@dataclass(frozen=True)
class Pair:
    """A covariate `x` and the response `y` in one group, their scaled ranks `u` and `v`, and the products.

    `ties` says whether these are mean ranks of which some are tied.
    """

    group: str
    covariate: str
    x: np.ndarray
    y: np.ndarray
    u: np.ndarray
    v: np.ndarray
    a: np.ndarray
    ties: bool

    @property
    def label(self) -> str:
        return f"{self.group}, {self.covariate}"

    @property
    def distance(self) -> Statistic:
        """The statistic for its test of fit."""
        return "tied distance" if self.ties else "distance"


@dataclass(frozen=True)
class Observations:
    """`capped` has the same pairs with at most `max_rows` rows, and `focus` is the one to predict with."""

    groups: dict[str, pd.DataFrame]
    response: str
    covariates: list[str]
    convention: Convention
    pairs: dict[str, Pair]
    capped: dict[str, Pair]
    focus: Pair
    are_the_wells: bool

    @property
    def variables(self) -> list[str]:
        return [self.response, *self.covariates]

    def word(self, column: str) -> str:
        """A variable's name in a sentence."""
        return _WORDS.get(column, column) if self.are_the_wells else column

    def axis(self, column: str) -> str:
        """A variable's name on an axis."""
        return _AXES.get(column, column) if self.are_the_wells else column

    def name(self, label: str) -> str:
        """A pair's name in a sentence."""
        pair = self.pairs[label]
        return self.word(pair.covariate) + (f" ({pair.group})" if len(self.groups) > 1 else "")

    @property
    def labels(self) -> dict[str, str]:
        """Words for the codes in a table."""
        words = {
            f"{group}, {self.response}": f"{self.word(self.response)} ({group})" for group in self.groups
        }
        words |= {f"Tied in {column}": f"Tied in {self.word(column)}" for column in self.variables}
        words |= {column: self.word(column) for column in self.variables}
        return words | {label: self.name(label) for label in self.pairs}


def observations(study: Study) -> Observations:
    given = study.parameters
    _require_usable_parameters(study)
    file = columns.read(
        study,
        given.data or "mekong",
        response=Number("Response"),
        covariates=Number("Covariates", optional=True),
        group=Label("Groups", optional=True),
    )
    covariates = file["covariates"]
    if not covariates:
        study.require_columns(file.table, "covariates")
    are_the_wells = given.data in (None, "mekong")
    if given.inferred_well:
        require(are_the_wells, "Parameter 'inferred_well' is for the paper's wells, and not for your file.")
        study.note("One southern well was inferred from the paper's tables, and never measured.")
        file.rows.loc[file.rows.index.max() + 1] = pd.Series(MISSING_WELL | {"region": "south"})
    groups = _groups(study, file)
    convention: Convention = (
        "ecdf" if given.ranks == "paper" or (given.ranks == "auto" and are_the_wells) else "midrank"
    )

    pairs = paired(groups, given.response, covariates, convention)
    capped = paired(_capped(study, groups), given.response, covariates, convention)
    focus = _focus(study, file, groups, pairs)
    found = Observations(groups, given.response, covariates, convention, pairs, capped, focus, are_the_wells)
    if convention == "ecdf":
        _require_few_ties(found)
    _require_enough_bootstrap_samples(study, max(map(len, groups.values())))

    file.assume("tied values share their mean rank", "ranks")
    if len(pairs) > 1:
        file.assume(f"predictions use {found.name(focus.label)}", "predict_from", "predict_in")
    file.report()
    return found


def bootstrap_samples(rows: int, replicates: int) -> int:
    """Above 500 rows there are fewer, so that the time stays the same."""
    return min(replicates, max(199, 500 * replicates // rows))


def paired(
    groups: Mapping[str, pd.DataFrame], response: str, covariates: Sequence[str], convention: Convention
) -> dict[str, Pair]:
    pairs = []
    for group, rows in groups.items():
        for covariate in covariates:
            x, y = rows[covariate].to_numpy(), rows[response].to_numpy()
            u, v = pseudo_observations(x, convention), pseudo_observations(y, convention)
            ties = convention == "midrank" and tied(x) + tied(y) > 0
            pairs.append(Pair(group, covariate, x, y, u, v, fgm.products(u, v), ties))
    return {pair.label: pair for pair in pairs}


def warn_of_ties(study: Study, found: Observations) -> None:
    """Say where ties are heavy."""
    for group, rows in found.groups.items():
        for column in found.variables:
            if tie_factor(rows[column]) < 0.95:
                within = f" in group '{group}'" if len(found.groups) > 1 else ""
                study.warn(
                    f"{tied(rows[column]):,} of {len(rows):,} values of {column}{within} are tied, as "
                    "happens below a detection limit. The estimates and tests allow for that, but λ is "
                    "estimated less precisely, and the test of fit has less power."
                )


def _require_usable_parameters(study: Study) -> None:
    given = study.parameters
    require(given.covariates, "Parameter 'covariates' must name at least one column.")
    require(
        given.delta < min(given.beta_prior),
        "Parameter 'delta' must be below both values of 'beta_prior', or the loss has no finite mean.",
    )
    require(
        given.replicates * given.sample_size <= _MOST_SIMULATED,
        f"The simulations would not fit in memory. With 'sample_size' {given.sample_size}, parameter "
        f"'replicates' can be at most {_MOST_SIMULATED // given.sample_size:,}.",
    )


def _require_enough_bootstrap_samples(study: Study, rows: int) -> None:
    given = study.parameters
    drawn = {"replicates": bootstrap_samples(rows, given.replicates), "fit_replicates": given.fit_replicates}
    for name, samples in drawn.items():
        require(
            given.alpha >= 1 / (samples + 1),
            f"A test with {samples:,} bootstrap samples can never reject at level {given.alpha:g}. "
            f"Raise parameter '{name}' or 'alpha'.",
        )


def _require_few_ties(found: Observations) -> None:
    """The paper's ranks bias λ if either variable has many ties."""
    for label, pair in found.pairs.items():
        require(
            min(tie_factor(pair.x), tie_factor(pair.y)) >= 0.99 and _lift(pair) < 0.25,
            f"{found.word(found.response)} and {found.name(label)} have so many ties that the paper's "
            "ranks would bias λ and its tests. Set parameter 'ranks' to usual.",
        )


def _lift(pair: Pair) -> float:
    """Highest ranks lift both u and v, and so the mean of a. This is that bias, in standard errors."""
    return 3 * np.sqrt(len(pair.a)) * (2 * pair.u.mean() - 1) * (2 * pair.v.mean() - 1)


def _groups(study: Study, file: columns.File) -> dict[str, pd.DataFrame]:
    group = file["group"]
    everyone = {str(name): rows for name, rows in file.rows.groupby(group)} if group else {"all": file.rows}
    groups = {name: rows for name, rows in everyone.items() if len(rows) >= FEWEST_ROWS}
    require(len(file.rows) >= FEWEST_ROWS, f"{file.name} needs at least {FEWEST_ROWS} complete rows.")
    require(
        1 <= len(groups) <= MOST_GROUPS,
        f"{file.name}: column '{group}' has {len(groups)} groups of {FEWEST_ROWS} rows or more, and 1 to "
        f"{MOST_GROUPS} are needed. Set parameter 'group' to another column, or to none.",
    )
    if small := [f"'{name}'" for name in everyone if name not in groups]:
        study.note(f"Groups with fewer than {FEWEST_ROWS} rows are left out: {listed(small)}.")
    for name, rows in groups.items():
        within = f" in group '{name}'" if group else ""
        for column in [file["response"], *file["covariates"]]:
            require(rows[column].nunique() > 1, f"{file.name}: column '{column}' has only one value{within}.")
    return groups


def _capped(study: Study, groups: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    most = study.parameters.max_rows
    if any(len(rows) > most for rows in groups.values()):
        study.note(
            f"Scatter plots, tests of fit and leave-one-out errors use at most {most} random rows of a group "
            "(parameter 'max_rows'). All else uses every row."
        )
    return {
        name: rows.sample(min(len(rows), most), random_state=study.rng("rows")).sort_index()
        for name, rows in groups.items()
    }


def _focus(study: Study, file: columns.File, groups: dict[str, pd.DataFrame], pairs: dict[str, Pair]) -> Pair:
    given, covariates = study.parameters, file["covariates"]
    largest = max(groups, key=lambda name: len(groups[name]))
    group, covariate = given.predict_in or largest, given.predict_from or covariates[0]
    if file["group"]:
        (group,) = file.table.spelt(file["group"], [group])
    if group not in groups:
        raise unknown("group for parameter 'predict_in' named", group, groups)
    if covariate not in covariates:
        raise unknown("covariate for parameter 'predict_from' named", covariate, covariates)
    return pairs[f"{group}, {covariate}"]
