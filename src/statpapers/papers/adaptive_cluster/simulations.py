"""Precision against effort, with and without the search, on a grid that is known in full."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.methods.sampling import adaptive, networks, two_stage
from statpapers.methods.sampling.networks import Networks
from statpapers.methods.sampling.two_stage import TwoStage
from statpapers.notebook import Study
from statpapers.papers.adaptive_cluster.inputs import Survey
from statpapers.papers.adaptive_cluster.tables import ESTIMATORS

PLAIN, RIVAL = "No search", "s.e. without search, same effort"
_MOST_PSUS, _MOST_NON_ZERO, _MOST_CELLS_DRAWN = 1000, 1500, 2e7


@dataclass(frozen=True)
class Grid:
    """A population, and the schemes to try on it."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    rare: np.ndarray
    schemes: list[str]


@dataclass(frozen=True)
class Comparison:
    """`table` has a row for each method, and `curve` one for each method and number of PSUs."""

    table: pd.DataFrame
    curve: pd.DataFrame
    surveys: int


def can_compare(survey: Survey) -> bool:
    is_small = len(survey.design.n) <= _MOST_PSUS and np.count_nonzero(survey.values) <= _MOST_NON_ZERO
    return bool(survey.complete and is_small and 100 * len(survey.values) <= _MOST_CELLS_DRAWN)


def comparison(study: Study, survey: Survey, rare: np.ndarray, schemes: list[str]) -> Comparison:
    given, design = study.parameters, survey.repeatable_design
    grid = Grid(survey.rows, survey.columns, survey.values, rare, schemes)
    surveys = int(np.clip(_MOST_CELLS_DRAWN // len(rare), 100, given.replicates))
    curve = study.step("comparison", _curve, grid, design, min(surveys, 2000), study.rng("curve"))
    found = study.step("comparison", _compare, grid, design, curve, surveys, given.level, study.rng("cover"))
    if surveys < given.replicates and study.changed("replicates"):
        study.warn(f"Parameter 'replicates' is cut to {surveys:,}, the most that a grid of this size allows.")
    return found


def _methods(grid: Grid, psu: np.ndarray) -> dict[str, tuple[Networks, adaptive.Estimator]]:
    nothing_rare = networks.on_grid(grid.rows, grid.columns, np.zeros_like(grid.rare))
    methods: dict[str, tuple[Networks, adaptive.Estimator]] = {PLAIN: (nothing_rare, adaptive.network_mean)}
    for scheme in grid.schemes:
        found = networks.on_grid(
            grid.rows, grid.columns, grid.rare, within=None if scheme == "overlapping" else psu
        )
        methods |= {f"{name}, {scheme}": (found, estimator) for name, estimator in ESTIMATORS.items()}
    return methods


def _effort_and_variance(
    name: str, design: TwoStage, found: Networks, values: np.ndarray, draws: np.ndarray
) -> tuple[float, float]:
    """The mean number of units visited, and the exact variance of the estimate."""
    if name == PLAIN:
        return design.inclusion @ design.n, design.variance(values)
    effort = np.logical_or(*found.reach(draws)).sum(axis=1).mean()
    if name.startswith("Network mean"):
        return effort, design.variance(found.means(values))
    return effort, adaptive.horvitz_thompson_variance(design, found, values)


def _curve(grid: Grid, design: TwoStage, surveys: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each method's effort and variance, for numbers of PSUs from one to all."""
    methods, start, rows = _methods(grid, design.psu), rng.bit_generator.state, []
    for m in sorted({design.m, *np.geomspace(1, len(design.n), 9).round().astype(int)}):
        rng.bit_generator.state = start  # common random numbers keep the curves smooth
        plan = two_stage.design(design.psu, m, design.n, design.first_draw)
        draws = plan.draw(surveys, rng=rng)
        for name, (found, _) in methods.items():
            rows.append((name, *_effort_and_variance(name, plan, found, grid.values, draws)))
    return pd.DataFrame(rows, columns=["method", "effort", "variance"])


def _compare(
    grid: Grid, design: TwoStage, curve: pd.DataFrame, surveys: int, level: float, rng: np.random.Generator
) -> Comparison:
    draws, rows = design.draw(surveys, rng=rng), {}
    truth, slack = grid.values.sum(), 1e-9 * np.abs(grid.values).sum()
    for name, (found, estimator) in _methods(grid, design.psu).items():
        effort, variance = _effort_and_variance(name, design, found, grid.values, draws)
        total = estimator(design, found, grid.values, draws)
        low, high = total.confidence_interval(level)
        covered = (low - slack <= truth) & (truth <= high + slack)
        rows[name] = {
            "Units visited": effort,
            "s.e.": np.sqrt(max(variance, 0)),
            RIVAL: _plain_error_at(effort, curve[curve["method"] == PLAIN]),
            "Coverage (%)": 100 * covered.mean() if np.isfinite(total.variance).any() else np.nan,
        }
    return Comparison(pd.DataFrame(rows).T.rename_axis("Method"), curve, surveys)


def _plain_error_at(effort: float, plain: pd.DataFrame) -> float:
    """An ordinary survey's variance is linear in one over its effort. NaN if all PSUs are not enough."""
    if effort > plain["effort"].max() + 1e-6:
        return np.nan
    return np.sqrt(max(np.interp(-1 / effort, -1 / plain["effort"], plain["variance"]), 0))
