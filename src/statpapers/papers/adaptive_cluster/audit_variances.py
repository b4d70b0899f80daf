"""The paper's totals and variances, against every possible sample of a small grid."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from statpapers.methods.sampling import adaptive, networks, two_stage
from statpapers.methods.sampling.networks import Networks
from statpapers.methods.sampling.two_stage import Total, TwoStage
from statpapers.notebook import Audit, formula

# Four PSUs of 2 × 2 units. A sample takes three of them, and two units in each.
GRID = np.array([[0, 7, 2, 0], [3, 0, 12, 0], [0, 0, 5, 0], [9, 0, 0, 4]])
Y = GRID.ravel()
ROWS, COLUMNS = np.divmod(np.arange(16), 4)
PSU = 2 * (ROWS // 2) + COLUMNS // 2
IN_PSU = PSU[:, None] == np.arange(4)


@dataclass(frozen=True)
class Setting:
    """One of the paper's estimators, with its result on every sample, a row each."""

    name: str
    design: TwoStage
    found: Networks
    samples: np.ndarray
    chances: np.ndarray
    totals: Total

    @property
    def true_variance(self) -> float:
        return self.chances @ (self.totals.value - Y.sum()) ** 2


def settings() -> dict[str, Setting]:
    """By section or equation. Section 2 draws the PSUs at random, and Section 4 with the sizes 1 to 4."""
    equal, unequal = two_stage.design(PSU, 3, 2), two_stage.design(PSU, 3, 2, sizes=[1, 2, 3, 4])
    whole, cut = (networks.on_grid(ROWS, COLUMNS, Y > 0, within=bounds) for bounds in (None, PSU))
    plans = {
        "2.1": ("Horvitz-Thompson, non-overlapping", equal, cut, adaptive.horvitz_thompson),
        "2.2": ("Horvitz-Thompson, overlapping", equal, whole, adaptive.horvitz_thompson),
        "(6)": ("Horvitz-Thompson, non-overlapping", unequal, cut, adaptive.horvitz_thompson),
        "(9)": ("Horvitz-Thompson, overlapping", unequal, whole, adaptive.horvitz_thompson),
        "(10)": ("Network mean, overlapping", unequal, whole, adaptive.network_mean),
    }
    listed = {}
    for key, (name, design, found, estimator) in plans.items():
        samples, chances = design.every_sample()
        listed[key] = Setting(name, design, found, samples, chances, estimator(design, found, Y, samples))
    return listed


def hit_chances(audit: Audit) -> None:
    """The chance α of hitting one network, or two."""
    listed = settings()
    cut, whole = listed["2.1"].found, listed["2.2"].found
    first, second, crossing = cut.labels == cut.labels[1], cut.labels == cut.labels[4], whole.sizes == 4
    one, other, either = (_printed_chance(listed["2.1"], units) for units in (first, second, first | second))
    pairs = {
        "2.1, one": (one, _listed_chance(listed["2.1"], first)),
        "2.1, two": (one + other - either, _listed_chance(listed["2.1"], first, second)),
    }
    for key in ("2.2", "(9)"):
        pairs[key] = _printed_chance(listed[key], crossing), _listed_chance(listed[key], crossing)
    audit.claim("chances", {key: formula(*pair, against="enumeration") for key, pair in pairs.items()})


def totals_and_variances(audit: Audit) -> None:
    """Each estimator's mean, and the paper's formula for its variance."""
    table = pd.DataFrame.from_dict({key: _exact_row(key, one) for key, one in settings().items()}, "index")
    unbiased = {key: formula(mean, Y.sum(), against="the true total") for key, mean in table["Mean"].items()}
    audit.claim("totals", unbiased)
    _claim_column(audit, "variances", table)
    caption = "Each estimator over all samples of the small grid, and the formula for its variance."
    audit.table("first_stage_chance", "enumerated_totals", table.rename_axis("Where"), caption, digits=2)
    headings = [f"Column {j}" for j in range(1, 5)]
    audit.result("small_grid", pd.DataFrame(GRID, pd.RangeIndex(1, 5, name="Row"), headings))
    audit.conclude(
        "unbiased_totals",
        supported=all(check.agrees for check in unbiased.values()),
        value=sum(check.agrees for check in unbiased.values()),
        reason=f"Over every possible sample of a small grid with the total {Y.sum()}, "
        f"{sum(check.agrees for check in unbiased.values())} of the paper's 5 estimators average exactly "
        "that.",
    )


def variance_estimators(audit: Audit) -> None:
    """The mean of each variance estimator."""
    table = estimator_means()
    _claim_column(audit, "variance_estimators", table)
    caption = "The mean of each variance estimator over all samples of the lesson's small grid."
    audit.table("joint_chance", "enumerated_variances", table, caption, digits=2)
    ratios = (table["As printed"] / table["True variance"])[["(6)", "(9)", "(10)"]]
    audit.conclude(
        "unbiased_variances",
        supported=np.isclose(ratios, 1).any(),
        fully=np.allclose(ratios, 1),
        value=(ratios - 1).abs().max(),
        reason=f"On the same grid, its three new formulas average {ratios.min():.0%} to {ratios.max():.0%} "
        "of the true variance. Each lacks a division by a probability, and is unbiased once that is put in.",
    )


