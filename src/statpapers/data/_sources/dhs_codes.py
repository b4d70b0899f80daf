"""What the codes of a DHS children's recode mean, and in which surveys that is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from statpapers.data._sources import facts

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
    """Codes for each level, written as "1–3, 8". Of several variables, the one with the latest level decides.

    Without levels, it stands for the file's own categories.
    """

    variables: Sequence[str]
    levels: Mapping[str, str]

    @property
    def flags(self) -> str:
        """Not a resident or inconsistent, not known, and missing."""
        if self.variables[0] == "m19":  # grams, where 9996 means not weighed
            return "0, 9000–9999"
        has_two_digits = self.variables[0] in ("v116", "v130", "v161", "m15", "bord")
        return "97–99" if has_two_digits else "7–9"

    def fits(self, codes: pd.DataFrame) -> bool:
        """Whether every code is known. A survey that adds one may also have moved the others."""
        known = listed(", ".join([self.flags, *self.levels.values()]))
        return bool((codes.isin(known) | codes.isna()).all(axis=None))

    def read(self, codes: pd.DataFrame) -> pd.Series:
        order = {code: rank for rank, spans in enumerate(self.levels.values()) for code in listed(spans)}
        ranks = codes.apply(lambda column: column.map(order)).astype(float)
        highest = ranks.max(axis=1)
        # A blank is a skipped question, but a "don't know" might hide a yes.
        unsure = (ranks.isna() & codes.notna()).any(axis=1) & (highest < len(self.levels) - 1)
        return highest.mask(unsure).map(dict(enumerate(self.levels)))

    def __str__(self) -> str:
        if not self.levels:
            return f"The file's own categories, but for the flags {self.flags}"
        return "; ".join(f"{level}: {codes}" for level, codes in self.levels.items())


@dataclass(frozen=True)
class Measure:
    """A number stored as `scale` times its value. The first variable that is filled in counts."""

    variables: Sequence[str]
    lowest: int
    highest: int
    scale: int = 1

    def read(self, codes: pd.DataFrame) -> pd.Series:
        stored = codes.dropna(axis=1, how="all").iloc[:, 0]
        return stored.where(stored.between(self.lowest, self.highest)) / self.scale

    def __str__(self) -> str:
        return f"{self.lowest} to {self.highest}" + (f", divided by {self.scale:,}" if self.scale > 1 else "")


Rule = Category | Measure

IN_INDIA: dict[str, Rule] = {
    name: Category(**rule) if "levels" in rule else Measure(**rule)
    for name, rule in facts("dhs-codes").items()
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
        found["Institutional birth"] = Category(["m15"], {"No": "10–19, 96", "Yes": "20–49"})
    return without_grouping(found, unknown)


def without_grouping(found: Mapping[str, Rule], names: Sequence[str]) -> dict[str, Rule]:
    """The rules, with each of these replaced by its variables in the file's own categories."""
    changed: dict[str, Rule] = {}
    for name, rule in found.items():
        if name in names:
            for variable in rule.variables:
                changed[_NAMES.get(variable, variable)] = Category([variable], {})
        else:
            changed[name] = rule
    return changed


def listed(spans: str) -> list[int]:
    """
    >>> listed("1–3, 8")
    [1, 2, 3, 8]
    """
    ends = [span.split("–") for span in spans.split(",")]
    return [code for span in ends for code in range(int(span[0]), int(span[-1]) + 1)]
