"""Studies of the estimators and tests on samples with a known truth. None of them uses the data."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from statpapers.methods.copula import association, families, fgm, goodness_of_fit
from statpapers.methods.copula.ranks import Convention, pseudo_observations
from statpapers.methods.montecarlo import proportion
from statpapers.notebook import Study
from statpapers.papers.mekong_copula.tables import ESTIMATORS, estimator

Streams = Mapping[Any, np.random.Generator]
BINS = np.linspace(-1, 1, 21)
_TABLE2_ROWS = (10, 20, 30, 40, 50, 75, 100)
_SAMPLES_AT_ONCE = 50_000


def stream(study: Study, n: int, lam: float) -> np.random.Generator:
    """The random numbers for samples of n pairs at this λ, which all studies share."""
    return study.rng(f"samples of {n} at {lam:g}")


def convention(study: Study) -> Convention:
    """The simulations test the paper's way of ranking, unless the usual one is asked for."""
    return "midrank" if study.parameters.ranks == "usual" else "ecdf"


def trials(study: Study) -> int:
    """The samples in a study whose every sample needs a bootstrap."""
    return max(study.parameters.replicates // 5, 100)


def estimators(study: Study) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The four estimators' errors, their histograms, and the most extreme Bayes estimate."""
    given = study.parameters
    streams = {lam: stream(study, given.sample_size, lam) for lam in (0, 0.8)}
    return study.step("behaviour", _estimators, given.sample_size, given.replicates, streams)


def sizes(study: Study, sizes_with: Callable[..., dict[str, float]]) -> pd.DataFrame:
    """The lesson's study of size, for each number of rows in the paper's Table 2."""
    given, found = study.parameters, {}
    for rows in _TABLE2_ROWS:
        rng = stream(study, rows, given.null)
        found[f"n = {rows}"] = study.step("table2", _in_batches, sizes_with, given.replicates, rows, rng)
    return pd.DataFrame(found).T.rename_axis("Pairs")


def power(study: Study) -> pd.DataFrame:
    """How often each test of association rejects, for two sample sizes."""
    given, found = study.parameters, {}
    for n in (given.sample_size, 2 * given.sample_size):
        streams: dict[Any, np.random.Generator] = {
            lam: stream(study, n, lam) for lam in (-1, -0.5, 0, 0.5, 1)
        }
        streams |= {purpose: study.rng(purpose) for purpose in ("size", "power")}
        settings = given.null, given.alpha, given.replicates, convention(study)
        found[n] = study.step("power", _power, (trials(study), n), *settings, streams)
    return pd.concat(found, names=["Pairs", "Test"])


def fit_levels(study: Study) -> pd.DataFrame:
    """How often each test of fit rejects a true FGM copula, and a strong Gaussian one."""
    given = study.parameters
    streams = {purpose: study.rng(purpose) for purpose in ("fit", "level")}
    shape = trials(study), given.sample_size
    return study.step(
        "levels", _fit_levels, shape, given.alpha, given.fit_replicates, convention(study), streams
    )


def textbook_sizes(study: Study) -> pd.DataFrame:
    """The sizes of the two correct tests in `sizes`, by the number of pairs."""
    given = study.parameters
    shares_of = partial(_textbook_shares, given.null, given.alpha)
    found = {
        rows: study.step([], _in_batches, shares_of, given.replicates, rows, stream(study, rows, given.null))
        for rows in _TABLE2_ROWS
    }
    return pd.DataFrame(found).T


def bootstrap_shares(study: Study) -> tuple[float, float]:
    """The size of the chosen bootstrap test, and its power against the farthest λ, as in `power`."""
    given = study.parameters
    farthest = -1 if given.null > 0 else 1
    truths = [(given.null, study.rng("size")), (farthest, stream(study, given.sample_size, farthest))]
    settings = given.estimator, given.null, given.replicates, study.rng("power")
    p_values = study.step([], _bootstrap_p_values, (trials(study), given.sample_size), truths, *settings)
    size, power = (p_values <= given.alpha).mean(axis=0)
    return size, power


def error_ratios(study: Study, prior: str) -> pd.Series:
    """A Bayes estimate's root mean squared error over that of maximum likelihood, for λ from 0 to 1."""
    given = study.parameters
    streams = {tenths / 10: stream(study, given.sample_size, tenths / 10) for tenths in range(11)}
    return study.step([], _error_ratios, (trials(study), given.sample_size), prior, streams)


def _textbook_shares(
    null: float, alpha: float, samples: int, rows: int, rng: np.random.Generator
) -> dict[str, float]:
    a = fgm.products(*fgm.sample(null, (samples, rows), rng=rng))
    tests = {"ANT": association.normal_test(a, null), "ALRT": association.likelihood_ratio_test(a, null)}
    return {name: float(np.mean(test.p_value <= alpha)) for name, test in tests.items()}


def _bootstrap_p_values(
    shape: tuple[int, int],
    truths: list[tuple[float, np.random.Generator]],
    name: str,
    null: float,
    replicates: int,
    rng: np.random.Generator,
) -> np.ndarray:
    products = np.stack([fgm.products(*fgm.sample(lam, shape, rng=own)) for lam, own in truths], axis=1)
    return association.bootstrap_test(products, estimator(name), null, replicates=replicates, rng=rng).p_value


def _error_ratios(shape: tuple[int, int], prior: str, streams: Streams) -> pd.Series:
    ratios = {}
    for lam, rng in streams.items():
        products = fgm.products(*fgm.sample(lam, shape, rng=rng))
        bayes_error, mle_error = (np.mean((estimator(name)(products) - lam) ** 2) for name in (prior, "mle"))
        ratios[lam] = np.sqrt(bayes_error / mle_error)
    return pd.Series(ratios)


def _in_batches(
    shares_of: Callable[..., dict[str, float]], samples: int, rows: int, rng: np.random.Generator
) -> dict[str, float]:
    counts = np.diff([*range(0, samples, _SAMPLES_AT_ONCE), samples])
    shares = pd.DataFrame([shares_of(count, rows, rng) for count in counts])
    return {str(name): float(share) for name, share in (counts / samples @ shares).items()}


def _estimators(n: int, replicates: int, streams: Streams) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    errors, histograms, most_extreme = {}, {}, 0.0
    for lam, rng in streams.items():
        products = fgm.products(*fgm.sample(lam, (replicates, n), rng=rng))
        for name, estimate in ESTIMATORS.items():
            estimates = estimate(products)
            errors[f"{lam:g}", name] = {
                "Bias": estimates.mean() - lam,
                "Root mean square error": np.sqrt(np.mean((estimates - lam) ** 2)),
                "Share at ±1": np.mean(np.abs(estimates) == 1),
            }
            histograms[f"{lam:g}", name] = np.histogram(estimates, BINS)[0] / replicates
            if name != "MLE":
                most_extreme = max(most_extreme, float(np.abs(estimates).max()))
    return pd.DataFrame(errors).T.rename_axis(["True λ", "Estimator"]), pd.DataFrame(histograms), most_extreme


def _power(
    shape: tuple[int, int], null: float, alpha: float, replicates: int, ranking: Convention, streams: Streams
) -> pd.DataFrame:
    batches = {}
    for lam in (-1, -0.5, 0, 0.5, 1):
        if lam != null:
            batches[f"λ = {lam:g}".replace("-", "−")] = fgm.products(
                *fgm.sample(lam, shape, rng=streams[lam])
            )
    u, v = fgm.sample(null, shape, rng=streams["size"])
    batches["Size"] = fgm.products(u, v)
    batches["Size, ranked"] = fgm.products(*pseudo_observations([u, v], ranking))

    products = np.stack(list(batches.values()), axis=1)
    outcomes = {
        "ANT": association.normal_test(products, null),
        "ALRT": association.likelihood_ratio_test(products, null),
    }
    for number, estimate in enumerate(ESTIMATORS.values(), 1):
        rng = deepcopy(streams["power"])
        outcomes[f"PBLRT{number}"] = association.bootstrap_test(
            products, estimate, null, replicates=replicates, rng=rng
        )
    rejected = {name: proportion(outcome.p_value <= alpha).value for name, outcome in outcomes.items()}
    return pd.DataFrame(rejected, list(batches)).T


def _fit_levels(
    shape: tuple[int, int], alpha: float, replicates: int, ranking: Convention, streams: Streams
) -> pd.DataFrame:
    truths = {"FGM, λ = 0.5": (families.FGM, 0.5), "Gaussian, ρ = −0.8": (families.GAUSSIAN, -0.8)}
    drawn = [family.sample(value, shape, rng=deepcopy(streams["fit"])) for family, value in truths.values()]
    known = np.stack(drawn, axis=2)
    ranked = pseudo_observations(known, ranking)
    versions: dict[str, tuple[np.ndarray, goodness_of_fit.Statistic, bool]] = {
        "Δ as described, known margins": (known, "distance", False),
        "Δ as described": (ranked, "distance", False),
        "Δ re-ranked": (ranked, "distance", True),
        "Sn": (ranked, "Sn", True),
        "Tn": (ranked, "Tn", True),
    }
    rejected = {}
    for name, ((u, v), statistic, rerank) in versions.items():
        rng = deepcopy(streams["level"])
        outcome = goodness_of_fit.bootstrap_test(
            u, v, statistic, rerank=rerank, replicates=replicates, rng=rng
        )
        rejected[name] = proportion(outcome.p_value <= alpha).value
    return pd.DataFrame(rejected, list(truths)).T.rename_axis("Test")
