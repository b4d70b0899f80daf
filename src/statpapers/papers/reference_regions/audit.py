"""Lucagbo and Mathew's printed numbers and rules, recomputed."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from statpapers.methods.montecarlo import Simulated, average
from statpapers.methods.reference_regions import boxcox, kernel
from statpapers.methods.reference_regions.populations import Lognormal
from statpapers.notebook import Audit, Study, formula, holds, listed
from statpapers.notebook.verdict.verdicts import STANDARD_ERRORS, Outcome
from statpapers.papers.reference_regions import inputs, simulations, tables
from statpapers.papers.reference_regions.simulations import (
    PAPER_BOOTSTRAPS,
    PAPER_SAMPLES,
    SIZES,
    SKEWED,
    Cells,
    Search,
    coverages,
    laid_out,
)

ENZYMES = {"alt_u_l": "ALT", "ast_u_l": "AST"}
_CLOSE, _FAR = 1, 2.5  # misses of 95%, in percentage points


def run(
    study: Study, subjects: inputs.Subjects, by_table: dict[str, Cells], skewed: Cells, search: Search
) -> None:
    study.audit(rules, study.rng("rules"))
    study.audit(lognormal_coverage, by_table)
    study.audit(volumes, by_table["table1"])
    study.audit(extreme_skewness, skewed, simulations.several_skewed(study), search)
    if study.applies("table5"):
        students, kept = inputs.all_students(subjects), subjects.values.index
        study.audit(liver_subjects, students, kept)
        study.audit(liver_limits, students.loc[kept], study.parameters.bootstraps, study.rng("bootstrap"))


def rules(audit: Audit, rng: np.random.Generator) -> None:
    """Sections 2 and 3: the rules behind the algorithms."""
    trio, unbounded = Lognormal(3, 0.5), {}
    for n in (30, 50, 100):
        k = np.median(boxcox.region(trio.draw(20, n, rng=rng), rng=rng).factor)
        unbounded[n] = np.isinf(boxcox.region_at(trio.draw(4000, n, rng=rng), k).volume).mean()
    rates = ", ".join(f"{share:.2%} at n = {n}" for n, share in unbounded.items())

    ordered = np.sort(rng.uniform(size=(20000, 50)))  # for a uniform value, a limit is its own probability
    below_upper = ordered[:, math.ceil(0.95 * 51) - 1].mean()
    above_lower = 1 - ordered[:, math.floor(0.05 * 51) - 1].mean()

    u = np.array([0.9, 0.95, 0.99])
    between = average(np.abs(rng.uniform(size=(20000, 1)) - 0.5) <= u - 0.5)
    checks = {
        "no upper limit": holds(unbounded[30] > max(unbounded[50], unbounded[100]), rates),
        "upper rank": holds(below_upper >= 0.95, f"covers {below_upper:.3f} at n = 50"),
        "lower rank": holds(above_lower >= 0.95, f"covers {above_lower:.3f} at n = 50"),
        "mixed sides": formula(2 * u - 1, between.value, se=between.se, against="simulation"),
    }
    audit.claim("rules", checks)


def lognormal_coverage(audit: Audit, by_table: dict[str, Cells]) -> None:
    """Tables 1, 3 and 7."""
    for key, cells in by_table.items():
        audit.result(key, _claim_coverage(audit, key, cells))
    two_sided, other_sides = by_table["table1"], by_table["table3"] | by_table["table7"]
    coverage = coverages(two_sided)
    subjects, worst = coverage.stack().idxmin()
    _conclude_on_coverage(
        audit,
        "coverage",
        two_sided,
        f"The lowest is for the {worst.split(',')[0]} region with {SIZES[subjects]} subjects, which raises "
        f"{1 - coverage.min(axis=None):.1%} false alarms in place of 5%. The lowest that the paper prints is "
        f"{audit.printed('table1').min(axis=None):.1%}.",
    )
    _conclude_on_coverage(audit, "other_sides", other_sides, "The results are lognormal, as in the paper.")


def volumes(audit: Audit, cells: Cells) -> None:
    """Table 2, and the comparisons that lead the paper to recommend the kernel method."""
    volume = {cell: found.volume for cell, found in cells.items() if found.volume}
    paper_se = laid_out({cell: found.se_at(PAPER_SAMPLES) for cell, found in volume.items()})
    audit.table(
        "inexact_volumes",
        "table2",
        _claim_simulated(audit, "table2", volume, paper_se),
        "The mean volume of a region, with p analytes. The gap is in combined standard errors (s.e.). "
        "Box-Cox regions without an upper limit are left out: "
        f"{sum(found.unbounded for found in cells.values())}.",
        digits=1,
    )

    miss = (coverages(cells) - 0.95).abs()
    by_kernel, by_power = (miss.filter(like=name).mean(axis=None) for name in ("Kernel", "Box-Cox"))
    rows, columns = list(SIZES), list(miss.columns)
    larger_sample = [(volume[rows[i], name], volume[rows[i + 1], name]) for i in (0, 1) for name in columns]
    to_kernel = [
        (volume[row, f"Box-Cox, p = {p}"], volume[row, f"Kernel, p = {p}"]) for row in rows for p in (2, 3)
    ]
    checks = {
        "accuracy": holds(by_kernel < by_power, f"mean misses of {by_kernel:.3f} and {by_power:.3f}"),
        "sample size": _falls(larger_sample),
        "volume": _falls(to_kernel),
    }
    audit.claim("comparisons", checks)

    blind = cells["n = 100", "Kernel, p = 2"].flags["Lower limit not above 0 (%)"]
    gain = 100 * (by_power - by_kernel)
    se = 100 * np.linalg.norm(coverages(cells, "se")) / (miss.size / 2)
    audit.conclude(
        "kernel_is_better",
        supported=checks["volume"].agrees and gain > -se,
        fully=gain > se,
        value=gain,
        se=se,
        turns_at=(-se, se),
        reason=f"On average it misses 95% by {100 * by_kernel:.1f} points, against {100 * by_power:.1f} for "
        f"Box-Cox, and its ranges span less {checks['volume'].evidence}. But these measures miss a "
        "drawback. For two lognormal tests and 100 subjects, its lower limit is zero or below in "
        f"{blind:.0f}% of samples, and can then flag no low result.",
    )


def extreme_skewness(audit: Audit, cells: Cells, several: Cells, search: Search) -> None:
    """Table 4, with F inverted exactly and by a search. `several` has more analytes than one."""
    audit.claim("skewness", stats.gamma(SKEWED.shape).stats("s"))
    slip = {row: {"Kernel": share} for row, share in search.coverage.items()}
    audit.result("table4", _claim_coverage(audit, "table4", cells, slip))

    coverage, se = coverages(cells), coverages(cells, "se")
    excess = (coverage["Kernel"] - coverage["Log kernel"]) / np.hypot(se["Kernel"], se["Log kernel"])
    breaks_down, mean = excess.max() > STANDARD_ERRORS, coverage.mean()
    evidence = f"covers {mean['Kernel']:.1%}, and {mean['Log kernel']:.1%} on logarithms"
    audit.claim("breakdown", holds(breaks_down, evidence))
    searched = np.mean(list(search.coverage.values()))
    audit.say(
        "inexact_coverage",
        f"The search puts the upper limit at exactly 1 in {search.share_stopping_at_1:.0%} of samples, and "
        f"{stats.gamma.cdf(1, SKEWED.shape):.1%} of this population lies below 1.",
    )
    two, three = coverages(several).mean()
    credit = "" if breaks_down else "The authors' method does better than they report. "
    audit.conclude(
        "breaks_down",
        supported=breaks_down,
        value=excess.max(),
        se=1,
        turns_at=STANDARD_ERRORS,
        reason=f"{credit}Computed as their algorithm says, it {evidence}, though its lower limit is of no "
        "use. That is for one test, since the paper gives no number; two and three independent tests give "
        f"{two:.1%} and {three:.1%}. A numerical search that gets stuck gives {searched:.1%}, and is the "
        "probable cause of the printed figure.",
    )

    _conclude_on_coverage(
        audit,
        "robust",
        {cell: found for cell, found in cells.items() if cell[1] != "Kernel"},
        f"On average, Box-Cox holds {mean['Box-Cox']:.1%} and the log kernel {mean['Log kernel']:.1%}.",
    )


def liver_subjects(audit: Audit, students: pd.DataFrame, kept: pd.Index) -> None:
    """Section 4.2 and Table 5, on Harris and Boyd's data."""
    enzymes, printed = students[list(ENZYMES)].rename(columns=ENZYMES), audit.printed("table5")
    audit.claim("table5", tables.description(enzymes.loc[kept]))
    fits = _removals_that_fit(enzymes.to_numpy(), printed["Mean"].to_numpy(), printed["SD"].to_numpy())
    evidence = (
        f"{fits} of the {math.comb(len(enzymes), 3):,} ways to remove three give the printed means and SDs"
    )
    audit.claim("students", {"measured": len(students), "outliers removed": holds(fits > 0, evidence)})

    farthest, tried = inputs.distances(students).index, {"The paper": printed[["Mean", "SD"]].stack()}
    for count in range(4):
        rest = tables.description(enzymes.drop(farthest[:count]))
        tried[listed(farthest[:count]) or "None"] = rest[["Mean", "SD"]].stack()
    audit.table(
        "unnamed_outliers",
        None,
        pd.DataFrame(tried).T.rename_axis("Rows removed"),
        "Removing the students who lie farthest out over all five tests, one by one. We chose this rule, and "
        "the stop at two, because they come near Table 5, so that nearness is no independent check. On the "
        "two enzymes alone, row 45 would come second.",
        digits=2,
    )


