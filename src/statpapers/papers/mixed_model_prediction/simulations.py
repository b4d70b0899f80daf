"""Experiments in which the truth is known. Settings that are compared share their random numbers."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from statpapers.methods.montecarlo import Simulated, average
from statpapers.methods.smallarea import (
    area_sampling,
    classified,
    fay_herriot,
    nested_error,
    observed_best,
    projection,
    units,
)

AREA_VARIANCE = 0.5
KINDS = np.linspace(-1, 1, 10)  # the covariate of each kind of area
NEW_GROUPS = 40


@dataclass(frozen=True)
class Surveys:
    """Direct estimates `y` of the true means `theta`, with a row for each survey."""

    y: np.ndarray
    x: np.ndarray
    variances: np.ndarray
    theta: np.ndarray

    def score(self, eblup: np.ndarray, obp: np.ndarray) -> pd.DataFrame:
        """One row: each average squared error, and the OBP's over the EBLUP's with its standard error."""
        values = {"Direct": self.y, "EBLUP": eblup, "OBP": obp}
        errors = pd.DataFrame(
            {name: ((value - self.theta) ** 2).mean(axis=1) for name, value in values.items()}
        )
        row = errors.mean()
        row["OBP / EBLUP"] = row["OBP"] / row["EBLUP"]
        row["Its s.e."] = (errors["EBLUP"] - errors["OBP"]).sem() / row["EBLUP"]
        return row.to_frame().T


def surveys(areas: int, bend: float, count: int, rng: Generator, *, redrawn: bool = False) -> Surveys:
    """Areas with the means x + bend·x² and the sampling variances 4ˣ.

    If `redrawn`, each survey deals the terms in x² out among the areas at random.
    """
    x = np.tile(KINDS, areas // len(KINDS))
    omitted = rng.choice(bend * x**2, (count, areas)) if redrawn else bend * x**2
    theta = x + omitted + rng.normal(0, np.sqrt(AREA_VARIANCE), (count, areas))
    return Surveys(theta + rng.normal(0, np.sqrt(4.0**x), (count, areas)), x, 4.0**x, theta)


def by_kind(values: np.ndarray) -> np.ndarray:
    """Within each survey, the average over the areas of each kind."""
    return values.reshape(len(values), -1, len(KINDS)).mean(axis=1)


@dataclass(frozen=True)
class ErrorEstimates:
    """The OBP's true MSPE in each kind of area, and a column for each way of estimating it.

    `spread` is the standard deviation of one estimate as a share of the MSPE.
    """

    truth: np.ndarray
    bias: pd.DataFrame
    bias_se: pd.DataFrame
    spread: pd.Series
    negative: pd.Series

    @property
    def relative_bias(self) -> pd.Series:
        return self.bias.abs().div(self.truth, axis=0).mean()


def error_estimates(count: int, rng: Generator, for_bootstrap: Generator) -> ErrorEstimates:
    """With 50 areas and a bend of 3. Only the bootstrap's average is used, so five replicates suffice."""
    made_up = surveys(50, 3, count, rng)
    fit = fay_herriot.obp(made_up.y, made_up.x, made_up.variances)
    squares = (fit.value - made_up.theta) ** 2
    guesses = {
        "Prasad-Rao": fay_herriot.prasad_rao_mspe(fit),
        "JNR": fay_herriot.jnr_mspe(fit),
        "Bootstrap": fay_herriot.bootstrap_mspe(fit, replicates=5, rng=for_bootstrap).value,
    }
    biases = {name: average(by_kind(guess - squares)) for name, guess in guesses.items()}
    return ErrorEstimates(
        by_kind(squares).mean(axis=0),
        pd.DataFrame({name: bias.value for name, bias in biases.items()}),
        pd.DataFrame({name: bias.se for name, bias in biases.items()}),
        pd.Series(
            {name: (guess.std(axis=0) / squares.mean(axis=0)).mean() for name, guess in guesses.items()}
        ),
        pd.Series({name: (guess < 0).mean() for name, guess in guesses.items()}),
    )


def unit_errors(
    model: nested_error.Fit,
    known: np.ndarray,
    sizes: np.ndarray | None,
    count: int,
    rng: Generator,
    with_obp: bool = True,
) -> dict[str, Simulated]:
    """The unit-level predictors' MSPE in each area, over surveys drawn from the fitted model."""
    predictors = {
        "EBLUP": lambda fit: nested_error.eblup(fit, known, population=sizes).value,
        "OBP": lambda fit: observed_best.predict(fit.sample, known, population=sizes).value,
        "Origin-free OBP": lambda fit: (
            observed_best.predict(fit.sample, known, population=sizes, origin_free=True).value
        ),
    }
    if not with_obp:
        predictors = {"EBLUP": predictors["EBLUP"]}
    return nested_error.bootstrap_mse(model, known, predictors, population=sizes, replicates=count, rng=rng)


def origins(count: int, rng: Generator) -> pd.DataFrame:
    """The unit-level predictors' MSPE over samples of 4 from 40 fixed areas, as a constant is added to y."""
    rows = {}
    for model, slopes in {"right": [1], "wrong": [2, -2]}.items():
        for origin in (0, 10, 100):
            rows[model, origin] = _errors_in_population(slopes, origin, count, deepcopy(rng))
    return pd.DataFrame(rows).T.rename_axis(["The model is", "Added to y"])


