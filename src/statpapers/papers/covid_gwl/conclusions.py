"""The headline results, the paper's conclusions on India and the lesson's on Tokyo, under any choices."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from statpapers.errors import InputError
from statpapers.methods.montecarlo import share_se
from statpapers.methods.spatial import autocorrelation, gwr, gwrr, validation
from statpapers.methods.spatial.fits import LocalFit
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample
from statpapers.notebook import Study, listed, number, p_value
from statpapers.papers.covid_gwl import districts, inputs, models, simulations, tables
from statpapers.papers.covid_gwl.inputs import Area
from statpapers.papers.covid_gwl.models import OWN, Fits

_OF_THE_MODELS = ("accurate", "explains", "collinear", "shrinkage_helps")
_OF_THE_MAPS = ("clustered", "same_hot_spots")
_OF_TOKYO = ("one_equation", "far_below", "neighbours_alike")
_NO_INDIA = (
    "This run lacks the India data, which may not be shipped. The India report, covid_gwl.html, gives the "
    "verdict."
)
_NO_COUNTS = "It needs COVID-19 cases or deaths, and this run analyses other columns."
_SCORED = {"left out": "On places left out", "in sample": "In sample"}
_IN_WORDS = {"GWR": "plain local regression", "Ridge": "local ridge", "Lasso": "the local lasso"}

_LEVEL = 0.05
_CLEAR = 2  # standard errors, as in the lesson, since they are rough
_ALARMING = 30  # the paper's limit for a VIF or a condition number


def judge(study: Study) -> None:
    area = inputs.area(study)
    fits, neighbours = _fits(study, area), inputs.neighbours(study, area)
    _headlines(study, area, fits, neighbours)
    if study.own_data:
        return
    if study.parameters.data == "india-covid":
        _on_india(study, area, fits, neighbours)
        _leave_unchecked(study, _OF_TOKYO, "It is about Tokyo.")
    else:
        _on_tokyo(study, area, fits[area.sample.response], neighbours)
        _leave_unchecked(study, _OF_THE_MODELS + _OF_THE_MAPS, _NO_INDIA)


def _fits(study: Study, area: Area) -> Fits:
    given = study.parameters
    titles = tables.FOUR + [OWN] * (given.shrinkage == "own response")
    settings = Kernel(given.kernel, given.adaptive), given.bandwidth, partial(study.step, [])
    return {
        name: {title: models.fit(title, sample, *settings) for title in titles}
        for name, sample in area.samples.items()
    }


def _headlines(study: Study, area: Area, fits: Fits, neighbours: autocorrelation.Neighbours) -> None:
    given, response = study.parameters, area.sample.response
    fitted, local = fits[response], fits[response]["GWR"]
    assert isinstance(local, gwr.Fit)
    moran = tables.moran_test(study, area.sample.y, neighbours)
    slopes = tables.chosen_lassos(study, fits)[response].standardized.iloc[:, 1:]

    study.headline(
        "gwr_bandwidth", local.bandwidth, "GWR's bandwidth, as a distance or a number of neighbours"
    )
    study.headline("gwr_r2", local.r2, "GWR's R² in sample")
    study.headline("gwr_cv", local.cv, "GWR's mean squared error by leave-one-out")
    study.headline("gwr_aicc", local.aicc, "GWR's AICc")
    for title in tables.FOUR:
        study.headline(
            f"{title.lower()}_left_out_r2", fitted[title].left_out_r2, f"Leave-one-out R² of {title}"
        )
    study.headline(
        "local_gain",
        tables.best_local(fitted, given.scoring)[1].value,
        "R² that the best local model adds to OLS, by the chosen score",
    )
    study.headline("ols_blocks_r2", _ols_on_blocks(study, area), "R² of OLS on hidden blocks")
    study.headline(
        "largest_slope", slopes.abs().mean().max(), "Average size of the lasso's largest standardized slope"
    )
    study.headline("moran_i", moran.value, "Moran's I of the response")
    study.headline("moran_p_value", moran.p_value, "p-value of Moran's I")
    if not study.own_data:
        on_noise = study.step("leak_on_noise", simulations.on_noise, given.replicates, study.rng("noise"))
        study.headline("noise_r2", on_noise.value[0], "R² of gwrr's lasso on simulated noise, in sample")


def _ols_on_blocks(study: Study, area: Area) -> float | None:
    sample = models.subset(area.sample, study.rng("subset"))
    folds = validation.spatial_blocks(sample, min(study.parameters.blocks, len(sample)))
    try:
        return sample.r2(study.step([], validation.hold_out, sample, validation.ordinary, folds).predictions)
    except InputError:  # the lesson has said why
        return None


def _on_tokyo(
    study: Study, area: Area, fitted: dict[str, LocalFit], neighbours: autocorrelation.Neighbours
) -> None:
    scoring = study.parameters.scoring
    best, lead = tables.best_local(fitted, scoring)
    study.conclude(
        "one_equation",
        supported=_in_errors(lead) <= _CLEAR,
        value=_in_errors(lead),
        reason=f"{_SCORED[scoring]}, the best local model is {_IN_WORDS[best]}. It changes the R² of one "
        f"equation by {number(lead.value, 3)}, with a rough standard error of {number(lead.se, 3)}.",
    )
    r2 = tables.score(fitted[best], scoring)
    study.conclude(
        "far_below",
        supported=r2 < 0.8,
        value=100 * r2,
        reason=f"{_SCORED[scoring]}, the best local model explains {_percents([r2])}.",
    )
    _clustered(study, "neighbours_alike", {area.sample.response: area.sample.y}, neighbours)


def _on_india(study: Study, area: Area, fits: Fits, neighbours: autocorrelation.Neighbours) -> None:
    if fits := {name: fitted for name, fitted in fits.items() if _counted(name)}:
        theirs = pd.DataFrame({name: _by_their_recipe(study, area.samples[name]) for name in fits})
        _accurate(study, fits, theirs)
        _explains(study, fits, theirs)
        _collinear(study, area, fits)
        _shrinkage_helps(study, fits)
    else:
        _leave_unchecked(study, _OF_THE_MODELS, _NO_COUNTS)
    if maps := {name: values.to_numpy() for name, values in area.mapped.items() if _counted(name)}:
        _clustered(study, "clustered", maps, neighbours)
        _same_hot_spots(study, area, maps, neighbours)
    else:
        _leave_unchecked(study, _OF_THE_MAPS, _NO_COUNTS)


def _by_their_recipe(study: Study, sample: Sample) -> dict[str, float]:
    widths = study.printed("table3").loc[f"{_counted(sample.response)}, bandwidth"]
    return study.step([], _table3_r2, replace(sample, distance="planar"), widths["GWR"], widths["GWRR"])


def _table3_r2(sample: Sample, gwr_width: float, ridge_width: float) -> dict[str, float]:
    """In sample, as the audit rebuilds Table 3: gwrr's methods, with GWR and ridge at the printed widths."""
    return {
        "GWR": gwr.fit(sample, Kernel(), gwr_width).r2,
        "Ridge": gwrr.ridge(sample, ridge_width).r2,
        "Lasso": gwrr.lasso(sample).r2,
    }


