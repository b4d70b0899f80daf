"""Whether a teacher's notebook marks its exercises, without which a solution would be handed out."""

import re

from statpapers.errors import InputError
from statpapers.notebook import sections
from statpapers.notebook.papers import Paper, source, tags

_HOW = (
    "In JupyterLab, select the cell, open the Property Inspector (the cogwheels at the right), and choose "
    "Common Tools > Add Tag."
)
_CALLS = {"solution": r"\bstudy\.answer\(", "question": r"\bstudy\.ask\("}
_HEADED_SOLUTION = re.compile(r"(?im)^(#+ *|\*\*)(model )?(solution|answer)s?\b")


def require_tags(paper: Paper) -> None:
    cells = paper.notebook["cells"]
    for number, (cell, part) in enumerate(zip(cells, sections.parts(cells), strict=True), 1):
        if problem := _problem(cell["cell_type"], source(cell), set(tags(cell)), part):
            opening = source(cell).strip().splitlines()[0][:50]
            raise InputError(f"{paper.path.name}, cell {number} (`{opening}`), {problem} {_HOW}")


def _problem(kind: str, text: str, marks: set[str], part: str) -> str | None:
    if kind != "code":
        is_solution = part == "exercises" and _HEADED_SOLUTION.search(text) and "shown" not in marks
        return (
            "seems to be a solution. Put it into study.answer(...), or tag it 'shown'."
            if is_solution
            else None
        )
    code = re.sub(r"(?m)^\s*#.*", "", text)
    calls = [tag for tag, call in _CALLS.items() if re.search(call, code)]
    if len(calls) > 1:
        return "asks and answers. Split it into a cell tagged 'question' and one tagged 'solution'."
    if calls and calls[0] not in marks:
        return f"is a {calls[0]}, and needs the tag '{calls[0]}'."
    if (
        part == "exercises"
        and code.strip()
        and not marks & {"question", "solution", "shown", "answer", "check"}
    ):
        return "stands among the exercises. Move it into its solution, or tag it 'shown' for students."
    return None
