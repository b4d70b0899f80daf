"""How a cell's last value is shown: with few enough digits to read, and the same on every processor."""

import numpy as np
import pandas as pd

from statpapers.notebook.showing import markup


def use_style(*, any_unit: bool) -> None:
    """With `any_unit`, as on a reader's data, a tiny number is no rounding error, and is shown."""
    from IPython import get_ipython

    shell = get_ipython()
    if shell is None:
        return
    np.set_printoptions(precision=4, suppress=not any_unit, legacy="1.25", linewidth=88)
    pd.set_option("display.float_format", _cell if any_unit else _cell_without_noise)
    pd.set_option("display.html.use_mathjax", False)  # a dollar in a reader's label is a dollar
    shell.display_formatter.formatters["text/plain"].float_precision = "%.6g"


def _cell(value: float) -> str:
    return markup.number(value, 0 if markup.is_whole(value) else None)


def _cell_without_noise(value: float) -> str:
    return "0" if abs(value) < markup.NOISE else _cell(value)
