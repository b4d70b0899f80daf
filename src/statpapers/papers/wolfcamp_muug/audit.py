"""Gerow and McCulloch's theorems, formulas and numbers, recomputed."""

from itertools import product

import numpy as np
import pandas as pd

from statpapers.methods.montecarlo import Simulated, average
from statpapers.methods.sampling import beliefs, muug, muug_planning, regions
from statpapers.notebook import Audit, Study, formula, holds, number
from statpapers.notebook.verdict.verdicts import STANDARD_ERRORS, Outcome
from statpapers.papers.wolfcamp_muug import conclusions, example
from statpapers.papers.wolfcamp_muug.example import INTERVAL, LINE, ends, experiment, truth
from statpapers.papers.wolfcamp_muug.inputs import Survey

Generator = np.random.Generator


def run(study: Study, survey: Survey) -> None:
    replicates = study.parameters.replicates
    study.audit(unbiasedness, replicates, study.rng("unbiasedness"))
    study.audit(nonlinear_beliefs)
    study.audit(variances, replicates, study.rng("table"), study.rng("srs"), study.rng("centre"))
    study.audit(remarks_on_variance, replicates, study.rng("noisy"))
    study.audit(designs)
    study.judge(conclusions.judge)
    if study.applies("wells"):
        study.audit(wells, survey)
    if study.applies("example2"):
        study.audit(aquifer, survey, study.read("wolfcamp").select(labels=["well"])["well"].astype(int))


def unbiasedness(audit: Audit, replicates: int, rng: Generator) -> None:
    """Theorem 3.1 on the interval, and its Remark 3 on a square."""
    held = average(experiment(0, 2, np.linspace(0.1, 0.9, 8), replicates, rng).estimates - 1)
    curved = average(experiment(2, 2, 8, replicates, rng).estimates - 5 / 3)
    square, corners = regions.box([0, 0], [1, 1]), [[0, 0], [0, 1], [1, 0]]
    runs = muug.simulate(
        LINE, square, corners, lambda x: 8 * x.prod(axis=1), 8, replicates=replicates, rng=rng
    )
    in_square = average(runs.estimates - 2)
    checks = {
        "if the model holds": _is_zero(held),
        "for any function": _is_zero(curved),
        "Remark 3": _is_zero(in_square),
    }
    audit.claim("unbiased", checks)
    audit.conclude(
        "unbiased",
        supported=all(check.agrees for check in checks.values()),
        value=max(abs(bias.value) / bias.se for bias in (held, curved, in_square)),
        se=1,
        turns_at=STANDARD_ERRORS,
        reason=f"In the audit's {replicates:,} simulated surveys the bias is {number(held.value, 3)} with a "
        f"true model and lopsided points. With a false model and random points it is "
        f"{number(curved.value, 3)} on the paper's parabola, and {number(in_square.value, 3)} on a square. "
        f"The simulation's own standard error is at most {max(held.se, curved.se, in_square.se):.3f}.",
    )


def _is_zero(*simulated: Simulated) -> Outcome:
    return formula(0, [s.value for s in simulated], se=[s.se for s in simulated], against="simulation")


