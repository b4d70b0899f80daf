"""`make reports` in a checkout, whose build refreshes committed files and the notebooks themselves."""

import dataclasses
import shutil
import subprocess

import nbformat
import pytest

from statpapers import InputError, locations
from statpapers.notebook import papers
from statpapers.publish import build
from statpapers.publish.running import execute
from statpapers.publish.writing import ownership

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not on PATH")
NOTEBOOK = "notebooks/cmie_systematic.ipynb"


def git(*words):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.run(["git", *identity, *words], capture_output=True, text=True, check=True).stdout


def make_reports():
    (outcome,) = build.build([papers.paper("cmie_systematic")], locations.REPORTS)
    return outcome


def append(path, text):
    with open(path, "a", encoding="utf-8", newline="\n") as file:
        file.write(text)


def add_cell(source):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(
        nbformat.v4.new_markdown_cell(source, metadata={"slideshow": {"slide_type": "skip"}})
    )
    nbformat.write(notebook, NOTEBOOK)


@pytest.fixture
def clone(here, monkeypatch, executed):
    """A fresh clone with one paper, whose execution gives back the notebook as it stands."""
    for name in (NOTEBOOK, "README.md", ".gitignore", ".gitattributes"):
        (here / name).parent.mkdir(exist_ok=True)
        shutil.copy(locations.ROOT / name, here / name)
    for name, path in {"ROOT": here, "NOTEBOOKS": here / "notebooks", "REPORTS": here / "reports"}.items():
        monkeypatch.setattr(locations, name, path)

    def as_it_stands(paper, _):
        return dataclasses.replace(executed, notebook=nbformat.read(paper.path, as_version=4))

    monkeypatch.setattr(build, "execute", as_it_stands)
    make_reports()
    git("init")
    git("add", ".")
    git("commit", "-m", "Build")
    git("clean", "-fdx")
    return here


def test_a_fresh_clone_builds_and_stays_clean(clone):
    assert not (clone / "reports" / ownership.RECORD).exists()
    assert not make_reports().failed and not make_reports().failed
    assert git("status", "--porcelain") == ""


def test_a_pulled_report_is_replaced_and_an_edited_one_is_not(clone):
    make_reports()
    append("reports/cmie_systematic.html", "<!-- new -->")
    with pytest.raises(InputError, match="cmie_systematic.html"):
        make_reports()
    git("commit", "-am", "What a pull brings")
    assert not make_reports().failed


def test_a_build_settles_a_conflict(clone):
    git("checkout", "-b", "theirs")
    append("reports/index.html", "theirs")
    git("commit", "-am", "Theirs")
    git("checkout", "-b", "ours", "HEAD~")
    append("reports/index.html", "ours")
    git("commit", "-am", "Ours")
    with pytest.raises(subprocess.CalledProcessError):
        git("merge", "theirs")
    make_reports()
    assert "<<<<<<<" not in (clone / "reports/index.html").read_text("utf-8")


def test_an_unpacked_archive_builds(clone):
    (clone / ".git").rename(clone / "no-git")
    assert not make_reports().failed


def test_an_author_edits_and_builds_again_and_again(clone):
    for remark in ("First remark", "Second remark"):
        add_cell(remark)
        assert not make_reports().failed
        assert remark in (clone / NOTEBOOK).read_text("utf-8")
    assert "??" not in git("status", "--porcelain")


def test_an_edit_saved_during_the_build_is_kept(clone, monkeypatch):
    as_it_stands = build.execute

    def edited_meanwhile(paper, parameters):
        run = as_it_stands(paper, parameters)
        add_cell("Saved meanwhile")
        return run

    monkeypatch.setattr(build, "execute", edited_meanwhile)
    outcome = make_reports()
    assert outcome.failed and "was saved during the build" in outcome.message
    assert "Saved meanwhile" in (clone / NOTEBOOK).read_text("utf-8")


def test_a_notebook_that_was_saved_with_another_choice_builds_no_report(clone, monkeypatch):
    monkeypatch.setattr(build, "execute", execute.execute)
    notebook = clone / NOTEBOOK
    notebook.write_text(notebook.read_text("utf-8").replace("n: int = 9", "n: int = 3"), "utf-8")
    outcome = make_reports()
    assert outcome.failed and "n = 3 (default 9)" in outcome.message


def test_executing_keeps_an_authors_metadata(clone):
    add_cell("A slide")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells[-1].metadata.update(papermill={"duration": 1}, tags=[])
    assert execute._without_timings(notebook).cells[-1].metadata == {"slideshow": {"slide_type": "skip"}}
