"""The lesson's results as tables. Records name a predictor by its column in the file."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods.spatial import autocorrelation, gwr, gwrr, penalized, validation
from statpapers.methods.spatial.fits import LocalFit
from statpapers.methods.spatial.kernels import Kernel
from statpapers.notebook import Study, listed
from statpapers.papers.covid_gwl import inputs, models
from statpapers.papers.covid_gwl.inputs import Area
from statpapers.papers.covid_gwl.models import OWN, Fits

KINDS = ["High-high", "Low-low", "High-low", "Low-high", "Not significant"]
FOUR = ["OLS", "GWR", "Ridge", "Lasso"]


def describe(study: Study, area: Area) -> None:
    """Say what the data are. Record each variable's range, and each response's Breusch-Pagan test."""
    if area.about:
        study.say(area.about)
    values = {name: sample.y for name, sample in area.samples.items()}
    values |= dict(zip(area.columns.values(), area.sample.x.T, strict=True))
    table = pd.DataFrame(values).agg(["min", "median", "max"]).set_axis(["Lowest", "Median", "Highest"]).T
    if any(name != column for name, column in area.columns.items()):
        table.insert(0, "Meaning", ["Response"] * len(area.samples) + list(area.columns))
    study.record("variables", table.rename_axis("Variable"))
    tests = {name: validation.breusch_pagan(sample) for name, sample in area.samples.items()}
    study.record("breusch_pagan", pd.DataFrame(tests, ["Statistic", "p-value"]).T.rename_axis("Response"))


def moran_test(
    study: Study, values: ArrayLike, neighbours: autocorrelation.Neighbours
) -> autocorrelation.Moran:
    shuffling = {"permutations": study.parameters.permutations, "rng": study.rng("moran")}
    return study.step([], autocorrelation.moran, np.array(values, dtype=float), neighbours, **shuffling)


def lisa_test(
    study: Study, values: ArrayLike, neighbours: autocorrelation.Neighbours
) -> autocorrelation.Lisa:
    shuffling = {"permutations": study.parameters.permutations, "rng": study.rng("lisa")}
    return study.step([], autocorrelation.lisa, np.array(values, dtype=float), neighbours, **shuffling)


def moran(study: Study, area: Area, neighbours: autocorrelation.Neighbours) -> pd.DataFrame:
    """Moran's I of all that is mapped or modelled, also without the islands if there are any."""
    values = area.mapped.assign(**{name: sample.y for name, sample in area.samples.items()})
    rows = {}
    for name, column in values.items():
        test = moran_test(study, column, neighbours)
        rows[name] = {"Moran's I": test.value, "p-value": test.p_value}
    mainland = values.drop(values.index[list(neighbours.islands)])
    if 4 <= len(mainland) < len(values) and (mainland.nunique() > 1).all():
        inland = autocorrelation.touching(area.shapes[mainland.index], distance=area.between_shapes)
        for name, column in mainland.items():
            test = autocorrelation.moran(column, inland, permutations=1, rng=study.rng("moran"))
            rows[name]["I without the islands"] = test.value
    table = pd.DataFrame(rows).T.rename_axis("Variable")
    study.record("moran", table)
    return table


def clusters(study: Study, area: Area, neighbours: autocorrelation.Neighbours) -> pd.DataFrame:
    """Each place's kind of cluster, on each map."""
    kinds = pd.DataFrame(index=area.mapped.index)
    for name, values in area.mapped.items():
        kinds[name] = lisa_test(study, values, neighbours).clusters()
    tally = kinds.apply(pd.Series.value_counts).reindex(KINDS).fillna(0).T
    study.record("clusters", tally.rename_axis("Variable"))
    return kinds


def record_gwr(study: Study, area: Area, fits: Fits) -> None:
    """The spread of GWR's coefficients and of their collinearity."""
    spreads, factors = {}, {}
    for name, fitted in fits.items():
        local = fitted["GWR"]
        assert isinstance(local, gwr.Fit)
        spreads[name] = _spread(local, fitted["OLS"]).rename(index=area.columns)
        factors[name] = collinearity(local).rename(index=area.columns)
    study.record("gwr_coefficients", pd.concat(spreads, names=["Response", "Term"]))
    study.record("table2", pd.concat(factors, axis=1).rename_axis("VIF of"))


