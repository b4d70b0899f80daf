"""The examples in docs/ run: `sh` blocks in a shell, one folder for each page, and `pycon` as doctests."""

import doctest
import importlib
import os
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import pytest

from statpapers import locations

DOCS = locations.ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [page.name for page in sorted(DOCS.glob("*.md")) if blocks(page, language)]


@pytest.mark.runs
@pytest.mark.parametrize("page", pages_with("sh"))
def test_shell_examples_run(page, tmp_path):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "".join(blocks(DOCS / page, "sh"))
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.rglob("*.ipynb"))


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_examples_give_what_they_show(page):
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(DOCS / page, "pycon")), {}, page, page, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted and not result.failed


def documented():
    """Each module of the library reference, with the names that it shows."""
    text = (DOCS / "library.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+\.[\w.]+)` \| (.*?) \|", text, re.MULTILINE)
    assert rows
    for module, names in rows:
        package = "statpapers" if module.startswith("data.") else "statpapers.methods"
        yield importlib.import_module(f"{package}.{module}"), re.findall(r"`(\w+)`", names)


def test_the_library_reference_names_what_exists():
    for module, names in documented():
        assert [name for name in names if not hasattr(module, name)] == []


def test_help_does_not_spell_out_numpys_types():
    for module, _ in documented():
        assert "_NestedSequence" not in pydoc.render_doc(module), module.__name__


@pytest.mark.parametrize(
    "page", [*sorted(locations.ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / (target or page.name)
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
