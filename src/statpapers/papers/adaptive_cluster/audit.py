"""Pal and Patra's predictor and worked example, recomputed. Their variances are in `audit_variances`."""

import numpy as np
import pandas as pd
from scipy import linalg

from statpapers.methods.sampling import adaptive, networks, royall, two_stage
from statpapers.notebook import Audit, Study, formula, holds, number
from statpapers.papers.adaptive_cluster import audit_variances, inputs
from statpapers.papers.adaptive_cluster.audit_variances import COLUMNS, PSU, ROWS, between_psus, equation_11
from statpapers.papers.adaptive_cluster.inputs import Survey

# The network of Section 5, in three PSUs of which the first two are in the sample.
NETWORK = np.array([5, 5, 39, 13, np.nan, 2, 22, np.nan, 1, 10, np.nan])
HOME = np.repeat([0, 1, 2], [5, 3, 3])
MEASURED = ~np.isnan(NETWORK)
LEARNED = MEASURED & (HOME < 2)
RHO = 0.4  # for checking the formulas
CORRELATIONS = np.arange(8) / 8  # for judging the predictor
_SMALL, _LARGE = 0.2, 0.5  # the bias's share of an MSE, if it is half a standard error or a whole one
STEPS = ["predicted sum, sampled PSUs", "predicted sum, other PSUs", "predicted network mean", "total"]


def run(study: Study, survey: Survey) -> None:
    study.audit(audit_variances.hit_chances)
    study.audit(audit_variances.totals_and_variances)
    study.audit(audit_variances.variance_estimators)
    study.audit(predictor)
    study.audit(variance_after_prediction)
    study.audit(analysis_of_variance)
    study.audit(example_from_print)
    if not study.own_data:
        _prediction_is_satisfactory(study, survey)
    if study.applies("example"):
        found = networks.on_grid(survey.rows, survey.columns, survey.values > 0)
        patch = found.labels == found.labels[survey.missed][0]
        others = found.sizes[survey.initial & found.rare & ~patch]
        study.audit(facts, survey.values, survey.psu_names, survey.missed, patch, others)
        study.audit(worked_example, survey.design, survey.initial, found.means(survey.values), patch)


def predictor(audit: Audit) -> None:
    """Sections 3 and 4.2, against the weights that minimize the mean squared error directly."""
    unsampled, unmeasured = np.array([1, 1, 3]), np.array([1, 1, 1])
    (sum_3, by_g_3, mse_3), (_, by_g_4, mse_4) = _by_formula(unsampled), _by_formula(unmeasured)
    best_3, best_4 = _best(LEARNED, ~LEARNED), _best(LEARNED, ~MEASURED)
    noisy = (1, 9, 1)
    section_3 = {
        "(5), equal variances": ("Predicted sum", sum_3, best_3[0]),
        "(5), unequal variances": (
            "Predicted sum",
            _by_formula(unsampled, noisy)[0],
            _best(LEARNED, ~LEARNED, noisy)[0],
        ),
        "weights": ("Predicted sum", by_g_3, best_3[0]),
        "error variance": ("MSE", mse_3, best_3[1]),
    }

    # The mean of a sum of squares is its sum over the columns of a root of the covariance matrix.
    roots = np.linalg.cholesky(_covariance((1, 1, 1))).T
    squares = [royall.anova(np.where(LEARNED, root, np.nan), HOME) for root in roots]
    d, least = np.array([4, 2]), _best(MEASURED, ~MEASURED)[1]
    section_4 = {
        "weights": ("Predicted sum", _by_formula(unmeasured, sign=-1)[0], best_4[0]),
        "(16)": ("MSE, against the best", mse_4, least),
        "(17)": (
            "Network mean",
            (2 * NETWORK[LEARNED].sum() + by_g_4) / 11,
            (np.nansum(NETWORK) + best_4[0]) / 11,
        ),
        "(18)": ("MSE of the mean", mse_4 / 11**2, best_4[1] / 11**2),
        "Table 2, between": ("Mean square", 1 - RHO + RHO * (6 - d @ d / 6), sum(s.between for s in squares)),
        "Table 2, within": ("Mean square", 1 - RHO, sum(s.within for s in squares) / 4),
    }

    parts = {}
    for key, section, rows in [("royall", "3", section_3), ("network_predictor", "4.2", section_4)]:
        audit.claim(
            key, {name: formula(*row[1:], against="direct calculation") for name, row in rows.items()}
        )
        parts[section] = pd.DataFrame.from_dict(rows, "index", columns=["Quantity", "As printed", "Direct"])
    audit.table(
        "reversed_sign",
        "predictor_checks",
        pd.concat(parts, names=["Section", "Formula"]),
        f"The formulas for prediction, on the example's network with ρ = {RHO} and σ² = 1. MSE is the mean "
        "squared error. The rows from (16) on use the plus sign of equation (5).",
        digits=4,
    )
    _conclude_on_predictor(audit)


