"""A figure with a slider. The notebook shows one frame, and the report gets them all."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.figure import Figure

from statpapers.errors import require
from statpapers.notebook.parameters import spell
from statpapers.notebook.showing import figures, markup
from statpapers.notebook.steps import Steps

Draw = Callable[[Any], tuple[Figure, str]]


def show(
    draw: Draw,
    values: Sequence[Any],
    default: Any,
    label: str,
    caption: str,
    alt: str,
    every_frame: bool,
    steps: Steps,
) -> dict[str, Any]:
    """Show the default frame, and return what the report needs for the slider."""
    values = list(values)
    require(default in values, f"The slider's default, {default}, must be one of its values.")
    wanted = values if every_frame else [default]
    frames, width = figures.as_step(steps, f"that draws the slider '{label}'", _frames, draw, wanted)
    start = wanted.index(default)
    _show_frame(frames[start], label, caption, alt, width)
    return {"label": label, "caption": caption, "alt": alt, "width": width, "start": start, "frames": frames}


def _frames(draw: Draw, values: list[Any]) -> tuple[list[dict[str, str]], int]:
    """A frame for each value, and their width."""
    frames = []
    for value in values:
        figure, reading = draw(value)
        picture, width = figures.finish(figure)
        frames.append({"value": spell(value).replace("-", "−"), "picture": picture.png, "reading": reading})
    return frames, width


def _show_frame(frame: dict[str, str], label: str, caption: str, alt: str, width: int) -> None:
    from IPython.display import display

    about = {"image/png": {"alt": alt, "width": width}, "slider": label}
    display({"image/png": frame["picture"], "text/plain": alt}, metadata=about, raw=True)
    text = f"{caption} {label}: {frame['value']}. {frame['reading']}"
    markup.show(markup.paragraph(text, "caption of-figure"), text, slider_caption=True)
