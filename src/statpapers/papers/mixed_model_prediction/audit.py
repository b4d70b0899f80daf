"""Rao's statements about each method, tested by simulation."""

from copy import deepcopy

import numpy as np
import pandas as pd
from numpy.random import Generator

from statpapers.methods.montecarlo import average
from statpapers.methods.smallarea import classified, fay_herriot
from statpapers.notebook import Audit, Study, formula, holds, number
from statpapers.notebook.verdict.verdicts import STANDARD_ERRORS, Outcome
from statpapers.papers.mixed_model_prediction import audit_formulas, simulations
from statpapers.papers.mixed_model_prediction.simulations import ErrorEstimates, by_kind

_PATHS = {  # the number of groups, the units in each, and the new units
    "one new observation": [(10, 5, 1), (40, 5, 1), (160, 5, 1)],
    "all samples growing": [(10, 3, 3), (40, 12, 12), (160, 48, 48)],
}


def run(
    study: Study,
    contest: pd.DataFrame,
    estimated: ErrorEstimates,
    origins: pd.DataFrame,
    race: pd.DataFrame,
    reach: pd.DataFrame,
) -> None:
    experiments = study.parameters.experiments
    study.audit(audit_formulas.general_predictor, study.rng("formulas"))
    study.audit(audit_formulas.area_level, study.rng("formulas"))
    study.audit(audit_formulas.unit_level, study.rng("enumeration"))
    study.audit(audit_formulas.matching, study.rng("groups"))
    study.audit(audit_formulas.hull, study.rng("hull"))
    study.audit(robustness, contest, origins)
    study.audit(error_estimates, estimated)
    study.audit(prasad_rao, experiments, study.rng("areas"))
    study.audit(classification, race, experiments // 10, study.rng("groups"))
    study.audit(sumca, experiments, study.rng("groups"), study.rng("inner"))
    study.audit(projection, reach)


def robustness(audit: Audit, contest: pd.DataFrame, origins: pd.DataFrame) -> None:
    """The OBP against the EBLUP under a wrong regression, for direct estimates and for units."""
    ratio, error = contest["OBP / EBLUP"], contest.at[3, "Its s.e."]
    gains = 1 - ratio[3] > STANDARD_ERRORS * error
    evidence = f"{ratio[3]:.2f} times the EBLUP's at bend 3, and {ratio[0]:.2f} times under a true line"
    audit.claim("robust", holds(gains, f"its MSPE is {evidence}"))
    with_units = (origins["OBP"] / origins["EBLUP"])["wrong"]
    audit.conclude(
        "robust",
        supported=ratio[3] < 1 + error,
        fully=gains and (with_units < 1).all(),
        value=ratio[3],
        se=error,
        turns_at=1 + error,
        reason=f"For area averages, its simulated squared error is {ratio[3]:.2f} times the usual method's "
        f"when a line is fitted to a curve. The version for single units had {with_units[0]:.2f} times that "
        f"error in our population with a wrong regression, and {with_units[100]:.0f} times once 100 was "
        "added to every value.",
    )


def error_estimates(audit: Audit, found: ErrorEstimates) -> None:
    """Section 2.3 on the JNR and bootstrap estimates."""
    spread, bias = found.spread, found.relative_bias
    checks = {
        "JNR, bias": formula(0, found.bias["JNR"], se=found.bias_se["JNR"], against="simulation"),
        "JNR, variation": holds(
            spread["JNR"] > spread["Prasad-Rao"],
            f"standard deviation {spread['JNR']:.0%} of the MSPE, against {spread['Prasad-Rao']:.0%} for "
            "Prasad-Rao",
        ),
        "JNR, sign": holds(found.negative["JNR"] > 0.01, f"negative in {found.negative['JNR']:.0%} of cases"),
        "bootstrap, bias": holds(
            bias["Bootstrap"] > bias["JNR"],
            f"off by {bias['Bootstrap']:.0%} on average, against {bias['JNR']:.0%}",
        ),
    }
    audit.claim("mspe", checks)
    audit.conclude(
        "jnr",
        supported=checks["JNR, bias"].agrees,
        fully=checks["JNR, variation"].agrees and checks["JNR, sign"].agrees,
        value=(found.bias["JNR"] / found.bias_se["JNR"]).abs().max(),
        se=1,
        turns_at=STANDARD_ERRORS,
        reason=f"When a line is fitted to a curve in 50 areas, its simulated bias averages {bias['JNR']:.0%} "
        f"of the true error, ignoring the sign. A single estimate has a standard deviation of "
        f"{spread['JNR']:.0%} of that error, and {found.negative['JNR']:.0%} of them are negative.",
    )


def prasad_rao(audit: Audit, experiments: int, rng: Generator) -> None:
    """A bias vanishes if 16 times as many areas halve it, or bring it within its Monte Carlo error."""
    rows, checks, bars = {}, {}, {}
    for reading, redrawn in {"drawn anew": True, "fixed": False}.items():
        for areas in (20, 80, 320):
            rows[reading, areas] = _largest_bias(
                areas, max(experiments * 80 // areas, 50), redrawn, deepcopy(rng)
            )
        (first, _), (last, error) = rows[reading, 20], rows[reading, 320]
        bars[reading] = max(first / 2, STANDARD_ERRORS * error)
        checks[f"omitted term {reading}"] = holds(
            last < bars[reading],
            f"{first:.0%} with 20 areas and {last:.0%} with 320",
        )
    audit.claim("prasad_rao", checks)
    table = pd.DataFrame(rows, ["Largest relative bias", "Its s.e."]).T.rename_axis(["Omitted term", "Areas"])
    caption = "The bias of Prasad-Rao as a share of the OBP's MSPE, in the worst kind of area."
    audit.table("fixed_misfit", "prasad_rao", table, caption, digits=2)
    redealt, fixed = checks.values()
    audit.conclude(
        "prasad_rao",
        supported=redealt.agrees,
        fully=fixed.agrees,
        value=rows["fixed", 320][0],
        se=rows["fixed", 320][1],
        turns_at=bars["fixed"],
        reason="If what the regression omits is dealt out at random in each survey, the largest bias is "
        f"{redealt.evidence}. If each area keeps its own, it is {fixed.evidence}.",
    )


def _largest_bias(areas: int, count: int, redrawn: bool, rng: Generator) -> tuple[float, float]:
    made_up = simulations.surveys(areas, 3, count, rng, redrawn=redrawn)
    fit = fay_herriot.obp(made_up.y, made_up.x, made_up.variances)
    squares = by_kind((fit.value - made_up.theta) ** 2)
    bias = average((by_kind(fay_herriot.prasad_rao_mspe(fit)) - squares) / squares.mean(axis=0))
    worst = np.abs(bias.value).argmax()
    return abs(bias.value[worst]), bias.se[worst]


def classification(audit: Audit, race: pd.DataFrame, count: int, rng: Generator) -> None:
    """CMMP against regression, and as the groups multiply."""
    trials = {
        (path, *step): simulations.trial(*step, count, rng).errors()
        for path, steps in _PATHS.items()
        for step in steps
    }
    rows = {key: errors[["Right match", "CMMP"]].mean() for key, errors in trials.items()}
    limits = pd.DataFrame(rows).T.rename_axis(["Path", "Groups", "Units in each", "New units"])
    shown = limits.set_axis(["Chance of the right match", "MSPE of CMMP"], axis=1)
    audit.table(
        "one_observation", "limits", shown, "CMMP when a true match exists, with both variances 1.", digits=3
    )

    matched, unmatched = _beats_regression(race.loc["yes", "1"]), _beats_regression(race.loc["no", "1"])
    single, growing = (_vanishes(limits.xs(path)["CMMP"]) for path in _PATHS)
    checks = {
        "with a true match": matched,
        "without a true match": unmatched,
        "chance of the right match": _vanishes(limits.xs("one new observation")["Right match"]),
        "consistency, all samples growing": growing,
        "consistency, one new observation": single,
    }
    audit.claim("classified", checks)
    _judge_matching(audit, race)
    few, _, many = (
        average(trials["one new observation", *step]["CMMP"]) for step in _PATHS["one new observation"]
    )
    left = many.value / few.value
    audit.conclude(
        "converges",
        supported=growing.agrees,
        fully=single.agrees,
        value=left,
        se=left * np.hypot(few.se / few.value, many.se / many.value),
        turns_at=0.5,
        reason=f"If all samples grow, its simulated squared error is {growing.evidence}. With the one new "
        f"observation of the paper's equation (17), it is {single.evidence}.",
    )


def _judge_matching(audit: Audit, race: pd.DataFrame) -> None:
    """Where the groups differ as much as their units do. The worse of the two cases decides."""
    ratio, error = race["CMMP"] / race["Regression"], race["Gain's s.e."] / race["Regression"]
    cases = [("yes", "1"), ("no", "1")]
    worse = ratio[cases].idxmax()
    audit.conclude(
        "matching",
        supported=ratio[worse] < 1 + error[worse],
        fully=all(_beats_regression(race.loc[case]).agrees for case in cases),
        value=ratio[worse],
        se=error[worse],
        turns_at=(1 - STANDARD_ERRORS * error[worse], 1 + error[worse]),
        reason=f"When the groups vary as much as their units do, its simulated squared error is "
        f"{ratio['yes', '1']:.2f} times that of regression with a true match, and {ratio['no', '1']:.2f} "
        f"times without. With a tenth of that variance between groups, these are {ratio['yes', '0.1']:.2f} "
        f"and {ratio['no', '0.1']:.2f}.",
    )


def _beats_regression(errors: pd.Series) -> Outcome:
    gain = errors["Regression"] - errors["CMMP"]
    evidence = f"{errors['CMMP']:.2f}, against {errors['Regression']:.2f} for regression"
    return holds(gain > STANDARD_ERRORS * errors["Gain's s.e."], evidence)


def _vanishes(values: pd.Series) -> Outcome:
    """Whether 16 times as many groups at least halve it."""
    first, _, last = values
    return holds(last < first / 2, f"{first:.3f} with 10 groups and {last:.3f} with 160")


def sumca(audit: Audit, count: int, rng: Generator, inner: Generator) -> None:
    """The bias of Sumca and of its leading term."""
    rows = {}
    for answer, match in {"yes": True, "no": False}.items():
        for groups in (10, 30):
            trial = simulations.trial(groups, 3, 2, count, rng, match=match)
            rows[answer, groups] = _sumca_bias(trial, match, deepcopy(inner))
    table = pd.DataFrame(rows).T.rename_axis(["True match", "Groups"])
    caption = "Biases as shares of the MSPE, and how often the leading term is zero."
    audit.table("zero_term", "sumca", table, caption, digits=3)

    larger, zero = table.xs(30, level="Groups"), table["Leading term is 0"].max()
    unbiased = formula(0, larger["Sumca"], se=larger["Its s.e."], against="the simulated bias with 30 groups")
    positive = holds(zero == 0, f"zero in up to {zero:.1%} of simulated data sets")
    audit.claim("sumca", {"leading term": positive, "eq. (22)": unbiased})
    fewest = 100 * table.loc["no", 10]
    audit.conclude(
        "sumca",
        supported=unbiased.agrees,
        value=(larger["Sumca"] / larger["Its s.e."]).abs().max(),
        se=1,
        turns_at=STANDARD_ERRORS,
        reason="With 10 groups and no true match, the estimate's bias is "
        f"{number(fewest['Leading term'], 0)}% before the correction, and {number(fewest['Sumca'], 0)}% "
        f"after it (standard error {number(fewest['Its s.e.'], 0)}%). With 30 groups it is at most "
        f"{larger['Sumca'].abs().max():.0%}.",
    )


def _sumca_bias(trial: simulations.Trial, match: bool, rng: Generator) -> dict[str, float]:
    """Only the correction's average is used, so two replicates for each data set suffice."""
    squares = (classified.predict(trial.fits, trial.new).value - trial.theta) ** 2
    estimate = classified.sumca_mspe(trial.fits, trial.new, matched=match, replicates=2, rng=rng)
    bias = average((estimate.value - squares).mean(axis=1) / squares.mean())
    return {
        "True MSPE": squares.mean(),
        "Leading term": estimate.leading.mean() / squares.mean() - 1,
        "Sumca": bias.value,
        "Its s.e.": bias.se,
        "Leading term is 0": np.mean(estimate.leading == 0),
    }


def projection(audit: Audit, reach: pd.DataFrame) -> None:
    """Our version of PURE, where the slope changes."""
    checks = {}
    for shape, errors in reach.drop("stays a line").iterrows():
        evidence = f"MSPE {errors['PURE']:.2f}, against {errors['CMMP']:.2f} for CMMP"
        checks[f"the response {shape}"] = holds(
            errors["PURE"] < errors[["CMMP", "Regression"]].min(), evidence
        )
    audit.claim("pure", checks)
