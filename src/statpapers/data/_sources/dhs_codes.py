"""What the codes of a DHS children's recode mean, and in which surveys that is known.

The groupings follow the DHS Program's own programs, github.com/DHSProgram/DHS-Indicators-Stata.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

INDIA = ("IA6", "IA7")  # NFHS-4 and NFHS-5. Earlier rounds code caste and toilets in other ways.

# The names of variables whose categories are kept as the file has them.
_NAMES = {
    "v106": "Mother's education",
    "v116": "Toilet",
    "v130": "Religion",
    "v161": "Cooking fuel",
    "m15": "Place of birth",
    "v157": "Newspaper",
    "v158": "Radio",
    "v159": "Television",
}


@dataclass(frozen=True)
class Category:
    """Codes for each level. Of several variables, the one with the latest level decides.

    Without levels, it stands for the file's own categories.
    """

    variables: tuple[str, ...]
    levels: Mapping[str, Sequence[int]]

    @property
    def flags(self) -> tuple[int, ...]:
        """Not a resident or inconsistent, not known, and missing."""
        if self.variables == ("m19",):  # grams, where 9996 means not weighed
            return (0, *range(9000, 10_000))
        has_two_digits = self.variables[0] in ("v116", "v130", "v161", "m15", "bord")
        return (97, 98, 99) if has_two_digits else (7, 8, 9)

    def fits(self, codes: pd.DataFrame) -> bool:
        """Whether every code is known. A survey that adds one may also have moved the others."""
        known = [*self.flags, *(code for listed in self.levels.values() for code in listed)]
        return bool((codes.isin(known) | codes.isna()).all(axis=None))

    def read(self, codes: pd.DataFrame) -> pd.Series:
        order = {code: rank for rank, listed in enumerate(self.levels.values()) for code in listed}
        ranks = codes.apply(lambda column: column.map(order)).astype(float)
        highest = ranks.max(axis=1)
        # A blank is a skipped question, but a "don't know" might hide a yes.
        unsure = (ranks.isna() & codes.notna()).any(axis=1) & (highest < len(self.levels) - 1)
        return highest.mask(unsure).map(dict(enumerate(self.levels)))

    def __str__(self) -> str:
        if not self.levels:
            return f"The file's own categories, but for the flags {_spans(self.flags)}"
        return "; ".join(f"{level}: {_spans(codes)}" for level, codes in self.levels.items())


@dataclass(frozen=True)
class Measure:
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


def _no_yes(variables: str, no: Sequence[int] = (0,), yes: Sequence[int] = (1,)) -> Category:
    return Category(tuple(variables.split()), {"No": no, "Yes": yes})


def _numbered(variable: str, first: int, *levels: str) -> Category:
    return Category((variable,), {level: [code] for code, level in enumerate(levels, first)})


Rule = Category | Measure

IN_INDIA: dict[str, Rule] = {
    "haz": Measure(("hw70",), -600, 600, 100),
    "Residence": _numbered("v025", 1, "Urban", "Rural"),
    "Mother's education": _numbered("v106", 0, "No education", "Primary", "Secondary", "Higher"),
    "Improved sanitation": _no_yes("v116", (14, 23, 31, 42, 43, 44, 96), (11, 12, 13, 15, 21, 22, 41)),
    "Clean cooking fuel": _no_yes("v161", (*range(5, 12), 95, 96), range(1, 5)),
    "Religion": Category(("v130",), {"Hindu": [1], "Muslim": [2], "Others": range(3, 97)}),
    "Caste": _numbered("s116", 1, "SC", "ST", "OBC", "Other"),
    "Media exposure": _no_yes("v157 v158 v159", (0, 1), (2, 3)),
    "Wealth": _numbered("v190", 1, "Poorest", "Poorer", "Middle", "Richer", "Richest"),
    "Mother anaemic": _no_yes("v457", [4], (1, 2, 3)),
    "Birth order": Category(("bord",), {"1": [1], "2": [2], "3": [3], "4 or more": range(4, 31)}),
    "Sex": _numbered("b4", 1, "Male", "Female"),
    "Skilled attendant": _no_yes("m3a m3b m3c"),
    "Institutional birth": _no_yes("m15", (*range(10, 20), 96), range(20, 40)),
    "Caesarean": _no_yes("m17"),
    "Size at birth": Category(("m18",), {"Larger": (1, 2), "Average": [3], "Smaller": (4, 5)}),
    "Low birth weight": _no_yes("m19", range(2500, 9000), range(1, 2500)),
    "Recent infection": _no_yes("h11 h22 h31 h31b", yes=(1, 2)),
    "Put on chest": _no_yes("m77", yes=(1, 2, 3)),
    "Distance a problem": _no_yes("v467d", no=(0, 2)),
    "Mother's age (years)": Measure(("v012",), 10, 64),
    "Mother's height (cm)": Measure(("v438",), 1300, 2200, 10),
    "Mother's BMI": Measure(("v445",), 1200, 6000, 100),
    "Mother's haemoglobin (g/dl)": Measure(("v456", "v453"), 10, 300, 10),
    "weight_kg": Measure(("hw2",), 5, 500, 10),
    "age_months": Measure(("hw1",), 0, 59),
    "clusterid": Measure(("v001",), 0, 99_999_999),
    "survey_weight": Measure(("v005",), 0, 999_999_999, 1_000_000),
}


def rules(survey: str | None) -> dict[str, Rule]:
    """The rule for each column, in the survey with this country and phase."""
    survey = (survey or "").upper()
    if survey in INDIA:
        return IN_INDIA
    found = {name: rule for name, rule in IN_INDIA.items() if name != "Caste"}  # s116 is India's own
    # Countries have their own toilets, fuels, religions and kinds of birth attendant.
    unknown = ["Improved sanitation", "Clean cooking fuel", "Religion", "Skilled attendant"]
    phase = survey[2:3]
    if phase not in ("5", "6", "7", "8"):  # in early phases, a 1 can mean every week
        unknown.append("Media exposure")
    if phase == "8":  # the forties are now the facilities of NGOs
        found["Institutional birth"] = _no_yes("m15", (*range(10, 20), 96), range(20, 50))
    return without_grouping(found, unknown)


def without_grouping(found: Mapping[str, Rule], names: Sequence[str]) -> dict[str, Rule]:
    """The rules, with each of these replaced by its variables in the file's own categories."""
    changed: dict[str, Rule] = {}
    for name, rule in found.items():
        if name in names:
            changed |= {
                _NAMES.get(variable, variable): Category((variable,), {}) for variable in rule.variables
            }
        else:
            changed[name] = rule
    return changed


def _spans(codes: Iterable[int]) -> str:
    """Sorted codes, with runs shortened: 1–3, 8."""
    values = np.array(list(codes))
    runs = np.split(values, np.flatnonzero(np.diff(values) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