def _accurate(study: Study, fits: Fits, theirs: pd.DataFrame) -> None:
    """It stands by the paper's own recipe, or by a tie. It holds only with a clear lead without the leak."""
    scoring = study.parameters.scoring
    rivals = [tables.best_local(fitted, scoring, ["GWR", "Ridge"])[0] for fitted in fits.values()]
    leads = [
        tables.gain(fitted["Lasso"], fitted[rival], scoring)
        for fitted, rival in zip(fits.values(), rivals, strict=True)
    ]
    least, wins = min(map(_in_errors, leads)), theirs.idxmax() == "Lasso"
    each = listed(
        f"{number(100 * lead.value, 1)} points for {name} (standard error {100 * lead.se:.1f}: "
        f"{tables.in_words(lead)})"
        for name, lead in zip(fits, leads, strict=True)
    )
    outcome = f"fits {listed(wins.index[wins])} best" if wins.any() else "does not fit best"
    study.conclude(
        "accurate",
        supported=wins.all() or least >= -_CLEAR,
        fully=least > _CLEAR,
        value=least,
        reason=f"In sample, with the paper's kernel and the recipe that we infer, the lasso {outcome}. But "
        "that recipe lets each district's own count choose its equation. "
        f"{_SCORED[scoring]}, the R² of a lasso without this leak, less its best rival's, is {each}.",
    )


def _explains(study: Study, fits: Fits, theirs: pd.DataFrame) -> None:
    """The paper's figures seem to be in sample, so either lasso can support them there."""
    scoring, in_text = study.parameters.scoring, study.printed("lasso_in_text")
    printed = np.array([in_text[f"{_counted(name)}, % explained"] / 100 for name in fits])
    leaky = theirs.loc["Lasso"].to_numpy()
    ours = {
        way: np.array([tables.score(fitted["Lasso"], way) for fitted in fits.values()]) for way in _SCORED
    }
    study.conclude(
        "explains",
        supported=(np.maximum(leaky, ours["in sample"]) >= printed).any(),
        fully=(ours[scoring] >= printed).all(),
        value=100 * (ours[scoring] - printed).min(),
        reason=f"For {listed(fits)}, the recipe that we infer gives {_percents(leaky)} in sample, with the "
        f"paper's kernel. A lasso without its leak explains {_percents(ours['in sample'])} in sample, and "
        f"{_percents(ours['left out'])} on districts left out. We go by the "
        f"{'first' if scoring == 'in sample' else 'second'} of those two scores.",
    )


