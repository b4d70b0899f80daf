"""The paper prints no results, so its formulas are checked against values found without them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special

from statpapers.methods.multistate import discrete, histories, likelihood
from statpapers.methods.multistate.fitting import Fit
from statpapers.methods.multistate.hazards import Piecewise, Weibull
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Model, Process, known
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.notebook.verdict.verdicts import Outcome
from statpapers.papers.sjlife_multistate import conclusions

Rate = Callable[[float], float]
Pairs = Mapping[str, tuple[Any, Any]]  # as printed, and found independently

T = 8  # the time at which formulas are compared
FAR = 4  # standard errors between an estimate and the truth
MISS_SE = 0.55  # the standard deviation of the largest of five to seven absolute standard normal values
OUTCOMES = ["L₁", "L₂", "L₃", "L₄"]  # dies well, alive and well, dies ill, alive and ill
DEAD, ILL = np.array([1, 0, 1, 0]), np.array([0, 0, 1, 1])
TABLE_1 = {
    "Cardiovascular": [1, 6, 4, 4, 4, 3],
    "Respiratory": [1, 2, 3, 7],
    "Gastrointestinal": [3, 11, 8, 6, 1],
    "Reproductive": [8, 5, 1],
    "Endocrine": [2, 2, 4, 2, 1, 3],
    "Renal": [2, 3, 1],
    "Musculoskeletal": [1, 1, 3, 6, 4],
    "Neurology": [3, 9, 4, 6, 1, 1],
    "Immunology and infections": [2, 8, 7],
    "Hematology": [7],
    "Auditory": [1],
    "Second neoplasms": [1],
    "Ocular": [4],
}


def run(study: Study, truth: Process, seen_once: Histories, fit: Fit, three: Process, three_fit: Fit) -> None:
    """`fit` is that of the survivors who were seen once, and `three_fit` that of the competing conditions."""
    study.audit(counts_and_definitions)
    study.audit(general_formulas, truth, fit)
    study.audit(closed_forms)
    study.audit(discrete_formulas)
    study.audit(em_algorithm, seen_once)
    study.audit(competing_conditions, three, three_fit)
    study.judge(conclusions.judge, fit)


def counts_and_definitions(audit: Audit) -> None:
    """Table 1 against the text, and the descriptions of the outcomes against their use."""
    totals = pd.Series({system: sum(counts) for system, counts in TABLE_1.items()}, name="Conditions")
    audit.claim(
        "table1", {"conditions": totals.sum(), "organ systems": len(totals), "cardiovascular": totals.iloc[0]}
    )
    audit.table(
        "condition_count", None, totals.rename_axis("Organ system").to_frame(), "The sums of Table 1's rows."
    )

    defined = (DEAD == 1) | ((DEAD == 0) & (ILL == 0))
    audit.claim("death_indicator", holds(defined.all(), f"it covers {defined.sum()} of the 4 outcomes"))

    labels = {}
    for case, text in audit.printed("competing_cases").items():
        needed = "T = t" if text.startswith("Death") else "T > t"
        labels[case] = holds(text.endswith(needed), f"Section 2.1 writes {needed} for such an outcome")
    audit.claim("competing_cases", labels)


def general_formulas(audit: Audit, truth: Process, fit: Fit) -> None:
    """Equations (1) to (5) and (10), for rates that all rise with time."""
    onset, death, death_ill = _weibull(0.004, 2), _weibull(0.0002, 3), _weibull(0.01, 2)
    exact = _four_outcomes(onset, death, death_ill, T)
    well = _stay(onset, 0, T) * _stay(death, 0, T)
    ill = _area(lambda u: onset(u) * _stay(onset, 0, u) * _stay(death, 0, u) * _stay(death_ill, u, T), 0, T)
    printed = np.array([death(T) * well, well, death_ill(T) * ill, ill])
    pairs = {
        "(1)": (_stay(onset, T, 0), _flow([], onset, [], T)[0]),
        "(2)": (_stay(death_ill, T, 3), _flow([], death_ill, [], T)[0] / _flow([], death_ill, [], 3)[0]),
        "(3)": (well, exact[1]),
        "(4)": (well + ill, exact[1] + exact[3]),
    }
    pairs |= {case: (printed[k], exact[k]) for k, case in enumerate(["(i)", "(ii)", "(iii)", "(iv)"])}
    checks = _checked(pairs, "integration")
    audit.claim("pseudo_survival", checks)
    audit.claim("contributions", checks)
    audit.result("general_formulas", _side_by_side(pairs))

    weights = np.array([DEAD * (1 - ILL), (1 - DEAD) * (1 - ILL), DEAD * ILL, (1 - DEAD) * ILL])
    total = formula(weights.T @ np.log(printed), np.log(exact), against="integration")
    audit.claim("log_likelihood", total)
    scaled = known(
        Model(Weibull(), Weibull(), Weibull()), [[np.exp(np.log(0.004) + 0.7), 2], [0.0002, 3], [0.01, 2]]
    )
    multiplied = _four_outcomes(lambda t: onset(t) * np.exp(0.7), death, death_ill, T)
    audit.claim("covariates", formula(_library(scaled, T), multiplied, against="integration"))

    distance = _largest_miss(truth, fit)
    audit.conclude(
        "likelihood",
        supported=total.agrees and checks["(4)"].agrees,
        fully=distance < FAR,
        value=distance,
        se=MISS_SE,
        turns_at=FAR,
        reason=f"The likelihood {'agrees' if total.agrees else 'disagrees'} with a numerical solution of the "
        f"model. From {fit.people:,} simulated survivors, each seen once, it finds every rate and the effect "
        f"of treatment to within {distance:.1f} standard errors.",
    )


def closed_forms(audit: Audit) -> None:
    """Section 2.1's formulas for constant, piecewise and Weibull rates."""
    exact = _four_outcomes(lambda t: 0.05, lambda t: 0.03, lambda t: 0.2, T)
    printed = _exponential_forms(T, 0.05, 0.03, 0.2)
    constant = _checked({name: (printed[k], exact[k]) for k, name in enumerate(OUTCOMES)}, "integration")
    audit.claim("exponential", constant)
    stepped, smooth = _piecewise(audit), _weibull_forms(audit)

    right = [sum(check.agrees for check in checks) for checks in (constant.values(), smooth, stepped)]
    audit.conclude(
        "closed_forms",
        supported=right[0] == len(constant) and right[1] == len(smooth),
        fully=right[2] == len(stepped),
        value=len(constant) + len(smooth) + len(stepped) - sum(right),
        reason=f"For constant rates {right[0]} of {len(constant)} formulas are right, and for Weibull rates "
        f"{right[1]} of {len(smooth)}. For a rate that changes in one step, only {right[2]} of "
        f"{len(stepped)} cases are: as printed, a probability can be negative. Small corrections mend them.",
    )