def _spread(local: gwr.Fit, single: LocalFit) -> pd.DataFrame:
    values, errors = local.coefficients, local.standard_errors
    # In an exact fit, a zero and its standard error are both rounding noise.
    noise = 1e-9 * local.sample.y.std() / np.append(1, local.sample.x.std(axis=0))
    is_clear = values.abs() > 2 * errors + noise
    return pd.DataFrame(
        {
            "OLS": single.coefficients.iloc[0],
            "Lowest": values.min(),
            "Median": values.median(),
            "Highest": values.max(),
            "Median s.e.": errors.median(),
            "Beyond 2 s.e., %": 100 * is_clear.mean(),
        }
    )


def collinearity(local: LocalFit) -> pd.DataFrame:
    """The least, mean and greatest of each VIF and of the condition number."""
    found = gwr.collinearity(local)
    return found.vif.assign(**{"Condition number": found.condition}).agg(["min", "mean", "max"]).T


def scores(study: Study, area: Area, fits: Fits) -> pd.DataFrame:
    """Record the fit of all five models, and return what the lesson shows of its four."""
    bandwidth = f"Bandwidth ({area.unit})"
    measures = {}
    for name, fitted in fits.items():
        rows = {
            title: {
                "RMSE": rmse(fit, fit.fitted),
                "R²": fit.r2,
                bandwidth: np.nan if title == "OLS" else fit.bandwidth,
                "Median penalty": np.median(fit.penalties) if isinstance(fit, penalized.Fit) else np.nan,
                "R², leave-one-out": fit.left_out_r2,
            }
            for title, fit in fitted.items()
        }
        measures[name] = pd.DataFrame(rows)
    study.record("table3", pd.concat(measures, names=["Response", "Measure"]))
    shown = stacked({name: table[FOUR].T for name, table in measures.items()}, "Model")
    return shown[[bandwidth, "R²", "R², leave-one-out"]].rename(columns={"R²": "R², in sample"})


def score(fit: LocalFit, scoring: str) -> float:
    """The R² that parameter `scoring` names."""
    return fit.r2 if scoring == "in sample" else fit.left_out_r2


def gain(fit: LocalFit, rival: LocalFit, scoring: str) -> validation.Gain:
    return validation.gain(fit, rival, in_sample=scoring == "in sample")


def best_local(
    fitted: dict[str, LocalFit], scoring: str, among: Sequence[str] = ("GWR", "Ridge", "Lasso")
) -> tuple[str, validation.Gain]:
    """The local model with the highest score, and what it gains on OLS."""
    best = max(among, key=lambda title: round(score(fitted[title], scoring), 9))
    return best, gain(fitted[best], fitted["OLS"], scoring)


def rmse(fit: LocalFit, predictions: np.ndarray) -> float:
    """In standard deviations of the response."""
    return float(np.sqrt(np.mean((fit.sample.y - predictions) ** 2)) / fit.sample.y.std(ddof=1))


def stacked(by_response: dict[str, pd.DataFrame], rows: str) -> pd.DataFrame:
    """One table, which names the responses only if there are several."""
    table = pd.concat(by_response, names=["Response", rows])
    return table if len(by_response) > 1 else table.droplevel("Response")


def in_words(gain: validation.Gain) -> str:
    """Its standard error is rough, and the fit was tuned on the same score, so two of them are no proof."""
    if abs(gain.value) <= 2 * gain.se + 1e-9:
        return "no clear difference"
    strength = "clear" if abs(gain.value) > 3 * gain.se else "likely"
    return f"a {strength} {'gain' if gain.value > 0 else 'loss'}"


def harder_tests(study: Study, area: Area, kernel: Kernel) -> pd.DataFrame:
    """Record each model's R² on held-out regions and on shuffled responses, and return the lesson's part."""
    given = study.parameters
    bandwidth = given.bandwidth
    if len(area.sample) > models.MOST_TESTED:
        bandwidth = bandwidth if isinstance(bandwidth, str) else "cv"
        study.say(
            f"These tests use {models.MOST_TESTED:,} of the {len(area.sample):,} places, drawn at random, "
            "and search for their own bandwidths."
        )
    five, found, problems = models.five(kernel, bandwidth), {}, []
    for name, whole in area.samples.items():
        sample = models.subset(whole, study.rng("subset"))
        held, failures = study.step("validation", models.on_new_ground, sample, five, given.blocks)
        shuffled = study.step(
            "validation", models.on_shuffled, sample, five, given.shuffles, study.rng("shuffle")
        )
        found[name] = held.join(shuffled)
        problems += failures
    if problems:
        study.warn(f"Some models cannot be fitted once a block is held out. {problems[0]}")
    study.record("validation", pd.concat(found, names=["Response", "Model"]))
    return stacked({name: table.loc[FOUR] for name, table in found.items()}, "Model")


