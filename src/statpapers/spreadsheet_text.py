"""Keeping text from being run as a formula when a CSV is opened in a spreadsheet."""

import re
from typing import Any

_FORMULA = re.compile(r"(?!-$|[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$)(\s*[-+=@]|[\t\r])")


def as_text(value: Any) -> Any:
    """The value, with an apostrophe before text that a spreadsheet would evaluate.

    >>> as_text("=1+1"), as_text("-1.5"), as_text(-2)
    ("'=1+1", '-1.5', -2)
    """
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
