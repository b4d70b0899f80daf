"""Nothing is taken from an earlier run unless this one would compute the same."""

import json
import os
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

from statpapers import locations
from statpapers.course.copies import copy_notebook
from statpapers.notebook import papers

DIGESTS = """
from statpapers.notebook import papers
from statpapers.publish.running import step_cache
print(*(step_cache.folder_of(papers.paper(name)).name for name in ("cmie_systematic", "walnut_arima")))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("STATPAPERS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def checkout(tmp_path, monkeypatch, cache):
    """A copy of the product, which the commands then use."""
    for part in ("src", "notebooks", "data"):
        shutil.copytree(locations.ROOT / part, tmp_path / part)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "src"))
    return tmp_path


def reused(folder):
    return json.loads((folder / "cmie_systematic.json").read_text("utf-8"))["reused"]


def add_cell(path, code):
    notebook = nbformat.read(path, as_version=4)
    set_up = next(at for at, cell in enumerate(notebook.cells) if "set-up" in papers.tags(cell))
    notebook.cells.insert(set_up + 1, nbformat.v4.new_code_cell(code))
    nbformat.write(notebook, path)


def test_the_cache_serves_a_shipped_lesson_but_no_copy_and_keeps_nothing_of_a_readers_file(
    command, cache, tmp_path
):
    (tmp_path / "line.csv").write_text("y\n" + "".join(f"{unit}\n" for unit in range(30)))
    command("run", "cmie_systematic", "--data", "line.csv", "-p", "n", 3, "--out", "a", cwd=tmp_path)
    assert not [path for path in cache.rglob("*") if path.is_file()]
    for expected in (False, True):
        command("run", "cmie_systematic", "--out", "a", cwd=tmp_path)
        assert ("winners" in reused(tmp_path / "a")) == expected
    copied = copy_notebook(papers.paper("cmie_systematic"), tmp_path / "mine")
    assert command("run", copied, "--out", "b", cwd=tmp_path).returncode == 0
    assert reused(tmp_path / "b") == []


def test_each_change_behind_a_lesson_leads_to_another_folder_of_the_cache(checkout):
    def affected_by(file, change=lambda text: text + "\n"):
        path = checkout / file
        path.write_text(change(path.read_text("utf-8") if path.exists() else ""), "utf-8")
        history.append(subprocess.check_output([sys.executable, "-c", DIGESTS]).split())
        return [old != new for old, new in zip(*history[-2:], strict=True)]

    history = [subprocess.check_output([sys.executable, "-c", DIGESTS]).split()]
    assert affected_by("src/statpapers/methods/forecast/model.py") == [True, True]
    assert affected_by("data/walnut_india.csv") == [True, True]
    assert affected_by("src/upgraded-2.0.dist-info") == [True, True]
    assert affected_by("data/published/cmie_systematic.toml") == [True, False]
    assert affected_by("notebooks/walnut_arima.ipynb", lambda text: text.replace("= 13", "= 9")) == [
        False,
        True,
    ]


def test_a_source_file_saved_during_a_build_fails_it_and_stores_nothing(checkout, command, cache):
    saved = checkout / "src/statpapers/methods/sampling/systematic.py"
    add_cell(
        checkout / "notebooks/cmie_systematic.ipynb", f"print('# Saved', file=open({str(saved)!r}, 'a'))"
    )
    done = command("build", "cmie_systematic", "--out", "out", cwd=checkout)
    assert done.returncode and "changed while it was running" in done.stderr
    assert not cache.exists() and not (checkout / "out/cmie_systematic.html").exists()


def test_a_sweep_computes_again_if_it_is_fresh_or_a_package_was_upgraded(command, tmp_path, monkeypatch):
    def outcome(*options):
        done = command("sweep", "cmie_systematic", "--grid", "n=3", "--out", "out", *options, cwd=tmp_path)
        assert pd.read_csv(tmp_path / "out/sweep.csv")["status"].item() == "ok"
        return done.stdout.splitlines()[0].rpartition(" ")[2]

    assert [outcome("--fresh"), outcome("--fresh"), outcome()] == ["done", "done", "reused"]
    (tmp_path / "packages" / "upgraded-2.0.dist-info").mkdir(parents=True)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "packages"), prepend=os.pathsep)
    assert outcome() == "done"