def _collinear(study: Study, area: Area, fits: Fits) -> None:
    """Under GWR's weights, as in Table 2. More than one district must pass the limit."""
    local = [fitted["GWR"] for fitted in fits.values()]
    x = districts.inferred_predictors(area)
    largest = study.step([], _largest_factors, local)
    as_inferred = [replace(fit, sample=replace(fit.sample, x=x)) for fit in local]
    labelled = int((largest > _ALARMING).sum())
    inferred = int((study.step([], _largest_factors, as_inferred) > _ALARMING).sum())
    study.conclude(
        "collinear",
        supported=max(labelled, inferred) > 1,
        fully=labelled > 1,
        value=np.sort(largest)[-2],
        reason="The paper's sign of it is a variance inflation factor or condition number above "
        f"{_ALARMING}, which its Table 2 shows. With our rebuilt versions of the variables, "
        f"{labelled or 'none'} of the {len(x)} districts {'has' if labelled < 2 else 'have'} one. "
        f"The number is {inferred} if blood sugar and blood pressure each enter twice under other labels, "
        "as we infer that they do in the authors' file.",
    )


def _largest_factors(fits: list[LocalFit]) -> np.ndarray:
    """Each district's largest VIF or condition number."""
    largest = [np.maximum(found.vif.max(axis=1), found.condition) for found in map(gwr.collinearity, fits)]
    return np.max(largest, axis=0)


def _shrinkage_helps(study: Study, fits: Fits) -> None:
    scoring = study.parameters.scoring
    pairs = [(fitted[title], fitted["GWR"]) for fitted in fits.values() for title in ("Ridge", "Lasso")]
    gains = {way: [tables.gain(*pair, way) for pair in pairs] for way in _SCORED}
    points = {way: [100 * gain.value for gain in found] for way, found in gains.items()}
    in_errors = np.array([_in_errors(gain) for gain in gains[scoring]])
    study.conclude(
        "shrinkage_helps",
        supported=min(points["in sample"]) > 0 or in_errors.min() >= -_CLEAR,
        fully=in_errors.min() > _CLEAR,
        value=in_errors.min(),
        reason=f"They change the R² of plain local regression by {_span(points['in sample'], 0)} percentage "
        f"points in sample, as the paper scores it, and by {_span(points['left out'], 0)} on districts left "
        f"out. {_SCORED[scoring]}, a gain exceeds two rough standard errors in {(in_errors > _CLEAR).sum()} "
        f"of the {len(pairs)} comparisons.",
    )


def _clustered(
    study: Study, key: str, maps: dict[str, np.ndarray], neighbours: autocorrelation.Neighbours
) -> None:
    tests = [tables.moran_test(study, values, neighbours) for values in maps.values()]
    weakest = max(test.p_value for test in tests)
    study.conclude(
        key,
        supported=any(test.p_value <= _LEVEL for test in tests),
        fully=weakest <= _LEVEL,
        value=weakest,
        se=share_se(weakest, study.parameters.permutations),
        turns_at=_LEVEL,
        reason=f"Moran's I, a correlation between neighbours, is {_span([test.value for test in tests], 2)}"
        f"{f' on the {len(maps)} maps' * (len(maps) > 1)}. The {'largest ' * (len(maps) > 1)}p-value is "
        f"{p_value(weakest)}.",
    )


def _same_hot_spots(
    study: Study, area: Area, maps: dict[str, np.ndarray], neighbours: autocorrelation.Neighbours
) -> None:
    """A state has a hot spot on a map if any of its districts is one."""
    states = area.table.select(labels=["state"])["state"][area.sites.index].to_numpy()
    named = [state for state in districts.HOT_STATES if state in states]
    if not named:
        study.leave_unchecked("same_hot_spots", "It needs districts of these states.")
        return
    tests = [tables.lisa_test(study, values, neighbours) for values in maps.values()]
    of_high_places = [np.where(test.clusters(level=1) == "High-high", test.p_values, 1) for test in tests]
    smallest = pd.DataFrame(np.transpose(of_high_places)).groupby(states).min().loc[named]
    hot = smallest <= _LEVEL
    found, always = hot.to_numpy().sum(), hot.index[hot.all(axis=1)]
    # The chance that other shuffles would put a state's smallest p-value below the level.
    chance = special.ndtr((_LEVEL - smallest.to_numpy()) / share_se(_LEVEL, study.parameters.permutations))
    study.conclude(
        "same_hot_spots",
        supported=found > hot.size / 2,
        fully=found == hot.size,
        value=found,
        se=np.sqrt(np.sum(chance * (1 - chance))),
        turns_at=(hot.size // 2 + 0.5, hot.size - 0.5),
        reason=f"We find a hot spot in {found} of the {hot.size} pairs of a state and a map. There is one on "
        f"every map in {listed(always) or 'no state'}. The paper gives neither its neighbours nor its level.",
    )


def _counted(name: str) -> str | None:
    """Which of the paper's two responses a column is a form of, if either."""
    found = re.match(r"(?:log[(]+)?(cases|deaths)", name.lower())
    return found[1].title() if found else None


def _leave_unchecked(study: Study, keys: Iterable[str], reason: str) -> None:
    for key in keys:
        study.leave_unchecked(key, reason)


def _in_errors(gain: validation.Gain) -> float:
    return gain.value / gain.se if gain.se > 1e-9 else 0.0


def _percents(shares: Iterable[float]) -> str:
    return listed(f"{number(100 * share, 0)}%" for share in shares)


def _span(values: list[float], digits: int) -> str:
    return " to ".join(dict.fromkeys(number(value, digits) for value in (min(values), max(values))))
