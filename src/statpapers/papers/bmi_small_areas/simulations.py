"""Both samples drawn again and again from a population whose area means are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from statpapers.methods._normal import critical_value
from statpapers.methods._threads import on_threads
from statpapers.methods.smallarea.bayes.posterior import Chains
from statpapers.methods.smallarea.nonprobability import (
    area_means,
    direct,
    neighbours,
    propensity,
    samples,
    strata,
    weights,
)

Change = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]
# By method and kind of weights: rows of estimates, lower and upper bounds, with a column for each area.
Intervals = dict[tuple[str, str], np.ndarray]

VOLUNTEERS, REFERENCE = 1300, 320  # the samples' expected sizes
SHORT_CHAIN = Chains(1, 300, 100)
DIRECT_TRIALS = 50
COMPARED = ("BHF", "Scott-Smith", "Doubly robust")
_KINDS = ("Equal", "Unequal", "Same")
_SCORES = ["Bias", "MSE", "Coverage", "Coverage if twice as wide"]


@dataclass(frozen=True)
class Recipe:
    """The notebook's parameters that a trial follows, and the models and kinds of weights that it tries.

    Weights are "Equal" within a stratum, "Unequal", or the "Same" for everyone. `yardsticks` adds the two
    methods that take each area alone.
    """

    matching: str
    fence: float | None
    threshold: float | None
    level: float
    models: tuple[str, ...] = area_means.MODELS
    kinds: tuple[str, ...] = ("Equal", "Unequal")
    log: bool = False
    most_outliers: float = 0.5
    yardsticks: bool = True


def draw(people: pd.DataFrame, tilt: float, rng: np.random.Generator) -> samples.Samples:
    """Women and older people volunteer more. A standard deviation of BMI multiplies the chance by `tilt`."""
    age, bmi, weight = (people[name].to_numpy() for name in ("age", "bmi", "weight"))
    is_female = (people["female"] == "1").to_numpy()
    keenness = np.exp(0.4 * _standard_scores(age) + 0.3 * is_female) * tilt ** _standard_scores(bmi)
    to_volunteer = np.minimum(VOLUNTEERS * keenness / keenness.sum(), 1)
    to_be_surveyed = REFERENCE / weight / (1 / weight).sum()
    covariates = people[["age", "white", "female"]]
    return samples.select(bmi, people["area"], covariates, to_volunteer, to_be_surveyed, rng=rng)


def trial(people: pd.DataFrame, recipe: Recipe, tilt: float, rng: np.random.Generator) -> pd.DataFrame:
    """One pair of samples: each method's estimate and interval for each area, beside the truth."""
    found, areas = _estimates(people, recipe, tilt, rng)
    tables = {key: pd.DataFrame(rows.T, areas, ["estimate", "lower", "upper"]) for key, rows in found.items()}
    truth = people.groupby("area")["bmi"].mean().rename("truth")
    return pd.concat(tables, names=["Method", "Weights", "Area"]).join(truth, on="Area")


