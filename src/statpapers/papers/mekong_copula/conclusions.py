"""The headline results and the paper's conclusions, under any choices."""

from copy import deepcopy

import numpy as np
import pandas as pd

from statpapers.methods.copula import association, bayes, fgm, goodness_of_fit, prediction, priors
from statpapers.methods.copula.estimation import mle
from statpapers.methods.copula.ranks import Convention, position
from statpapers.methods.montecarlo import share_se
from statpapers.notebook import Study, listed, number, p_value
from statpapers.papers.mekong_copula import inputs, simulations, tables
from statpapers.papers.mekong_copula.inputs import Observations, Pair

_ASSOCIATED = ("north, Eh", "south, Cl", "south, Eh")  # by Remark 6
_FAR_OFF = 1.5  # a size that is this many times its level, or as many times below


def judge(study: Study) -> None:
    sample = inputs.observations(study)
    _headlines(study, sample)
    _bootstrap_keeps_its_level(study)
    _bootstrap_is_needed(study)
    _bayes_is_better(study)
    if not study.own_data:
        _not_normal(study, sample)
        _associated(study, sample)
        _fits(study, sample)
        _predicts(study, sample)


def _headlines(study: Study, sample: Observations) -> None:
    given, pair = study.parameters, sample.focus
    rows, estimate = sample.capped[pair.label], tables.estimator(given.estimator)(pair.a)
    p_values = _association(study, sample, given.null)
    new_u = position(given.predict_at or np.median(pair.x, keepdims=True), pair.x, sample.convention)
    weighted = bayes.estimate(pair.a, priors.beta(*given.beta_prior), delta=given.delta)
    median = _errors(study, rows, sample.convention, "mle", "median")["with"]
    chosen = _errors(study, rows, sample.convention, given.estimator, given.predictor)["with"]

    study.headline("mle", mle(pair.a), "Association λ with the predicting covariate, by maximum likelihood")
    study.headline("estimate", estimate, "Association λ, by the chosen estimator")
    study.headline("weighted_estimate", weighted, "Association λ, under the beta prior and the weighted loss")
    study.headline("p_value", p_values[pair.label], "Bootstrap p-value of the predicting covariate")
    study.headline(
        "associated_pairs", (p_values <= given.alpha).sum(), "Pairs with a significant association"
    )
    study.headline("fit_p_value", _fit(study, sample).min(), "Smallest p-value of the test of fit")
    study.headline(
        "median_mae", median.mean_absolute, "Mean absolute error of the median, by maximum likelihood"
    )
    study.headline("prediction_mae", chosen.mean_absolute, "Mean absolute error of the chosen predictor")
    study.headline(
        "prediction",
        prediction.predict(pair.y, new_u, estimate, given.predictor)[0],
        "Prediction at the covariate's median, or its first given value",
    )
    study.headline(
        "bootstrap_power",
        simulations.bootstrap_shares(study)[1],
        "Power of the bootstrap test at the farthest λ",
    )


def _not_normal(study: Study, sample: Observations) -> None:
    alpha = study.parameters.alpha
    p_values = tables.normality(sample.groups, sample.variables)["AD"]
    rejected = (p_values <= alpha).sum()
    study.conclude(
        "not_normal",
        supported=rejected > len(p_values) / 2,
        value=rejected,
        reason=f"At the {_percent(alpha)} level, the Anderson-Darling test rejects normality for "
        f"{rejected} of the {len(p_values)} distributions.",
    )


