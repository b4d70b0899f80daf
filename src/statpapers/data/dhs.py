"""A children's recode of the Demographic and Health Surveys (DHS), with its codes put into words.

The variables are those of data/dhs_variables.csv. Codes are grouped only where `dhs_codes` knows them.
A flag (implausible, not known, not a resident) becomes missing, and is counted.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from statpapers.data import classification
from statpapers.data._reading.source import opened
from statpapers.data._reading.tables import LOADERS
from statpapers.data._reading.wording import some
from statpapers.data._sources import dhs_codes
from statpapers.data._sources.dhs_codes import Category, Measure, Rule
from statpapers.data.table import Table, loosely
from statpapers.errors import require

_DECODED = [name for rule in dhs_codes.IN_INDIA.values() for name in rule.variables]
VARIABLES = ("v000", "v024", "b5", *_DECODED)
NFHS_5 = "IA7"

_ESSENTIAL = ("hw70", "hw1", "hw2", "v001", "v005")  # these have roles, and cannot pass as mere features
_DHS_NAME = re.compile(
    r"caseid|bord|(?:[bhm]|hw)idx\w*|idx\w+|awfact\w|(?:[bdghmsv]|hw|ml)\d+[a-z]{0,3}(?:_?\d+)?"
)
_WHOLE_RECODE = 100  # variables with such names; an extract has fewer


def is_recode(table: Table) -> bool:
    """Whether the table has a recode's height-for-age, or many of its other variables."""
    return names_a_recode(table.columns)


def names_a_recode(names: Sequence[str]) -> bool:
    """The same, from the names of its columns."""
    found = set(map(loosely, names))
    return "hw70" in found or len(found.intersection(VARIABLES)) >= 10


def stored_names(path: Path, sheet: str | None = None, encoding: str | None = None) -> list[str]:
    """The variables of a Stata, SPSS, SAS or R file, without holding them all. Other files give none."""
    found: list[str] = []

    def only_the_first(names: Sequence[str]) -> list[str]:
        found.extend(names)
        return list(names[:1])

    with opened(path, sheet) as source:
        if load := LOADERS.get(source.format):
            load(source, only_the_first, encoding)
    return found


def own_columns(names: Sequence[str]) -> list[str]:
    """The columns that a reader added. In a whole recode, a name that starts with s is the country's.

    >>> own_columns(["hw70", "V133", "s116", "diet_score", "soap"])
    ['diet_score', 'soap']
    """
    own = [name for name in names if not _DHS_NAME.fullmatch(name.lower())]
    if len(names) - len(own) < _WHOLE_RECODE:
        return own
    return [name for name in own if not name.lower().startswith("s")]


def survey(table: Table) -> str | None:
    """The country and phase in v000, such as IA7 for India's NFHS-5, if the file has it."""
    if not table.has("v000"):
        return None
    named = table.select(labels=["v000"], missing="keep")["v000"].dropna().unique()
    require(
        len(named) <= 1,
        f"{table.name}: column 'v000' names the surveys {some(named)}. Their codes and weights differ, so "
        "give one survey at a time.",
    )
    return next(iter(named), None)


def variables(code: str | None = NFHS_5, recode: Table | None = None) -> dict[str, tuple[str, ...]]:
    """The variables behind each column that `children` makes, for this survey and this file of it."""
    return {name: tuple(rule.variables) for name, rule in _rules(code, recode).items()}


def codebook(code: str | None = NFHS_5, recode: Table | None = None) -> pd.DataFrame:
    """Each of those columns, with its variables and the codes that are values."""
    rows = {name: [", ".join(rule.variables), str(rule)] for name, rule in _rules(code, recode).items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["Variables", "Codes"]).rename_axis("Column")


def children(
    recode: Table,
    states: Sequence[int] | None = None,
    *,
    code: str | None = None,
    keep: Sequence[str] = (),
    categorical: Sequence[str] = (),
    needs_height: bool = True,
) -> Table:
    """The living children of these states (codes of v024), under the same row numbers.

    A column whose variables are absent or empty is left out. All that is left out is noted on
    `recode`, whose notes the result shares.

    Parameters
    ----------
    code
        The survey, if v000 does not name it. India's own codes are used only for NFHS-4 and NFHS-5.
    keep
        Columns to carry over as they are. One replaces a column of ours that has its name.
    categorical
        Those of them whose numbers are codes for categories.
    """
    require(
        recode.has("hw70") or not needs_height,
        f"{recode.name} looks like a DHS recode, but lacks hw70, the height-for-age.",
    )
    rows, remarks = _living_in(recode, states)
    rules, columns, flagged = _rules(survey(recode) or code, recode), {}, []
    codes = _codes(recode).loc[rows]
    codes = codes.drop(columns=[name for name in codes if recode.column(name) in keep])
    for name, rule in rules.items():
        own = codes.filter(items=rule.variables).dropna(axis=1, how="all")
        if own.shape[1]:
            columns[name] = _read(recode, rule, own)
            if count := (columns[name].isna() & own.notna().any(axis=1)).sum():
                flagged.append(f"{count:,} in {'/'.join(own.columns)}")
    has_height = "haz" in columns and columns["haz"].notna().any()
    require(has_height or not needs_height, f"{recode.name}: no child has a valid hw70.")
    if flagged:
        remarks.append(f"flags and other codes that are not values count as missing: {', '.join(flagged)}.")
    unread = [rule.variables for name, rule in rules.items() if name not in columns]
    if absent := ["/".join(names) for names in unread if not set(names) & set(map(loosely, keep))]:
        remarks.append(f"the analysis runs without {', '.join(absent)}, which are absent or empty.")
    recode.notes.extend(f"{recode.name}: {remark}" for remark in remarks)

    columns = {name: column for name, column in columns.items() if loosely(name) not in map(loosely, keep)}
    columns |= {name: _as_it_is(recode, name, categorical)[rows] for name in keep}
    return classification.as_table(recode.name, pd.DataFrame(columns), recode.notes)