def _piecewise(audit: Audit) -> list[Outcome]:
    process, blocks = known(Model(Piecewise([5])), [[0.05, 0.12], [0.03], [0.2]]), {}
    for when, t in {"before the change": 3, "after the change": T}.items():
        columns = {
            "As printed": _piecewise_forms(t, 0.05, 0.12, 0.03, 0.2, 5, corrected=False),
            "Corrected": _piecewise_forms(t, 0.05, 0.12, 0.03, 0.2, 5, corrected=True),
            "By integration": _four_outcomes(
                lambda s: 0.05 if s < 5 else 0.12, lambda s: 0.03, lambda s: 0.2, t
            ),
            "Library": _library(process, t),
        }
        blocks[when] = pd.DataFrame(columns, OUTCOMES)
    table = pd.concat(blocks, names=["Time", "Contribution"])
    checks: dict[str, dict[str, Outcome]] = {name: {} for name in OUTCOMES}
    for (when, name), printed, exact in table[["As printed", "By integration"]].itertuples():
        checks[name][when] = formula(printed, exact, against="integration")
    audit.claim("piecewise", checks)
    caption = (
        "At t = 3 and t = 8, for λ₁₁ = 0.05, λ₁₂ = 0.12, λ₂ = 0.03, λ₃ = 0.2 and c = 5. L₁ is for a death"
        " while well, L₂ for alive and well, L₃ for a death while ill, and L₄ for alive and ill."
    )
    audit.table("piecewise_sign", "piecewise_formulas", table, caption, digits=5)
    return [check for row in checks.values() for check in row.values()]


