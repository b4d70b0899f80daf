"""The command that runs a paper with some parameters, written so that it can be pasted into a shell."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import READING_OPTIONS, spell


def to_run(paper: Paper, values: Mapping[str, Any]) -> str:
    words = ["statpapers", "run", paper.name if paper.is_shipped else quoted(paper.path.name)]
    for name, value in values.items():
        is_option = name == "data" or (name in READING_OPTIONS and name not in paper.parameters)
        words += [f"--{name}" if is_option else f"-p {name}", quoted(spell(value))]
    return " ".join(words)


def quoted(text: str) -> str:
    """Double quotes, where they suffice, also work on Windows.

    >>> print(quoted("0.01"), quoted("[1,2,1]"), quoted("US$"))
    0.01 "[1,2,1]" 'US$'
    """
    if re.fullmatch(r"[\w./+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
