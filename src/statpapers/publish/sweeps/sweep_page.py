"""A sweep's tidy table, and its page: what moved, the runs, and plots of what varies."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import spell
from statpapers.notebook.showing import figures
from statpapers.notebook.showing.markup import listed
from statpapers.notebook.verdict import comparison, wording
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

    @property
    def conclusions(self) -> Mapping[str, Any]:
        return self.receipt["conclusions"] if self.receipt else {}

    @property
    def is_default(self) -> bool:
        """Whether each parameter of the grid has its default."""
        return self.receipt is not None and not self.cell.keys() & set(self.receipt["changed"])


def files(paper: Paper, fixed: Mapping[str, Any], rows: Sequence[Row]) -> dict[str, str]:
    done = [row for row in rows if row.receipt]
    labels = _labels(done)
    statements = {
        key: f"{found['statement'].rstrip('.')} ({found['where']})"
        for row in done
        for key, found in row.conclusions.items()
    }
    moving = {name: label for name, label in labels.items() if len(done) < 2 or _varies(done, _result(name))}
    causes = {
        name: [other for other in rows[0].cell if _moves(done, other, _result(name))] for name in moving
    }
    with mpl.rc_context(figures.STYLE):
        plots = {
            name: _picture(_plot(rows, name, label, causes[name]))
            for name, label in moving.items()
            if causes[name] and any(_is_number(row.headlines.get(name)) for row in done)
        }
    page = filling.fill(
        "sweep.html",
        paper=paper,
        fixed=fixed,
        rows=rows,
        sentences=_what_moved(done, moving, statements) if len(done) > 1 else [],
        statements=statements,
        labels=moving,
        steady={label: done[0].headlines.get(name) for name, label in labels.items() if name not in moving},
        plots=plots,
        causes=causes,
    )
    return dict(zip(FILES, (as_csv([_record(row, labels, statements) for row in rows]), page), strict=True))


def _labels(done: Sequence[Row]) -> dict[str, str]:
    """Each result's label, or its name if the runs label it differently."""
    seen: dict[str, set[str]] = defaultdict(set)
    for row in done:
        for name, label in (row.receipt or {})["labels"].items():
            seen[name].add(label)
    return {name: min(labels) if len(labels) == 1 else name for name, labels in seen.items()}


def _result(name: str) -> Callable[[Row], Any]:
    return lambda row: row.headlines.get(name)


def _status(key: str, row: Row) -> str:
    return row.conclusions.get(key, {}).get("status", "unchecked")


def _varies(rows: Sequence[Row], value_of: Callable[[Row], Any]) -> bool:
    return any(not comparison.is_same(value_of(row), value_of(rows[0])) for row in rows)


def _moves(done: Sequence[Row], parameter: str, value_of: Callable[[Row], Any]) -> bool:
    """Whether this parameter changes the value while the others are held."""
    alike: dict[str, list[Row]] = defaultdict(list)
    for row in done:
        alike[spell([value for name, value in row.cell.items() if name != parameter])].append(row)
    return any(_varies(group, value_of) for group in alike.values())


def _what_moved(done: Sequence[Row], moving: Mapping[str, str], statements: Mapping[str, str]) -> list[str]:
    sentences = []
    for key, statement in statements.items():
        status_of = partial(_status, key)
        causes = [name for name in done[0].cell if _moves(done, name, status_of)] or list(done[0].cell)
        runs: dict[str, dict[str, None]] = defaultdict(dict)
        for row in done:
            runs[status_of(row)][_setting(row, causes)] = None
        if len(runs) > 1:
            ways = (
                f"{wording.STATUS_VERBS[status][0]} with {listed(found, 3)}" for status, found in runs.items()
            )
            sentences.append(f"“{statement}” {'; it '.join(ways)}.")
    if statements and not sentences:
        sentences.append("No conclusion changes its status.")
    spans = [f"{label}, {_span([row.headlines.get(name) for row in done])}" for name, label in moving.items()]
    return [*sentences, f"What moved: {'; '.join(spans)}." if spans else "No headline result moved."]


def _span(values: Sequence[Any]) -> str:
    known = [value for value in values if value is not None]
    if all(map(_is_number, known)) and _varies_among(known):
        return "from {} to {}".format(*comparison.both(min(known), max(known)))
    return " or ".join(list(dict.fromkeys(map(comparison.shown, values)))[:_MOST_IN_LEGEND])


def _varies_among(values: Sequence[Any]) -> bool:
    return bool(values) and not comparison.is_same(min(values), max(values))


def _setting(row: Row, names: Sequence[str]) -> str:
    setting = ", ".join(f"{name} = {spell(row.cell[name])}" for name in names)
    return f"({setting})" if len(names) > 1 else setting


def _record(row: Row, labels: Mapping[str, str], statements: Mapping[str, str]) -> dict[str, Any]:
    outcome = {"status": row.status, "error": row.error, "report": row.report if row.receipt else None}
    outcome |= {f"conclusion_{key}": row.conclusions.get(key, {}).get("status") for key in statements}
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


def _plot(rows: Sequence[Row], headline: str, label: str, names: Sequence[str]) -> Figure:
    """A panel for each of the parameters that move the result."""
    figure = Figure(figsize=(7.2, 2.8 * len(names)))
    for axes, name in zip(figure.subplots(len(names), squeeze=False).ravel(), names, strict=True):
        _draw_panel(axes, rows, headline, name, [other for other in names if other != name])
        axes.set(xlabel=name)
    figure.axes[0].set_title(label)
    return figure


def _draw_panel(axes: Axes, rows: Sequence[Row], headline: str, name: str, others: list[str]) -> None:
    """A line for each setting of the others, and a ring at the default. A failed run leaves a gap."""
    ordered = all(_is_number(row.cell[name]) for row in rows)
    lines: dict[str, list[tuple[Any, float]]] = defaultdict(list)
    rings = []
    for row in sorted(rows, key=lambda row: row.cell[name]) if ordered else rows:
        value = row.headlines.get(headline, "")
        point = (
            row.cell[name] if ordered else spell(row.cell[name]),
            value if _is_number(value) else float("nan"),
        )
        lines[_setting(row, others)].append(point)
        rings += [point] * row.is_default
    is_legible = bool(others) and len(lines) <= _MOST_IN_LEGEND
    for setting, points in lines.items():
        axes.plot(*zip(*points, strict=True), "o-" if ordered else "o", label=setting * is_legible)
    for place, value in rings[:1]:
        axes.plot([place], [value], "o", ms=12, mfc="none", color=figures.COLOURS["black"], label="Default")
    if is_legible or rings:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
