"""Pictures are drawn as `savefig` would, and reused only while nothing behind them has changed."""

import base64
import io
from functools import partial

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from statpapers.notebook.showing import figures
from statpapers.notebook.steps import Steps


def line(values):
    figure = Figure(figsize=(2, 1), layout="constrained")
    figure.subplots().plot(values)
    return figure


def test_the_pixels_are_those_of_savefig_and_the_figure_is_left_as_it_was():
    figure, saved = line([1, 3, 2]), io.BytesIO()
    before = figure.canvas, figure.dpi
    ours = Image.open(io.BytesIO(base64.b64decode(figures.as_png(figure)))).convert("RGB")
    line([1, 3, 2]).savefig(saved, dpi=150)
    theirs = Image.open(saved).convert("RGB")
    assert np.abs(np.asarray(ours, int) - np.asarray(theirs, int)).max() <= 8  # the palette has 256 colours
    assert (figure.canvas, figure.dpi) == before


def test_a_stored_picture_serves_until_its_data_or_the_style_change(tmp_path):
    def is_drawn(values):
        steps, before = Steps(tmp_path, tmp_path), len(list(tmp_path.iterdir()))
        figures.show_figure(partial(line, values), "A line.", "A rising line.", False, steps)
        assert not steps.problems
        return len(list(tmp_path.iterdir())) > before

    assert is_drawn([1, 2]) and not is_drawn([1, 2])
    assert is_drawn([1, 3])
    with mpl.rc_context({"lines.linewidth": 9}):
        assert is_drawn([1, 2])