def _associated(study: Study, sample: Observations) -> None:
    """Table 3 marks these three pairs at 5% by its first test, and at 10% by the others."""
    given = study.parameters
    claimed = [label for label in _ASSOCIATED if label in sample.pairs]
    if sample.response != "As" or not claimed:
        study.leave_unchecked("associated", "It needs arsenic with these measurements, by region.")
        return
    p_values = _association(study, sample, 0.0)
    found, weakest = list(p_values.index[p_values <= given.alpha]), p_values[claimed].max()
    each = listed(f"{p_value(p_values[label])} for {sample.name(label)}" for label in claimed)
    others = listed(sample.name(label) for label in found if label not in claimed) or "no other pair"
    study.conclude(
        "associated",
        supported=set(found) & set(claimed),
        fully=set(found) == set(claimed),
        value=weakest,
        se=share_se(weakest, given.replicates),
        turns_at=given.alpha,
        reason=f"The bootstrap test of no association gives p-values of {each}. At the "
        f"{_percent(given.alpha)} level it finds {len(set(found) & set(claimed))} of these {len(claimed)}, "
        f"and {others}. No allowance is made for testing {len(p_values)} pairs.",
    )


def _fits(study: Study, sample: Observations) -> None:
    given, p_values = study.parameters, _fit(study, sample)
    worst, passed = p_values.round(9).idxmin(), (p_values > given.alpha).sum()
    spearman = fgm.reach(sample.pairs[worst].x, sample.pairs[worst].y).spearman
    study.conclude(
        "fits",
        supported=passed == len(p_values),
        value=p_values[worst],
        se=share_se(p_values[worst], given.fit_replicates),
        turns_at=given.alpha,
        reason="Its test of fit, as we read it, almost never rejects anything. Once that is mended, "
        f"{passed} of the {len(p_values)} pairs pass at the {_percent(given.alpha)} level. The worst is "
        f"{sample.name(worst)}, with the p-value {p_value(p_values[worst])} and a rank correlation of "
        f"{number(spearman, 2)}, where this copula stays within ±0.33.",
    )


def _predicts(study: Study, sample: Observations) -> None:
    """The paper has no baseline. Ours is the same predictor without the measurement."""
    given, focus = study.parameters, sample.focus
    gains = {
        label: tables.gain(
            _errors(study, pair, sample.convention, given.estimator, given.predictor), "with", over="without"
        )
        for label, pair in sample.capped.items()
        if pair.group == focus.group
    }
    each = listed(
        f"{sample.name(label)} saves {number(gain, 0)} ({se:.0f})" for label, (gain, se) in gains.items()
    )
    without = _errors(study, sample.capped[focus.label], sample.convention, given.estimator, given.predictor)[
        "without"
    ]
    gain, se = gains[focus.label]
    study.conclude(
        "predicts",
        supported=any(saved > 2 * error for saved, error in gains.values()),
        fully=gain > 2 * se,
        value=gain / se if se else None,
        reason=f"Without a measurement, the {given.predictor} misses by {number(without.mean_absolute)} on "
        f"average. With standard errors in brackets, {each}. The paper's example is southern chloride, "
        "and its best predictor a mode that we could not reproduce.",
    )


def _bootstrap_keeps_its_level(study: Study) -> None:
    given, (size, _) = study.parameters, simulations.bootstrap_shares(study)
    se = np.hypot(share_se(given.alpha, simulations.trials(study)), share_se(given.alpha, given.replicates))
    study.conclude(
        "bootstrap_keeps_level",
        supported=1 / _FAR_OFF <= size / given.alpha <= _FAR_OFF,
        value=size / given.alpha,
        se=se / given.alpha,
        turns_at=(1 / _FAR_OFF, _FAR_OFF),
        reason=f"At the {_percent(given.alpha)} level, the test rejects {size:.1%} of true hypotheses in "
        f"simulated samples of {given.sample_size} pairs (standard error {se:.1%}).",
    )


