"""Kim and Jung's printed numbers and formulas, recomputed."""

import numpy as np
import pandas as pd

from statpapers.methods.montecarlo import Simulated
from statpapers.methods.sampling import systematic
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.papers.cmie_systematic import conclusions

SIZES, BLOCKS = (5, 25, 55, 105), (8, 12, 20)  # the n and k of Tables 1 to 3
UNCORRECTED, CORRECTED = list(systematic.METHODS)[:10], list(systematic.METHODS)[10:]


def run(study: Study, values: np.ndarray, cmie_wins: Simulated) -> None:
    study.judge(conclusions.judge)
    study.audit(worked_example)
    study.audit(closed_forms)
    study.audit(thresholds)
    study.audit(tables)
    if study.applies("mean"):
        study.audit(population_mean, values)
    if study.applies("mse"):
        study.audit(numerical_example, values, cmie_wins)


def worked_example(audit: Audit) -> None:
    """Section 2: the samples and the correction for N = 28 and n = 7."""
    samples = systematic.design("MSS", 28, 7).units.tolist()
    by_start = {f"start {start}": units for start, units in enumerate(samples, 1)}
    printed = audit.printed("example_units")
    written = {start: "{" + ", ".join(map(str, units)) + "}" for start, units in by_start.items()}
    audit.claim(
        "example_units", {start: holds(text == printed[start], text) for start, text in written.items()}
    )
    audit.claim("example_sums", {start: sum(units) for start, units in by_start.items()})

    weights = np.full((2, 7), 1 / 7)
    weights[:, :2] += np.array([[-1, 1], [1, -1]]) / (2 * 28)
    along_the_line = systematic.design("CMIE", 28, 7).weights
    audit.claim("correction", formula(weights, along_the_line, against="the line through the two values"))


def closed_forms(audit: Audit) -> None:
    """Each formula for the EMSE, against the sum over all outcomes at the twelve tabulated sizes."""
    cases = [(n * k, n) for n in SIZES for k in BLOCKS]
    checks = {}
    for name in systematic.METHODS:
        closed = [systematic.expected_mse(name, size, n, slope=0.7) for size, n in cases]
        summed = [systematic.design(name, size, n).expected_mse(0.7 * np.arange(size)) for size, n in cases]
        checks[name] = formula(closed, summed, against="an average over all samples")
    audit.claim("closed_forms", checks)
    audit.claim("reconstructed_forms", checks)

    trends = [(10 * np.sqrt(np.arange(size)), n) for size, n in cases]
    closed = [_theorem_1(trend, n) for trend, n in trends]
    summed = [systematic.design("CMIE", len(trend), n).expected_mse(trend) for trend, n in trends]
    audit.claim("theorem_1", formula(closed, summed, against="an average over all samples of a curve"))

    left = max(systematic.design("CMIE", size, n).mse(np.arange(size)) for size, n in cases)
    left = round(left, 12)
    audit.conclude(
        "removes_trend",
        supported=left == 0,
        fully=checks["CMIE"].agrees,
        value=left,
        reason=f"On a line without noise, its largest mean squared error at the paper's twelve sizes is "
        f"{left:g}. The theorem's formula {checks['CMIE'].evidence}.",
    )


def _theorem_1(trend: np.ndarray, n: int) -> float:
    """Equation (3.2) with σ² = 1, for any trend."""
    size, k = len(trend), len(trend) // n
    low, high = trend[systematic.design("CMSS", size, n).units - 1]
    corrected = np.array([low.mean(), high.mean()])
    corrected += np.array([low[1] - low[0], high[0] - high[1]]) / (2 * n * k)
    return np.mean((corrected - trend.mean()) ** 2) + (1 / n - 1 / size) + 1 / (2 * n**2 * k**2)