def nonlinear_beliefs(audit: Audit) -> None:
    """Remarks 1 and 2 on Theorem 3.1, for a belief in exponential growth, with no simulation."""
    growth = beliefs.NonlinearModel(lambda x, theta: theta[0] * np.exp(theta[1] * x[:, 0]), [8, 0.3])

    def estimate(region: regions.Region, y_ends: np.ndarray, x: np.ndarray, curve: muug.Function) -> float:
        return muug.estimate(growth, region, ends(2), y_ends, x, curve(x[:, None])).value

    def exponential(x: np.ndarray) -> np.ndarray:
        return 10 * np.exp(0.5 * x[:, 0])

    places = np.linspace(-1, 1, 5)
    five = regions.discrete(places)
    every_pair = [estimate(five, np.array([2, 5]), np.array(x), truth(2)) for x in product(places, repeat=2)]

    y_ends, lopsided, target = exponential(ends(2)[:, None]), np.array([0.6, 0.9]), 20 * np.sinh(0.5)
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    noises, chances = regions.grid([nodes] * 2), regions.grid([weights] * 2).prod(axis=1) / (2 * np.pi)
    biases = []
    for repeats in (1, 100):  # the noise of the mean of so many observations at each end
        found = [estimate(INTERVAL, y_ends + z / repeats**0.5, lopsided, exponential) for z in noises]
        biases.append(abs(chances @ found - target))

    exact = estimate(INTERVAL, y_ends, lopsided, exponential)
    checks = {
        "1, for any function": formula(five.mean(truth(2)), np.mean(every_pair), against="all 25 samples"),
        "1, if the model holds": holds(
            biases[1] < biases[0] / 50,
            f"the bias is {biases[0]:.4f} with 2 fixed points, and {biases[1]:.4f} with 200",
        ),
        "2": formula(target, exact, against="an exponential measured without error"),
    }
    audit.claim("nonlinear", checks)


def variances(
    audit: Audit, replicates: int, rng: Generator, for_srs: Generator, for_centre: Generator
) -> None:
    """Theorems 3.2 and 3.3 and Table 1, against simulation."""
    rows, gaps = [], []
    for bend, n_m, n_r in [(0, 2, 8), (2, 2, 8), (0, 4, 36), (2, 4, 36)]:
        runs, target = experiment(bend, n_m, n_r, replicates, rng), 1 + bend / 3
        errors = {
            "MU-UG": runs.estimates - target,
            "SRS": experiment(bend, 2, n_m + n_r, replicates, for_srs).random_means - target,
            "Model-based": example.errors_at_centre(bend, n_m + n_r, replicates, for_centre),
        }
        printed, exact = _printed_mse(bend, n_m, n_r), example.exact_mse(bend, n_m, n_r)
        gaps.append(average(runs.variances - errors["MU-UG"] ** 2))
        for name, error in errors.items():
            mse = average(error**2)
            rows.append([name, bend, n_m, n_r, printed[name], exact[name], mse.value, mse.se])
    table = pd.DataFrame(
        rows, columns=["Strategy", "θ₃", "nₘ", "nᵣ", "As printed", "Exact", "Simulated", "s.e."]
    )
    table = table.sort_values("Strategy", kind="stable")
    caption = "Mean squared errors when the truth is 1 + 2x + θ₃x², with unit noise."
    audit.table("denominator", "table1", table, caption, digits=4, labels={"SRS": "Sample mean"})

    cells: dict[str, dict[str, Outcome]] = {name: {} for name in errors}
    for (name, bend), cases in table.groupby(["Strategy", "θ₃"]):
        cells[name]["parabola" if bend else "line"] = _against_simulation(cases, "As printed")
    audit.claim("table1", cells)

    ours = table[table["Strategy"] == "MU-UG"]
    theorems = {"3.2": _against_simulation(ours, "Exact"), "3.3": _is_zero(*gaps)}
    audit.claim("variance", theorems)
    misses = (ours["Exact"] - ours["Simulated"]).abs() / ours["s.e."]
    audit.conclude(
        "variance",
        supported=all(check.agrees for check in theorems.values()),
        value=max(*misses, *(abs(gap.value) / gap.se for gap in gaps)),
        se=1,
        turns_at=STANDARD_ERRORS,
        reason="In four settings, with true and false models, the formula is within "
        f"{(ours['Exact'] / ours['Simulated'] - 1).abs().max():.1%} of the simulated variance. The estimate "
        f"from the residuals {theorems['3.3'].evidence}.",
    )


def _printed_mse(bend: float, n_m: int, n_r: int) -> dict[str, float]:
    """Table 1, for a slope of 2 and unit noise."""
    n = n_m + n_r
    return {
        "MU-UG": (1 + 1 / (3 * n_m) + 4 * bend**2 / 45) / (n_r - n_m),
        "SRS": (1 + 2**2 / 3 + 4 * bend**2 / 45) / n,
        "Model-based": 1 / n + bend**2 / 9,
    }