def in_words(recode: Table) -> list[str]:
    """The variables that hold more than codes, such as "rural" or a height of 149.5, and so get no rule."""
    present = [recode.column(name) for name in _DECODED if recode.has(name) and name not in _ESSENTIAL]
    return [name for name in present if not _are_codes(recode, name).all()]


def _rules(code: str | None, recode: Table | None) -> dict[str, Rule]:
    """The survey's rules, less the groupings that do not know all the codes of this file."""
    rules = dhs_codes.rules(code)
    if recode is None:
        return rules
    codes = _codes(recode)
    unfit = [
        name
        for name, rule in rules.items()
        if isinstance(rule, Category) and not rule.fits(codes.filter(items=rule.variables))
    ]
    return dhs_codes.without_grouping(rules, unfit)


def _numbers(recode: Table, name: str) -> pd.Series:
    """From the cells, since `select` would refuse a flag such as 9998. Words become NaN."""
    positions, texts = pd.factorize(recode.cells[recode.column(name)])
    values = pd.to_numeric(pd.Series(texts, dtype=str).str.removesuffix(",0"), errors="coerce")
    return values.astype(float).reindex(positions).set_axis(recode.cells.index)


def _are_codes(recode: Table, name: str) -> pd.Series:
    return (_numbers(recode, name) % 1 == 0) | recode.cells[recode.column(name)].isna()


def _codes(recode: Table) -> pd.DataFrame:
    """The variables that hold codes."""
    codes = {}
    for name in filter(recode.has, _DECODED):
        are_codes = _are_codes(recode, name)
        if are_codes.all():
            codes[name] = _numbers(recode, name)
        elif name == "v005":  # already divided by a million
            codes[name] = 1e6 * recode.select([name], missing="keep")[name]
        elif name in _ESSENTIAL:
            problem = "is not whole, as a recode's values are. If it is a flag, give it with --missing"
            recode.check(are_codes, name, problem)
    return pd.DataFrame(codes, recode.cells.index)


def _read(recode: Table, rule: Rule, codes: pd.DataFrame) -> pd.Series:
    if isinstance(rule, Measure) or rule.levels:
        return rule.read(codes)
    (name,) = rule.variables
    labels = recode.select(labels=[name], missing="keep")[name][codes.index]
    is_bare = pd.to_numeric(labels, errors="coerce").notna()
    return labels.mask(is_bare, "Code " + labels).mask(codes[name].isin(dhs_codes.listed(rule.flags)))


def _living_in(recode: Table, states: Sequence[int] | None) -> tuple[pd.Index, list[str]]:
    """The rows to use, and a remark on those that are not."""
    rows, remarks = recode.cells.index, []
    if states and recode.has("v024"):
        inside = _numbers(recode, "v024").isin(states)
        listed = ", ".join(map(str, states))
        problem = f"{recode.name}: no row has a state (v024) among {listed}. Set parameter 'states'."
        require(inside.any(), problem)
        rows = rows[inside]
        remarks.append(
            f"{len(rows):,} of {len(inside):,} rows are in the states {listed} (v024), and are used."
        )
    elif states:
        remarks.append("there is no code for the state (v024), so all rows are used.")
    if recode.has("b5"):
        says_no = recode.cells[recode.column("b5")].astype(str).str.casefold() == "no"
        if (dead := ((_numbers(recode, "b5") == 0) | says_no)[rows]).any():
            rows = rows[~dead]
            remarks.append(f"{dead.sum():,} children who have died (b5) are left out.")
    return rows, remarks


def _as_it_is(recode: Table, name: str, categorical: Sequence[str]) -> pd.Series:
    """Numbers are read here, where the file's labels and decimal mark are known."""
    if loosely(name) in map(loosely, categorical) or not classification.is_quantity(recode, name):
        return recode.select(labels=[name], missing="keep")[name]
    values = recode.select([name], missing="keep")[name]
    if _DHS_NAME.fullmatch(name.lower()):
        nines = values.isin([top - below for top in (100, 1000, 10_000, 100_000) for below in range(1, 11)])
        problem = "is a special code. Give it with --missing, or name the column in parameter 'categorical'"
        recode.check(~(nines & (values > 1.5 * values[~nines].max())), name, problem)
    return values
