"""An executed notebook as one self-contained HTML page."""

import html
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from statpapers.data import catalogue
from statpapers.notebook import reading, sections
from statpapers.notebook.command import to_run
from statpapers.notebook.papers import Paper, tags
from statpapers.notebook.parameters import READING_OPTIONS
from statpapers.notebook.showing import markup
from statpapers.publish.pages import citing, filling, listing, typeset
from statpapers.publish.running import request
from statpapers.publish.running.execute import Run

_CARD = re.compile(r'<script type="application/json" id="card">(.*?)</script>', re.DOTALL)
_PICTURE = re.compile(r'<img class="(\w+)" src="data:image/png;base64,([^"]+)" alt="([^"]*)"')
_HEADING = re.compile(r'<h([23]) id="([^"]*)">(.*?)</h\1>')
_QUESTION = r"<p><strong>Question\.</strong>"
_OPENING = re.compile(rf"(?s)(<h1.*?</h1>\s*(?:(?!{_QUESTION})<p>.*?</p>\s*)?)({_QUESTION}.*?</p>)?(.*)")


def render(paper: Paper, run: Run, index: str | None = None, links: Mapping[str, str] | None = None) -> str:
    """The report of a run. `index` is the page to link back to, and `links` its notebook and results."""
    parameters = run.result["parameters"]
    own = bool(paper.own_files(parameters))
    opening, *cells = sections.to_show(paper, run.notebook, parameters, run.page).cells
    cells = [cell for cell in cells if sections.applies(cell, run.page["flags"])]

    heading, question, introduction = _opening(opening, paper)
    if opening.cell_type == "code":
        cells.insert(0, opening)
    top = (
        reading.render(run.page["reading"] + run.page["notes"]) + markup.heading("The answer", 2)
        if own
        else ""
    )
    top += "".join(_outputs(cell, run) for cell in cells if "summary" in tags(cell))
    body = "".join(_cell(cell, paper, run, hide_code=own) for cell in cells if "summary" not in tags(cell))

    files = links or {"Notebook": f"{paper.name}.ipynb", "Results (JSON)": f"{paper.name}.json"}
    find_paper = "The paper" if "address" in paper.settings else "Search for the paper"
    return filling.fill(
        "report.html",
        paper=paper,
        title=sections.title(paper, parameters),
        heading=heading,
        links={**files, find_paper: paper.address},
        top=question + top,
        command=_command(paper, run),
        body=introduction + body,
        contents=[found for found in _HEADING.findall(top + body) if not found[2].startswith("Exercise ")],
        index=index,
        bibtex=citing.bibtex(paper),
        font=typeset.math_font(question + introduction + body),
        versions=run.result["versions"],
        reused=bool(run.result["reused"] or any(claim["reused"] for claim in run.result["claims"])),
        card={key: run.page[key] for key in ("finding", "counts", "bases", "kinds", "fragile")}
        | {key: run.result[key] for key in ("conclusions", "findings")},
    )


def is_one(page: str) -> bool:
    """Whether a page is a report, and not a user's own page of the same name."""
    return bool(_CARD.search(page) and _PICTURE.search(page))


def card(report: str) -> dict[str, Any]:
    """What the index shows of a report, read back from the page itself."""
    pictures = sorted(_PICTURE.findall(report), key=lambda picture: picture[0] != "thumbnail")
    _, picture, alt = pictures[0]
    stated = {"conclusions": [], "findings": [], "bases": {}, "fragile": []} | json.loads(
        _CARD.findall(report)[0]
    )
    return {**stated, "picture": picture, "alt": html.unescape(alt), "terms": _terms(report)}


def _terms(report: str) -> list[dict[str, str]]:
    """The lesson's headings, and the terms that it defines in italics, each with the anchor above it."""
    lesson = re.split('<h2 id="(?:Exercises|The-audit)">', report.partition('<div class="lesson">')[2])[0]
    found: dict[str, dict[str, str]] = {}
    anchor = ""
    for match in re.finditer(r'<h[23] id="([^"]*)">(.*?)</h[23]>|<em>([^<]*)</em>', lesson):
        anchor = html.unescape(match[1]) if match[1] else anchor
        text = html.unescape(re.sub("<[^>]*>", "", match[2] or match[3]))
        found.setdefault(
            text.lower(), {"text": text, "anchor": anchor, "kind": "Heading" if match[1] else "Term"}
        )
    return list(found.values())


