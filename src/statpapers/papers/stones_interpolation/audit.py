"""Meeden's theorem, formulas and numbers, recomputed."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import optimize

from statpapers.methods.sampling import admissibility, interpolation, step_risk
from statpapers.methods.sampling.interpolation import Performance
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.papers.stones_interpolation import conclusions, inputs, simulations, tables

PAPER_SAMPLES = 500
SMALL_PROBLEMS = [([1, 2], 4, 2), ([1, 2], 6, 3), ([1, 2, 7], 5, 2), ([1, 2, 7], 5, 3), ([0, 1, 3, 10], 4, 3)]


def run(study: Study, populations: dict, trials: tables.Trials) -> None:
    study.judge(conclusions.judge)
    study.audit(estimator)
    study.audit(theorem)
    study.audit(risk_of_a_step)
    study.audit(best_samples)
    if study.applies("table1"):
        study.audit(sunspots, trials)
    if study.applies("point_estimates"):
        study.audit(point_estimates, populations, study.rng("difference"))
    if study.applies("sixty_strata"):
        study.audit(sixty_strata, simulations.in_pairs(study, populations["POP 6"][0]))


def estimator(audit: Audit) -> None:
    """Equations (2.3) and (2.6)."""
    i, y = np.array([3, 4, 9, 17]), np.array([5.0, 2, 11, 30])
    printed = (
        y[0] * (i[0] + i[1] - 1) + y[1:-1] @ (i[2:] - i[:-2]) + y[-1] * (2 * 20 - i[-2] - i[-1] + 1)
    ) / 2
    audit.claim(
        "estimator", formula(printed, np.interp(np.arange(1, 21), i, y).sum(), against="the joined dots")
    )

    by_listing = []
    for gap in range(1, 11):
        by_listing.append(np.mean([3 * left + 8 * (gap - 1 - left) for left in range(gap)]))
    printed = np.arange(10) * (3 + 8) / 2
    audit.claim("posterior_mean", formula(printed, by_listing, against="the average over steps"))


def theorem(audit: Audit) -> None:
    """Admissibility by a search that does not use the proof, and then the proof's own argument."""
    problems = [admissibility.problem(*setting) for setting in SMALL_PROBLEMS]
    admissible = sum(problem.search(interpolation.total).admissible for problem in problems)
    everywhere = admissible == len(problems)
    evidence = f"no estimator dominates it in {admissible} of {len(problems)} small problems"
    audit.claim("admissible", holds(everywhere, evidence))

    joined = np.concatenate([problem.estimates(interpolation.total) for problem in problems])
    bayes = np.concatenate([problem.stepwise_bayes() for problem in problems])
    proof = formula(joined, bayes, against="the mean over the simplest populations")
    audit.claim("stepwise_bayes", proof)

    most = max(len(set(seen)) for seen in admissibility.problem([1, 2, 7], size=5, n=2).seen)
    audit.claim(
        "last_stage", holds(most <= 2 - 1, f"for samples of 2, k₀ is 1, but {most} values can appear")
    )
    audit.conclude(
        "admissible",
        supported=everywhere,
        fully=proof.agrees,
        value=len(problems) - admissible,
        reason=f"We searched all estimators on {len(problems)} problems small enough to list, with up to "
        f"{max(len(problem.populations) for problem in problems)} possible populations, and found "
        f"{'none' if everywhere else 'one'} that is better in this way. Larger problems rest on the paper's "
        "proof.",
    )


def risk_of_a_step(audit: Audit) -> None:
    """Equations (2.8) and (2.9), against the estimator applied to each population with one step."""
    u, direct = np.arange(1, 21), step_risk.squared_errors([6, 9, 12, 15], 21)
    before, after, gap = u < 6, u >= 15, (u >= 9) & (u < 12)
    against = "direct calculation"
    errors = {
        "before the sample": formula(u[before], direct[before], against=against),
        "after the sample": formula(21 - u[after], direct[after], against=against),
        "inside a gap": formula((u[gap] - (9 + 6 - 1) / 2) ** 2, direct[gap], against=against),
    }
    audit.claim("step_error", errors)
    sums = {
        "an end of m units": formula(5 * 6 / 2, direct[before].sum(), against=f"{against} for m = 5"),
        "a gap of d": formula(3 * (9 + 18 + 2) / 12, direct[gap].sum(), against=f"{against} for d = 3"),
    }
    audit.claim("risk", sums)

    samples = list(combinations(range(1, 13), 4))
    summed = [step_risk.squared_errors(sample, 12).sum() for sample in samples]
    corrected = np.isclose([step_risk.risk(sample, 12) for sample in samples], summed).sum()
    as_printed = np.isclose([step_risk.risk(sample, 12, printed=True) for sample in samples], summed).sum()
    audit.say(
        "squares",
        f"Of all {len(samples)} samples of 4 from 12 units, the corrected risk equals direct calculation on "
        f"{corrected}, and the printed risk on {as_printed}.",
    )


