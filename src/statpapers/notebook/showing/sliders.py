"""A figure with a slider. A stored notebook keeps one frame. Jupyter and the report get them all."""

import html
import os
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.figure import Figure

from statpapers.errors import require
from statpapers.notebook.parameters import spell
from statpapers.notebook.showing import figures, markup
from statpapers.notebook.steps import Steps

Draw = Callable[[Any], tuple[Figure, str]]

_MOVE = "this.closest('figure').querySelectorAll('.frame').forEach((one, at) => one.hidden = at != value)"


def show(
    draw: Draw,
    values: Sequence[Any],
    default: Any,
    label: str,
    caption: str,
    alt: str,
    steps: Steps,
) -> dict[str, Any]:
    """Show the slider, and return what the report needs for it. STATPAPERS_STILL asks for one frame."""
    values = list(values)
    require(default in values, f"The slider's default, {default}, must be one of its values.")
    for_report, is_still = "STATPAPERS_RECORD" in os.environ, "STATPAPERS_STILL" in os.environ
    wanted = [values[values.index(default)]] if is_still and not for_report else values
    frames, width = figures.as_step(steps, f"that draws the slider '{label}'", _frames, draw, wanted)
    start = wanted.index(default)
    if for_report or is_still:
        _show_frame(frames[start], label, caption, alt, width)
    else:
        markup.show(_moving(frames, start, label, alt, width) + markup.paragraph(caption), caption)
    return {"label": label, "caption": caption, "alt": alt, "width": width, "start": start, "frames": frames}


def _frames(draw: Draw, values: list[Any]) -> tuple[list[dict[str, str]], int]:
    """A frame for each value, and their width."""
    frames = []
    for value in values:
        figure, reading = draw(value)
        picture, width = figures.finish(figure)
        frames.append({"value": spell(value).replace("-", "−"), "picture": picture.png, "reading": reading})
    return frames, width


def _moving(frames: list[dict[str, str]], start: int, label: str, alt: str, width: int) -> str:
    """It needs no widget and no kernel, so it goes on moving in a saved notebook."""
    control = (
        f'<input type="range" max="{len(frames) - 1}" value="{start}" oninput="{_MOVE}" style="width:20em" '
        "data-lm-suppress-shortcuts>"  # or else JupyterLab takes the arrow keys
    )
    parts = [f"<label><b>{markup.escape(label)}</b> {control}</label>"]
    for at, frame in enumerate(frames):
        picture = (
            f'<img src="data:image/png;base64,{frame["picture"]}" alt="{html.escape(alt)}" width="{width}">'
        )
        reading = markup.paragraph(f"{label}: {frame['value']}. {frame['reading']}")
        parts.append(f'<div class="frame"{" hidden" * (at != start)}>{picture}{reading}</div>')
    return f'<figure style="margin:0">{"".join(parts)}</figure>'


def _show_frame(frame: dict[str, str], label: str, caption: str, alt: str, width: int) -> None:
    from IPython.display import display

    about = {"image/png": {"alt": alt, "width": width}, "slider": label}
    display({"image/png": frame["picture"], "text/plain": alt}, metadata=about, raw=True)
    text = f"{caption} {label}: {frame['value']}. {frame['reading']} Run this cell to get the slider."
    markup.show(markup.paragraph(text, "caption of-figure"), text, slider_caption=True)
