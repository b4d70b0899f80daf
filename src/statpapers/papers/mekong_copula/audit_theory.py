"""The paper's formulas and simulations, which need no data."""

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

from statpapers.methods.copula import bayes, fgm, priors
from statpapers.methods.copula.estimation import log_likelihood, mle
from statpapers.methods.montecarlo import average, proportion
from statpapers.notebook import Audit, formula, holds
from statpapers.papers.mekong_copula import figures

PAPER_SAMPLES = 10_000  # stated for its Figure 1, and assumed for its other simulations
NODES, WEIGHTS = np.polynomial.legendre.leggauss(60)  # for integrals over [−1, 1]
UNIT, UNIT_WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2  # and over [0, 1]


def information(audit: Audit, rng: np.random.Generator) -> None:
    """Lemma 1. The information is the variance of the score, which simulation gives."""
    lams = np.array([0, 0.3, 0.6, 0.9])
    drawn = fgm.products(*fgm.sample(lams, (100_000, 4), rng=rng))
    simulated = average((drawn / (1 + lams * drawn)) ** 2)
    grid = fgm.products(UNIT, UNIT[:, None])
    integral = [UNIT_WEIGHTS @ (grid**2 / (1 + lam * grid)) @ UNIT_WEIGHTS for lam in lams]
    printed = fgm.fisher_information(lams, unsquared=True)
    columns = {
        "Simulated": simulated.value,
        "Integral (6)": integral,
        "Series with the square": fgm.fisher_information(lams),
        "Printed (7) and (8)": printed,
    }
    table = pd.DataFrame(columns, pd.Index(lams, name="λ"))
    audit.table("lost_square", "information", table, "The Fisher information in one pair.", digits=4)
    checks = {
        "(6)": formula(integral, simulated.value, se=simulated.se, against="simulation"),
        "(7) and (8)": formula(printed, integral, against="the integral (6)"),
    }
    audit.claim("information", checks)


def estimators(audit: Audit, rng: np.random.Generator) -> None:
    """Equations (9) to (25), against simulation, a grid search and numerical integration."""
    x, y = stats.expon.ppf(fgm.sample(0.8, 100_000, rng=rng))  # for these margins I₁ = I₂ = 1/2
    covariance = average((x - 1) * (y - 1))
    audit.claim("moment", formula(0.8 / 4, covariance.value, se=covariance.se, against="simulation"))

    samples = fgm.products(*fgm.sample(0.8, (200, 10), rng=rng))
    on_a_grid = np.max([log_likelihood(samples, lam) for lam in np.linspace(-1, 1, 201)], axis=0)
    unbeaten = (log_likelihood(samples, mle(samples)) >= on_a_grid - 1e-12).all()
    audit.claim("mle", holds(unbeaten, "was set against 201 values of λ in each of 200 samples"))

    a = samples[0, :8]
    d, k, m = np.poly(-a), np.arange(9), np.arange(50)[:, None]  # d has the coefficients of (19)
    even, odd = 1 + (-1.0) ** k, 1 - (-1.0) ** k
    moments = np.where(np.arange(10) % 2, 0, special.beta((np.arange(10) + 1) / 2, 2))
    weighted = WEIGHTS * np.prod(1 + NODES[:, None] * a, axis=1) * (1 - NODES**2)  # prior shape 3 and δ = 1
    terms = d / np.sqrt(2 * m + 3)
    sums = {
        "(21)": d @ moments[1:] / (d @ moments[:-1]),
        "(22)": d @ (odd / (k + 2)) / (d @ (even / (k + 1))),
        "(25)": np.sum(terms * odd / (m + k + 2)) / np.sum(terms * even / (m + k + 1)),
    }
    integrals = {
        "(21)": weighted @ NODES / weighted.sum(),
        "(22)": bayes.estimate(a, priors.flat()),
        "(25)": bayes.estimate(a, priors.approximate_jeffreys(terms=len(m))),
    }
    checks = {name: formula(sums[name], integrals[name], against="numerical integration") for name in sums}
    audit.claim("bayes_rules", checks)


