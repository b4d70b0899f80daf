"""One look for every figure, and figures as output with a caption and alt text."""

import base64
import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib import ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from statpapers.errors import require
from statpapers.notebook.showing import fonts, markup
from statpapers.notebook.steps import Steps

_Value = TypeVar("_Value")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = {
    "blue": "#0072B2",
    "red": "#D55E00",
    "green": "#009E73",
    "orange": "#E69F00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "black": "#222222",
    "grey": "#999999",
}

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=list(COLOURS.values())),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#666666",
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "figure.constrained_layout.use": True,
    "figure.figsize": (7.2, 3.8),
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "image.cmap": "viridis",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.7,
    "lines.markersize": 4.5,
    "text.parse_math": False,  # a dollar in a reader's label is a dollar
}


@dataclass(frozen=True)
class Picture:
    """A figure as a base64 PNG, and the labels that no installed font could draw in it."""

    png: str
    undrawn: list[str]


def use_style() -> None:
    mpl.rcParams.update(STYLE)


def as_png(figure: Figure) -> str:
    """The figure as a base64 PNG with a palette, about a third the size of a full-colour one."""
    return draw(figure).png


def draw(figure: Figure) -> Picture:
    """Draw a figure, with other installed fonts for the characters that its own font lacks."""
    _write_log_ticks_plainly(figure)
    with _without_font_complaints():
        drawn = _render(figure)  # tick labels have no text until they are drawn
        undrawn = fonts.undrawn(figure)
        if undrawn and fonts.add_fallbacks(figure):
            drawn = _render(figure)
            undrawn = fonts.undrawn(figure)
    packed = io.BytesIO()
    _with_palette(drawn).save(packed, "png")
    return Picture(base64.b64encode(packed.getvalue()).decode(), undrawn)


def finish(figure: Figure) -> tuple[Picture, int]:
    """Draw a figure and close it. The number is the width at which a page shows it."""
    picture = draw(figure)
    plt.close(figure)
    return picture, round(figure.get_figwidth() * 100)


def as_step(steps: Steps, name: str, function: Callable[..., _Value], *arguments: Any) -> _Value:
    """Call a function that draws. An earlier run's value serves if nothing has changed."""
    style = repr([mpl.rcParams[key] for key in mpl.rcParams if key not in ("backend", "interactive")])
    return steps.run(name, _in_style, (style, function, *arguments), {})[0]


def _in_style(_style: str, function: Callable[..., _Value], *arguments: Any) -> _Value:
    """The style is an argument so that the step's digest sees a user's matplotlibrc."""
    return function(*arguments)


def _make_and_finish(make: Callable[[], Figure]) -> tuple[Picture, int]:
    return finish(make())


def show_figure(
    figure: Figure | Callable[[], Figure], caption: str, alt: str, thumbnail: bool, steps: Steps
) -> None:
    from IPython.display import display

    require(caption and alt, "A figure needs a caption and alt text.")
    if callable(figure):
        picture, width = as_step(steps, f"that draws '{alt}'", _make_and_finish, figure)
    else:
        picture, width = finish(figure)
    about = {"alt": alt, "width": width, "thumbnail": thumbnail}
    display({"image/png": picture.png, "text/plain": alt}, metadata={"image/png": about}, raw=True)
    markup.show(f'<p class="caption of-figure">{markup.escape(caption)}</p>', caption)
    if picture.undrawn:
        warning = fonts.warning(picture.undrawn)
        markup.show(f'<p class="warning"><b>Warning.</b> {markup.escape(warning)}</p>', warning)


def _write_log_ticks_plainly(figure: Figure) -> None:
    """Label logarithmic axes with ordinary numbers."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):  # it writes TeX
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() == "log" and high < 100 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
        if isinstance(axis.get_minor_formatter(), ticker.LogFormatter):
            axis.set_minor_formatter(ticker.NullFormatter())


def _render(figure: Figure) -> np.ndarray:
    """The figure's pixels, as RGBA. `savefig` gives the same, but draws everything twice."""
    own_canvas, own_dpi, own_colour = figure.canvas, figure.dpi, figure.get_facecolor()
    try:
        figure.set(dpi=150, facecolor="white")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())
    finally:
        figure.set(canvas=own_canvas, dpi=own_dpi, facecolor=own_colour)


def _with_palette(pixels: np.ndarray) -> Image.Image:
    """The picture in 256 colours. Pillow sees each distinct colour once, which is several times faster."""
    flat = pixels.view(np.uint32).ravel()
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)  # of each run of one colour
    colours, of_run = np.unique(flat[starts], return_inverse=True)
    strip = Image.fromarray(colours.view(np.uint8).reshape(1, -1, 4)).convert("RGB")
    reduced = strip.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    entries = np.asarray(reduced)[0, of_run].repeat(np.diff(starts, append=len(flat)))
    picture = Image.fromarray(entries.reshape(pixels.shape[:2]))
    picture.putpalette(reduced.getpalette() or [])
    return picture


@contextmanager
def _without_font_complaints() -> Iterator[None]:
    """Silence matplotlib's line for each missing glyph or weight. `Picture.undrawn` says it once."""
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Glyph .* missing from font")
            yield
    finally:
        logger.setLevel(level)
