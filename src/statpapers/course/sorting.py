"""Whose is each file? The notebook says so. The file's name only ever adds a doubt."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from statpapers.course import saved_work
from statpapers.course.assignment import Assignment, Student
from statpapers.course.roster import name_in
from statpapers.course.saved_work import Saved
from statpapers.course.submissions import File

_SHORTEST_ID = 4  # a shorter one turns up in file names by chance
_DATE = re.compile(r"(19|20)\d\d([01]\d[0-3]\d)?")  # and so does a year or a day
_SEED_IN_TEXT = re.compile(r"seed: int = (\d{9})\b")

_Known = dict[str | int, Student]  # by the mark of their copy, and by their seed


@dataclass
class Pile:
    """What came from one student: their own notebooks by file name, and what else was found."""

    notebooks: dict[str, Saved] = field(default_factory=dict)
    faults: dict[str, list[str]] = field(default_factory=dict)

    def add_fault(self, status: str, detail: str) -> None:
        self.faults.setdefault(status, []).append(detail)


@dataclass
class Sorted:
    """`strays` are the files that belong to nobody, each with the reason."""

    piles: dict[str, Pile]
    strays: list[str]


def sort(assignment: Assignment, files: Iterable[File]) -> Sorted:
    result = Sorted({identifier: Pile() for identifier in assignment.students}, [])
    students = assignment.students.values()
    known: _Known = {
        sign: student for student in students for sign in (assignment.mark_of(student), student.seed)
    }
    names = _Names(assignment)
    for file in files:
        saved = saved_work.read(file.content)
        owner = _owner(assignment, known, saved) if saved else _owner_of_remains(known, file)
        if saved and owner:
            sender = names.other_sender(file.name, owner)
            if sender:
                detail = f"{file.name} is the handout of {owner.label}, and was not graded."
                result.piles[sender.id].add_fault("another student's copy", detail)
            else:
                result.piles[owner.id].notebooks[file.name] = saved
            continue
        status, reason = _fault(file, saved, owner)
        if sender := owner or names.sender(file.name):
            result.piles[sender.id].add_fault(status, f"{file.name}: {reason}.")
        else:
            result.strays.append(f"{file.name}: {reason}.")
    return result


def _owner(assignment: Assignment, known: _Known, saved: Saved) -> Student | None:
    """The student in the metadata or, where an editor has dropped that, the one with the mark or the seed."""
    if saved.handout.get("assignment") == assignment.id:
        return assignment.students.get(str(saved.handout.get("student")))
    owners = [known[sign] for sign in saved.marks or saved.seeds if sign in known]
    return owners[0] if len(owners) == 1 else None


def _owner_of_remains(known: _Known, file: File) -> Student | None:
    """The mark or the seed stands near the top of the file, and so survives most damage."""
    text = file.content.decode("latin-1")
    if mark := saved_work.COPY_MARK.search(text):
        return known.get(mark[1])
    seed = _SEED_IN_TEXT.search(text)
    return known.get(int(seed[1])) if seed else None


def _fault(file: File, saved: Saved | None, owner: Student | None) -> tuple[str, str]:
    if saved:
        return "not this assignment", "it is a notebook, but no handout of this assignment"
    if file.problem:
        return "damaged file", file.problem
    if ".ipynb" in file.name.lower() or (owner and file.content.lstrip().startswith(b"{")):
        return "damaged file", "it cannot be read as a notebook"
    return "no notebook", "it is not a notebook"


class _Names:
    """Finds students in file names such as `Lee Ann_4711_assignsubmission_file/lab.ipynb`."""

    def __init__(self, assignment: Assignment) -> None:
        self._students = list(assignment.students.values())
        self._marks = {student.id: _marks(student) for student in self._students}

    def sender(self, path: str) -> Student | None:
        """The one student whom the path names."""
        named = self._named(path)
        return named[0] if len(named) == 1 else None

    def other_sender(self, path: str, owner: Student) -> Student | None:
        """Somebody other than the owner whom the path names, apart from the handout's own name."""
        sender = self.sender(re.sub(re.escape(owner.file), " ", path, flags=re.IGNORECASE))
        return None if sender is owner else sender

    def _named(self, path: str) -> list[Student]:
        words = f" {' '.join(_words(path))} "
        return [
            student for student in self._students if any(mark in words for mark in self._marks[student.id])
        ]


def _marks(student: Student) -> list[str]:
    """The identifier, and the name in either order, apart or run together."""
    forms = (
        [_words(student.id)] if len(student.id) >= _SHORTEST_ID and not _DATE.fullmatch(student.id) else []
    )
    name = _words(name_in(student.row))
    for turn in range(len(name)) if len(name) > 1 else []:
        turned = name[turn:] + name[:turn]
        forms += [turned, ["".join(turned)]]
    return [f" {' '.join(words)} " for words in forms if words]


def _words(text: str) -> list[str]:
    """Letters and digits, without case or accents."""
    bare = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", bare.casefold())