def chosen_lassos(study: Study, fits: Fits) -> dict[str, LocalFit]:
    """For each response, the lasso that parameter `shrinkage` names."""
    given = study.parameters
    if given.shrinkage == "shared":
        return {name: fitted["Lasso"] for name, fitted in fits.items()}
    study.warn(
        f"With shrinkage = {given.shrinkage}, each place's own response chooses its penalty. The slopes "
        "below then partly echo that response."
    )
    if given.shrinkage == "own response":
        return {name: fitted[OWN] for name, fitted in fits.items()}
    require(
        not study.changed("kernel", "adaptive"),
        "With shrinkage = gwrr, parameters 'kernel' and 'adaptive' must keep their defaults.",
    )
    width = "cv" if given.bandwidth == "aicc" else given.bandwidth
    return {
        name: study.step([], gwrr.lasso, fitted["OLS"].sample, width, round_up=not study.own_data)
        for name, fitted in fits.items()
    }


def six_numbers(slopes: pd.DataFrame) -> pd.DataFrame:
    """The paper's summary of each column."""
    summary = slopes.describe().loc[["min", "25%", "50%", "mean", "75%", "max"]].T
    return summary.set_axis(["Min.", "1st quartile", "Median", "Mean", "3rd quartile", "Max."], axis=1)


def slopes(study: Study, area: Area, lassos: dict[str, LocalFit]) -> pd.DataFrame:
    """Record the paper's Table 4 for each response, and return its gist with the largest slopes first."""
    shown = {}
    for key, (name, fit) in zip(("table4", "table4_deaths"), lassos.items(), strict=False):
        table = six_numbers(fit.standardized).assign(**{"Not zero, %": 100 * (fit.standardized != 0).mean()})
        study.record(key, table.rename(index=area.columns).rename_axis("Term"))
        sizes = fit.standardized.iloc[:, 1:].abs().mean().sort_values(ascending=False, kind="stable")
        shown[name] = table.loc[sizes.index, ["Min.", "Mean", "Max.", "Not zero, %"]]
    return stacked(shown, "Predictor")


def equations(study: Study, lassos: dict[str, LocalFit]) -> pd.DataFrame:
    """The standardized equations of the places asked for, or of the two with the highest response."""
    sample, wanted = next(iter(lassos.values())).sample, study.parameters.equations
    rows = (
        np.flatnonzero(np.isin(sample.places, wanted)) if wanted else np.argsort(-sample.y, kind="stable")[:2]
    )
    return stacked({name: fit.standardized.iloc[rows] for name, fit in lassos.items()}, "Place")


def by_place(study: Study, area: Area, local: gwr.Fit, lasso: LocalFit) -> None:
    """Every place's equations, except for India, whose table of districts may not be passed on."""
    if study.parameters.data == "india-covid":
        return
    found = gwr.collinearity(local)
    about = {
        "Fitted": local.fitted,
        "Left out": local.left_out,
        "Local R²": local.local_r2,
        "Condition number": found.condition,
    }
    parts = [pd.DataFrame(about, local.coefficients.index)]
    for prefix, frame in {"": local.coefficients, "s.e. ": local.standard_errors, "VIF ": found.vif}.items():
        parts.append(frame.rename(columns=area.columns).add_prefix(prefix))
    for key, title, table in [
        ("gwr_by_place", "GWR", pd.concat(parts, axis=1)),
        ("lasso_by_place", "The lasso", lasso.coefficients.rename(columns=area.columns)),
    ]:
        if study.own_data:
            study.table(key, table, f"{title} at every place, in the data's units.", fold=True)
        else:
            study.record(key, table)


def predictions(study: Study, area: Area, fits: Fits) -> None:
    """A section for the file that `new_places` names."""
    x, sites = inputs.new_places(study, area)
    columns = {
        title if len(fits) == 1 else f"{name}, {title}": fitted[title].predict(x, sites)
        for name, fitted in fits.items()
        for title in FOUR
    }
    table = pd.DataFrame(columns, x.index.rename("Row"))
    study.heading("Predictions at new places")
    scale = f" They are values of {listed(fits)}." * study.changed("per", "transform")
    study.table(
        "predictions", table, f"Each local prediction is from a regression centred on the new place.{scale}"
    )
    if len(remote := table.index[table.isna().any(axis=1)]):
        study.warn(
            f"A kernel does not reach {len(remote)} of the new places, the first in row {remote[0]}, so "
            "their predictions are blank."
        )
