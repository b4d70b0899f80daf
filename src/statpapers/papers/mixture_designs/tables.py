"""Designs as tables."""

import numpy as np
import pandas as pd

from statpapers.methods.mixture.criteria import Criterion, Design
from statpapers.methods.mixture.regions import Region
from statpapers.papers.mixture_designs.inputs import Recipe

DIGITS = {"Certificate": 4, "D-efficiency": 3, "A-efficiency": 3, "I-efficiency": 3}


def comparison(region: Region, model: str, optima: dict[str, Design]) -> pd.DataFrame:
    """Each criterion's optimal design, with its certificate and its efficiency under every criterion."""
    goals = {name: Criterion(region, model, name) for name in optima}
    rows = {}
    for name, design in optima.items():
        row = {"Support points": len(design.points), "Certificate": goals[name].certify(design).efficiency}
        for other, goal in goals.items():
            row[f"{other}-efficiency"] = goal.efficiency(design, optima[other])
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Optimal for")


def support(recipe: Recipe, design: Design) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, len(design.points) + 1, name="Point")
    values = np.column_stack([recipe.total * design.points, design.weights])
    return pd.DataFrame(values, numbers, [*recipe.names, "Mass"])


def run_sheet(recipe: Recipe, blends: np.ndarray) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, len(blends) + 1, name="Run")
    decimals = 12 - int(np.floor(np.log10(recipe.total)))
    return pd.DataFrame((recipe.total * blends).round(decimals), numbers, recipe.names)
