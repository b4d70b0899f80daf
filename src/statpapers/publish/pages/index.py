"""The index, the errata page and the scoreboards, made from the reports in a folder."""

import base64
import io
import re
from pathlib import Path
from typing import Any

from PIL import Image

from statpapers import locations
from statpapers.notebook.papers import papers
from statpapers.notebook.verdict.published import BASES, VERDICTS
from statpapers.publish.pages import citing, filling, report, typeset
from statpapers.publish.writing import build_folder
from statpapers.publish.writing.files import write_all
from statpapers.publish.writing.ownership import Writer

_SCOREBOARD = re.compile(r"(?<=<!-- scoreboard -->\n).*?(?=<!-- /scoreboard -->)", re.DOTALL)


def cards(out: Path) -> list[dict[str, Any]]:
    """A card for each paper with a report here: its first report, the others, and the findings of all."""
    found = []
    for paper in papers():
        pages_here = {name: _text(out / f"{name}.html") for name in paper.reports}
        reports = [
            {"name": name, **report.card(page)} for name, page in pages_here.items() if report.is_one(page)
        ]
        if reports:
            findings: dict[str, Any] = {}
            for one in reports:
                for finding in one["findings"]:
                    findings.setdefault(finding["id"], {**finding, "report": one["name"]})
            found.append(
                {**reports[0], "paper": paper, "others": reports[1:], "findings": [*findings.values()]}
            )
    return found


def _errata(found: list[dict[str, Any]]) -> str:
    entries = [
        {**card, "report": card["name"], "surnames": list(map(citing.surname, citing.names(card["paper"])))}
        for card in found
    ]
    entries.sort(key=lambda entry: entry["surnames"])
    font = typeset.math_font(filling.fill("errata.html", entries=entries))
    return filling.fill("errata.html", entries=entries, font=font)


def _searched(found: list[dict[str, Any]]) -> list[dict[str, str]]:
    """What the index's search finds: its `text` or `more`, shown with `where` it is, and a link."""
    entries = []
    for card in found:
        paper, page = card["paper"], f"{card['name']}.html"
        about = f"{paper.citation} {paper.settings.get('topic', '')}"
        entries.append((paper.title, about, paper.authors, page))
        for term in card["terms"]:
            entries.append(
                (term["text"], "", f"{term['kind']} in “{paper.title}”", f"{page}#{term['anchor']}")
            )
        for finding in card["findings"]:
            link = f"{finding['report']}.html#finding-{finding['id']}"
            more = f"{finding['printed']} {finding['correct']}"
            entries.append((finding["title"], more, f"Finding on {paper.authors}", link))
    return [dict(zip(("text", "more", "where", "href"), entry, strict=True)) for entry in entries]


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


def scoreboard(found: list[dict[str, Any]], reports: str, notebooks: str) -> str:
    """The verdicts as Markdown tables, with links into these two folders."""
    return filling.fill(
        "scoreboard.md", cards=found, totals=_totals(found), reports=reports, notebooks=notebooks
    )


def _totals(found: list[dict[str, Any]]) -> dict[str, list[int]]:
    """For each basis, the claims of each verdict in all these reports."""
    split = [card["bases"] for card in found if card["bases"]]
    return {basis: [sum(bases[basis][verdict] for bases in split) for verdict in VERDICTS] for basis in BASES}


def write(out: Path, in_place: bool, writer: Writer) -> None:
    """Write the pages that list the reports in a folder."""
    found = cards(out)
    for card in found:
        card["picture"] = _thumbnail(card["picture"])
    board = scoreboard(found, "", "../notebooks/" if in_place else "notebooks/")
    files = {
        "index.html": filling.fill(
            "index.html", cards=found, totals=_totals(found), searched=_searched(found)
        ),
        "errata.html": _errata(found),
        build_folder.scoreboard_name(out): filling.fill("reports.md", scoreboard=board),
    }
    writer.write({out / name: text for name, text in files.items()})
    if in_place:
        text = (locations.ROOT / "README.md").read_text(encoding="utf-8")
        board = scoreboard(found, "reports/", "notebooks/")
        write_all(locations.ROOT, {"README.md": _SCOREBOARD.sub(lambda _: board, text)})


def _thumbnail(picture: str) -> str:
    image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
    image.thumbnail((640, 400), Image.Resampling.LANCZOS)
    packed = io.BytesIO()
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(packed, "png")
    return base64.b64encode(packed.getvalue()).decode()