def _exponential_forms(t: float, onset: float, death: float, death_ill: float) -> list[float]:
    well = np.exp(-(onset + death) * t)
    ill = onset / (onset + death - death_ill) * (np.exp(-death_ill * t) - well)
    return [death * well, well, death_ill * ill, ill]


def _piecewise_forms(
    t: float, l11: float, l12: float, l2: float, l3: float, c: float, *, corrected: bool
) -> list[float]:
    """In the paper's symbols: the onset rate is λ₁₁ before the change point c, and λ₁₂ after it."""
    if corrected and t < c:
        return _exponential_forms(t, l11, l2, l3)
    well = np.exp(-(l11 - l12) * c - l12 * t - l2 * t)
    early, late = l11 + l2 - l3, l12 + l2 - l3
    if t < c:
        ill = l11 / early * (np.exp(-l3 * t) - np.exp(-(l11 + l2 + l3) * t))
    else:
        exponent = early if corrected else l11 + l2 + l3
        ill = l11 / early * np.exp(-l3 * t) * (1 - np.exp(-exponent * c))
        ill += l12 / late * np.exp(-(l11 - l12) * c - l3 * t) * (np.exp(-late * c) - np.exp(-late * t))
    return [l2 * well, well, l3 * ill, ill]


def _weibull_forms(audit: Audit) -> list[Outcome]:
    """The Weibull formulas, and whether each clock has the memory that its name implies."""
    values = [[0.2, 0.6], [0.01, 1.5], [0.3, 0.7]]
    onset, death, death_ill = (_weibull(*pair) for pair in values)

    def well(t: float) -> float:
        return np.exp(-0.2 * t**0.6 - 0.01 * t**1.5)

    def alive(t: float, u: float, restarts: bool) -> float:
        return np.exp(-0.3 * ((t - u) ** 0.7 if restarts else t**0.7 - u**0.7))

    def path(u: float, restarts: bool, dies: bool) -> float:
        dying = death_ill(T - u if restarts else T) if dies else 1
        return well(u) * onset(u) * alive(T, u, restarts) * dying

    stays = _stay(onset, 0, T) * _stay(death, 0, T)
    pairs = {"L₁": (0.01 * 1.5 * T**0.5 * well(T), death(T) * stays), "L₂": (well(T), stays)}
    checks, names, memory = _checked(pairs, "integration"), {}, {}
    for clock, restarts in {"t": False, "t − u": True}.items():
        printed = [_area(partial(path, restarts=restarts, dies=dies), 0, T) for dies in (True, False)]
        ours = _library(known(Model(Weibull(), Weibull(), Weibull(), restarts), values), T)[2:]
        checks[f"L₃ and L₄, λ₃ in {clock}"] = formula(printed, ours, against="the library's own quadrature")

        early, late = (alive(T, u, restarts) / alive(5, u, restarts) for u in (1, 4))
        kind, name = "Markov" if np.isclose(early, late) else "semi-Markov", f"name of the form in {clock}"
        names[name] = holds(kind == audit.printed("weibull")[name], f"it is {kind}")
        memory[clock] = {
            "Onset at 1": early,
            "Onset at 4": late,
            "The paper's name": audit.printed("weibull")[name],
        }
    audit.claim("weibull", checks | names)
    caption = (
        "The chance that someone who is ill at time 5 lives to time 8. In a Markov model the onset makes "
        "no difference."
    )
    table = pd.DataFrame.from_dict(memory, orient="index").rename_axis("λ₃ depends on")
    audit.table("exchanged_names", "markov_property", table, caption, digits=4)
    return list(checks.values())


