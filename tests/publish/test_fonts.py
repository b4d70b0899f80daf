"""Labels in other scripts use an installed font, or the reader is told that they cannot be drawn."""

import IPython.display
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

from statpapers.notebook import papers
from statpapers.notebook.showing import figures, fonts
from statpapers.notebook.steps import Steps
from statpapers.publish.sweeps import sweep_page

pytestmark = pytest.mark.filterwarnings("error:Glyph")
HINDI, CHINESE = "पुणे", "北京"


def make_font(path, characters):
    """A font that draws each of these characters as a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((300, 600))
    pen.lineTo((600, 0))
    pen.closePath()
    names = [".notdef", "triangle"]
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord(character): "triangle" for character in characters})
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (700, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Make the system's only fonts a damaged one, and one for each text given."""

    def install(*texts):
        (tmp_path / "damaged.ttf").write_text("not a font")
        for number, text in enumerate(texts):
            make_font(tmp_path / f"Test{number}.ttf", text)
        fonts._installed.cache_clear()

    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, tmp_path.glob("*.ttf"))))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    yield install
    fonts._installed.cache_clear()
    font_manager.fontManager._findfont_cached.cache_clear()


def bars(*labels):
    figure = Figure(figsize=(3, 2))
    figure.subplots().bar(labels, range(len(labels)))
    return figure


def shown(figure, monkeypatch):
    outputs = []
    monkeypatch.setattr(IPython.display, "display", lambda data, **_: outputs.append(data))
    figures.show_figure(figure, "Caption", "Bars", False, Steps())
    return outputs


def test_labels_in_two_scripts_use_the_fonts_that_have_them(install, monkeypatch):
    install()
    boxes = figures.as_png(bars(HINDI, CHINESE))
    install(HINDI, CHINESE)
    picture, _caption = shown(bars(HINDI, CHINESE), monkeypatch)
    assert picture["image/png"] != boxes


def test_a_label_without_a_font_is_named_under_the_figure(install, monkeypatch):
    install(HINDI)
    _picture, _caption, warning = shown(bars(HINDI, f"<b>{CHINESE}"), monkeypatch)
    assert 'class="warning"' in warning["text/html"] and "cannot be drawn" in warning["text/html"]
    assert f"&lt;b&gt;{CHINESE}" in warning["text/html"] and HINDI not in warning["text/html"]


def test_latin_and_greek_are_drawn_once_and_look_for_no_font(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", pytest.fail)
    figure, draws = bars("São\nTomé", "σ² ≤ −1"), []
    figure.canvas.mpl_connect("draw_event", draws.append)
    assert figures.draw(figure).undrawn == [] and len(draws) == 1


@pytest.mark.parametrize("has_font", [True, False])
def test_a_sweeps_plot_uses_a_font_or_says_that_there_is_none(install, monkeypatch, has_font):
    install(CHINESE if has_font else HINDI)
    drawn, draw = [], figures.draw
    monkeypatch.setattr(figures, "draw", lambda figure: drawn.append(figure) or draw(figure))
    receipt = {"labels": {"a": "A"}, "conclusions": {}, "changed": ["value"]}
    rows = [
        sweep_page.Row({"value": value}, "", receipt | {"headlines": {"a": result}}, None)
        for result, value in enumerate([CHINESE, "y"])
    ]
    sweep_page.files(papers.paper("cmie_systematic"), {}, rows)
    assert ("cannot be drawn" in drawn[-1].get_supxlabel()) != has_font
