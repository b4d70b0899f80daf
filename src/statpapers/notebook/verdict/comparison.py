"""What a rerun moved: each headline result and each conclusion, in the default run and in this one."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from statpapers.notebook.parameters import spell
from statpapers.notebook.showing.markup import bullets, escape, grid, heading, number, paragraph
from statpapers.notebook.verdict import wording

TITLE = "What moved"
_SAME = 1e-5  # the default run may come from another processor
_JUDGED_AGAIN, _UNAFFECTED = "Judged again under the new choices.", "The change cannot affect it."

Changes = Mapping[str, tuple[Any, Any]]  # for each parameter, the paper's value and this run's
Rows = Sequence[Mapping[str, Any]]


def is_same(one: Any, other: Any) -> bool:
    """Whether two results agree, but for their last digits.

    >>> is_same([{"p": 0.3}], [{"p": 0.1 + 0.2}]), is_same(0.3, 0.31), is_same(None, 0.0)
    (True, False, False)
    """
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
    if isinstance(one, Real) and isinstance(other, Real):
        return math.isclose(one, other, rel_tol=_SAME)
    return bool(one == other)


def moved(
    labels: Mapping[str, str], results: Mapping[str, Any], default: Mapping[str, Any]
) -> list[dict[str, Any]]:
    return [
        {"name": name, "label": label, "default": default.get(name), "value": results[name]}
        for name, label in labels.items()
    ]


def with_default(
    conclusion: Mapping[str, Any], default: Mapping[str, Any], rests_on_a_change: bool
) -> dict[str, Any]:
    """A rerun's conclusion, with its status and number by default, and whether the change can affect it."""
    differs = any(
        not is_same(conclusion[key], default[key]) for key in ("status", "value", "reason") if key in default
    )
    return {
        **conclusion,
        "default_status": default.get("status"),
        "default_value": default.get("value"),
        "judged_again": conclusion["status"] != "unchecked" and (rests_on_a_change or differs),
    }


def changed(changes: Changes) -> str:
    return "; ".join(f"{name} = {spell(new)} (default {spell(old)})" for name, (old, new) in changes.items())


def as_html(changes: Changes, results: Rows, conclusions: Rows) -> str:
    opening = f"Changed: {changed(changes)}. {overview(results, conclusions)}"
    parts = [f'<p class="rerun"><b>This is a rerun.</b> {escape(opening)}</p>']
    if any(row["default"] is not None for row in results):
        rows = [[escape(row["label"]), *map(escape, both(row["default"], row["value"]))] for row in results]
        parts.append(grid(["Result", "By default", "Now"], rows, ["", "number", "number"]))
    if conclusions:
        parts.append(f'<div class="conclusions">{bullets(map(_conclusion, conclusions))}</div>')
    return heading(TITLE, 2) + "".join(parts)


def as_lines(changes: Changes, results: Rows, conclusions: Rows) -> list[str]:
    """Empty if the default run is not known, as for a notebook that judges nothing."""
    if not overview(results, conclusions):
        return []
    lines = [f"{TITLE}, with {changed(changes)}. {overview(results, conclusions)}"]
    for row in results:
        default, now = both(row["default"], row["value"])
        lines.append(
            f"  {row['label']}: {default} by default, and {'the same' if now == 'same' else now} now"
        )
    for item in conclusions:
        before = wording.STATUS_WORDS.get(item["default_status"], "not known").lower()
        status = wording.STATUS_WORDS[item["status"]]
        lines.append(f"  {status} (by default: {before}): {item['statement']} ({item['where']})")
        lines.append(f"    {_why(item)}")
    return lines


def overview(results: Rows, conclusions: Rows) -> str:
    shifted = sum(not is_same(row["default"], row["value"]) for row in results)
    turned = sum(item["default_status"] not in (None, item["status"]) for item in conclusions)
    sentences = []
    if any(row["default"] is not None for row in results):
        sentences.append(f"Headline results that moved: {shifted} of {len(results)}.")
    if any(item["default_status"] for item in conclusions):
        sentences.append(f"Verdicts that changed: {turned} of {len(conclusions)}.")
    return " ".join(sentences)


def both(default: Any, value: Any) -> tuple[str, str]:
    """Two values for display, with enough digits to tell them apart.

    >>> both(1727.11, 1727.32), both(0.5, 0.5)
    (('1727.1', '1727.3'), ('0.5000', 'same'))
    """
    if is_same(default, value):
        return shown(default), "same"
    for decimals in (None, *range(1, 12)):
        if shown(default, decimals) != shown(value, decimals):
            return shown(default, decimals), shown(value, decimals)
    return spell(default), spell(value)


def shown(value: Any, decimals: int | None = None) -> str:
    """A headline result, which may be a list."""
    values = value if isinstance(value, list) else [value]
    return ", ".join(number(item, decimals) for item in values)


def _conclusion(item: Mapping[str, Any]) -> str:
    before, stated = item["default_status"], wording.stated(item["status"], item["statement"])
    if before == item["status"]:
        stated = f"As by default, {stated}"
    elif before:
        stated = f"By default {wording.status_badge(before)}, and now {stated}"
    return f"<p>{stated} ({escape(item['where'])})</p>{paragraph(_why(item))}"


def _why(item: Mapping[str, Any]) -> str:
    if item["status"] == "unchecked":
        return item["reason"]
    return f"{_JUDGED_AGAIN if item['judged_again'] else _UNAFFECTED} {item['reason']}"