def estimator_means() -> pd.DataFrame:
    """The mean of each variance estimator over all samples: as printed, corrected, and in the library."""
    rows = {
        key: {
            "Estimator": one.name,
            "True variance": one.true_variance,
            "As printed": one.chances @ _variance_estimate(key, one, corrected=False),
            "Corrected": one.chances @ _variance_estimate(key, one, corrected=True),
            "Library": one.chances @ one.totals.variance,
        }
        for key, one in settings().items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Where")


def equation_11(
    design: TwoStage, t: np.ndarray, samples: np.ndarray, *, corrected: bool = False
) -> np.ndarray:
    """The variance estimate from the network means t. `corrected` divides each PSU's own term by its π."""
    members = design.psu[:, None] == np.arange(len(design.n))
    means = (samples * t) @ members / design.n
    spreads = (samples * (t - means[..., design.psu]) ** 2) @ members / (design.n - 1)
    within = design.counts * (design.counts - design.n) / design.n * spreads
    between = between_psus(design, design.counts * means, samples @ members, design.joint_inclusion)
    return between + (within / design.inclusion if corrected else within).sum(axis=-1)


def between_psus(design: TwoStage, totals: np.ndarray, picked: np.ndarray, joint: np.ndarray) -> np.ndarray:
    """Sen, Yates and Grundy's sum over the pairs of picked PSUs, whose joint chances are `joint`."""
    pi = design.inclusion
    both = picked[..., :, None] & picked[..., None, :]
    gaps = (totals / pi)[..., :, None] - (totals / pi)[..., None, :]
    return (both * (np.outer(pi, pi) / joint - 1) * gaps**2).sum(axis=(-1, -2)) / 2


def _claim_column(audit: Audit, key: str, table: pd.DataFrame) -> None:
    checks = {
        where: formula(row["As printed"], row["True variance"], against="enumeration")
        for where, row in table.iterrows()
    }
    audit.claim(key, checks)


def _printed_chance(one: Setting, units: np.ndarray) -> float:
    """Inclusion and exclusion over the PSUs that a set of units touches."""
    meets = 1 - special.comb(4 - np.bincount(PSU, units), 2) / special.comb(4, 2)
    picked, chance = one.samples @ IN_PSU, 0.0
    for count in range(1, 5):
        for psus in map(list, combinations(range(4), count)):
            chance -= (-1) ** count * (one.chances @ picked[:, psus].all(axis=1)) * meets[psus].prod()
    return chance


def _listed_chance(one: Setting, *sets: np.ndarray) -> float:
    return one.chances @ np.all([(one.samples & units).any(axis=1) for units in sets], axis=0)


def _double_sum(one: Setting, *, sampled: bool = False, divided: bool = False) -> np.ndarray:
    """ΣΣ y*ₖy*ₗ(αₖₗ − αₖαₗ)/(αₖαₗ), over all networks or those `sampled`, with each term `divided` by αₖₗ.

    In the non-overlapping scheme there is one sum for each PSU, given that it is picked.
    """
    stars = one.found.totals(Y)
    joint, parts = one.design.hit_chances(one.found.labels, range(len(stars))), np.ones((len(stars), 1))
    if one.found.bounded:
        parts = one.found.hit(IN_PSU.T).T
        joint = joint / (parts @ one.design.inclusion)
    terms = np.outer(stars, stars) * (joint / np.outer(np.diag(joint), np.diag(joint)) - 1)
    present = one.found.hit(one.samples)[..., None] * parts if sampled else parts
    return np.einsum("...ki,kl,...li->...i", present, terms / joint if divided else terms, present).squeeze()


def _exact_row(key: str, one: Setting) -> dict[str, object]:
    return {
        "Estimator": one.name,
        "Mean": one.chances @ one.totals.value,
        "True variance": one.true_variance,
        "As printed": _variance(key, one, corrected=False),
        "Corrected": _variance(key, one, corrected=True),
    }


def _variance(key: str, one: Setting, *, corrected: bool) -> float:
    """The paper's formula for the variance of one estimator."""
    pi, t = one.design.inclusion, one.found.means(Y)
    totals = t @ IN_PSU
    gaps = np.subtract.outer(totals / pi, totals / pi)
    between = ((np.outer(pi, pi) - one.design.joint_inclusion) * gaps**2).sum() / 2
    if key == "2.1":
        return 4 * (4 - 3) * totals.var(ddof=1) / 3 + 4 / 3 * _double_sum(one).sum()
    if key == "(6)":
        return between + (_double_sum(one) / pi).sum()
    if key == "(10)":
        within = 4**2 / 2 * (1 - 2 / 4) * pd.Series(t).groupby(PSU).var().to_numpy()
        return between + (within / pi if corrected else within).sum()
    if key == "(9)" and not corrected:
        return one.chances @ _double_sum(one, sampled=True)
    return _double_sum(one).item()


def _variance_estimate(key: str, one: Setting, *, corrected: bool) -> np.ndarray:
    """The paper's estimate of that variance, for every sample."""
    design, found = one.design, one.found
    if key == "(10)":
        return equation_11(design, found.means(Y), one.samples, corrected=corrected)
    own = _double_sum(one, sampled=True, divided=corrected or key == "2.2")
    if not found.bounded:
        return own

    pi, picked, stars = design.inclusion, one.samples @ IN_PSU, found.totals(Y)
    chance = np.diag(design.hit_chances(found.labels, range(len(stars))))
    totals = (found.hit(one.samples) * stars / chance) @ found.hit(IN_PSU.T).T * pi
    if key == "2.1":
        return 4 * (4 - 3) * totals[picked].reshape(-1, 3).var(axis=1, ddof=1) / 3 + 4 / 3 * own.sum(axis=1)
    pair_weights = (np.outer(pi, pi) / design.joint_inclusion - 1) * (1 - np.eye(4))
    within = own / pi**2 * (1 - picked @ pair_weights)
    return between_psus(design, totals, picked, design.joint_inclusion) + within.sum(axis=1)
