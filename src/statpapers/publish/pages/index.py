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
from statpapers.publish.pages import filling, report
from statpapers.publish.writing import build_folder
from statpapers.publish.writing.files import write_all
from statpapers.publish.writing.ownership import Writer

_SCOREBOARD = re.compile(r"(?<=<!-- scoreboard -->\n).*?(?=<!-- /scoreboard -->)", re.DOTALL)


def cards(out: Path) -> list[dict[str, Any]]:
    """A card for each paper with a report here: its first report, with any others listed."""
    found = []
    for paper in papers():
        pages_here = {name: _text(out / f"{name}.html") for name in paper.reports}
        reports = [
            {"name": name, **report.card(page)} for name, page in pages_here.items() if report.is_one(page)
        ]
        if reports:
            found.append({**reports[0], "paper": paper, "others": reports[1:]})
    return found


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
        "index.html": filling.fill("index.html", cards=found, totals=_totals(found)),
        "errata.html": filling.fill("errata.html", cards=found),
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