def best_samples(audit: Audit) -> None:
    """Section 2: the samples of least risk, by the printed formula and the corrected one."""
    rows = []
    for size, n in [(21, 4), (22, 4), (23, 4), (100, 11)]:
        for form, printed in [("as printed", True), ("corrected", False)]:
            found = _best(size, n, printed)
            rows.append([size, n, form, _braces(found[0]), len(found), step_risk.risk(found[0], size)])
    table = pd.DataFrame(rows, columns=["N", "n", "Equation (2.9)", "A best sample", "Ties", "True risk"])
    audit.table(
        "squares", "best_samples", table, "The samples that minimize each form of the risk.", digits=1
    )

    checks = {}
    for size in (21, 22, 23):
        ours = [_braces(sample) for sample in _best(size, 4, printed=False)]
        theirs = audit.printed("best_samples")[f"N = {size}"]
        checks[f"N = {size}"] = holds(all(sample in theirs for sample in ours), " ".join(ours))
    audit.claim("best_samples", checks)
    names = audit.printed("best_of_100").index
    best, paper = (pd.Series(_best_of_100(printed), names) for printed in (False, True))
    audit.claim("best_of_100", best, slip=paper)
    first = optimize.minimize_scalar(_printed_cubic, bounds=(1, 50)).x
    audit.claim("cubic", holds(17.5 < first < 18, f"{first:.2f}"))

    by_search = min(combinations(range(1, 22), 4), key=lambda at: step_risk.squared_errors(at, 21).sum())
    excess = table["True risk"].iloc[-2] / table["True risk"].iloc[-1]
    audit.conclude(
        "spacing",
        supported=np.ptp(np.diff(by_search)) <= 1,
        fully=best.equals(paper),
        value=excess,
        reason="Even spacing is best, and the paper is right to be wary of its theory at the ends. The best "
        f"sample runs from unit {best['first label']} to unit {best['last label']}. The paper's comes from a "
        f"formula that lost its squares, and has {excess:.1f} times the mean squared error on lists with one "
        "step.",
    )


def _best(size: int, n: int, printed: bool) -> list[tuple[int, ...]]:
    spacings = step_risk.best_spacings(size, n, printed=printed)
    return sorted(sample for spacing in spacings for sample in spacing.samples())


def _braces(sample: tuple[int, ...]) -> str:
    return "{" + ", ".join(map(str, sample)) + "}"


def _best_of_100(printed: bool) -> list[int]:
    spacing = step_risk.best_spacings(100, 11, printed=printed)[0]
    short, long = min(spacing.gaps), max(spacing.gaps)
    return [spacing.first, spacing.last, short, long, spacing.gaps.count(long)]


def _printed_cubic(first: float) -> float:
    gap = (101 - 2 * first) / 10
    return (first - 1) * first + 10 * gap * (gap**2 + 6 * gap + 2) / 12


def sunspots(audit: Audit, trials: tables.Trials) -> None:
    """Table 1's last four rows."""
    table, se = tables.of_trials(trials).loc[list(inputs.MONTHS)], tables.of_trials(trials, "se")
    samples = trials["POP 6"]["LI"].coverage.replicates
    audit.claim("table1", table, se=se, paper_se=se * np.sqrt(samples / PAPER_SAMPLES))


def point_estimates(audit: Audit, populations: dict, rng: np.random.Generator) -> None:
    """The exact gap between the methods' averages, and the chance error of the paper's 500 samples."""
    gaps, paper_se = {}, {}
    for name in inputs.MONTHS:
        values, strata = populations[name]
        gaps[name] = abs(interpolation.bias(values, strata))  # the stratified mean has none
        labels = interpolation.draw_labels(strata, 20_000, rng=rng)
        shifts = interpolation.weights(labels, len(values)) - strata
        differences = (shifts * values[labels - 1]).sum(axis=1) / len(values)
        paper_se[name] = differences.std() / np.sqrt(PAPER_SAMPLES)
    audit.claim("point_estimates", gaps, paper_se=paper_se)


def sixty_strata(audit: Audit, pairs: Performance) -> None:
    """Two units from each of 60 strata."""
    measures = {"length": pairs.length, "coverage": pairs.coverage}
    audit.claim(
        "sixty_strata",
        {name: found.value for name, found in measures.items()},
        se={name: found.se for name, found in measures.items()},
        paper_se={name: found.se_at(PAPER_SAMPLES) for name, found in measures.items()},
    )
