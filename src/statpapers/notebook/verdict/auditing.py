"""What a paper's audit functions write to: claims, evidence and conclusions."""

import html
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statpapers.errors import InputError, unknown
from statpapers.notebook.showing import figures, markup, tables
from statpapers.notebook.steps import global_names
from statpapers.notebook.verdict import claims
from statpapers.notebook.verdict.published import Published

_CLOSE = 2  # standard errors


@dataclass(frozen=True)
class Judgement:
    """A conclusion's status, the number that decides it, and whether chance alone could turn it."""

    status: str
    reason: str
    value: float | None = None
    close: bool = False


@dataclass
class Record:
    """All that one audit function found, as plain values that a rerun can reuse."""

    checks: dict[str, dict[str, Any]] = field(default_factory=dict)
    evidence: dict[str, str] = field(default_factory=dict)
    results: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    conclusions: dict[str, Judgement] = field(default_factory=dict)


class Audit:
    """The first argument of an audit function. All text given to it is shown as plain text."""

    def __init__(self, published: Published) -> None:
        self._published = published
        self.record = Record()

    def printed(self, key: str, part: str = "value") -> Any:
        """What the paper prints, as a scalar, Series or DataFrame of `value`, `rounding` or `text`."""
        _require_known("published entry", key, self._published.entries)
        return claims.printed_values(self._published.entries[key], part)

    def claim(
        self, key: str, computed: Any, *, se: Any = 0, paper_se: Any = 0, rounding: Any = 0, slip: Any = None
    ) -> None:
        """Set our value beside a printed one. The library derives the verdict.

        Parameters
        ----------
        computed
            A number, or `formula(...)` or `holds(...)` where no number is printed. For a printed
            list or table, a mapping, Series or DataFrame of these with the same labels.
        se, paper_se
            Our Monte Carlo standard error and the paper's, for simulated numbers.
        rounding
            The most that the rounding of other printed numbers can move a value computed from them.
        slip
            The value found the authors' way, shown beside each cell that disagrees.
        """
        _require_known("published entry", key, self._published.entries)
        allowances = {"se": se, "paper_se": paper_se, "rounding": rounding}
        self.record.checks[key] = {"computed": computed, "slip": slip, **allowances}

    def conclude(
        self,
        key: str,
        *,
        supported: Any,
        fully: Any = True,
        reason: str,
        value: float | None = None,
        se: float = 0.0,
        turns_at: float | Sequence[float] = (),
    ) -> None:
        """Judge a conclusion. It fails unless `supported`, and is qualified unless supported `fully`.

        `value` is the number that decides it. If that is simulated, `se` is its Monte Carlo error, and
        `turns_at` has the values at which the status changes.
        """
        _require_known("conclusion", key, self._published.conclusions | self._published.answers)
        status = "fails" if not supported else "holds" if fully else "qualified"
        close = value is not None and bool((np.abs(np.subtract(turns_at, value)) < _CLOSE * se).any())
        reason += " That is within Monte Carlo error of another verdict." * close
        self.record.conclusions[key] = Judgement(status, reason, tables.plain(value), close)

    def leave_unchecked(self, key: str, reason: str) -> None:
        """Say which missing data keep this run from judging a conclusion."""
        _require_known("conclusion", key, self._published.conclusions | self._published.answers)
        self.record.conclusions[key] = Judgement("unchecked", reason)

    def say(self, finding: str, text: str) -> None:
        """Add a computed sentence to a finding's evidence."""
        self._add_evidence(finding, markup.paragraph(text))

    def table(
        self,
        finding: str,
        name: str | None,
        frame: pd.DataFrame,
        caption: str,
        *,
        digits: tables.Digits = None,
        labels: tables.Labels = None,
    ) -> None:
        """Add a table to a finding's evidence, and record it under `name` unless that is None."""
        self._add_evidence(finding, tables.as_html(tables.flatten(frame), caption, digits, labels=labels))
        if name is not None:
            self.result(name, frame)

    def result(self, name: str, frame: pd.DataFrame) -> None:
        """Record a table for the JSON and the CSVs, without showing it."""
        tables.require_result_name(name)
        self.record.results[name] = tables.records(tables.flatten(frame))

    def figure(self, finding: str, figure: Figure, caption: str, *, alt: str) -> None:
        """Add a figure to a finding's evidence."""
        drawn, width = figures.finish(figure)
        picture = f'<img src="data:image/png;base64,{drawn.png}" alt="{html.escape(alt)}" width="{width}">'
        self._add_evidence(finding, picture + markup.paragraph(caption, "caption of-figure"))

    def _add_evidence(self, finding: str, evidence: str) -> None:
        _require_known("finding", finding, self._published.findings)
        self.record.evidence[finding] = self.record.evidence.get(finding, "") + evidence


def record_of(function: Callable[..., None], published: Published, *arguments: Any) -> Record:
    """Run one audit function."""
    audit = Audit(published)
    function(audit, *arguments)
    return audit.record


def code_behind(function: Callable[..., None]) -> list[str]:
    """The source of an audit function, and of each helper in its module that it calls."""
    found: list[Any] = [function]
    for caller in found:
        for name in global_names(caller.__code__):
            helper = caller.__globals__.get(name)
            if (
                inspect.isfunction(helper)
                and helper.__module__ == function.__module__
                and helper not in found
            ):
                found.append(helper)
    return [inspect.getsource(item) for item in found]


def _require_known(what: str, key: str, known: dict[str, Any]) -> None:
    if not known:
        raise InputError(
            f"There is no {what} '{key}'. Is the notebook's TOML file beside it, under the same name?"
        )
    if key not in known:
        raise unknown(what, key, known)
