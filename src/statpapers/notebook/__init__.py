"""What a notebook calls: parameters, results, claims, tables, figures and exercises."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from statpapers.notebook.showing.figures import COLOURS
    from statpapers.notebook.showing.markup import listed, number, p_value
    from statpapers.notebook.study import Study
    from statpapers.notebook.verdict.auditing import Audit
    from statpapers.notebook.verdict.verdicts import formula, holds

__all__ = ["COLOURS", "Audit", "Study", "formula", "holds", "listed", "number", "p_value"]
_HOMES = {
    "Audit": "verdict.auditing",
    "COLOURS": "showing.figures",
    "Study": "study",
    "formula": "verdict.verdicts",
    "holds": "verdict.verdicts",
    "listed": "showing.markup",
    "number": "showing.markup",
    "p_value": "showing.markup",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line can check parameters without NumPy.
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
