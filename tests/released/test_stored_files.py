"""What users stored with a release still opens."""

import csv
import json
import re
import tarfile
from pathlib import Path

import papermill
import pytest

from statpapers.course import assignment

AGAIN = {
    "run": "run cmie_systematic -f run/cmie_systematic.json --out run",
    "sweep": "sweep cmie_systematic --data line.csv --grid n=3 --out sweep",
    "build": "build cmie_systematic --out build",
}


@pytest.fixture
def written_by(tmp_path):
    def unpack(commit):
        with tarfile.open(Path(__file__).with_name(f"{commit}.tar.xz")) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4 on
            archive.extractall(tmp_path)
        return tmp_path

    return unpack


def result(path):
    return json.loads(path.read_text("utf-8"))


@pytest.mark.parametrize("folder", AGAIN)
def test_a_folder_is_renewed_and_loses_no_run(written_by, command, folder):
    here = written_by("01057d8")
    earlier = set((here / folder).glob("runs/*/*"))
    done = command(*AGAIN[folder].split(), cwd=here)
    assert done.returncode == 0, done.stderr
    assert all(path.exists() for path in earlier)


def test_a_folder_of_the_first_release_needs_force_once_and_gives_the_same_result(written_by, command):
    here = written_by("2faa5e8")
    before = result(here / "run/cmie_systematic.json")["results"]
    assert "--force" in command(*AGAIN["run"].split(), cwd=here).stderr
    for option in (["--force"], []):
        assert command(*AGAIN["run"].split(), *option, cwd=here).returncode == 0
    after = result(here / "run/cmie_systematic.json")["results"]
    assert after["mse_oss"] == pytest.approx(before["mse_oss"])


def test_a_result_whose_defaults_meant_not_given_repeats_its_run(written_by, command):
    here = written_by("01057d8")
    assert command("run", "wolfcamp_muug", "-f", "wells.json", "--out", "out", cwd=here).returncode == 0
    before, after = result(here / "wells.json"), result(here / "out/wolfcamp_muug.json")
    assert after["results"]["estimate"] == pytest.approx(before["results"]["estimate"])


def test_an_assignment_takes_a_late_student_and_is_graded(written_by, command):
    here = written_by("01057d8")
    handout = here / "lab/handouts/cmie_systematic_007.ipynb"
    before = handout.read_text("utf-8")
    with (here / "roster.csv").open("a") as roster:
        roster.write("009,Cem Aydin\n")
    done = command("assign", "cmie_systematic", "--roster", "roster.csv", "--out", "lab", cwd=here)
    assert "New handouts: 1" in done.stdout and handout.read_text("utf-8") == before

    right = assignment.load(here / "lab").students["007"].exercise(1).answer.value
    (here / "inbox").mkdir()
    (here / "inbox/work.ipynb").write_text(before.replace("1, answer=None", f"1, answer={right}"), "utf-8")
    assert command("grade", "lab", "inbox", "--out", "graded", cwd=here).returncode == 0
    rows = list(csv.DictReader((here / "graded/grades.csv").read_text("utf-8").splitlines()))
    assert [row["id"] for row in rows] == ["007", "008", "009"] and int(rows[0]["exercise 1"]) > 0

    reseeded = json.loads(re.sub(r"seed: int = \d+", "seed: int = 5", before))
    (here / "inbox/work.ipynb").write_text(json.dumps(reseeded), "utf-8")
    (here / "inbox/bare.ipynb").write_text(json.dumps(json.loads(before) | {"metadata": {}}), "utf-8")
    command("grade", "lab", "inbox", "--out", "graded", cwd=here)
    assert "two submissions; seed changed" in (here / "graded/grades.csv").read_text("utf-8")


def test_a_users_own_notebook_and_toml_file_run(written_by, command):
    here = written_by("01057d8")
    done = command("run", "own/quartet.ipynb", cwd=here)
    assert (done.stderr, done.stdout.count("Holds:")) == ("", 2)


@pytest.mark.runs
def test_a_copy_runs_although_it_uses_the_name_of_a_later_parameter(written_by):
    path = written_by("01057d8") / "copies/sjlife_multistate.ipynb"
    smaller = {"replicates": 2, "bootstraps": 20, "cohort": 500}
    done = papermill.execute_notebook(path, None, smaller, cwd=path.parent, progress_bar=False)
    assert any("onsets, deaths_ill = " in cell.source for cell in done.cells)
