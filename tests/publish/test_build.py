import pytest

from statpapers import locations
from statpapers.notebook import papers
from statpapers.publish.build import build
from statpapers.publish.pages import index, report


@pytest.mark.runs
def test_a_build_elsewhere_gives_the_committed_findings_and_spares_a_readme(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    (outcome,) = build([papers.paper("cmie_systematic")], tmp_path)
    assert not outcome.failed
    built, committed = (
        report.card((folder / "cmie_systematic.html").read_text("utf-8"))
        for folder in (tmp_path, locations.REPORTS)
    )
    assert built | {"picture": ""} == committed | {"picture": ""}
    assert 'href="cmie_systematic.html"' in (tmp_path / "index.html").read_text("utf-8")
    assert "Two digits are transposed" in (tmp_path / "errata.html").read_text("utf-8")
    assert (tmp_path / "notebooks" / "cmie_systematic.ipynb").exists()
    assert (tmp_path / "README.md").read_text() == "mine"


def test_both_scoreboards_are_true():
    cards = index.cards(locations.REPORTS)
    assert len(cards) == len(papers.papers())
    assert index.scoreboard(cards, "reports/", "notebooks/") in (locations.ROOT / "README.md").read_text(
        "utf-8"
    )
    assert index.scoreboard(cards, "", "../notebooks/") in (locations.REPORTS / "README.md").read_text(
        "utf-8"
    )
