"""`build` computes a report again exactly when something behind it has changed."""

import pytest

from statpapers.notebook import papers
from statpapers.publish.build import build


def build_one(out, **options):
    (outcome,) = build([papers.paper("cmie_systematic")], out, **options)
    assert not outcome.failed
    return outcome.message


def test_a_second_build_computes_nothing_and_says_so(tmp_path, executions):
    build_one(tmp_path)
    written = (tmp_path / "index.html").stat().st_mtime_ns
    assert "up to date" in build_one(tmp_path)
    assert len(executions) == 1 and (tmp_path / "index.html").stat().st_mtime_ns == written
    assert "up to date" not in build_one(tmp_path, fresh=True)
    assert len(executions) == 2


@pytest.mark.parametrize("lost", ["cmie_systematic.json", "notebooks/cmie_systematic.ipynb", "errata.html"])
def test_a_lost_file_is_made_again(tmp_path, executions, lost):
    build_one(tmp_path)
    (tmp_path / lost).unlink()
    build_one(tmp_path)
    assert (tmp_path / lost).exists()


def test_a_damaged_record_only_costs_a_build(tmp_path, executions):
    build_one(tmp_path)
    (tmp_path / ".built.json").write_text("[1")
    assert "up to date" not in build_one(tmp_path)
