"""The blocks to check and lay out: from a reader's file, or built from the parameters."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import require
from statpapers.methods.blocks import experiments, geometries, rings
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import File, Label

_REPLICATES = Label("Replicates", optional=True, blank="refuse")
_OF_A_FILE = ("block", "treatment", "replicate")
_OF_A_DESIGN = ("family", "order", "classes", "size", "names")


@dataclass(frozen=True)
class Trial:
    """Blocks of treatments, with each block's name, and its replicate if there are replicates."""

    blocks: list[list[str]] | list[list[int]]
    names: list[str]
    replicates: list[str] | list[int] | None


def trial(study: Study) -> Trial:
    given = study.parameters
    found = _from_file(study, study.read(given.data)) if given.data else _built(study)
    largest = max(map(len, found.blocks))
    require(given.t <= largest, f"Parameter 't' is {given.t}, but no block has more than {largest} plots.")
    _note_unused(study)
    return found


def _note_unused(study: Study) -> None:
    """Name each changed parameter that has no part in these blocks."""
    given = study.parameters
    if given.data:
        unused = dict.fromkeys(_OF_A_DESIGN, "with a file")
    else:
        of_others = {"search": ["order", "classes"], "net": ["size"]}.get(given.family, ["classes", "size"])
        unused = dict.fromkeys(_OF_A_FILE, "without a file")
        unused |= dict.fromkeys(of_others, f"by the family '{given.family}'")
    for name, when in unused.items():
        if study.changed(name):
            study.warn(f"Parameter '{name}' is not used {when}.")


def _built(study: Study) -> Trial:
    given, replicates = study.parameters, None
    if given.family == "search":
        numbered = study.step("balance", experiments.search, *given.size, rng=study.rng("own search"))
    elif given.family == "inversive":
        require(given.order <= 16, "Parameter 'order' must be at most 16 for an inversive plane.")
        numbered = geometries.inversive_plane(given.order)
    elif given.family == "projective":
        numbered = geometries.projective_plane(rings.field(given.order))
    else:
        classes = given.classes if given.family == "net" else given.order + 1
        numbered = geometries.net(rings.field(given.order), classes).reshape(-1, given.order)
        replicates = np.repeat(range(classes), given.order).tolist()
    count = numbered.max() + 1
    labels = given.names or range(1, count + 1)
    require(len(set(labels)) == len(labels) == count, f"Parameter 'names' needs {count} different names.")
    return Trial(
        np.array(labels)[numbered].tolist(), [str(at + 1) for at in range(len(numbered))], replicates
    )


def _from_file(study: Study, table: Table) -> Trial:
    read = _row_for_each_block if study.parameters.treatment is None else _row_for_each_plot
    file, treatments = read(study, table)
    if file["replicate"]:
        file.assume("blocks with the same name in different replicates are different blocks")
    file.assume("the blocks are the only grouping of the plots. A second one, such as columns, is ignored")
    file.assume("balance is checked for pairs of treatments", "t")
    file.report()

    rows = file.rows.loc[treatments.index]
    keys = [rows[file["replicate"]]] if file["replicate"] else []
    keys.append(rows[file["block"]] if file["block"] else "row " + rows.index.to_series().astype(str))
    grouped = treatments.groupby([key.to_numpy() for key in keys], sort=False).agg(list)
    enough = len(grouped) > 1 and treatments.nunique() > 1
    require(enough, f"{table.name} needs at least two blocks and two treatments.")
    names = [" ".join(np.atleast_1d(key)) for key in grouped.index]
    replicates = grouped.index.get_level_values(0).tolist() if file["replicate"] else None
    return Trial(grouped.tolist(), names, replicates)


def _row_for_each_plot(study: Study, table: Table) -> tuple[File, pd.Series]:
    """The file, and each plot's treatment by row. A factorial experiment names it in several columns."""
    named = study.parameters.treatment
    factors = [named] if table.has(named) else re.split(r"\s*,\s*", named)
    file = columns.read(
        study,
        table,
        treatment=Label("Treatments", blank="refuse", found=factors),
        block=Label("Blocks", blank="refuse"),
        replicate=_REPLICATES,
    )
    file.assume("each row is one plot, so a treatment that a block lists twice has two plots there")
    if len(factors) == 1:
        return file, file.rows[factors[0]]
    file.assume(f"each combination of {listed(factors)} is one treatment")
    levels = pd.DataFrame({factor: f"{factor}=" + file.rows[factor] for factor in factors})
    return file, levels.agg(" ".join, axis=1)


def _row_for_each_block(study: Study, table: Table) -> tuple[File, pd.Series]:
    """The file, and each plot's treatment under the row of its block."""
    given = study.parameters
    keys = list(filter(table.has, [given.replicate, given.block]))
    slots = [name for name in table.columns if name not in map(table.column, keys)]
    require(slots, f"{table.name} has no column of treatments.")
    file = columns.read(
        study,
        table,
        treatment=Label("Treatments", blank="keep", found=slots),
        block=Label("Blocks", optional=True, blank="refuse"),
        replicate=_REPLICATES,
    )
    table.check(file.rows[slots].notna().any(axis=1), slots[0], "starts a block that has no treatment")
    if file["block"]:
        table.check(~file.rows.duplicated(keys), given.block, "names a block that has a row already")
    file.assume("each row is a block, with a treatment in each column")
    return file, file.rows[slots].stack().dropna().droplevel(1)