def example(people: pd.DataFrame, recipe: Recipe, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """One trial in which BMI has no effect on volunteering, by each model's plain name."""
    found = trial(people, replace(recipe, kinds=("Unequal",)), 1, rng).xs("Unequal", level="Weights")
    return {name: found.xs(code) for name, code in area_means.CODES.items()}


def each_trial(
    people: pd.DataFrame,
    recipe: Recipe,
    replicates: int,
    rng: np.random.Generator,
    *,
    tilt: float = 1,
    changes: Sequence[Change] = (),
) -> pd.DataFrame:
    """Each method's scores in each of many trials. Each trial makes the `changes` anew."""
    people = people.reset_index(drop=True)  # threads can share no index but a range safely
    # Codes are much quicker to compare and to group by than text.
    people = people.astype({"white": "category", "female": "category"})
    people["area"] = pd.factorize(people["area"])[0]

    def scored(stream: np.random.Generator) -> dict[tuple[str, str], list[float]]:
        changed = people
        for change in changes:  # with numbers of its own, so that the same people are sampled
            changed = change(changed, stream.spawn(1)[0])
        found, areas = _estimates(changed, recipe, tilt, stream)
        truth = changed.groupby("area")["bmi"].mean().to_numpy()[areas]
        return {key: _scores(intervals, truth) for key, intervals in found.items()}

    runs = on_threads(scored, rng.spawn(replicates))
    rows = {(*method, count): run[method] for method in runs[0] for count, run in enumerate(runs)}
    index = pd.MultiIndex.from_tuples(list(rows), names=["Method", "Weights", "Trial"])
    return pd.DataFrame(list(rows.values()), index, _SCORES)


def averaged(trials: pd.DataFrame) -> pd.DataFrame:
    """Each method's bias, error and coverage over the trials, with their Monte Carlo errors."""
    by_method = trials.groupby(["Method", "Weights"], sort=False)
    mean, se = by_method.mean(), by_method.sem()
    measures = {
        "Bias": mean["Bias"],
        "s.e. of bias": se["Bias"],
        "Root MSE": np.sqrt(mean["MSE"]),
        "Coverage": mean["Coverage"],
        "s.e. of coverage": se["Coverage"],
        "Coverage if twice as wide": mean["Coverage if twice as wide"],
    }
    return pd.DataFrame(measures)


def repeat(
    people: pd.DataFrame,
    recipe: Recipe,
    replicates: int,
    rng: np.random.Generator,
    *,
    tilt: float = 1,
    changes: Sequence[Change] = (),
) -> pd.DataFrame:
    """Each method's scores, averaged over many trials."""
    return averaged(each_trial(people, recipe, replicates, rng, tilt=tilt, changes=changes))


def causes(
    people: pd.DataFrame,
    recipe: Recipe,
    replicates: int,
    rng: np.random.Generator,
    changes: Sequence[Change],
    kind: str = "Unequal",
) -> pd.DataFrame:
    """The scores of three models in a changed population, with one kind of weights.

    They model BMI itself, since a mirrored BMI can be negative.
    """
    fewer = replace(recipe, models=COMPARED, kinds=(kind,), log=False, yardsticks=False)
    return repeat(people, fewer, replicates, rng, changes=changes).xs(kind, level="Weights")


def by_size(people: pd.DataFrame, level: float, rng: np.random.Generator) -> pd.DataFrame:
    """The coverage of each area alone, by its volunteers, with the usual interval and the widened one."""
    truth, trials = people.groupby("area")["bmi"].mean(), []
    for _ in range(DIRECT_TRIALS):
        both = draw(people, 1, rng)
        usual = propensity.chen_li_wu(both).confidence_interval(level)
        widened = direct.from_volunteers(both, level)
        true = truth[widened.index]
        covered = {"Usual": true.between(*usual), "Widened": true.between(widened["Lower"], widened["Upper"])}
        trials.append(pd.DataFrame(covered).set_index(widened["Units"]))
    areas = pd.concat(trials)
    sizes = pd.cut(areas.index, [1, 14, 24, np.inf], labels=["2 to 14", "15 to 24", "25 or more"])
    coverage = areas.groupby(sizes, observed=True).mean()
    return coverage.set_axis(pd.Index(list(coverage.index), name="Volunteers"))


def shuffle(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Deal out each stratum's BMIs anew among its members, so that the area no longer matters."""
    bmi = people["bmi"].to_numpy(copy=True)
    for members in people.groupby("stratum").indices.values():
        bmi[members] = rng.permutation(bmi[members])
    return people.assign(bmi=bmi)


def scramble(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Deal out all BMIs anew, so that the stratum no longer matters either."""
    return people.assign(bmi=rng.permutation(people["bmi"].to_numpy()))


def mirror(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Flip each person's own deviation on the toss of a coin. The skew goes, and each area's mean stays."""
    bmi, stratum, area = people["bmi"].to_numpy(), people["stratum"], people["area"]
    of_stratum = _group_means(bmi, stratum)
    of_area = _group_means(bmi - of_stratum, area)
    own = (bmi - of_stratum - of_area) * rng.choice([-1, 1], len(people))
    own -= _group_means(own, area)
    return people.assign(bmi=of_stratum + of_area + own)


def _estimates(
    people: pd.DataFrame, recipe: Recipe, tilt: float, rng: np.random.Generator
) -> tuple[Intervals, pd.Index]:
    """What each method finds in one pair of samples, and the areas that have volunteers."""
    both = draw(people, tilt, rng)
    layers = strata.stratify(both, {"age": 5}, rng=rng)
    imputed = weights.imputed(both, layers, recipe.matching, rng=rng)  # type: ignore[arg-type]
    raw = {"Equal": weights.equal(layers), "Unequal": imputed, "Same": np.full_like(imputed, imputed.mean())}
    links = neighbours.link(both.y, layers, recipe.threshold, rng=rng).matrix
    final = {kind: weights.finish(raw[kind], recipe.fence) for kind in recipe.kinds}

    found, seed = {}, int(rng.integers(2**63))
    for model in recipe.models:
        for kind in recipe.kinds:
            # A fit gets the same numbers whichever others are made.
            own = np.random.default_rng([seed, area_means.MODELS.index(model), _KINDS.index(kind)])
            sample = both, final[kind], layers.nps, links
            means = area_means.fit(
                model,
                *sample,
                chains=SHORT_CHAIN,
                log=recipe.log,
                most_outliers=recipe.most_outliers,
                rng=own,
            ).means
            found[model, kind] = np.array([means.values.mean(axis=(0, 1)), *means.hpd(recipe.level)])
    if recipe.yardsticks:
        alone = propensity.chen_li_wu(both)
        found["Chen, Li and Wu", "Propensity"] = _normal_intervals(alone.value, alone.se, recipe.level)
        by_area = pd.Series(both.y).groupby(both.area, sort=False)
        found["Plain mean", "None"] = _normal_intervals(by_area.mean(), by_area.sem(), recipe.level)
    return found, pd.Index(pd.unique(both.area), name="Area")


def _standard_scores(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _group_means(values: np.ndarray, groups: pd.Series) -> np.ndarray:
    """For each person, the mean of that person's group."""
    codes = pd.factorize(groups)[0]
    return (np.bincount(codes, values) / np.bincount(codes))[codes]


def _normal_intervals(estimate: pd.Series, se: pd.Series, level: float) -> np.ndarray:
    centre, margin = estimate.to_numpy(), critical_value(level) * se.to_numpy()
    return np.array([centre, centre - margin, centre + margin])


def _scores(intervals: np.ndarray, truth: np.ndarray) -> list[float]:
    """One method's `_SCORES` over the areas."""
    estimate, lower, upper = intervals
    errors = estimate - truth
    covered = (lower <= truth) & (truth <= upper)
    if_doubled = (2 * lower - estimate <= truth) & (truth <= 2 * upper - estimate)
    return [errors.mean(), (errors**2).mean(), covered.mean(), if_doubled.mean()]
