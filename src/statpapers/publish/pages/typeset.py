"""Markdown, TeX and code as HTML that needs no script and no network."""

import base64
import io
import logging
import re
import threading
from collections.abc import Mapping
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import math_core
from fontTools import subset
from fontTools.ttLib import TTFont
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from statpapers.errors import InputError
from statpapers.notebook.showing.markup import anchor, escape, scrolling

# Browsers swap a letter in a formula for its italic twin, which lies in one of these ranges.
_ITALICS = [*range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C), 0x210E]
_DRAWN_BY_BROWSERS = "−√‾¯^˜ˆˇ˙\u0302\u0303\u0304\u0305"
_LONGEST_FORMULA = 500
_CUTTING = threading.Lock()


@lru_cache(maxsize=512)  # the runs of a sweep share their prose and code
def markdown(source: str) -> str:
    """A markdown cell as HTML. Each heading gets the id that Jupyter gives it."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(dollarmath_plugin, renderer=_mathml, double_inline=True)
    tokens = parser.parse(source)
    for token, following in zip(tokens, tokens[1:], strict=False):
        if token.type == "heading_open":
            token.attrSet("id", anchor(following.content))
    html = parser.renderer.render(tokens, parser.options, {})
    html = re.sub(r"<table>.*?</table>", lambda table: scrolling(table[0]), html, flags=re.DOTALL)
    # A browser would otherwise start a line with the comma after a formula.
    html = re.sub(r"<math>(?:(?!</math>).)*</math>[.,;:)]", r'<span class="unbroken">\g<0></span>', html)
    return re.sub(r'<(div class="math[^"]*"|pre)>', r'<\1 tabindex="0">', html)


@lru_cache(maxsize=2048)
def students_prose(source: str) -> str:
    """Markdown that nobody vouches for. It can add no link, picture or heading, and bad TeX stays text."""

    def formula(tex: str, options: Mapping[str, Any]) -> str:
        try:
            return _mathml(tex, options) if len(tex) <= _LONGEST_FORMULA else escape(tex)
        except InputError:
            return escape(f"${tex}$")

    parser = MarkdownIt("commonmark", {"html": False, "breaks": True}).enable("table")
    parser.disable(["link", "image", "autolink", "reference", "heading", "lheading"])
    parser.use(dollarmath_plugin, renderer=formula, allow_labels=False, allow_space=False, double_inline=True)
    return parser.render(source)


@lru_cache(maxsize=512)
def code(source: str) -> str:
    return highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))


def math_font(html: str) -> str:
    """STIX Two Math (from ziamath), cut to this page's formulas, as base64 WOFF.

    Many systems have no font with the tables that MathML needs.
    """
    used = "".join(re.findall(r"<math.*?</math>", html, flags=re.DOTALL))
    with _CUTTING:  # a sweep's second run waits for the first one's font
        return _font_for(frozenset(used)) if used else ""


@lru_cache(maxsize=4)
def _font_for(characters: frozenset[str]) -> str:
    package = find_spec("ziamath")
    if not (package and package.origin):
        return ""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    file = Path(package.origin).parent / "fonts" / "STIXTwoMath-Regular.ttf"
    font = TTFont(file, recalcBBoxes=False, recalcTimestamp=False)
    for table in {"GDEF", "GPOS", "GSUB"} & set(font.keys()):
        del font[table]  # none of their features is kept, and they are slow to read
    cutter = subset.Subsetter(subset.Options(hinting=False, layout_features=[], name_IDs=["*"]))
    cutter.populate(text="".join(characters) + _DRAWN_BY_BROWSERS, unicodes=_ITALICS)
    cutter.subset(font)
    font.flavor = "woff"
    packed = io.BytesIO()
    font.save(packed)
    return base64.b64encode(packed.getvalue()).decode()


def _mathml(tex: str, options: Mapping[str, Any]) -> str:
    try:
        converter = math_core.LatexToMathML(fancy_error=False)
        mathml = converter.convert_with_local_state(tex, displaystyle=options["display_mode"])
    except math_core.LatexError as error:
        raise InputError(f"The formula {tex.strip()} cannot be typeset: {error}") from None
    # Without script alternates, which Chromium ignores, a prime is tiny and sits too high.
    return re.sub(r"<mo([^>]*)>([′″])</mo>", r'<mo class="prime"\1>\2</mo>', mathml)
