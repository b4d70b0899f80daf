"""Where the rows come from: the simulated cohort, a DHS recode, or any table."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace

import pandas as pd

from statpapers.data import classification, dhs
from statpapers.data._sources import dhs_codes
from statpapers.data.table import Table, loosely
from statpapers.errors import require
from statpapers.notebook import Study, listed
from statpapers.papers.stunting_classifiers import simulations

ROLES = ("outcome", "height_for_age", "weight", "age", "cluster", "survey_weight")
LISTS = ("features", "exclude", "categorical")
_SIX_STATES = [8, 9, 10, 20, 22, 23]


@dataclass(frozen=True)
class Source:
    """`file` is the table as it was read, and `table` the same with a recode's codes put into words.

    `variables` has the file's columns behind each column that was so made.
    """

    file: Table
    table: Table
    survey: str | None = None
    variables: dict[str, list[str]] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    codebook: pd.DataFrame | None = None

    @property
    def is_recode(self) -> bool:
        return self.codebook is not None

    def name_of(self, name: str) -> str:
        """A column as `table` spells it. A recode's may be named by its variable, as v190 for Wealth."""
        if self.table.has(name):
            return self.table.column(name)
        made = (made for made, names in self.variables.items() if loosely(name) in map(loosely, names))
        return next(made, name)

    def parameters(self, study: Study) -> SimpleNamespace:
        """The parameters, with each column and the value of a case as `table` spells them."""
        given = study.parameters
        if given.positive and self.is_recode and self.file.has(given.outcome):
            given.positive = self._decoded(given.outcome, given.positive)
        for role in ROLES:
            setattr(given, role, getattr(given, role) and self.name_of(getattr(given, role)))
        for role in LISTS:
            if names := getattr(given, role):
                setattr(given, role, list(dict.fromkeys(map(self.name_of, names))))
            for name in getattr(given, role) or []:
                require(
                    self.table.has(name) or (role == "exclude" and self.file.has(name)),
                    f"{self.table.name} has no column '{name}'. Set parameter '{role}'. Its columns are "
                    f"{listed(map(repr, self.table.columns), most=30)}.",
                )
        for name in (given.outcome, given.height_for_age, given.cluster, given.survey_weight):
            problem = f"Parameter 'features' names '{name}', which has another role."
            require(name not in (given.features or []), problem)
        return given

    def behind(self, names: Iterable[str | None]) -> list[str]:
        """The file's columns behind those of these that `table` has."""
        present = [name for name in names if name and self.table.has(name)]
        return [column for name in present for column in self.variables.get(name, [name])]

    def _decoded(self, variable: str, value: str) -> str:
        """What `table` calls a code or a label of one of the recode's variables."""
        if not self.table.has(name := self.name_of(variable)):
            return value
        labels = self.file.select(labels=[variable], missing="keep")[variable]
        decoded = self.table.select(labels=[name], missing="keep")[name]
        found = decoded[labels[decoded.index] == self.file.spelt(variable, [value])[0]].dropna().unique()
        return found[0] if len(found) == 1 else value


def source(study: Study) -> Source:
    given = study.parameters
    if given.data is None:
        for name in ("outcome", "positive", "survey", "states"):
            require(
                not study.changed(name),
                f"Parameter '{name}' is for a file of your own, and not for the simulated children. "
                "Give the file with --data.",
            )
        frame = simulations.children(study)
        about = (
            f"{len(frame):,} children simulated from the paper's Table 1, in place of the survey's records"
        )
        study.simulated("cohort", frame, about)
        table = classification.as_table("The cohort", frame, [])
        return Source(table, table)

    options = (getattr(given, option, None) for option in ("sheet", "encoding"))
    names = dhs.stored_names(study.path(given.data), *options)
    wanted = [*dhs.VARIABLES, *dhs.own_columns(names), *_named(given)] if dhs.names_a_recode(names) else None
    file = study.read(given.data, columns=wanted)
    return _recode(study, file, names or file.columns) if dhs.is_recode(file) else Source(file, file)


def _named(given: SimpleNamespace) -> list[str]:
    """The columns that a parameter asks for."""
    return [name for name in (*(getattr(given, role) for role in ROLES), *(given.features or [])) if name]


def _recode(study: Study, file: Table, names: list[str]) -> Source:
    given, stated = study.parameters, dhs.survey(file)
    survey = stated or (given.survey and given.survey.upper())
    require(
        not given.survey or given.survey.upper() == survey,
        f"{file.name}: column 'v000' says that the survey is {stated}. Leave out parameter 'survey'.",
    )
    rules = dhs.variables(survey, file)
    decoded = {variable for variables in rules.values() for variable in variables}
    asked = [file.column(name) for name in _named(given) if file.has(name) and loosely(name) not in decoded]
    worded = [name for name in dhs.in_words(file) if loosely(name) in decoded]
    own = list(dict.fromkeys([*dhs.own_columns(names), *asked, *worded]))
    states = _states(given, file, survey)
    table = dhs.children(
        file,
        states,
        code=survey,
        keep=own,
        categorical=[*given.categorical, *_not_measured(given, own)],
        needs_height=not file.has(given.outcome) and not file.has(given.height_for_age),
    )

    made = [name for name in table.columns if name not in own]
    variables = {name: [file.column(code) for code in rules[name] if file.has(code)] for name in made}
    assumed = [_country(survey, states)]
    if others := [
        name for name in names if name not in own and loosely(name) not in {*decoded, "v000", "v024", "b5"}
    ]:
        assumed.append(
            f"the codes of the recode's other variables ({len(others):,}, such as '{others[0]}') are "
            "unknown, so they are used only if parameter 'features' names them."
        )
    return Source(file, table, survey, variables, assumed, dhs.codebook(survey, file))


def _not_measured(given: SimpleNamespace, own: list[str]) -> list[str]:
    """The columns whose numbers no result needs. They pass as text, which cannot stop the run."""
    named = set(map(loosely, _named(given)))
    unused = [name for name in own if given.features and loosely(name) not in named]
    excluded = [name for name in given.exclude if loosely(name) not in named]
    return [*excluded, *unused, *filter(None, [given.outcome, given.cluster])]


def _states(given: SimpleNamespace, file: Table, survey: str | None) -> list[int] | None:
    if given.states == "auto":
        return _SIX_STATES if survey == dhs.NFHS_5 else None
    require(
        not given.states or file.has("v024"),
        f"{file.name} has no code for the state (v024). Set parameter 'states' to none.",
    )
    return given.states


def _country(survey: str | None, states: list[int] | None) -> str:
    """What was assumed about the survey."""
    regions = f"the states {', '.join(map(str, states))} are" if states else "every region is"
    if survey in dhs_codes.INDIA:
        codes = f"the survey is India's ({survey}), so its codes are grouped under the paper's headings"
    else:
        which = f"is {survey}" if survey else "is not named (column 'v000' or parameter 'survey')"
        codes = (
            f"the survey {which}, so variables whose codes differ between surveys keep their own categories"
        )
    return f"{codes}, and {regions} used (parameter 'states')."