def _conclude_on_predictor(audit: Audit) -> None:
    """The predictor's MSE at each correlation, against the best from the same units and from all."""
    printed, corrected = (
        np.array([_by_formula(np.ones(3), sign=sign, rho=rho)[2] for rho in CORRELATIONS]) for sign in (-1, 1)
    )
    from_same, least = (
        np.array([_best(used, ~MEASURED, rho=rho)[1] for rho in CORRELATIONS]) for used in (LEARNED, MEASURED)
    )
    is_best, with_plus = np.isclose(printed, from_same), corrected / least
    audit.conclude(
        "best_predictor",
        supported=is_best.all(),
        fully=np.allclose(printed, least),
        value=is_best.sum(),
        reason="Its weights have a wrong sign, and it ignores the measured plots outside the sampled blocks. "
        "The cost depends on the correlation. On the example's patch, its mean squared error is "
        f"{printed[0] / least[0]:.2f} times the least possible at a correlation of 0, where the sign does no "
        "harm, and grows without bound near 3/11, where the weights divide by zero. With the sign corrected, "
        f"it is {with_plus.min():.2f} to {with_plus.max():.2f} times, for correlations of 0 to "
        f"{CORRELATIONS[-1]:g}.",
    )


def _covariance(variances: tuple[float, ...], rho: float = RHO) -> np.ndarray:
    blocks = [
        v * (rho + (1 - rho) * np.eye(size)) for v, size in zip(variances, np.bincount(HOME), strict=True)
    ]
    return linalg.block_diag(*blocks)


def _best(
    used: np.ndarray, wanted: np.ndarray, variances: tuple[float, ...] = (1, 1, 1), rho: float = RHO
) -> tuple[float, float]:
    """The best linear unbiased prediction of the wanted units' sum from the used ones, and its MSE."""
    covariance, ones = _covariance(variances, rho), np.ones((used.sum(), 1))
    system = np.block([[covariance[used][:, used], ones], [ones.T, np.zeros((1, 1))]])
    weights = np.zeros(len(used))
    weights[used] = np.linalg.solve(system, np.append(covariance[used] @ wanted, wanted.sum()))[:-1]
    return weights[used] @ NETWORK[used], (weights - wanted) @ covariance @ (weights - wanted)


def _by_formula(
    unseen: np.ndarray, variances: tuple[float, ...] = (1, 1, 1), sign: int = 1, rho: float = RHO
) -> tuple[float, float, float]:
    """The paper's predicted sum, the same from its g, and its error variance. `unseen` counts by PSU."""
    n, means = np.array([4, 2]), np.array([62 / 4, 24 / 2])
    sigma2, rest, inflation = np.array(variances[:2]), unseen[:2], 1 - rho + sign * rho * n
    w, theta = rho * n / inflation, n * sigma2 / inflation / (n * sigma2 / inflation).sum()
    predicted = rest @ (w * means + (1 - w) * (theta @ means)) + unseen[2] * (theta @ means)
    g = w * rest / n + (unseen.sum() - w @ rest) * theta / n
    v = (unseen * np.array(variances) * (1 - rho + unseen * rho)).sum()
    error = v + sigma2 @ (-rho * rest**2 + rho * (n * g - rest) ** 2 + (1 - rho) * n * g**2)
    return predicted, g @ (n * means), error


def variance_after_prediction(audit: Audit) -> None:
    """Equation (20), averaged exactly over samples and model, for three units of which one is missed."""
    trio, lost = np.isin(np.arange(16), [0, 1, 4]), np.arange(16) == 4
    design, found = two_stage.design(PSU, 3, 2, sizes=[1, 2, 3, 4]), networks.on_grid(ROWS, COLUMNS, trio)
    samples, chances = design.every_sample()
    root = np.linalg.cholesky(100 * (RHO + (1 - RHO) * np.eye(3)))
    outcomes = []
    for deviation in np.sqrt(3) * np.vstack([root.T, -root.T]):  # these have the model's covariance
        y = np.zeros(16)
        y[trio] = 10 + deviation
        completed = adaptive.complete(design, found, y, lost, correlation=RHO, variance=100)
        total = completed.estimate(adaptive.network_mean, design, found, samples)
        t, unweighted = found.means(completed.values), samples @ (completed.errors / found.sizes)
        versions = {
            "True MSE of the total": (total.value - y.sum()) ** 2,
            "Equation (20)": equation_11(design, t, samples) + unweighted,
            "With the missing 1/πᵢ": equation_11(design, t, samples, corrected=True) + unweighted,
            "With the MSE weighted too": total.variance,
        }
        outcomes.append(chances @ pd.DataFrame(versions))
    means = pd.DataFrame(outcomes).mean().rename_axis("Quantity")
    audit.claim("after_prediction", formula(means["Equation (20)"], means.iloc[0], against="enumeration"))
    caption = f"The mean squared error (MSE) after prediction, and its estimates, for σ² = 100 and ρ = {RHO}."
    audit.table("unweighted_error", "after_prediction", means.to_frame("Mean"), caption, digits=2)


