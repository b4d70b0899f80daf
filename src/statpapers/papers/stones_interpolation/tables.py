"""Results arranged for the report, and the sentences that read them."""

import numpy as np
import pandas as pd

from statpapers.methods.sampling.interpolation import Performance

Trials = dict[str, dict[str, Performance]]  # by population, and then by interval
MEASURES = [(method, measure) for method in ("ST", "LI") for measure in ("length", "coverage")]
METHODS = {"ST": "Stratified", "LI": "Interpolation"}
LABELS = {
    **METHODS,
    **{f"{method} {measure}": f"{METHODS[method]}: {measure}" for method, measure in MEASURES},
    "POP 1, simulated": "Smoother stones",
    "POP 2, simulated": "Rougher stones",
    **{f"POP {number}": "Sunspots" for number in (3, 4, 5, 6)},
}


def of_trials(trials: Trials, part: str = "value") -> pd.DataFrame:
    """Each interval's length and coverage: their `value`, or its `se`."""
    table = pd.DataFrame(index=pd.Index(list(trials), name="Population"))
    for method, measure in MEASURES:
        simulated = [getattr(trial[method], measure) for trial in trials.values()]
        table[f"{method} {measure}"] = [getattr(average, part) for average in simulated]
    return table


def of_rematch(pairs: Performance, joined: Performance) -> pd.DataFrame:
    rows = [[found.length.value, found.coverage.value, found.coverage.se] for found in (pairs, joined)]
    names = pd.Index(
        ["Stratified, two from each of 60", "Interpolation, one from each of 120"], name="Interval"
    )
    return pd.DataFrame(rows, names, ["Length", "Coverage", "Its standard error"])


def of_sample(total: float, limits: tuple[float, float], size: int) -> pd.DataFrame:
    """The interpolated total and mean, with their limits."""
    totals = np.array([total, *limits])
    rows = pd.MultiIndex.from_product([["Total", "Mean"], ["LI"]], names=["Quantity", "Method"])
    return pd.DataFrame([totals, totals / size], rows, ["Estimate", "Lower", "Upper"])


def order_needed(ordering: pd.DataFrame, level: float) -> str:
    """Where the coverage of interpolation falls through its level, between the orderings tried."""
    good = (ordering["LI coverage"].cummin() >= level).sum()
    if not good:
        return "On 100 simulated stones, it misses its level even under the best ordering tried."
    if good == len(ordering):
        return "On 100 simulated stones, it keeps its level under every ordering tried."
    crossing = ordering.iloc[good - 1 : good + 1][::-1]
    places = np.interp(level, crossing["LI coverage"], crossing["Places out of order"])
    return (
        f"On 100 simulated stones, it keeps its level only while they lie within about {places:.1f} places "
        "of their true order, on average."
    )
