"""Installed fonts for the labels that matplotlib's own font cannot draw, such as Hindi or Chinese."""

import unicodedata
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_MOST_NAMED = 3
_NORMAL_WEIGHT = 400


def add_fallbacks(figure: Figure) -> bool:
    """Give a drawn figure the installed fonts that its labels need, and tell whether any was added."""
    lacking = {character for text in _labels(figure) for character in _lacking(text)}
    families = _families_for(frozenset(lacking)) if lacking else []
    if not families:
        return False
    # Every text gets them, since a new tick takes its font from the first one on its axis.
    for text in figure.findobj(Text):
        text.set_fontfamily([*text.get_fontfamily(), *families])
    return True


def undrawn(figure: Figure) -> list[str]:
    """The labels of a drawn figure with a character that none of their fonts has."""
    return list(dict.fromkeys(text.get_text() for text in _labels(figure) if _lacking(text)))


def warning(labels: list[str]) -> str:
    """The sentence for a reader who sees boxes in place of these labels."""
    named = ", ".join(f"'{label}'" for label in labels[:_MOST_NAMED])
    if len(labels) > _MOST_NAMED:
        named += f" and {len(labels) - _MOST_NAMED:,} more"
    return (
        f"Some labels cannot be drawn, because no installed font has their characters: {named}. "
        "Install a font for that script, such as one of the Noto fonts, and run again."
    )


def _labels(figure: Figure) -> list[Text]:
    """The visible texts that go beyond ASCII."""
    return [text for text in figure.findobj(Text) if text.get_visible() and not text.get_text().isascii()]


def _lacking(text: Text) -> set[str]:
    """The characters of a text that none of its fonts has."""
    lacking = {character for character in text.get_text() if _needs_glyph(character)}
    for family in text.get_fontfamily():
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        font = font_manager.get_font(font_manager.findfont(properties))
        lacking -= _covered(font, frozenset(lacking))
    return lacking


def _needs_glyph(character: str) -> bool:
    """False for line breaks, joiners and the like, which steer the layout and leave no mark."""
    is_control = unicodedata.category(character) in ("Cc", "Cf")
    return not is_control and "VARIATION SELECTOR" not in unicodedata.name(character, "")


def _covered(font: FT2Font, characters: frozenset[str]) -> frozenset[str]:
    """Those of the characters that the font has."""
    return frozenset(character for character in characters if font.get_char_index(ord(character)))


def _families_for(characters: frozenset[str]) -> list[str]:
    """A few families that have these characters between them. The one that has most comes first."""
    coverage = {path: _covered(FT2Font(path), characters) for path in _installed()}
    families = []
    while coverage:
        best = max(coverage, key=lambda path: len(coverage[path] & characters))
        if not coverage[best] & characters:
            break
        families.append(_register(best))
        characters -= coverage.pop(best)
    return families


@cache
def _installed() -> list[str]:
    """The usable font files, upright sans-serif ones of normal weight first.

    The system is asked, since matplotlib's stored list lacks the fonts installed after it was made.
    """
    ranked = []
    for path in font_manager.findSystemFonts():
        try:
            font = FT2Font(path)
            entry = font_manager.ttfFontProperty(font)
        except (OSError, RuntimeError, ValueError):  # damaged, or bitmaps alone as in colour emoji
            continue
        if "lastresort" in entry.name.lower().replace(" ", ""):  # it draws every character as a box
            continue
        weight = int(font_manager.weight_dict.get(str(entry.weight), entry.weight))
        is_slanted = entry.style != "normal"
        is_sans = "Sans" in entry.name
        ranked.append((is_slanted, abs(weight - _NORMAL_WEIGHT), not is_sans, Path(path).name, path))
    return [rank[-1] for rank in sorted(ranked)]


@cache
def _register(path: str) -> str:
    """Make a font file known to matplotlib, and return the name of its family."""
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name