def analysis_of_variance(audit: Audit) -> None:
    """Section 5: σ² and ρ, from the six values that the paper prints."""
    fit = royall.anova(np.where(LEARNED, NETWORK, np.nan), HOME)
    ours = {"SSB": fit.between, "SSW": fit.within, "ρ": fit.correlation, "σ²": fit.variance}
    noise = fit.within / 4
    slip = {
        "σ²": noise + (round(fit.between, 2) - noise) / 2.667,
        "lower bound of ρ": np.trunc(-1000 / 1.667) / 1000,
    }
    audit.claim("anova", ours | {"lower bound of ρ": -1 / (fit.cluster_size - 1)}, slip=slip)
    of_sum = 5 * fit.variance * (1 + 4 * fit.correlation)
    audit.claim(
        "admissible",
        holds(of_sum >= 0, f"gives the sum of 5 units in PSU 9 a variance of {number(of_sum, 0)}"),
    )


def facts(
    audit: Audit, y: np.ndarray, psu: np.ndarray, missed: np.ndarray, patch: np.ndarray, others: np.ndarray
) -> None:
    """What Section 5 says of the population and of its networks, against Thompson's grid."""
    audit.claim(
        "population", {"units": len(y), "total": y.sum(), "units in the other network": others.item()}
    )
    measured = pd.Series(y[patch & ~missed]).groupby(psu[patch & ~missed])
    counts, sums = measured.size(), measured.sum()
    found = {"units": patch.sum(), "true mean": y[patch].mean()}
    found |= {f"measured in PSU {name}": count for name, count in counts.items()}
    found |= {"sum in PSU 9": sums["9"], "sum in PSU 10": sums["10"], "sum in other PSUs": sums["14"]}
    audit.claim("network", found)


def worked_example(
    audit: Audit, design: two_stage.TwoStage, initial: np.ndarray, t: np.ndarray, patch: np.ndarray
) -> None:
    """Section 5, from the predictions to the total and its variance. `t` has the true network means."""

    def total_with(mean: float) -> float:
        return design.estimate(np.where(patch, mean, t), initial).value

    def chain(rho: float, used: np.ndarray = LEARNED, reversed_sign: bool = False) -> pd.Series:
        guesses = royall.predict(
            np.where(used, NETWORK, np.nan), HOME, rho, reversed_sign=reversed_sign
        ).values
        mean, gaps = np.where(MEASURED, NETWORK, guesses).mean(), guesses[~MEASURED]
        return pd.Series([gaps[:2].sum(), gaps[2], mean, total_with(mean)], STEPS)

    printed, fit = audit.printed("example"), royall.anova(np.where(LEARNED, NETWORK, np.nan), HOME)
    steps = {
        "Printed": printed[STEPS],
        "Sign of section 4.2": chain(fit.correlation, reversed_sign=True),
        "Sign of (5)": chain(fit.correlation),
        "ρ = 0": chain(0),
        "ρ = 0, all measured units": chain(0, MEASURED),
    }
    audit.table(
        "impossible_correlation",
        "worked_example",
        pd.DataFrame(steps).rename(lambda name: name[0].upper() + name[1:]).rename_axis("Quantity"),
        "The worked example. The two columns named after a sign use the impossible ρ, so neither is right: "
        "correcting the sign alone makes matters worse. The corrected values are those for ρ = 0. The last "
        "column also learns from PSU 14, as the lesson does.",
        digits=3,
    )

    error = _equation_18()
    cases = {"Units missed": np.where(patch, printed["predicted network mean"], t), "All measured": t}
    variances = _example_variances(design, initial, cases)
    variances.insert(0, "Printed", [printed["variance"], audit.printed("example_complete")["variance"]])
    caption = f"The example's variances. With units missed, equation (20) adds (18), which gives {error:.2f}."
    audit.table("example_variances", "example_variances", variances, caption, digits=0)

    slip = steps["Sign of section 4.2"].to_dict()
    slip["total"] = total_with(round(slip["predicted network mean"], 2))
    variance, complete_variance = variances["Equation (11)"]
    audit.claim("example", {**steps["ρ = 0"], "variance": variance + error}, slip=slip)
    audit.claim(
        "example_complete",
        {"total": design.estimate(t, initial).value, "variance": complete_variance},
        rounding={"total": total_with(audit.printed("network", "rounding")["true mean"]) - total_with(0)},
    )


