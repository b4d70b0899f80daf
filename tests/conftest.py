import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from statpapers import locations
from statpapers.notebook import papers
from statpapers.publish.running import request, step_cache

_STARTS_A_PROCESS = {"browser", "command", "default_run", "gated"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _STARTS_A_PROCESS & set(getattr(item, "fixturenames", [])) or item.path.parent.name == "course":
            item.add_marker(pytest.mark.runs)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The tests leave the user's cache as it is, and see only its downloads."""
    cache = tmp_path_factory.mktemp("cache")
    for download in locations.cache().glob("*-*/"):
        shutil.copytree(download, cache / download.name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STATPAPERS_CACHE", str(cache))
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def default_run(tmp_path_factory):
    """A paper's default Run, and a folder with its slow steps and no others."""
    from statpapers.publish.running.execute import execute

    @functools.cache
    def run(name):
        steps = tmp_path_factory.mktemp("steps") / name
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(step_cache, "folder_of", lambda _: steps)
            return execute(papers.paper(name), {}), steps

    return run


@pytest.fixture(scope="session")
def rerun(default_run):
    """Execute a paper with these parameters as `statpapers run` does after a build, and return its Run."""
    from statpapers.publish.running.execute import execute

    def run(name, **values):
        paper, (_, steps) = papers.paper(name), default_run(name)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(step_cache, "folder_of", lambda _: steps)
            patch.setattr(step_cache, "keep", lambda *_: None)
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