def remarks(audit: Audit, rng: np.random.Generator) -> None:
    """Four passing statements of Section 2, and the distribution function (34)."""
    unit = np.linspace(0, 1, 41)
    lowest = np.min(1 + (2 * unit - 1) * (2 * unit[:, None] - 2))
    all_positive = proportion((fgm.products(*fgm.sample(1, (20_000, 5), rng=rng)) > 0).all(axis=1))
    relative = fgm.fisher_information([0.3, 0.6, 0.9], unsquared=True) / fgm.fisher_information(
        0, unsquared=True
    )
    series = np.exp(priors.approximate_jeffreys().log_density(0.5))
    kummer = special.hyp1f1(0.5, 1.5, 0.5) / np.sqrt(2)
    checks = {
        "Remark 1": holds(lowest >= 0, f"falls to {lowest:g} at λ = 1"),
        "Remark 3": formula(
            0.5**5, all_positive.value, se=all_positive.se, against="simulation at λ = 1 and n = 5"
        ),
        "Section 2.3.2": formula(relative, np.sqrt(relative), against="the root in (23)"),
        "Section 2.3.3": formula(kummer, series, against="the series at λ = 0.5"),
    }
    audit.claim("remarks", checks)

    volume = 0.3 * 0.6 * UNIT_WEIGHTS @ fgm.density(0.3 * UNIT[:, None], 0.6 * UNIT, 0.7) @ UNIT_WEIGHTS
    audit.claim("cdf", formula(fgm.cdf(0.3, 0.6, 0.7), volume, against="the integral of the density"))


def kendall(audit: Audit, rng: np.random.Generator) -> None:
    """Section 4.2: K(t), the chance that the copula's distribution function is at most t."""
    lams = [-1, -0.5, 0, 0.5, 1]
    curves = fgm.kendall_distribution(np.linspace(0, 1, 101), np.c_[lams])
    near_one = fgm.kendall_distribution(1 - 10.0 ** -np.arange(1, 17), 0)
    simulated = proportion(fgm.cdf(*fgm.sample(lams, (40_000, 5), rng=rng), lams) <= 0.5)
    to_half, to_one = ([_printed_kendall(t, lam) for lam in lams] for t in (0.5, 1))
    checks = {
        "Section 4.2 (iii)": formula(to_half, simulated.value, se=simulated.se, against="simulation"),
        "Remark 7(b), (c)": holds(not np.allclose(to_one, 1), f"K(1) = {min(to_one):.4f} for all five λ"),
        "Remark 7(d)": holds(not np.isfinite(near_one).all(), f"K = {near_one[-1]:.4f} at L = 16"),
        "Remark 7(e)": holds((np.diff(curves) < 0).any(), "it increases for all five λ"),
    }
    audit.claim("kendall", checks)

    columns = {
        "K(0.5)": curves[:, 50],
        "Simulated": simulated.value,
        "Printed integral to 0.5": to_half,
        "Printed integral to 1": to_one,
    }
    table = pd.DataFrame(columns, pd.Index(lams, name="λ"))
    audit.table("kendall", "kendall", table, "Kendall's distribution by three routes.", digits=4)
    audit.figure(
        "kendall",
        figures.kendall(lams),
        "The paper's Figures 2 and 3, redrawn. K(t) rises steadily to 1.",
        alt="Five smooth increasing curves from 0 to 1, and points that level off at 1.",
    )


def _printed_kendall(t: float, lam: float) -> float:
    """The paper's double integral, on nodes that crowd towards s = 0 and avoid x = 1."""
    s = t * UNIT[:, None] ** 4
    x = s**UNIT
    r = np.sqrt((1 - lam * (1 - x)) ** 2 + 4 * lam * (1 - x) * (1 - s / x))
    integrand = 1 / ((1 - x) * r) + 1 / x - 1 / (1 - x)
    return float((UNIT_WEIGHTS * 4 * t * UNIT**3) @ (integrand * -x * np.log(s)) @ UNIT_WEIGHTS)