def _equation_18() -> float:
    """The MSE of the example's predicted network mean, found the paper's way."""
    fit = royall.anova(np.where(LEARNED, NETWORK, np.nan), HOME)
    return fit.variance * _by_formula(np.ones(3), sign=-1, rho=fit.correlation)[2] / 11**2


def example_from_print(audit: Audit) -> None:
    """Section 5's total and variance, for the sample of Table 3 whatever this run's own sample is."""
    printed, psu = audit.printed("example"), np.repeat(np.arange(20), 20)
    inclusion = np.pad(audit.printed("table3_inclusion").to_numpy(float), (0, 14), constant_values=np.nan)
    design = two_stage.design(psu, 6, 5, two_stage.sizes_from_inclusion(inclusion, 6))
    initial = (psu < 6) & (np.arange(400) % 20 < 5)

    def network_means(predicted: float) -> np.ndarray:
        t = np.zeros(400)
        t[[0, 40]] = 6, predicted  # the rare initial units lie in the first and third of its PSUs
        return t

    means = [(np.nansum(NETWORK) + _by_formula(np.ones(3), rho=rho)[0]) / 11 for rho in np.linspace(-0.25, 1)]
    possible = [design.estimate(network_means(mean), initial).value for mean in means]
    variance = equation_11(design, network_means(printed["predicted network mean"]), initial) + _equation_18()
    audit.conclude(
        "example",
        supported=min(possible) <= printed["total"] <= max(possible),
        fully=np.isclose(variance, printed["variance"], rtol=0.01),
        value=float(variance / printed["variance"]),
        reason="The calculation uses an impossible correlation and a wrong sign, but these nearly cancel: "
        f"any possible correlation gives a total of {min(possible):.1f} to {max(possible):.1f}. (The "
        "lesson's predictor differs, since it also learns from two measured plots that the paper ignores.) "
        f"For the variance, the paper's own formula gives {variance:,.0f}.",
    )


def _prediction_is_satisfactory(study: Study, survey: Survey) -> None:
    """Section 6, exactly over all surveys of this run's design, if each misses the example's units."""
    given, design, y = study.parameters, survey.repeatable_design, survey.values
    rare, within = y > given.threshold, design.psu if given.scheme == "non-overlapping" else None
    found = networks.on_grid(survey.rows, survey.columns, rare, within=within)
    missed = inputs.missed_in_the_paper(survey.table, rare)
    filled = adaptive.complete(design, found, y, missed).values
    if np.isnan(filled).any():
        study.leave_unchecked("satisfactory", "A missed plot has no measured one in its patch to learn from.")
        return

    bias, variance = (filled - y).sum(), max(design.variance(found.means(filled)), 0)
    share = bias**2 / (bias**2 + variance) if bias else 0.0
    if missed.any():
        reason = (
            "The paper gives no measure, so we take every possible survey of this size, with the example's "
            "missed plots always out of reach. The lesson's corrected predictor biases the total of "
            f"{y.sum():,.0f} by {bias:+.1f}, beside a standard error of {np.sqrt(variance):.1f}. We "
            "count a bias of under half a standard error as satisfactory. A larger survey would not "
            "reduce the bias."
        )
    else:
        reason = "None of the example's missed plots is rare at this threshold, so nothing needs predicting."
    study.conclude("satisfactory", supported=share < _LARGE, fully=share < _SMALL, value=share, reason=reason)


def _example_variances(
    design: two_stage.TwoStage, initial: np.ndarray, cases: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Equation (11) for each set of network means, with the variants that might explain the printed value."""
    at_random = two_stage.design(design.psu, design.m, design.n).joint_inclusion
    picked, rows = np.bincount(design.psu, initial) > 0, {}
    for case, t in cases.items():
        totals = design.counts / design.n * np.bincount(design.psu, initial * t)
        whole, between = (
            equation_11(design, t, initial),
            between_psus(design, totals, picked, design.joint_inclusion),
        )
        rows[case] = {
            "Equation (11)": whole,
            "Its first sum alone": between,
            "With simple random πᵢⱼ": whole - between + between_psus(design, totals, picked, at_random),
            "With the missing 1/πᵢ": equation_11(design, t, initial, corrected=True),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Case")
