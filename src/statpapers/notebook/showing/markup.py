"""Text and numbers as notebook output. Whatever passes through here stays text."""

import html
import math
import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

NOISE = 1e-10


def escape(text: object) -> str:
    """Text as HTML. Each dollar and backslash is set apart, so that Jupyter finds no TeX in it."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(text)))


def with_math(text: str) -> str:
    r"""Text as HTML, in which TeX between \( and \) is typeset. TeX that cannot be typeset stays text."""
    import math_core

    parts = re.split(r"\\\((.+?)\\\)", text)
    try:
        converter = math_core.LatexToMathML(fancy_error=False)
        formulas = [converter.convert_with_local_state(tex, displaystyle=False) for tex in parts[1::2]]
    except math_core.LatexError:
        return escape(text)
    return "".join(
        escape(words) + formula for words, formula in zip(parts[::2], [*formulas, ""], strict=True)
    )


def anchor(heading: str) -> str:
    """The id of a heading, as Jupyter forms it."""
    return "-".join(heading.split())


def number(value: Any, decimals: int | None = None, *, grouped: bool = False) -> str:
    """A value for display: to these decimals, or to four significant digits.

    Thousands are set apart from 10,000 on, or always if `grouped`.

    >>> number(1727.1103), number(-0.00001, 2), number(3e-14), number(float("nan"))
    ('1727', '0.00', '3.00e-14', '–')
    """
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    real = float(value)
    grouping = "," if grouped or abs(real) >= 10_000 else ""
    if isinstance(value, Integral):
        return f"{int(value):{grouping}}".replace("-", "−")
    if math.isinf(real):
        return "∞" if real > 0 else "−∞"
    if decimals is None:
        if not real:
            return "0"
        if not 1e-5 <= abs(real) < 1e12:
            return f"{real:.2e}"
        decimals = max(0, 3 - math.floor(math.log10(abs(float(f"{real:.3e}")))))
    return f"{_steady(real):z{grouping}.{decimals}f}".replace("-", "−")


def is_whole(value: float) -> bool:
    """Whether a number is whole, but for rounding error.

    >>> is_whole(2.9999999999999996), is_whole(3.001)
    (True, False)
    """
    return _steady(value).is_integer()


def _steady(value: float) -> float:
    """Twelve digits, so that an exact tie or a whole number shows the same way on every processor."""
    return float(f"{value:.12g}")


def p_value(p: float | None) -> str:
    """A p-value for display. It is never shown as zero.

    >>> p_value(0.0456), p_value(0.0002)
    ('0.046', '< 0.001')
    """
    return "< 0.001" if p is not None and p < 0.001 else number(p, 3)


def listed(items: Iterable[object], most: int = 8) -> str:
    """Items as running text, cut short if there are many.

    >>> listed(["a", "b", "c"]), listed(range(20), most=3)
    ('a, b and c', '0, 1, 2 and 17 more')
    """
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def show(markup: str, plain: str, **metadata: Any) -> None:
    """Display HTML, with a plain version for tools that show none."""
    from IPython.display import display

    wrapped = f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
    display({"text/html": wrapped, "text/plain": plain}, metadata=metadata, raw=True)


def grid(headings: list[str], rows: list[list[str]], classes: list[str]) -> str:
    """An HTML table from cells that are HTML already."""

    def line(tag: str, cells: list[str]) -> str:
        pairs = zip(classes, cells, strict=True)
        marked = (
            f'<{tag} class="{kind}">{c}</{tag}>' if kind else f"<{tag}>{c}</{tag}>" for kind, c in pairs
        )
        return f"<tr>{''.join(marked)}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return scrolling(f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>")


def scrolling(markup: str) -> str:
    """Something that may be wider than the screen, in a box that the keyboard can scroll."""
    return f'<div class="scroll" tabindex="0">{markup}</div>'


def paragraph(text: object, kind: str = "") -> str:
    """Text as a paragraph of this class."""
    opening = f'<p class="{kind}">' if kind else "<p>"
    return f"{opening}{escape(text)}</p>"


def heading(text: str, level: int) -> str:
    return f'<h{level} id="{html.escape(anchor(text))}">{escape(text)}</h{level}>'


def bullets(items: Iterable[str]) -> str:
    """A list from items that are HTML already."""
    return "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"


def folded(label: str, markup: str, kind: str = "") -> str:
    opening = f'<details class="{kind}">' if kind else "<details>"
    return f"{opening}<summary>{label}</summary>{markup}</details>"
