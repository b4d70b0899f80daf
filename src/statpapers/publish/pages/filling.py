"""The page templates."""

from typing import Any

import jinja2

from statpapers.notebook.command import quoted
from statpapers.notebook.parameters import spell
from statpapers.notebook.showing.markup import anchor, listed, number, with_math
from statpapers.notebook.verdict import comparison, wording
from statpapers.publish.pages import typeset

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("statpapers.publish.pages"),
    autoescape=jinja2.select_autoescape(),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters |= {"anchor": anchor, "listed": listed, "number": number, "spell": spell}
_TEMPLATES.filters |= {"quoted": quoted, "shown": comparison.shown, "with_math": with_math}
_TEMPLATES.globals |= {"wording": wording, "prose": typeset.students_prose}


def fill(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)