def thresholds(audit: Audit) -> None:
    """Section 4.1: the noise at which each uncorrected method draws level with CMIE."""
    line = 0.7 * np.arange(300)
    cmie = systematic.design("CMIE", 300, 25)
    found = {}
    for name in UNCORRECTED:
        rival = systematic.design(name, 300, 25)
        price_of_noise = cmie.expected_mse(0 * line) - rival.expected_mse(0 * line)
        found[name] = (rival.mse(line) - cmie.mse(line)) / price_of_noise
    audit.claim("thresholds", found)

    printed = [systematic.cmie_threshold(name, 300, 25, 0.7) for name in UNCORRECTED]
    right = np.isclose(printed, list(found.values()), rtol=1e-6).sum()
    audit.conclude(
        "beats_uncorrected",
        supported=min(found.values()) > 0,
        fully=right == len(found),
        value=min(found.values()),
        reason=f"With the paper's N = 300, n = 25 and slope of 0.7, CMIE beats all ten while the noise "
        f"variance is below {min(found.values()):.2f}. An average over all samples confirms {right} of its "
        f"{len(found)} limits.",
    )


def tables(audit: Audit) -> None:
    """Tables 1 to 3, exactly and with every term rounded before it is added."""
    exact, fits = [], 0
    for number, k in enumerate(BLOCKS, 1):
        emse = pd.DataFrame(
            [{name: systematic.expected_mse(name, n * k, n) for name in CORRECTED} for n in SIZES],
            index=[f"n = {n}" for n in SIZES],
        )
        exact.append(emse.copy())
        emse["A/σ²"] = [1 / n - 1 / (n * k) for n in SIZES]
        rounded = _rounded_first(emse, k)
        audit.claim(f"table{number}", emse, slip=rounded)
        fits += np.isclose(rounded, audit.printed(f"table{number}")[rounded.columns]).sum()
    audit.say("rounded_first", f"Rounding first fits {fits} of the 60 cells of EC to BIE.")

    row = audit.printed("table1").loc["n = 55"]
    audit.say(
        "transposed",
        "No method can fall below A, yet the other entries of the row are at most "
        f"{row[CORRECTED].max():.4f}.",
    )

    emse = pd.concat(exact)
    gap = (emse["CMIE"] / emse.min(axis=1) - 1).max()
    beats_mie = (emse["CMIE"] < emse["MIE"]).all()
    audit.conclude(
        "among_corrected",
        supported=beats_mie,
        fully=gap < 0.01,
        value=100 * gap,
        reason=f"At all twelve tabulated sizes, its expected error is within {gap:.2%} of the best of the "
        f"nine corrected methods, and it {'always beats' if beats_mie else 'does not always beat'} MIE.",
    )


def _rounded_first(emse: pd.DataFrame, k: int) -> pd.DataFrame:
    """The five methods that are not centred, with A, Aₖ, Bₖ and the added term each rounded to 4 decimals."""
    floor, n = emse["A/σ²"], np.array(SIZES)
    added = emse[["EC", "MI", "MIE", "BI", "BIE"]].sub(floor, axis=0)
    odd = np.arange(k + 1, 2 * k, 2)
    a, b = np.sum(1 / odd).round(4), np.sum(1 / odd**2).round(4)
    added["MI"] = (4 - 12 * a + 6 * k * b - 1 / k**2) / (12 * n**2)
    added["BI"] = (1 - 4 * a + 2 * k * b) / (2 * n**2)
    return added.round(4).add(floor.round(4), axis=0)


def population_mean(audit: Audit, values: np.ndarray) -> None:
    audit.claim("mean", values.mean())


def numerical_example(audit: Audit, values: np.ndarray, cmie_wins: Simulated) -> None:
    """Section 4.3: every method on the 36 values, with n = 9."""
    designs = {name: systematic.design(name, 36, 9) for name in systematic.METHODS}
    mse = pd.Series({name: design.mse(values) for name, design in designs.items()})
    from_rounded = np.mean((designs["CBIE"].estimates(values).round(4) - values.mean().round(4)) ** 2)
    audit.claim("mse", mse, slip={"CBIE": from_rounded})

    estimates = pd.Series(designs["CMIE"].estimates(values), ["start 2", "start 3"])
    rounded_twice = np.floor(estimates.round(5) * 1e4 + 0.51) / 1e4
    audit.claim("cmie_estimates", estimates, slip=rounded_twice)

    best = mse.idxmin()
    evidence = (
        f"{best} has the smallest, {mse[best]:.4f}; CMIE is best on {cmie_wins.value:.1%} of the lesson's "
        "simulated lists"
    )
    audit.claim("cmie_is_best", holds(best == "CMIE", evidence))