def _command(paper: Paper, run: Run) -> tuple[str, str]:
    """Words and a command: how to repeat this run or, for a default run, how to try another choice."""
    values = {name: value for name, (_, value) in run.page["changes"].items()}
    values |= {
        name: run.result["parameters"][name] for name in READING_OPTIONS if name in run.result["parameters"]
    }
    files = request.files(paper, values)
    fetched = [
        file for file in files.values() if file in catalogue.datasets() and catalogue.dataset(file).provider
    ]
    fetching = "".join(f"statpapers data get {name}\n" for name in fetched)
    if paper.own_files(run.result["parameters"]):
        beside = {name: Path(file).name for name, file in files.items()}  # a report tells no paths
        return "To repeat this run, in the folder of your file", fetching + to_run(paper, values | beside)
    if run.page["departures"] or not run.page["example"]:
        return "To repeat this run", fetching + to_run(paper, values)
    return "Rerun it with another choice", fetching + to_run(paper, values | run.page["example"])


def _opening(cell: NotebookNode, paper: Paper) -> tuple[str, str, str]:
    """The first cell in three parts: its title with the citation, its question, and the rest."""
    text = typeset.markdown(cell.source) if cell.cell_type == "markdown" else ""
    if not text.startswith("<h1"):
        text = markup.heading(paper.name, 1) + text
    return _OPENING.fullmatch(text).groups("")  # type: ignore[union-attr, return-value]


def _cell(cell: NotebookNode, paper: Paper, run: Run, hide_code: bool) -> str:
    marks = set(tags(cell))
    if cell.cell_type == "markdown":
        text = typeset.markdown(cell.source)
        if "own-data" in marks:
            return f'<details class="parameters"><summary>Using your own file</summary>{text}</details>\n'
        return text
    if cell.cell_type != "code" or "injected-parameters" in marks:
        return ""
    if "parameters" in marks:
        return filling.fill("parameters.html", paper=paper, values=run.result["parameters"])
    if "solution" in marks:
        solution = listing.as_html(cell.source, hidden=False) + _outputs(cell, run)
        return f'<details class="solution"><summary>Solution</summary>{solution}</details>\n'
    if "set-up" in marks:
        code = listing.as_html(cell.source, hidden=False)
        return f"{markup.folded('Imports', code, 'parameters code')}\n{_outputs(cell, run)}"
    hidden = hide_code or "plumbing" in marks or ("question" in marks and "shown" not in marks)
    return f"{listing.as_html(cell.source, hidden=hidden)}\n{_outputs(cell, run)}\n"


def _outputs(cell: NotebookNode, run: Run) -> str:
    return "".join(_output(output, run) for output in cell.get("outputs", []))


def _output(output: NotebookNode, run: Run) -> str:
    data, marks = output.get("data", {}), output.get("metadata", {})
    if "reading" in marks or "slider_caption" in marks:  # the top of the page and the slider have these
        return ""
    if "menus" in marks:
        return filling.fill("menus.html", **run.page["menus"])
    if "slider" in marks:
        return filling.fill("slider.html", **run.page["sliders"][marks["slider"]])
    if "image/png" in data:
        about = marks.get("image/png", {})
        kind = "thumbnail" if about.get("thumbnail") else "figure"
        picture, alt = "".join(data["image/png"].split()), html.escape(about.get("alt", ""))
        width = about.get("width", 720)
        return f'<img class="{kind}" src="data:image/png;base64,{picture}" alt="{alt}" width="{width}">'
    if "text/html" in data:
        return _in_our_style(data["text/html"])
    text = html.escape(output.get("text") or data.get("text/plain", ""))
    return f'<pre class="output" tabindex="0">{text}</pre>'


def _in_our_style(output: str) -> str:
    """A table from pandas loses its own styles and its empty headings, and can scroll."""
    if 'class="dataframe' not in output:
        return output
    output = re.sub(
        r'<style scoped>.*?</style>| border="1"| style="text-align: right;"', "", output, flags=re.DOTALL
    )
    return markup.scrolling(output.replace("<th></th>", "<td></td>"))