def _against_simulation(cases: pd.DataFrame, column: str) -> Outcome:
    return formula(cases[column], cases["Simulated"], se=cases["s.e."], against="simulation")


def remarks_on_variance(audit: Audit, replicates: int, rng: Generator) -> None:
    """Bound (12), Remark 4 and Example 1's bound, for a line with one fixed point at each end."""
    noisy, bound = experiment(0, 2, 8, replicates, rng, noise=4).estimates.var(), (1 + 1 / 6) / 8
    evidence = f"the bound is {bound:.3f} and the variance {noisy:.3f} at σ²z = 4"
    audit.claim("example_variance", holds(noisy <= bound, evidence))

    misfit = average((experiment(3, 2, 8, replicates, rng).estimates - 2) ** 2)
    bound = (2 + 1 / 6) / 8
    evidence = f"the bound is {bound:.3f} and the variance {misfit.value:.3f} at σ²γ = 0.8"
    audit.claim("bound", holds(misfit.value - 4 * misfit.se <= bound, evidence))

    simulated = average((experiment(0, 2, 20, replicates, rng).estimates - 1) ** 2)
    printed = _variance_with(np.diag([0, 1 / 3]) / 20)  # the covariance of the mean of 20 gradients
    corrected = _variance_with(np.diag([0, 1 / 3]) * 20)  # that of their sum
    audit.claim("remark4", formula(printed, simulated.value, se=simulated.se, against="simulation"))
    audit.say(
        "remark4",
        f"A line is a special case of the remark. With 2 fixed points, 20 random ones and unit noise, it "
        f"gives {printed:.4f} as printed and {corrected:.4f} with the sum. Simulation gives "
        f"{simulated.value:.4f}, with a standard error of {simulated.se:.4f}.",
    )


def _variance_with(covariance: np.ndarray, p: int = 2, n_m: int = 2, n_r: int = 20) -> float:
    """Remark 4's formula for a true line, with this matrix as V."""
    gradients = LINE.gradient(ends(2)[:, None])
    return (1 + p / (n_r * n_m) * np.trace(np.linalg.solve(gradients.T @ gradients, covariance))) / n_r


def designs(audit: Audit) -> None:
    """Section 4: where the fixed points go, and how many they are."""
    design = muug_planning.optimal_design(LINE, INTERVAL).ravel()
    audit.claim(
        "a_optimal", holds(np.allclose(design, ends(2)), f"one each at {design[0]:g} and {design[1]:g}")
    )
    counts = pd.Series({n: muug_planning.allocate(n, LINE, INTERVAL, design) for n in range(4, 121)})
    first, second, third = counts.unique()[:3]
    steps = [first, counts.index[counts == first].max(), second, counts.index[counts == second].max(), third]
    audit.claim("allocation", pd.Series(steps, audit.printed("allocation").index))

    excess = {}
    for name, belief in {"line": LINE, "parabola": beliefs.polynomial(2)}.items():
        by_a = muug_planning.optimal_design(belief, INTERVAL, 12, criterion="A")
        best = muug_planning.optimal_design(belief, INTERVAL, 12, criterion="variance")
        costs = [muug.fitting_penalty(belief, INTERVAL, points) for points in (by_a, best)]
        excess[name] = costs[0] / costs[1] - 1
    evidence = (
        f"for a parabola and 12 fixed points, its cost of fitting is {costs[0]:.4f}, not {costs[1]:.4f}"
    )
    audit.claim("a_is_best", holds(excess["parabola"] < 1e-6, evidence))
    audit.conclude(
        "design",
        supported=excess["line"] < 1e-6,
        fully=excess["parabola"] < 1e-6,
        value=excess["parabola"],
        reason=f"Errors in the fit add to the variance. Under that rule they add {excess['line']:z.0%} more "
        f"than they need to for the paper's example, a line, but {excess['parabola']:z.0%} more for a "
        f"parabola. With 12 fixed points, that is at most {(1 + costs[0]) / (1 + costs[1]) - 1:z.1%} of the "
        "whole variance. The paper offers the rule without a proof.",
    )


