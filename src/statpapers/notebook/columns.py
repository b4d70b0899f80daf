"""The columns that a paper declares, and the one call that finds, reads, checks and reports them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from statpapers.data.area_files import column_named
from statpapers.data.table import Table
from statpapers.errors import InputError, require
from statpapers.notebook.reading import quoted
from statpapers.notebook.study import Study

_LARGEST = 1e100  # squares of larger numbers overflow


class Rule(NamedTuple):
    """What each value must satisfy, and the words that follow one which does not."""

    holds: Callable[[pd.Series], pd.Series]
    problem: str


POSITIVE = Rule(lambda values: values > 0, "is not above zero")
NOT_NEGATIVE = Rule(lambda values: values >= 0, "is negative")
ZERO_OR_ONE = Rule(lambda values: values.isin([0, 1]), "is neither 0 nor 1")
UNIQUE = Rule(lambda values: ~values.duplicated(), "is listed twice")


@dataclass(frozen=True)
class Column:
    """What a parameter's column, or list of columns, is for.

    An `optional` one may be absent from the file, unless the reader named it. With `or_own_name`, a
    column that is called like the parameter then stands in. `blank` says whether a row without a value
    is left out, kept or refused. `found` takes the place of the parameter's value, for columns that the
    paper has worked out itself.
    """

    role: str
    optional: bool = False
    or_own_name: bool = False
    blank: Literal["drop", "keep", "refuse"] = "drop"
    rule: Rule | None = None
    varies: bool = False
    found: str | Sequence[str] | None = None


class Number(Column):
    """Read as floats."""


class Label(Column):
    """Read as text."""


@dataclass(frozen=True)
class File:
    """A file as a paper uses it.

    `rows` has the declared columns under the names that the parameters give, by row in the file.
    `file["group"]` is a parameter's column, None if there is none, or the list of its columns.
    """

    study: Study
    table: Table
    rows: pd.DataFrame
    names: dict[str, Any]
    roles: dict[str, Any]
    assumed: list[str] = field(default_factory=list)

    def __getitem__(self, parameter: str) -> Any:
        return self.names[parameter]

    @property
    def name(self) -> str:
        return self.table.name

    def assume(self, text: str, *parameters: str) -> None:
        """Note an assumption, unless the reader gave one of the parameters that settle it."""
        if not self.study.given(*parameters):
            plural = "s" * (len(parameters) > 1)
            settled_by = f" (parameter{plural} {quoted(parameters)})" if parameters else ""
            self.assumed.append(f"{text}{settled_by}.")

    def report(self) -> None:
        """Say how the file was read, once all is assumed."""
        self.study.reading(self.table, self.roles, self.assumed)


def read(study: Study, source: str | Table, /, **declared: Column) -> File:
    """Read a file, a named data set or a table. Each keyword is the parameter that names its columns."""
    table = study.read(source) if isinstance(source, str) else source
    names = _names(study, table, declared)
    used = [(name, column) for key, column in declared.items() for name in _as_list(names[key])]

    def select(wanted: list[tuple[str, Column]], missing: Any) -> pd.DataFrame:
        numbers = [name for name, column in wanted if isinstance(column, Number)]
        labels = [name for name, column in wanted if isinstance(column, Label)]
        return table.select(numbers, labels, missing=missing)

    rows = select(used, "keep")
    for blank in ("refuse", "drop"):
        if needed := [(name, column) for name, column in used if column.blank == blank]:
            rows = rows.loc[select(needed, blank).index]
    for name, column in used:
        _check(table, rows[name].dropna(), name, column)
    return File(study, table, rows, names, {column.role: names[key] for key, column in declared.items()})


def _names(study: Study, table: Table, declared: dict[str, Column]) -> dict[str, Any]:
    """Each parameter's columns in this table."""
    given = vars(study.parameters)
    names: dict[str, Any] = {}
    for parameter, column in declared.items():
        wanted = given.get(parameter) if column.found is None else column.found
        if not column.optional or (parameter in given and study.given(parameter)):
            _require_present(table, parameter, _as_list(wanted))
        if wanted is None or isinstance(wanted, str):
            names[parameter] = wanted if table.has(wanted) else None
        else:
            names[parameter] = table.present(wanted)

    taken = [name for found in names.values() for name in _as_list(found)]
    for parameter, column in declared.items():
        if column.or_own_name and not names[parameter] and not study.given(parameter):
            names[parameter] = column_named(table, parameter, taken)
    return names


def _require_present(table: Table, parameter: str, names: Sequence[str]) -> None:
    for name in names:
        if not table.has(name):
            raise InputError(
                f"{table.name} has no column '{name}'. Set parameter '{parameter}'. The file's columns are "
                f"{quoted(table.columns)}. If those are not its names, give their row with --header."
            )


def _check(table: Table, values: pd.Series, name: str, column: Column) -> None:
    if isinstance(column, Number):
        table.check(values.abs() < _LARGEST, name, "is too large")
    if column.rule:
        table.check(column.rule.holds(values), name, column.rule.problem)
    require(not column.varies or values.nunique() > 1, f"{table.name}: column '{name}' never varies.")


def _as_list(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or [])
