"""Results that show themselves in Jupyter, as a title over a small table."""

import dataclasses
import html
import re
from typing import Any

import numpy as np
import pandas as pd

_LAYOUT: dict[str, Any] = {"index": False, "max_rows": 20, "na_rep": "–"}


class Readable:
    """A base for result dataclasses. It lists their public fields, unless `_summary` says more."""

    def __init_subclass__(cls) -> None:
        # IPython would prefer a dataclass's own repr to an inherited method, and store unrounded digits.
        cls._repr_pretty_ = Readable._repr_pretty_  # type: ignore[method-assign]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        names = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        values = {name: _brief(getattr(self, name)) for name in names if not name.startswith("_")}
        return type(self).__name__, pd.DataFrame([values])

    def _repr_html_(self) -> str:
        title, table = self._summary()
        text = re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(title))  # so that it is never TeX
        return f'<p class="caption of-table">{text}</p>{_flat(table).to_html(**_LAYOUT)}'

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        title, table = self._summary()
        printer.text(f"{title}\n{_flat(table).to_string(**_LAYOUT)}")


def p_text(p: float) -> str:
    """A p-value for a summary. It is never shown as zero."""
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The index is shown, as a first column, if it has a name."""
    return table.reset_index(allow_duplicates=True) if any(table.index.names) else table


def _brief(value: Any) -> Any:
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and value.ndim:
        return f"{' × '.join(map(str, value.shape))} values"
    if isinstance(value, np.ndarray):
        return value.item()
    return value if value is None or np.isscalar(value) else type(value).__name__
