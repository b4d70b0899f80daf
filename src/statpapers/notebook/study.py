"""One run of a notebook: its parameters, inputs, results, verdict and exercises."""

import copy
import dataclasses
import hashlib
import json
import os
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from numbers import Real
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import statpapers
from statpapers.data import catalogue
from statpapers.data._reading.decoding import decode
from statpapers.data._reading.options import Listed
from statpapers.data.reader import read_table
from statpapers.data.table import Table
from statpapers.errors import InputError, require, unknown
from statpapers.notebook import exercises, reading, running, scope, steps
from statpapers.notebook.settings import Settings
from statpapers.notebook.showing import display, figures, markup, sliders, tables
from statpapers.notebook.verdict import audit_view, auditing, comparison, ledger, published, summary
from statpapers.notebook.verdict.what_if import WhatIf

RESULT_FORMAT = 1

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class Study:
    """What a notebook reports through. All text given to it is shown as plain text.

    `Study("cmie_systematic", globals(), edition=2)` checks the parameters against their declarations, and
    puts them back as their declared types.
    """

    handout: str | None = None  # a handout sets this to the mark of its student

    def __init__(self, paper: str, namespace: dict[str, Any], *, edition: int | None = None) -> None:
        self._paper = running.find(paper, edition, namespace)
        self._functions = namespace  # where the notebook's own lie, also for the studies of the map
        earlier = getattr(namespace.get("study"), "_settings", None)
        commanded = os.environ.get("STATPAPERS_GIVEN", "").split()
        self._begin(
            namespace, Settings(self._paper, namespace, earlier, commanded), steps.Steps.of_this_run()
        )
        figures.use_style()
        display.use_style(any_unit=self.own_data)

    def _begin(self, namespace: dict[str, Any], settings: Settings, slow_steps: steps.Steps) -> None:
        self._namespace, self._settings, self._steps = namespace, settings, slow_steps
        self._for_solutions = {**namespace, "study": self}
        self._published = self._paper.printed
        self._ledger = ledger.Ledger(self._published, settings)
        self._what_if = WhatIf(self._paper, settings, self._ledger, self._under)
        self._judges: dict[str, tuple[Callable[..., None], tuple[Any, ...]]] = {}
        self._audited = False
        self._reused: dict[str, bool] = {}
        self._inputs: dict[str, summary.Input] = {}
        self._tables: list[Table] = []
        self._first_table: str | None = None
        self._readings: dict[str, reading.Reading] = {}
        self._results: dict[str, Any] = {}
        self._labels: dict[str, str] = {}
        self._warnings: list[str] = []
        self._notes: list[str] = []
        self._sliders: dict[str, dict[str, Any]] = {}
        self._questions: dict[int, exercises.Question] = {}
        self._answers: dict[int, exercises.Answer] = {}

    def __reduce__(self) -> NoReturn:
        raise TypeError("it uses `study`")  # a step that was skipped would not record or show anything

    # Parameters and inputs

    @property
    def parameters(self) -> SimpleNamespace:
        """This run's parameters by name, as in `study.parameters.seed`."""
        self._require_current()
        return SimpleNamespace(**copy.deepcopy(self._settings.values))

    @property
    def own_data(self) -> bool:
        """Whether this run analyses other data than the lesson's."""
        return self._settings.own_data

    def changed(self, *names: str) -> bool:
        """Whether any of these parameters differs from its default."""
        self._require_current()
        return self._settings.changed(*names)

    def given(self, *names: str) -> bool:
        """Whether any of these parameters was changed, or was set by a command, even to its default."""
        self._require_current()
        return self._settings.given(*names)

    def rng(self, purpose: str) -> np.random.Generator:
        """A fresh generator from the seed and this name, so no cell depends on those before it."""
        self._require_same_seed()
        require("seed" in self._settings.values, "Random numbers need a parameter `seed: int = 1  # Seed`.")
        return exercises.generator(self._settings.values["seed"], purpose)

    def path(self, file: str) -> Path:
        """Find a file or a catalogue name, and record it as an input."""
        self._require_current()
        path, entry = catalogue.locate(file)
        kind, about = (entry.kind, entry.about) if entry else ("user", path.name)
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        self._inputs[file] = summary.Input(path.name, digest, kind, about)
        return path

    def read(self, file: str, *, columns: Sequence[str] | None = None) -> Table:
        """Read a file or a catalogue name as a table, and record it as an input.

        `columns` limits what is loaded from a wide Stata, SPSS, SAS or R file.
        """
        table = read_table(self.path(file), columns=columns, **self.reading_options(file))
        self._tables.append(table)
        return table

    def reading_options(self, file: str) -> dict[str, Any]:
        """How to read a file. `header` and `drop` count rows, so only the first file gets them."""
        options = self._settings.reading_options
        self._first_table = self._first_table or file
        values = (
            self._settings.values[name] for name, item in self._settings.declared.items() if item.is_file
        )
        own = [other for other in values if other and other not in catalogue.datasets()]
        is_first = file == (own[0] if own else self._first_table)
        if file in catalogue.datasets():
            return {"missing": "none", "drop": f"{options.get('drop') or ''},none" if is_first else "none"}
        if is_first:
            return options
        is_whole = Listed.of(options.get("drop")).complete
        return options | {"header": None, "drop": "none" if is_whole else None}

    def read_text(self, file: str) -> str:
        """Read a file as plain text, and record it as an input."""
        path = self.path(file)
        text = decode(path.read_bytes(), path.name, self._settings.reading_options.get("encoding"))
        return "\n".join(text.splitlines())

    def simulated(self, name: str, frame: pd.DataFrame, about: str) -> None:
        """Record data that the notebook simulates as an input."""
        digest = hashlib.sha256(frame.to_csv(index=False, float_format="%.8g").encode()).hexdigest()
        self._inputs[name] = summary.Input(name, digest, "simulated", about)

    def require_columns(self, table: Table, *parameters: str) -> None:
        """Refuse a table that lacks a column which one of these parameters names."""
        given = reading.columns_by_role({name: self._settings.values[name] for name in parameters})
        for parameter, columns in given.items():
            for column in columns:
                require(
                    table.has(column),
                    f"{table.name} has no column '{column}'. Set parameter '{parameter}'. "
                    f"The file's columns are {reading.quoted(table.columns)}.",
                )

    def reading(
        self, table: Table, roles: Mapping[str, str | Sequence[str] | None], assumed: Sequence[str] = ()
    ) -> None:
        """Say how a table was read: the columns in each role, and a sentence for each value assumed."""
        columns = {
            role: list(map(table.column, names)) for role, names in reading.columns_by_role(roles).items()
        }
        used = {name for names in columns.values() for name in names}
        unused = [name for name in table.columns if name not in used]
        found = reading.Reading(table.name, len(table.cells), columns, unused, list(assumed))
        self._readings[table.name] = found
        if not any(table is known for known in self._tables):
            self._tables.append(table)
        if self.own_data:
            lines = found.lines() + table.notes
            markup.show(reading.render(lines), "\n".join(lines), reading=True)

    # Results

    def say(self, text: str) -> None:
        """Show a computed sentence."""
        self._require_current()
        markup.show(markup.paragraph(text), text)

    def heading(self, text: str) -> None:
        """Open a section that only some runs have."""
        self._require_current()
        markup.show(markup.heading(text, 2), text)

    def note(self, text: str) -> None:
        """Put a remark about the data at the top of the report."""
        self._notes.append(text)

    def warn(self, text: str) -> None:
        """Show a warning. The command repeats it, and so does the top of a report on a reader's file."""
        self._require_current()
        if text not in self._warnings:
            self._warnings.append(text)
        markup.show(summary.warning(text), text)

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """A part that may be impossible on a reader's data. It then steps aside, and says why."""
        try:
            yield
        except InputError as error:
            self.warn(f"{what} is left out. {error}")

    def headline(self, name: str, value: Any, label: str) -> None:
        """Record a single result, for the JSON and for sweeps."""
        self._record(name, tables.plain(value))
        self._labels[name] = label

    def record(self, name: str, result: Any) -> None:
        """Record a table in full, or a value that is no headline, for the JSON and the CSVs."""
        is_table = isinstance(result, pd.DataFrame)
        self._record(name, tables.records(tables.flatten(result)) if is_table else tables.plain(result))

    def table(
        self,
        name: str | None,
        frame: pd.DataFrame,
        caption: str,
        *,
        digits: tables.Digits = None,
        fold: bool = False,
        labels: tables.Labels = None,
        columns: Sequence[str] | None = None,
    ) -> None:
        """Show a table, and record it in full unless `name` is None.

        `digits` is decimals, or "p" for p-values, for all columns or by column. A long table is folded,
        and a short one if `fold` is set. `labels` gives the words to show in place of recorded codes, and
        `columns` those to show if not all.
        """
        self._require_current()
        if name is not None:
            self.record(name, frame)
            caption += " It is the same as in the default run." * self._what_if.is_unmoved(
                name, self._results
            )
        frame = frame if columns is None else frame[list(columns)]
        shown = tables.as_html(tables.flatten(frame), caption, digits, fold, labels, any_unit=self.own_data)
        markup.show(shown, f"Table: {caption}")

    def figure(
        self, figure: Figure | Callable[[], Figure], caption: str, *, alt: str, thumbnail: bool = False
    ) -> None:
        """Show a figure. The index shows the one marked `thumbnail`, or else the first.

        Given a function that makes the figure, a rerun can take the picture from an earlier run.
        """
        self._require_current()
        figures.show_figure(figure, caption, alt, thumbnail, self._steps)

    def slider(
        self, draw: sliders.Draw, values: Sequence[Any], caption: str, *, default: Any, label: str, alt: str
    ) -> None:
        """Show a figure that has a slider. `draw(value)` gives a figure and a sentence."""
        self._require_current()
        self._sliders[label] = sliders.show(draw, values, default, label, caption, alt, self._steps)

    def step(
        self,
        results: str | Sequence[str],
        function: Callable[_Arguments, _Value],
        /,
        *arguments: _Arguments.args,
        **options: _Arguments.kwargs,
    ) -> _Value:
        """Call a slow function, or take its value from an earlier run if nothing that it sees has changed.

        `results` names the results that the value feeds, so that the JSON can mark them.
        """
        self._require_current()
        value, reused = self._steps.run(
            getattr(function, "__name__", str(results)), function, arguments, options
        )
        self._reused |= dict.fromkeys([results] if isinstance(results, str) else results, reused)
        return value

    # The verdict

    def printed(self, key: str, part: str = "value") -> Any:
        """What the paper prints, as a scalar, Series or DataFrame of `value`, `rounding` or `text`."""
        return auditing.Audit(self._published).printed(key, part)

    def applies(self, key: str) -> bool:
        """Whether this claim's inputs are unchanged, so that it is checked on this run."""
        if key not in self._published.entries:
            raise unknown("published entry", key, self._published.entries)
        return self._settings.meet(self._published.entries[key].inputs)

    def claim(
        self, key: str, computed: Any, *, se: Any = 0, paper_se: Any = 0, rounding: Any = 0, slip: Any = None
    ) -> None:
        """Set our value beside a printed one, outside an audit function. See `Audit.claim`."""
        self._require_current()
        audit = auditing.Audit(self._published)
        audit.claim(key, computed, se=se, paper_se=paper_se, rounding=rounding, slip=slip)
        self._ledger.enter(key, audit.record, code=[])

    def audit(self, function: Callable[..., None], *arguments: Any) -> None:
        """Run `function(audit, *arguments)` as a step, and enter its claims, evidence and conclusions."""
        self._require_current()
        call = (function, self._published, *arguments)
        record, reused = self._steps.run(function.__name__, auditing.record_of, call, {})
        self._ledger.enter(_origin(function), record, auditing.code_behind(function), reused)
        self._results |= record.results
        self._reused |= dict.fromkeys(record.results, reused)

    def conclude(self, key: str, **judgement: Any) -> None:
        """Judge a conclusion, outside an audit function. See `Audit.conclude`."""
        self._require_current()
        audit = auditing.Audit(self._published)
        audit.conclude(key, **judgement)
        self._ledger.enter(f"conclusions.{key}", audit.record, code=[])

    def leave_unchecked(self, key: str, reason: str) -> None:
        """Say which missing data keep this run from judging a conclusion."""
        audit = auditing.Audit(self._published)
        audit.leave_unchecked(key, reason)
        self._ledger.enter(f"conclusions.{key}", audit.record, code=[])

    def judge(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call `function(study, *arguments)`, which records the headline results and judges the conclusions.

        The robustness map calls it again, with a study that has other parameters. So it must start from the
        parameters, and the `arguments` must be the same under any. Its steps are shared with the lesson's.
        """
        self._require_current()
        self._judges[_origin(function)] = (function, arguments)
        usual, self._steps = self._steps, self._steps.recalling(keeps=True)
        try:
            self._call(function, arguments)
        finally:
            self._steps = usual

    def what_if(self) -> None:
        """Show the robustness map of the choices in the TOML file. A rerun shows the default run's."""
        self._require_current()
        require(self._judges or self.own_data, "study.what_if() needs an earlier call of study.judge(...).")
        self._what_if.show(self._steps, [item.sha256 for item in self._inputs.values()], self._labels)

    def claims(self) -> None:
        """Show the audit: the findings by weight, and then every claim."""
        self._require_current()
        self._audited = True
        counts = ledger.counts(self._ledger.claims())
        tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts.items())
        problems = "".join(f"\nUNEXPLAINED: {problem}" for problem in self._ledger.problems())
        markup.show(audit_view.render(self._ledger), tally + problems, claims=True)

    def summary(self, finding: str) -> None:
        """Show the answer and the verdict, which the report moves to its top, and close this run's record."""
        self._require_current()
        require(
            "drop" not in self._settings.changes or self._first_table,
            f"--drop leaves out rows of a table, and {self._paper.name} reads none with study.read.",
        )
        result = self._result()
        top = self._summary(finding, result)
        markup.show(top, finding, summary=True)
        if target := os.environ.get("STATPAPERS_RECORD"):
            record = {"result": result, "page": self._page(finding) | {"top": top}}
            Path(target).write_text(json.dumps(record, allow_nan=False), encoding="utf-8")

    # Exercises

    def ask(self, exercise: int, text: str, *, points: int, hint: str) -> None:
        """Show an exercise's own numbers, its points and its hint."""
        self._require_same_seed()
        self._questions[exercise] = exercises.Question(text, points, hint)
        markup.show(self._questions[exercise].as_html(), text)

    def answer(
        self,
        exercise: int,
        value: Any = None,
        *,
        se: float = 0.0,
        digits: int | None = None,
        explanation: str = "",
        wrong: Mapping[str, float] | None = None,
    ) -> None:
        """End a solution with its number, or for an open question with the explanation alone.

        `se` is the Monte Carlo error of a simulated number. `wrong` has the known wrong answers, each
        under the hint that it earns.
        """
        self._require_same_seed()
        self._answers[exercise] = exercises.Answer.of(value, se, explanation, wrong)
        value = self._answers[exercise].value
        text = explanation if value is None else f"Answer: {markup.number(value, digits)}. {explanation}"
        markup.show(markup.paragraph(text.strip()), text.strip())

    def check(self, exercise: int, answer: Any, *, sealed: str | None = None) -> None:
        """Tell a student whether their number is right, for their own seed.

        A copy of a teacher's own notebook brings its answers along, `sealed`.
        """
        self._require_same_seed()
        answer = exercises.scalar(answer)
        if sealed is not None:
            solved = exercises.unseal(sealed, self._settings.values["seed"])
            self._questions[exercise], self._answers[exercise] = solved[exercise]
        elif self.handout:
            raise InputError("This handout has no self-check. Hand your number in with study.submit.")
        elif isinstance(answer, Real | str) and exercise not in self._answers:
            exercises.solve(self._paper.original or self._paper, exercise, self._for_solutions)
        text = exercises.feedback(
            exercise, answer, self._answers.get(exercise), self._questions.get(exercise)
        )
        markup.show(markup.paragraph(text), text)

    def submit(self, exercise: int, answer: Any, *, sealed: str | None = None) -> None:
        """Record a student's number in the cell's output, where `statpapers grade` reads it."""
        self._require_same_seed()
        text, number = exercises.receipt(exercise, exercises.scalar(answer))
        handed_in = {"exercise": exercise, "answer": number, "ran": exercises.cells_run()}
        handed_in |= {} if self.handout else {"seed": self._settings.values["seed"]}
        markup.show(markup.paragraph(text), text, handed_in=handed_in)
        if sealed is not None and number is not None:
            self.check(exercise, answer, sealed=sealed)

    def _require_current(self) -> None:
        self._settings.require_unchanged()

    def _require_same_seed(self) -> None:
        # An exercise depends on the seed alone, and a student's answer may well use the name `n`.
        self._settings.require_unchanged(["seed"])

    def _record(self, name: str, value: Any) -> None:
        self._require_current()
        tables.require_result_name(name)
        self._results[name] = value

    def _all_notes(self) -> list[str]:
        return list(dict.fromkeys([note for table in self._tables for note in table.notes] + self._notes))

    def _call(self, function: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        """Call a judging function without output, and out of sight of the notebook's variables."""
        from IPython.utils.capture import capture_output

        values = copy.deepcopy(self._settings.values) | {"study": self}
        try:
            with capture_output():
                scope.rebound(function, self._functions, values)(self, *copy.deepcopy(arguments))
        except NameError as error:
            if error.name not in self._functions:
                raise
            raise InputError(
                f"{function.__name__} uses the variable '{error.name}', which was computed for this run's "
                "parameters alone. Compute it in the function or, if no choice affects it, give it to "
                "study.judge as an argument."
            ) from None

    def _under(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, auditing.Judgement]]:
        """The headline results and the judgements that these parameters lead to."""
        other, namespace = Study.__new__(Study), dict(values)
        if namespace.get("drop") == "none":
            del namespace["drop"]
        other._paper, other._functions = self._paper, self._functions
        other._begin(namespace, Settings(self._paper, namespace), self._steps.recalling(keeps=False))
        for function, arguments in self._judges.values():
            other._call(function, arguments)
        judged = {key: other._ledger.judgement(key) for key in other._ledger.judged()}
        return {name: other._results[name] for name in other._labels}, judged

    def _summary(self, finding: str, result: Mapping[str, Any]) -> str:
        if self.own_data:
            return summary.answer(finding) + "".join(map(summary.warning, self._warnings))
        is_rerun, conclusions = self._settings.is_rerun, result["conclusions"]
        if is_rerun:
            text = comparison.as_html(
                self._settings.departures, result["moved"], conclusions + result["answers"]
            )
            text += summary.answer(finding)
        else:
            text = summary.answer(finding) + summary.verdict(
                conclusions, self._what_if.map, result["answers"]
            )
        if result["claims"]:
            text += summary.findings_line(result["findings"], is_rerun=is_rerun)
        return text + summary.data_used(list(self._inputs.values()), self._all_notes())

    def _result(self) -> dict[str, Any]:
        versions = {"format": RESULT_FORMAT, "statpapers": statpapers.__version__}
        versions |= {"python": platform.python_version()}
        versions |= {name: version(name) for name in ("numpy", "scipy", "pandas", "statsmodels")}
        audited = self._audited  # a student's copy has no audit
        return {
            "paper": self._paper.name,
            "parameters": self._settings.values,
            "versions": versions,
            "data": [{"name": i.name, "sha256": i.sha256, "kind": i.kind} for i in self._inputs.values()],
            "results": self._results,
            "claims": [claim.as_json() for claim in self._ledger.claims()] if audited else [],
            "conclusions": self._what_if.conclusions() if audited else [],
            "findings": [case.as_json() for case in self._ledger.cases()] if audited else [],
            "reading": [dataclasses.asdict(found) for found in self._readings.values()],
            "reused": [name for name in self._results if self._reused.get(name)],
            "answers": self._what_if.answers() if audited else [],
            "moved": self._what_if.moved(self._labels, self._results),
            "robustness": self._what_if.as_json(),
        }

    def _page(self, finding: str) -> dict[str, Any]:
        """What the report, the index and sweeps need beyond the result."""
        claims = self._ledger.claims() if self._audited else []
        problems = self._ledger.problems() if self._audited else []
        problems += [
            f"A step names the result '{name}', which is never recorded" for name in self._unrecorded()
        ]
        return {
            "finding": finding,
            "counts": ledger.counts(claims),
            "bases": {
                basis: ledger.counts(c for c in claims if c.basis == basis) for basis in published.BASES
            },
            "kinds": list(dict.fromkeys(item.kind for item in self._inputs.values())),
            "warnings": self._warnings,
            "notes": self._all_notes(),
            "reading": [line for found in self._readings.values() for line in found.lines()],
            "labels": self._labels,
            "problems": problems,
            "slow_steps": self._steps.problems,
            "flags": {name: bool(v) for name, v in self._namespace.items() if isinstance(v, bool | np.bool_)},
            "sliders": self._sliders,
            "changes": self._settings.changes,
            "departures": self._settings.departures if self._settings.is_rerun else {},
            **self._what_if.for_page(),
        }

    def _unrecorded(self) -> list[str]:
        return [name for name in self._reused if name not in self._results]


def _origin(function: Callable[..., None]) -> str:
    """Running a cell again replaces what its function entered before."""
    return f"{function.__module__}.{function.__qualname__}"
