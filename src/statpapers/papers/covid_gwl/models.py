"""The five models as functions of a sample, and the tests that refit them."""

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from statpapers.errors import InputError
from statpapers.methods.montecarlo import average
from statpapers.methods.spatial import gwr, penalized, validation
from statpapers.methods.spatial.fits import LocalFit
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample

OWN = "Lasso, own response"
FIVE = ["OLS", "GWR", "Ridge", "Lasso", OWN]
MOST_TESTED = 1500  # places in the tests that refit every model many times

Model = Callable[[Sample], LocalFit]
Call = Callable[..., LocalFit]  # calls a method with its arguments, perhaps as a step of a study
Fits = dict[str, dict[str, LocalFit]]  # by response, and then by model


def five(kernel: Kernel, bandwidth: float | str) -> dict[str, Model]:
    """The lesson's four models, and our lasso with each penalty chosen by the place's own response."""
    return {title: partial(fit, title, kernel=kernel, bandwidth=bandwidth) for title in FIVE}


def fit(
    title: str, sample: Sample, kernel: Kernel, bandwidth: float | str, call: Call = operator.call
) -> LocalFit:
    """One of the five models."""
    if kernel.adaptive and not isinstance(bandwidth, str):
        bandwidth = min(bandwidth, len(sample))  # a part of the map has fewer neighbours
    if title == "OLS":
        return call(validation.ordinary, sample)
    if title == "GWR":
        return call(gwr.fit, sample, kernel, bandwidth)
    width = "cv" if bandwidth == "aicc" else bandwidth
    if title == OWN:
        return call(penalized.lasso, sample, kernel, width, penalty="own response")
    return call(penalized.ridge if title == "Ridge" else penalized.lasso, sample, kernel, width)


def of_every_response(
    samples: dict[str, Sample],
    kernel: Kernel,
    bandwidth: float | str,
    known: dict[str, LocalFit],
    call: Call = operator.call,
) -> Fits:
    """All five fits of each response. Those of the first that are `known` are not fitted again."""
    fits: Fits = {name: {} for name in samples}
    fits[next(iter(samples))] |= known
    for name, sample in samples.items():
        for title in FIVE:
            if title not in fits[name]:
                fits[name][title] = fit(title, sample, kernel, bandwidth, call)
    return fits


def subset(sample: Sample, rng: np.random.Generator) -> Sample:
    """The sample, or a random part of one that is too large to refit many times."""
    if len(sample) <= MOST_TESTED:
        return sample
    return sample.take(np.sort(rng.choice(len(sample), MOST_TESTED, replace=False)))


def on_new_ground(sample: Sample, models: dict[str, Model], blocks: int) -> tuple[pd.DataFrame, list[str]]:
    """Each model's R², also on held-out regions, and the reasons why any could not be fitted there."""
    folds = validation.spatial_blocks(sample, min(blocks, len(sample)))
    rows, problems = {}, []
    for title, model in models.items():
        whole = model(sample)
        rows[title] = [whole.r2, whole.left_out_r2, np.nan, np.nan]
        try:
            held = validation.hold_out(sample, model, folds)
            rows[title][2:] = sample.r2(held.predictions), 100 * held.unreached.mean()
        except InputError as problem:
            problems.append(str(problem))
    return pd.DataFrame(rows, ["In sample", "Leave-one-out", "Blocks", "Out of reach, %"]).T, problems


def on_shuffled(
    sample: Sample, models: dict[str, Model], shuffles: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Each model's mean R² once the responses are shuffled over the places."""
    shuffled = [replace(sample, y=rng.permutation(sample.y)) for _ in range(shuffles)]
    rows = {}
    for title, model in models.items():
        r2 = average([[found.r2, found.left_out_r2] for found in map(model, shuffled)])
        rows[title] = [*r2.value, r2.se[1]]
    return pd.DataFrame(rows, ["Shuffled, in sample", "Shuffled, left out", "Its s.e."]).T
