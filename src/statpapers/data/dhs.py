"""A children's recode of the Demographic and Health Surveys (DHS), with its codes put into words.

The variables are those of data/dhs_variables.csv. Every rule lists the codes that are values. Any
other code (flagged, not known, not a resident) becomes missing, and is counted.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from statpapers.data._reading import r_files, statistical
from statpapers.data._reading.numerals import is_number
from statpapers.data._reading.source import opened
from statpapers.data._reading.wording import some
from statpapers.data.classification import as_table
from statpapers.data.table import Table, loosely
from statpapers.errors import require


@dataclass(frozen=True)
class _Category:
    """Codes for each level. Of several variables, the one with the latest level decides."""

    variables: tuple[str, ...]
    levels: Mapping[str, Sequence[int]]

    def read(self, codes: pd.DataFrame) -> pd.Series:
        order = {code: rank for rank, listed in enumerate(self.levels.values()) for code in listed}
        ranks = codes.apply(lambda column: column.map(order)).astype(float)
        highest = ranks.max(axis=1)
        # A blank is a skipped question, but a "don't know" might hide a yes.
        unsure = (ranks.isna() & codes.notna()).any(axis=1) & (highest < len(self.levels) - 1)
        return highest.mask(unsure).map(dict(enumerate(self.levels)))

    def __str__(self) -> str:
        return "; ".join(f"{level}: {_spans(codes)}" for level, codes in self.levels.items())


@dataclass(frozen=True)
class _Measure:
    """A number stored as `scale` times its value. The first variable that is filled in counts."""

    variables: tuple[str, ...]
    lowest: int
    highest: int
    scale: int = 1

    def read(self, codes: pd.DataFrame) -> pd.Series:
        stored = codes.dropna(axis=1, how="all").iloc[:, 0]
        return stored.where(stored.between(self.lowest, self.highest)) / self.scale

    def __str__(self) -> str:
        return f"{self.lowest} to {self.highest}" + (f", divided by {self.scale:,}" if self.scale > 1 else "")


def _no_yes(variables: str, no: Sequence[int] = (0,), yes: Sequence[int] = (1,)) -> _Category:
    return _Category(tuple(variables.split()), {"No": no, "Yes": yes})


def _numbered(variable: str, first: int, *levels: str) -> _Category:
    return _Category((variable,), {level: [code] for code, level in enumerate(levels, first)})


_RULES: dict[str, _Category | _Measure] = {
    "haz": _Measure(("hw70",), -600, 600, 100),
    "Residence": _numbered("v025", 1, "Urban", "Rural"),
    "Mother's education": _numbered("v106", 0, "No education", "Primary", "Secondary", "Higher"),
    "Improved sanitation": _no_yes("v116", (14, 23, 31, 42, 43, 44, 96), (11, 12, 13, 15, 21, 22, 41, 51)),
    "Clean cooking fuel": _no_yes("v161", range(5, 97), range(1, 5)),
    "Religion": _Category(("v130",), {"Hindu": [1], "Muslim": [2], "Others": range(3, 97)}),
    "Caste": _numbered("s116", 1, "SC", "ST", "OBC", "Other"),
    "Media exposure": _no_yes("v157 v158 v159", (0, 1), (2, 3)),
    "Wealth": _numbered("v190", 1, "Poorest", "Poorer", "Middle", "Richer", "Richest"),
    "Mother anaemic": _no_yes("v457", [4], (1, 2, 3)),
    "Birth order": _Category(("bord",), {"1": [1], "2": [2], "3": [3], "4 or more": range(4, 31)}),
    "Sex": _numbered("b4", 1, "Male", "Female"),
    "Skilled attendant": _no_yes("m3a m3b m3c"),
    "Institutional birth": _no_yes("m15", (*range(10, 20), 96), range(20, 50)),
    "Caesarean": _no_yes("m17"),
    "Size at birth": _Category(("m18",), {"Larger": (1, 2), "Average": [3], "Smaller": (4, 5)}),
    "Low birth weight": _no_yes("m19", range(2500, 9000), range(1, 2500)),
    "Recent infection": _no_yes("h11 h22 h31 h31b", yes=(1, 2)),
    "Put on chest": _no_yes("m77", yes=(1, 2, 3)),
    "Distance a problem": _no_yes("v467d", no=(0, 2)),
    "Mother's age (years)": _Measure(("v012",), 10, 64),
    "Mother's height (cm)": _Measure(("v438",), 1300, 2200, 10),
    "Mother's BMI": _Measure(("v445",), 1200, 6000, 100),
    "Mother's haemoglobin (g/dl)": _Measure(("v456", "v453"), 10, 300, 10),
    "weight_kg": _Measure(("hw2",), 5, 500, 10),
    "age_months": _Measure(("hw1",), 0, 59),
    "clusterid": _Measure(("v001",), 0, 99_999_999),
    "survey_weight": _Measure(("v005",), 0, 999_999_999, 1_000_000),
}

# Each country has its own religions, birth attendants, extra kinds of toilet, and variables named s….
_ELSEWHERE: dict[str, _Category | None] = {
    "Religion": _Category(("v130",), {f"Code {code}": [code] for code in range(97)}),
    "Improved sanitation": _no_yes("v116", (14, 23, 31, 42, 43, 96), (11, 12, 13, 15, 21, 22, 41)),
    "Caste": None,
    "Skilled attendant": None,
}

VARIABLES = ("v000", "v024", "b5", *(name for rule in _RULES.values() for name in rule.variables))
NFHS_5 = "IA7"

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
        if source.format in statistical.FORMATS:
            statistical.variables(source, only_the_first, encoding, [])
        elif source.format in r_files.FORMATS:
            r_files.variables(source, only_the_first, encoding, [])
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
    named = (
        table.select(labels=["v000"], missing="keep")["v000"].dropna().unique() if table.has("v000") else []
    )
    require(
        len(named) <= 1,
        f"{table.name}: column 'v000' names the surveys {some(named)}. Their codes and weights differ, so "
        "give one survey at a time.",
    )
    return next(iter(named), None)


def variables(code: str | None = NFHS_5) -> dict[str, tuple[str, ...]]:
    """For the survey with this code, the variables behind each column that `children` makes."""
    return {name: rule.variables for name, rule in _rules(code).items()}


def codebook(code: str | None = NFHS_5) -> pd.DataFrame:
    """Each column that `children` makes for this survey, with its variables and the codes that are values."""
    rows = {name: [", ".join(rule.variables), str(rule)] for name, rule in _rules(code).items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["Variables", "Codes"]).rename_axis("Column")


def children(
    recode: Table,
    states: Sequence[int] | None = None,
    *,
    code: str | None = None,
    keep: Sequence[str] = (),
    needs_height: bool = True,
) -> Table:
    """The living children of these states (codes of v024), under the same row numbers.

    A column whose variables are absent or empty is left out. All that is left out is noted on
    `recode`, whose notes the result shares.

    Parameters
    ----------
    code
        The survey, if v000 does not name it. India's own codes are used only for a survey of India.
    keep
        Columns to carry over as they are. One replaces a column of ours that has its name.
    """
    require(
        recode.has("hw70") or not needs_height,
        f"{recode.name} looks like a DHS recode, but lacks hw70, the height-for-age.",
    )
    # The rules know which codes are values, so the note of `select` on labelled codes would mislead.
    coded = [name for name in VARIABLES[1:] if recode.has(name) and recode.column(name) not in keep]
    codes = pd.DataFrame({name: recode._numbers(recode.column(name)) for name in coded}, recode._cells.index)
    if "hw70" in codes:
        recode.check(
            codes["hw70"].fillna(0) % 1 == 0, "hw70", "is not whole, as 100 times a z-score is in a recode"
        )
    codes, remarks = _living_in(recode.name, codes.dropna(axis=1, how="all"), states)

    rules, columns, flagged = _rules(survey(recode) or code), {}, []
    for name, rule in rules.items():
        own = codes.filter(items=rule.variables).dropna(axis=1, how="all")
        if own.shape[1]:
            columns[name] = rule.read(own)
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
    columns |= {name: _as_it_is(recode, name)[codes.index] for name in keep}
    return as_table(recode.name, pd.DataFrame(columns), recode.notes)


def in_words(recode: Table) -> list[str]:
    """The variables that were saved as their labels, such as "rural", and so need no rule."""
    present = [recode.column(name) for name in VARIABLES[1:] if recode.has(name)]
    texts = {name: recode._cells.coded(name).texts for name in present}
    return [name for name in present if texts[name] and not any(map(is_number, texts[name]))]


def _rules(code: str | None) -> dict[str, _Category | _Measure]:
    if code and code.upper().startswith("IA"):
        return _RULES
    return {name: rule for name, rule in {**_RULES, **_ELSEWHERE}.items() if rule is not None}


def _living_in(
    file: str, codes: pd.DataFrame, states: Sequence[int] | None
) -> tuple[pd.DataFrame, list[str]]:
    """The rows to use, and a remark on those that are not."""
    remarks = []
    if states and "v024" in codes:
        inside = codes["v024"].isin(states)
        listed = ", ".join(map(str, states))
        require(inside.any(), f"{file}: no row has a state (v024) among {listed}. Set parameter 'states'.")
        codes = codes[inside]
        remarks.append(
            f"{inside.sum():,} of {len(inside):,} rows are in the states {listed} (v024), and are used."
        )
    elif states:
        remarks.append("there is no code for the state (v024), so all rows are used.")
    if "b5" in codes and (dead := codes["b5"] == 0).any():
        codes = codes[~dead]
        remarks.append(f"{dead.sum():,} children who have died (b5) are left out.")
    return codes, remarks


def _as_it_is(recode: Table, name: str) -> pd.Series:
    """Numbers are read here, where the file's decimal mark is known."""
    text = recode.select(labels=[name], missing="keep")[name]
    if all(map(is_number, text.dropna().unique())):
        return recode.select([name], missing="keep")[name]
    return text


def _spans(codes: Iterable[int]) -> str:
    """Sorted codes, with runs shortened: 1–3, 8."""
    values = np.array(list(codes))
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
