import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from statpapers.notebook import papers
from statpapers.publish import forking
from statpapers.publish.running import request


@pytest.fixture(scope="session", autouse=True)
def shared_kernels():
    """The tests' kernels come from one server, as those of one command do."""
    with forking.shared():
        yield


@pytest.fixture
def ordinary_kernels(monkeypatch):
    """Each kernel starts from nothing, as on macOS and Windows."""
    monkeypatch.setattr(forking, "server_for", lambda _: None)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def rerun():
    """Execute a paper with these parameters as `statpapers run` does, and return its Run."""
    from statpapers.publish.running.execute import execute

    def run(name, **values):
        paper = papers.paper(name)
        return execute(paper, request.checked(paper, values), fresh=False)

    return run


@pytest.fixture(scope="session")
def command():
    """Run the command line in a process of its own."""

    def run(*words, cwd=None):
        done = subprocess.run(
            [sys.executable, "-m", "statpapers", *map(str, words)], cwd=cwd, capture_output=True, text=True
        )
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("Chromium is not on PATH, so the pages were not opened in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="session")
def cases():
    """The folder of small files that are easy to read or analyse wrongly."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def study_of():
    """A study without a kernel, for testing a paper's inputs and audit."""
    from statpapers.notebook import Study

    return lambda name, **values: Study(name, values, edition=papers.paper(name).edition)