def _errors_in_population(slopes: list[int], origin: int, count: int, rng: Generator) -> dict[str, float]:
    area = np.repeat(np.arange(40), 100)
    x = rng.normal(np.linspace(-1.5, 1.5, 40)[area])
    y = origin + np.resize(slopes, 40)[area] * x + rng.normal(size=40)[area] + rng.normal(0, 2, len(x))
    everyone = units.sample(y, x, area)
    drawn, known, sizes = (
        area_sampling.draw(everyone, 4, count, rng=rng).sample,
        everyone.means(x),
        everyone.sizes,
    )
    values = {
        "Sample mean": drawn.means(drawn.y),
        "EBLUP": nested_error.eblup(nested_error.fit(drawn), known, population=sizes).value,
        "OBP": observed_best.predict(drawn, known, population=sizes).value,
        "Origin-free OBP": observed_best.predict(drawn, known, population=sizes, origin_free=True).value,
    }
    return {method: np.mean((value - everyone.means(y)) ** 2) for method, value in values.items()}


@dataclass(frozen=True)
class Trial:
    """Fits to many training sets, and for each some new groups, their true means and their true matches."""

    fits: nested_error.Fit
    new: units.Sample
    theta: np.ndarray
    twin: np.ndarray

    def errors(self) -> pd.DataFrame:
        """For each training set, three predictors' mean squared error, and the share of right matches."""
        guess = classified.predict(self.fits, self.new)
        values = {"Regression": guess.regression, "CMMP": guess.value, "No matching": guess.unmatched}
        errors = {method: ((value - self.theta) ** 2).mean(axis=1) for method, value in values.items()}
        return pd.DataFrame(errors | {"Right match": (guess.match == self.twin).mean(axis=1)})


def trial(
    groups: int,
    size: int,
    new_size: int,
    count: int,
    rng: Generator,
    *,
    variance: float = 1,
    match: bool = True,
) -> Trial:
    """y = 1 + x + v + e with σ²ₑ = 1. With a `match`, each new group has the effect of a training group."""
    rng, area = deepcopy(rng), np.repeat(np.arange(groups), size)
    x = rng.normal(size=len(area))
    effects = rng.normal(0, np.sqrt(variance), (count, groups))
    twin = rng.integers(groups, size=NEW_GROUPS)
    fits = nested_error.fit(
        units.sample(1 + x + effects[:, area] + rng.normal(size=(count, len(area))), x, area)
    )

    group, new_x = np.repeat(np.arange(NEW_GROUPS), new_size), rng.normal(size=NEW_GROUPS)
    new_effects = effects[:, twin] if match else rng.normal(0, np.sqrt(variance), (count, NEW_GROUPS))
    theta = 1 + new_x + new_effects
    new = units.sample(theta[:, group] + rng.normal(size=(count, len(group))), new_x[group], group)
    return Trial(fits, new, theta, twin)


def matching(count: int, rng: Generator) -> pd.DataFrame:
    """The MSPE with 50 training groups of 5 and new groups of 5, and the error of the gain on regression."""
    rows = {}
    for answer, match in {"yes": True, "no": False}.items():
        for variance in (0.1, 0.25, 1, 4):
            errors = trial(50, 5, 5, count, rng, variance=variance, match=match).errors()
            gain = average(errors["Regression"] - errors["CMMP"])
            rows[answer, f"{variance:g}"] = {
                **errors.drop(columns="Right match").mean(),
                "Gain's s.e.": gain.se,
            }
    return pd.DataFrame(rows).T.rename_axis(["True match", "σ²ᵥ"])


def extrapolation(count: int, rng: Generator) -> pd.DataFrame:
    """The MSPE at x = 5, if the slope of 1 changes at x = 2 and again at x = 4."""
    rows = {}
    for shape, slopes in {"levels off": (0.3, 0.0), "steepens": (2, 3), "stays a line": (1, 1)}.items():
        rows[shape] = pd.DataFrame([_one_extrapolation(*slopes, rng) for _ in range(count)]).mean()
    return pd.DataFrame(rows).T.rename_axis("The response")


def _one_extrapolation(second: float, third: float, rng: Generator) -> dict[str, float]:
    def curve(x: np.ndarray) -> np.ndarray:
        return x + (second - 1) * np.maximum(x - 2, 0) + (third - second) * np.maximum(x - 4, 0)

    x, area, new_x = rng.normal([0] * 150 + [3] * 50, 0.7), np.arange(200) % 20, np.full(5, 5)
    effects = rng.normal(0, 0.5, 20)
    fit = nested_error.fit(units.sample(curve(x) + effects[area] + rng.normal(size=200), x, area))
    theta = curve(new_x)[0] + effects[0]
    new = units.sample(theta + rng.normal(size=5), new_x, np.zeros(5, int))
    guess = classified.predict(fit, new)
    values = {
        "Regression": guess.regression,
        "CMMP": guess.value,
        "PURE": projection.pure(fit, new).value,
        "Own mean": new.means(new.y),
    }
    return {method: (value.item() - theta) ** 2 for method, value in values.items()}