def wells(audit: Audit, survey: Survey) -> None:
    """Example 2: the counts of wells, and the places of the fixed ones."""
    counts = {"fixed": survey.fixed.sum(), "random": (~survey.fixed).sum()}
    audit.claim("wells", counts | {"in the data": len(survey.x) + len(survey.outside)})
    listed, x = audit.printed("fixed_wells"), survey.x.to_numpy()
    audit.claim("fixed_wells", pd.DataFrame(x[_nearest(x, listed)], listed.index, listed.columns))


def _nearest(x: np.ndarray, listed: pd.DataFrame) -> list[int]:
    """The row of each well that the paper lists."""
    return [int(np.abs(x - place).sum(axis=1).argmin()) for place in listed.to_numpy()]


def aquifer(audit: Audit, survey: Survey, well_numbers: pd.Series) -> None:
    """Example 2's estimates, from the public data and with the one change of sign that fits best."""
    printed, listed, x = audit.printed("example2"), audit.printed("fixed_wells"), survey.x.to_numpy()
    region = regions.box(survey.lower, survey.upper)

    def quantities(places: np.ndarray) -> pd.Series:
        return pd.Series(_example2(survey, region, places), printed.index)

    flips = {(row, axis): quantities(_flipped(x, row, axis)) for row, axis in np.ndindex(x.shape)}
    key = ["MU-UG estimate", "Standard error"]
    misses = pd.Series(
        {flip: (found - printed)[key].abs().max() for flip, found in flips.items()}
    ).sort_values()
    row, axis = misses.index[0]
    ours, authors_copy = quantities(x), _flipped(x, row, axis)
    authors_copy[_nearest(x, listed)[3]] = listed.iloc[3]  # it differs from ours in the last digit
    audit.claim("example2", ours, slip=quantities(authors_copy))
    audit.say(
        "sign",
        f"We changed the sign of each of the {len(flips)} coordinates in turn. That of {x[row, axis]} in "
        f"well {well_numbers[survey.x.index[row]]} comes within {misses.iloc[0]:.4f} of both the printed "
        f"estimate and its standard error. The next best misses by {misses.iloc[1]:.4f}.",
    )
    compared = pd.DataFrame({"Printed": printed, "Public data": ours, "One sign flipped": flips[row, axis]})
    audit.table("sign", "flipped_sign", compared.rename_axis("Quantity"), "Example 2, three ways.", digits=4)

    centre, rounding = region.mean(LINE.basis), audit.printed("example2", "rounding")
    audit.say(
        "averages",
        f"The two printed planes average {centre @ printed.iloc[:3]:.3f} and "
        f"{centre @ printed.iloc[9:12]:.3f}. The rounding of their coefficients can move these by "
        f"{centre @ rounding.iloc[:3]:.3f}.",
    )
    misread = LINE.fit(listed.to_numpy(), survey.y.to_numpy()[_nearest(x, listed)])
    audit.say("transposed", f"The wells as listed would give the intercept {misread[0]:.4f}, not 2502.4817.")

    model, estimate, mean = ours[["Model-based estimate", "MU-UG estimate", "Mean of all wells"]]
    evidence = f"{model:.1f}, {estimate:.1f} and {mean:.1f}"
    audit.claim("intermediate", holds(model < estimate < mean, evidence))


def _flipped(x: np.ndarray, row: int, axis: int) -> np.ndarray:
    changed = x.copy()
    changed[row, axis] *= -1
    return changed


def _example2(survey: Survey, region: regions.Region, x: np.ndarray) -> list[float]:
    """The printed quantities in their order, for wells at these places."""
    y, fixed = survey.y.to_numpy(), survey.fixed
    fit, plane = muug.estimate(LINE, region, x[fixed], y[fixed], x[~fixed], y[~fixed]), LINE.fit(x, y)
    of_muug = [*fit.coefficients, fit.model_average, fit.random_mean, fit.fitted_mean, fit.value, fit.se]
    return [*of_muug, y.mean(), *plane, region.mean(LINE.basis) @ plane]