def _bootstrap_is_needed(study: Study) -> None:
    given, sizes = study.parameters, simulations.textbook_sizes(study)
    ratio, normal = sizes["ALRT"].loc[20:], sizes["ANT"]
    farthest = max(ratio, key=lambda size: abs(np.log(max(size, 1e-9) / given.alpha)))
    silent = (
        f" It never rejects with {normal.index[normal == 0].max()} pairs or fewer."
        if normal.min() == 0
        else ""
    )
    study.conclude(
        "bootstrap_is_needed",
        supported=not 1 / _FAR_OFF <= farthest / given.alpha <= _FAR_OFF,
        value=farthest / given.alpha,
        se=share_se(farthest, given.replicates) / given.alpha,
        turns_at=(1 / _FAR_OFF, _FAR_OFF),
        reason=f"The paper miscomputed both. At the {_percent(given.alpha)} level, the likelihood ratio test "
        f"rejects {ratio.min():.1%} to {ratio.max():.1%} of true hypotheses from 20 pairs on. With (8) "
        f"corrected, the normal test rejects {normal[100]:.1%} with 100 pairs.{silent} The paper's samples "
        "have 23 and 43.",
    )


def _bayes_is_better(study: Study) -> None:
    """With maximum likelihood as the chosen estimator, the flat prior is its rival."""
    prior = study.parameters.estimator.replace("mle", "flat")
    ratios = simulations.error_ratios(study, prior)
    ahead = ratios.index[(ratios < 1).cummin()]
    where = f"It is ahead up to λ = {ahead.max():g}" if len(ahead) else "It is behind at λ = 0"
    study.conclude(
        "bayes_is_better",
        supported=(ratios < 1).any(),
        fully=(ratios < 1).all(),
        value=ratios.max(),
        reason=f"With the {tables.WORDS[tables.CODES[prior]].lower().replace('jeff', 'Jeff')}, the error is "
        f"{ratios[0]:.2f} times that of maximum likelihood at λ = 0, and {ratios[1]:.2f} times at λ = 1. "
        f"{where}.",
    )


def _association(study: Study, sample: Observations, null: float) -> pd.Series:
    given = study.parameters
    settings = given.estimator, null, given.replicates, study.rng("bootstrap")
    groups = dict.fromkeys(pair.group for pair in sample.pairs.values())
    members = [
        {label: pair.a for label, pair in sample.pairs.items() if pair.group == group} for group in groups
    ]
    return pd.concat([study.step([], _association_within, products, *settings) for products in members])


def _association_within(
    products: dict[str, np.ndarray], estimator: str, null: float, replicates: int, rng: np.random.Generator
) -> pd.Series:
    batch = np.array(list(products.values()))
    draws = inputs.bootstrap_samples(batch.shape[1], replicates)
    test = association.bootstrap_test(batch, tables.estimator(estimator), null, replicates=draws, rng=rng)
    return pd.Series(test.p_value, list(products))


def _fit(study: Study, sample: Observations) -> pd.Series:
    given = study.parameters
    return study.step(
        [], _fit_of_each, sample.capped, given.estimator, given.fit_replicates, study.rng("table 4")
    )


def _fit_of_each(pairs: tables.Pairs, name: str, replicates: int, rng: np.random.Generator) -> pd.Series:
    estimator, p_values = tables.estimator(name), {}
    for label, pair in pairs.items():
        p_values[label] = goodness_of_fit.bootstrap_test(
            pair.u, pair.v, pair.distance, estimator, rerank=True, replicates=replicates, rng=deepcopy(rng)
        ).p_value
    return pd.Series(p_values, dtype=float)


def _errors(
    study: Study, pair: Pair, convention: Convention, estimator: str, predictor: prediction.Predictor
) -> dict[str, prediction.Errors]:
    return study.step([], _left_out_errors, pair, convention, estimator, predictor)


def _left_out_errors(
    pair: Pair, convention: Convention, estimator: str, predictor: prediction.Predictor
) -> dict[str, prediction.Errors]:
    folds = prediction.leave_one_out(pair.x, pair.y, convention)
    estimates = tables.estimator(estimator)(fgm.products(folds.u, folds.v))
    return {"with": folds.errors(estimates, predictor), "without": folds.errors(0, predictor)}


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