def predictors(audit: Audit) -> None:
    """Sections 5.3 to 5.5, for a response with a known beta(2, 2) distribution and A = 0.5."""
    margin, tilt = stats.beta(2, 2), 0.5

    def density(y: np.ndarray) -> np.ndarray:
        return margin.pdf(y) * (1 + tilt * (2 * margin.cdf(y) - 1))

    y = np.linspace(0, 1, 20001)[1:-1]
    mean, mode = np.average(y, weights=density(y)), y[density(y).argmax()]
    median = optimize.brentq(lambda end: integrate.fixed_quad(density, 0, end)[0] - 0.5, 0, 1)
    spread = integrate.quad(lambda t: t / 2 * margin.ppf((1 + t) / 2), -1, 1)[0]

    cdf, b = margin.cdf(y), 1 / tilt
    left_sides = {factor: 4 * cdf**2 + factor * (b - 1) * cdf for factor in (2, 4)}
    roots = {factor: y[1:][np.diff(side > 4 * b * y)] for factor, side in left_sides.items()}
    listed = {factor: ", ".join(f"{root:.3f}" for root in found) or "none" for factor, found in roots.items()}
    printed_median = margin.ppf((tilt - 1 + np.sqrt(1 + tilt**2)) / (2 * tilt))
    checks = {
        "(39)": formula(margin.mean() + tilt * spread, mean, against="numerical integration"),
        "(43)": formula(printed_median, median, against="numerical integration"),
        "(46)": formula(left_sides[2], (b + 2 * cdf - 1) ** 2 - (b - 1) ** 2, against="expanding (45)"),
        "Remark 11": holds(any(abs(roots[2] - mode) < 0.05), f"the mode is {mode:.3f}; roots: {listed[2]}"),
    }
    audit.claim("predictors", checks)
    audit.say(
        "mode_equation",
        f"For a beta(2, 2) response and A = {tilt}, the mode is {mode:.3f}. Roots of the printed equation: "
        f"{listed[2]}. Roots with the factor corrected: {listed[4]}.",
    )


def behaviour(audit: Audit, errors: pd.DataFrame, most_extreme: float) -> None:
    """Section 2.4, from the lesson's simulation of the four estimators."""
    audit.claim("inside", holds(most_extreme < 1, f"the most extreme is {most_extreme:.3f} in size"))
    rmse = errors["Root mean square error"].unstack().loc["0"]
    found = f"at λ = 0 the errors are {rmse['BFP']:.2f} and {rmse['BJP']:.2f}, against {rmse['MLE']:.2f}"
    audit.claim("mid_region", holds(rmse[["BFP", "BJP"]].max() < rmse["MLE"], found))


def sizes(audit: Audit, table2: pd.DataFrame, replicates: int) -> None:
    """Table 2, from the lesson's simulation at the 5% level."""
    printed = audit.printed("table2")
    theirs = table2[["ANT with (8)", "ALRT at half the level"]].set_axis(["ANT", "ALRT"], axis=1)
    ours_se, their_se = _share_se(table2, replicates), np.sqrt(printed * (1 - printed) / PAPER_SAMPLES)
    audit.claim("table2", table2, se=ours_se, paper_se=their_se, slip=theirs)

    ratio = table2["ALRT"].loc["n = 20":]
    far_off = ratio.max() < 0.05 / 1.5 or ratio.min() > 0.05 * 1.5
    audit.claim(
        "chi_squared", holds(far_off, f"its size is {ratio.min():.3f} to {ratio.max():.3f} from n = 20")
    )


def _share_se(shares: pd.DataFrame, replicates: int) -> pd.DataFrame:
    """As in `montecarlo.proportion`: a share of 0 is not exact."""
    shrunk = (shares * replicates + 2) / (replicates + 4)
    return np.sqrt(shrunk * (1 - shrunk) / replicates)


def levels(
    audit: Audit, power: pd.DataFrame, fit: pd.DataFrame, trials: int, bootstraps: tuple[int, int]
) -> None:
    """Whether the bootstrap tests of association, and the tests of fit, reject 5% of true hypotheses."""
    association_se, fit_se = (np.sqrt(0.05 * 0.95 * (1 / trials + 1 / count)) for count in bootstraps)
    bootstrap_sizes = power["Size"].drop(["ANT", "ALRT"], level="Test")
    audit.claim("bootstrap_size", formula(0.05, bootstrap_sizes, se=association_se, against="simulation"))

    size, detected = fit.iloc[:, 0], fit.iloc[:, 1]
    versions = {"known margins": "Δ as described, known margins", "ranks, as in (31)": "Δ as described"}
    checks = {
        name: formula(0.05, size[test], se=fit_se, against="simulation") for name, test in versions.items()
    }
    audit.claim("fit_size", checks)

    both = ["Sn", "Tn"]
    work = formula(0.05, size[both], se=fit_se, against="simulation").agrees and detected[both].min() > 0.1
    found = (
        f"sizes {size['Sn']:.3f} and {size['Tn']:.3f}, powers {detected['Sn']:.2f} and {detected['Tn']:.2f}"
    )
    audit.claim("genest", holds(not work, found))