def _removals_that_fit(x: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> int:
    """The number of sets of three rows without which the means and SDs round to these."""
    n, (second, third) = len(x) - 3, np.triu_indices(len(x), 1)
    sums = (x.sum(axis=0) - x[second] - x[third]).T
    squares = ((x**2).sum(axis=0) - x[second] ** 2 - x[third] ** 2).T
    fits = 0
    for first, row in enumerate(x):
        near = np.flatnonzero((second > first) & (np.abs(sums[0] - row[0] - n * means[0]) <= 0.005 * n))
        mean = (sums[:, near].T - row) / n
        deviation = np.sqrt((squares[:, near].T - row**2 - n * mean**2) / (n - 1))
        fits += (np.abs(np.hstack([mean - means, deviation - deviations])) <= 0.005).all(axis=1).sum()
    return int(fits)


def liver_limits(audit: Audit, students: pd.DataFrame, bootstraps: int, rng: np.random.Generator) -> None:
    """Table 6. The Box-Cox limits carry our bootstrap's error, and the paper's at 500 draws."""
    x, rows = students[list(ENZYMES)].to_numpy(), list(ENZYMES.values())
    power, smooth = boxcox.region(x, bootstraps=bootstraps, rng=rng), kernel.region(x)
    repeats = boxcox.region(np.tile(x, (50, 1, 1)), bootstraps=PAPER_BOOTSTRAPS, rng=rng)
    limits = {"Box-Cox, lower": power.lower, "Box-Cox, upper": power.upper}
    limits |= {"Kernel, lower": smooth.lower, "Kernel, upper": smooth.upper}
    spread = {"Box-Cox, lower": repeats.lower.std(axis=0), "Box-Cox, upper": repeats.upper.std(axis=0)}
    paper_se = pd.DataFrame(spread, rows)
    se = paper_se * np.sqrt(PAPER_BOOTSTRAPS / bootstraps)
    audit.claim("table6", pd.DataFrame(limits, rows), se=se, paper_se=paper_se)


def _claim_coverage(audit: Audit, key: str, cells: Cells, slip: object = None) -> pd.DataFrame:
    """The paper draws one new person for each sample, so its error is that of a proportion."""
    paper_se = np.sqrt(coverages(cells) * (1 - coverages(cells)) / PAPER_SAMPLES)
    return _claim_simulated(
        audit, key, {cell: found.coverage for cell, found in cells.items()}, paper_se, slip
    )


def _claim_simulated(
    audit: Audit,
    key: str,
    found: dict[tuple[str, str], Simulated],
    paper_se: pd.DataFrame,
    slip: object = None,
) -> pd.DataFrame:
    """Claim a table of simulated means, and list them beside the printed ones."""
    ours = laid_out({cell: mean.value for cell, mean in found.items()})
    se = laid_out({cell: mean.se for cell, mean in found.items()})
    audit.claim(key, ours, se=se, paper_se=paper_se, slip=slip)
    printed = audit.printed(key)
    gap = (ours - printed) / np.hypot(se, paper_se)
    columns = {"Printed": printed, "Ours": ours, "s.e.": se, "Gap in s.e.": gap}
    stacked = pd.DataFrame({name: table.loc[list(SIZES)].T.stack() for name, table in columns.items()})
    return stacked.rename_axis(["Method", "Sample"])


def _conclude_on_coverage(audit: Audit, key: str, cells: Cells, remark: str) -> None:
    """Judge by the largest distance of a coverage from 95%, less two of its standard errors."""
    coverage, se = (100 * coverages(cells, part).stack() for part in ("value", "se"))
    miss = ((coverage - 95).abs() - 2 * se).clip(lower=0)
    audit.conclude(
        key,
        supported=miss.max() < _FAR,
        fully=miss.max() < _CLOSE,
        value=miss.max(),
        se=se[miss.idxmax()],
        turns_at=(_CLOSE, _FAR),
        reason=f"In our simulation of {len(cells)} settings, 95% regions hold {coverage.min():.1f}% to "
        f"{coverage.max():.1f}% of healthy people. {remark} We count a miss as close if it is under "
        f"{_CLOSE} percentage point, after allowing for simulation error.",
    )


def _falls(pairs: list[tuple[Simulated, Simulated]]) -> Outcome:
    """Whether the mean falls from the first of each pair to the second, up to Monte Carlo error."""
    drops = np.array(
        [(first.value - second.value) / np.hypot(first.se, second.se) for first, second in pairs]
    )
    return holds(
        drops.mean() > 0 and drops.min() > -STANDARD_ERRORS,
        f"in {(drops > 0).sum()} of {len(drops)} comparisons",
    )
