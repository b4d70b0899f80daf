import csv
import json

import pytest

from statpapers.course import assigning, assignment, grading, roster
from statpapers.notebook import papers

ROSTER = """Last name,First name,ID,Group
Åberg,Ann,00417,b
Okafor,Ben,00032,a
<b>Nagy</b>,"=cmd()",10001,a
Silva,Dora,20002,b
"""


class Course:
    """An assignment of the sampling lab in a folder, with ways to hand in and grade."""

    def __init__(self, root):
        self.root, self.folder, self.inbox, self.out = root, root / "lab", root / "inbox", root / "graded"
        self.inbox.mkdir()

    def assign(self, text=ROSTER, paper="cmie_systematic", **options):
        (self.root / "roster.csv").write_text(text, encoding="utf-8")
        students = roster.read(self.root / "roster.csv", "id")
        return assigning.assign(papers.named(paper), students, self.folder, **options)

    def student(self, identifier):
        return assignment.load(self.folder).students[identifier]

    def right(self, identifier, exercise):
        return self.student(identifier).exercise(exercise).answer.value

    def handout(self, identifier):
        path = self.folder / "handouts" / f"{self.student(identifier).file}.ipynb"
        return json.loads(path.read_text(encoding="utf-8"))

    def answered(self, identifier, answers=None):
        """The handout with numbers typed into it. By default they are the right ones."""
        notebook = self.handout(identifier)
        for number in (1, 2, 3, 4):
            value = (answers or {}).get(number, self.right(identifier, number))
            self.cell(notebook, f"check-{number}")["source"] = f"study.submit({number}, answer={value})"
        return notebook

    def cell(self, notebook, name):
        return next(cell for cell in notebook["cells"] if cell["id"] == name)

    def hand_in(self, name, notebook):
        (self.inbox / name).parent.mkdir(parents=True, exist_ok=True)
        (self.inbox / name).write_text(
            notebook if isinstance(notebook, str) else json.dumps(notebook), "utf-8"
        )

    def grade(self, source=None):
        """The gradebook's rows by identifier."""
        self.graded = grading.grade(self.folder, source or self.inbox, self.out)
        with (self.out / "grades.csv").open(encoding="utf-8") as stream:
            return {row["ID"]: row for row in csv.DictReader(stream)}

    def page(self, identifier=None):
        name = f"feedback/{self.student(identifier).file}.html" if identifier else "index.html"
        return (self.out / name).read_text(encoding="utf-8")


@pytest.fixture
def empty_course(tmp_path):
    return Course(tmp_path)


@pytest.fixture
def course(empty_course):
    empty_course.assign(exercises=[1, 2, 3, 4, 5])
    return empty_course