def discrete_formulas(audit: Audit) -> None:
    """Equations (11) to (16), against all outcomes of four yearly coin tosses. The first head is onset."""
    chance = np.array([0.1, 0.3, 0.05, 0.2])
    tosses = np.array(list(np.ndindex(2, 2, 2, 2)))
    year = np.where(tosses.any(axis=1), tosses.argmax(axis=1), 4)  # 4 stands for never
    by_year = np.bincount(year, np.where(tosses, chance, 1 - chance).prod(axis=1))
    prevalence = by_year[:4].cumsum()

    still_well = np.cumprod(1 - chance)
    begins = np.append(1, still_well[:3]) * chance
    people = np.array([2, 1, 0, 3, 4])  # ten who are seen in year 4, by year of onset
    pairs = {
        "(11)": (chance[0] + np.append(0, np.cumsum(still_well[:3] * chance[1:])), prevalence),
        "(12)": ((1 - chance) ** np.arange(1, 5), 1 - prevalence),
        "(13)": (people[:4] @ np.log(begins) + people[4] * np.log(still_well[3]), people @ np.log(by_year)),
        "(15)": (1 - still_well, prevalence),
        "(16)": (begins / (1 - still_well[3]), by_year[:4] / prevalence[3]),
    }
    linked = np.exp(0.7) * chance / (1 + (np.exp(0.7) - 1) * chance)
    link = formula(special.logit(linked), special.logit(chance) + 0.7, against="the logit link")
    audit.claim("discrete", _checked(pairs, "enumeration") | {"(14)": link})

    columns = {"As printed in (12)": pairs["(12)"][0], "By enumeration": pairs["(12)"][1]}
    table = pd.DataFrame(columns, pd.RangeIndex(1, 5, name="Year"))
    caption = "The chance of still being well, for yearly chances of onset of 0.1, 0.3, 0.05 and 0.2."
    audit.table("wrong_index", "discrete_formulas", table, caption, digits=4)


