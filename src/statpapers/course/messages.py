"""What `assign` and `grade` print."""

from collections import Counter
from pathlib import Path

from statpapers.course import assigning, grading, marks
from statpapers.course.assigning import Assigned
from statpapers.course.grading import Graded
from statpapers.notebook.showing.markup import listed


def describe_assigned(done: Assigned, out: Path) -> str:
    lines = [f"New handouts: {len(done.new)}, in {out / assigning.HANDOUTS}"]
    if done.earlier:
        lines.append(f"Earlier handouts, which stay as they are: {len(done.earlier)}")
    if done.dropped:
        lines.append(
            f"Not on this roster, but kept: {printable(listed(student.label for student in done.dropped))}"
        )
    if done.beside:
        lines.append(f"Files that every student needs beside the handout: {printable(listed(done.beside))}")
    lines.append(f"Answers: {out / assigning.ANSWERS}")
    lines.append(f"Give each student their own handout only. Keep the rest of {out}: grading needs it.")
    return "\n".join(lines)


def describe_graded(done: Graded, out: Path) -> str:
    kinds = Counter(part.partition(":")[0] for grade in done.grades for part in grade.status.split("; "))
    finished = sum(grade.final is not None for grade in done.grades)
    return "\n".join(
        [
            f"Students: {len(done.grades)}",
            *(f"  {kind}: {count}" for kind, count in kinds.most_common()),
            f"Grades: {out / grading.GRADES}",
            f"For your course system: {out / grading.UPLOAD}, with {finished} totals. The others are blank.",
            f"The class: {out / grading.CLASS_PAGE}",
            f"Feedback: {out / grading.FEEDBACK}",
            f"Enter your own marks in {out / marks.FILE}, and grade again.",
        ]
    )


def printable(text: str) -> str:
    """A student's text, without the control characters that would steer a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
