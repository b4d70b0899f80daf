"""A sweep's tidy table, and its page of plots and links."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import spell
from statpapers.notebook.showing import figures
from statpapers.publish.pages import filling
from statpapers.publish.writing.files import as_csv

FILES = ("sweep.csv", "index.html")
_MOST_IN_LEGEND = 8
_UNDRAWN = "Some labels cannot be drawn, because no installed font has their characters. See the table."


@dataclass(frozen=True)
class Row:
    """One cell of the grid. It has a receipt if it ran, an error if it failed, or neither."""

    cell: Mapping[str, Any]
    report: str
    receipt: Mapping[str, Any] | None
    error: str | None

    @property
    def status(self) -> str:
        return "ok" if self.receipt else "failed" if self.error else "not run"

    @property
    def headlines(self) -> Mapping[str, Any]:
        return self.receipt["headlines"] if self.receipt else {}


def files(paper: Paper, fixed: Mapping[str, Any], rows: Sequence[Row]) -> dict[str, str]:
    labels = {name: label for row in rows if row.receipt for name, label in row.receipt["labels"].items()}
    numeric = [name for name in labels if any(_is_number(row.headlines.get(name)) for row in rows)]
    with mpl.rc_context(figures.STYLE):
        plots = {name: _picture(_plot(rows, name, labels[name])) for name in numeric}
    page = filling.fill("sweep.html", paper=paper, fixed=fixed, rows=rows, labels=labels, plots=plots)
    return dict(zip(FILES, (as_csv([_record(row, labels) for row in rows]), page), strict=True))


def _record(row: Row, labels: Mapping[str, str]) -> dict[str, Any]:
    outcome = {"status": row.status, "error": row.error, "report": row.report if row.receipt else None}
    taken = {*row.cell, *outcome}
    results = {f"result_{name}" if name in taken else name: row.headlines.get(name) for name in labels}
    values = {name: spell(value) if isinstance(value, list) else value for name, value in results.items()}
    return {name: spell(value) for name, value in row.cell.items()} | values | outcome


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _picture(figure: Figure) -> str:
    """The plot as a PNG, with a line under it if some of its labels are boxes."""
    picture = figures.draw(figure)
    if not picture.undrawn:
        return picture.png
    figure.supxlabel(_UNDRAWN, fontsize=9, color=figures.COLOURS["red"])
    return figures.as_png(figure)


def _plot(rows: Sequence[Row], headline: str, label: str) -> Figure:
    """A panel for each parameter that varies."""
    names = [name for name in rows[0].cell if len({spell(row.cell[name]) for row in rows}) > 1]
    names = names or list(rows[0].cell)[:1]
    figure = Figure(figsize=(7.2, 2.8 * len(names)))
    for axes, name in zip(figure.subplots(len(names), squeeze=False).ravel(), names, strict=True):
        _draw_panel(axes, rows, headline, name, [other for other in names if other != name])
        axes.set(xlabel=name, ylabel=headline)
    figure.axes[0].set_title(label)
    return figure


def _draw_panel(axes: Axes, rows: Sequence[Row], headline: str, name: str, others: list[str]) -> None:
    """A line for each setting of the other parameters. A failed run leaves a gap."""
    ordered = all(_is_number(row.cell[name]) for row in rows)
    lines: dict[str, list[tuple[Any, float]]] = {}
    for row in sorted(rows, key=lambda row: row.cell[name]) if ordered else rows:
        value = row.headlines.get(headline, "")
        setting = ", ".join(f"{other} = {spell(row.cell[other])}" for other in others)
        place = row.cell[name] if ordered else spell(row.cell[name])
        lines.setdefault(setting, []).append((place, value if _is_number(value) else float("nan")))
    for setting, points in lines.items():
        places, values = zip(*points, strict=True)
        axes.plot(places, values, "o-" if ordered else "o", label=setting)
    if others and len(lines) <= _MOST_IN_LEGEND:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
