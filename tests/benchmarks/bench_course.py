"""A class of 300: the wall time of `assign` and `grade`, for the papers named or for all."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from statpapers import locations
from statpapers.course import assignment
from statpapers.notebook import papers

STUDENTS = 300


def timed(folder, *words):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "statpapers", *words], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def hand_in(folder, name):
    """Every student hands in a notebook with the lesson's outputs and one wrong number."""
    stored = json.loads((locations.NOTEBOOKS / f"{name}.ipynb").read_text(encoding="utf-8"))
    outputs = {cell["id"]: cell.get("outputs") for cell in stored["cells"]}
    (folder / "inbox").mkdir()
    for student in assignment.load(folder / "lab").students.values():
        notebook = json.loads(
            (folder / "lab" / "handouts" / f"{student.file}.ipynb").read_text(encoding="utf-8")
        )
        for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
            cell["outputs"] = outputs.get(cell["id"]) or []
            if cell["id"].startswith("check-"):
                exercise = student.exercise(int(cell["id"].removeprefix("check-")))
                cell["source"] = (
                    f"study.submit({exercise.number}, {exercise.answer.value * (1 + (exercise.number == 1))})"
                )
        (folder / "inbox" / f"{student.id}.ipynb").write_text(json.dumps(notebook), encoding="utf-8")


for name in sys.argv[1:] or [paper.name for paper in papers.papers()]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "roster.csv").write_text(
            "id,name\n" + "".join(f"{i:06},Student No{i}\n" for i in range(STUDENTS))
        )
        assigning = timed(folder, "assign", name, "--roster", "roster.csv", "--out", "lab")
        hand_in(folder, name)
        grading = timed(folder, "grade", "lab", "inbox", "--out", "graded")
        print(
            f"{name}: {STUDENTS} students assigned in {assigning:.1f} s, and graded in {grading:.1f} s",
            flush=True,
        )