def em_algorithm(audit: Audit, seen_once: Histories) -> None:
    """Whether EM finds the maximum of its likelihood."""
    alive = seen_once.take(~seen_once.dead)
    period, treated = (alive.end // 3).astype(int), alive.people.to_numpy() % 2

    def loss(values: np.ndarray) -> float:
        """Minus the log-likelihood, for each period's odds and then β."""
        odds = np.outer([1, np.exp(values[-1])], values[:-1])
        is_well = np.cumprod(1 / (1 + odds), axis=1)[treated, period]
        return -np.log(np.where(alive.condition, 1 - is_well, is_well)).sum()

    by_em = discrete.fit(period, alive.condition, treated)
    chances = by_em.chances.to_numpy()[0]
    reached = loss(np.append(chances / (1 - chances), np.log(by_em.odds_ratios[1])))
    bounds = [(1e-9, 10.0)] * 10 + [(-5.0, 5.0)]
    direct = optimize.minimize(loss, np.full(11, 0.05), method="SLSQP", bounds=bounds, tol=1e-9)
    maximum = formula(reached, direct.fun, against="a general optimizer's maximum")
    audit.claim("em", maximum)


def competing_conditions(audit: Audit, truth: Process, fit: Fit) -> None:
    """Section 4's formulas, for three conditions whose rates all rise with time."""
    onsets = [_weibull(scale, 2) for scale in (0.004, 0.002, 0.001)]
    deaths_ill, death = [_weibull(scale, 2) for scale in (0.01, 0.02, 0.005)], _weibull(0.0002, 3)
    exact_well, *exact_ill = _flow(onsets, death, deaths_ill, T)

    def well(t: float) -> float:
        return float(np.prod([_stay(rate, 0, t) for rate in [*onsets, death]]))

    def alive_with(k: int) -> float:
        return _area(lambda u: onsets[k](u) * well(u) * _stay(deaths_ill[k], u, T), 0, T)

    ill = [alive_with(k) for k in range(3)]
    pairs = {
        "(18)": (well(T), exact_well),
        "(19)": (well(T) + sum(ill), exact_well + sum(exact_ill)),
        "(i)": (death(T) * well(T), death(T) * exact_well),
        "(ii)": (well(T), exact_well),
    }
    for k, (dies, lives) in enumerate([("(iii)", "(iv)"), ("(v)", "(vi)"), ("(vii)", "(viii)")]):
        pairs[dies] = (deaths_ill[k](T) * ill[k], deaths_ill[k](T) * exact_ill[k])
        pairs[lives] = (ill[k], exact_ill[k])
    pairs["(iv)"] = (_area(lambda u: onsets[0](u) * well(u) * deaths_ill[0](T), 0, T), exact_ill[0])
    checks = _checked(pairs, "integration")
    audit.claim("competing", checks)
    audit.result("competing_formulas", _side_by_side(pairs))

    distance, claimed = _largest_miss(truth, fit), audit.printed("competing").index
    audit.conclude(
        "competing",
        supported=checks["(18)"].agrees and checks["(19)"].agrees,
        fully=distance < FAR,
        value=distance,
        se=MISS_SE,
        turns_at=FAR,
        reason=f"Of the {len(claimed)} formulas checked, {sum(checks[name].agrees for name in claimed)} "
        f"agree with a numerical solution, and one has a misprint. From {fit.people:,} simulated survivors, "
        f"all seven rates are found to within {distance:.1f} standard errors.",
    )


def _flow(onsets: Sequence[Rate], death: Rate, deaths_ill: Sequence[Rate], t: float) -> np.ndarray:
    """The chances of being well, and of having each condition, from Kolmogorov's differential equations."""

    def change(s: float, chances: np.ndarray) -> list[float]:
        falling = np.array([rate(s) for rate in onsets]) * chances[0]
        dying = np.array([rate(s) for rate in deaths_ill]) * chances[1:]
        return [-falling.sum() - death(s) * chances[0], *(falling - dying)]

    start = np.eye(1 + len(onsets))[0]
    return integrate.solve_ivp(change, (0, t), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]


def _four_outcomes(onset: Rate, death: Rate, death_ill: Rate, t: float) -> np.ndarray:
    """L₁ to L₄ from the differential equations."""
    well, ill = _flow([onset], death, [death_ill], t)
    return np.array([death(t) * well, well, death_ill(t) * ill, ill])


def _library(process: Process, t: float) -> np.ndarray:
    """L₁ to L₄, as the lesson's fits compute them."""
    records = pd.DataFrame({"time": t, "dead": DEAD, "ill": ILL})
    return np.exp(likelihood.contributions(process, histories.from_current_status(records)))


def _area(function: Rate, low: float, high: float) -> float:
    return integrate.quad(function, low, high)[0]


def _stay(rate: Rate, start: float, stop: float) -> float:
    return np.exp(-_area(rate, start, stop))


def _weibull(scale: float, shape: float) -> Rate:
    return lambda t: scale * shape * t ** (shape - 1)


def _largest_miss(truth: Process, fit: Fit) -> float:
    """The furthest that an estimate's logarithm lies from the truth, in standard errors."""
    return float(np.nanmax(np.abs(fit.process.logs - truth.logs) / np.sqrt(np.diag(fit.covariance))))


def _checked(pairs: Pairs, against: str) -> dict[str, Outcome]:
    return {name: formula(*pair, against=against) for name, pair in pairs.items()}


def _side_by_side(pairs: Pairs) -> pd.DataFrame:
    return pd.DataFrame(dict(pairs), ["As printed", "By integration"]).T.rename_axis("Formula")
