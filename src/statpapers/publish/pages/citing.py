"""A paper's citation as BibTeX, from the words in its notebook's first cell."""

import re
import unicodedata

from statpapers.notebook.papers import Paper

_YEAR = re.compile(r"\s*\(([^)]*?)(\d{4})\)\s*$")


def names(paper: Paper) -> list[str]:
    """The authors, as the citation lists them."""
    return [name for name in re.split(r",? and |, ", _YEAR.sub("", paper.authors)) if name]


def surname(name: str) -> str:
    return name.split()[-1]


def bibtex(paper: Paper) -> str:
    """An entry with what the citation says, and no more. It is empty if that has no title in italics."""
    _, _, rest = paper.marked_citation.partition("*")
    title, _, note = rest.partition("*")
    if not (title and names(paper)):
        return ""
    dated = _YEAR.search(paper.authors)
    how, year = dated.groups() if dated else ("", "")
    notes = [note.strip(". "), f"{how.capitalize()}{year}" if how else ""]
    fields = {
        "author": _escaped(" and ".join(names(paper))),
        "title": f"{{{_escaped(title)}}}",
        "year": year,
        "note": _escaped(". ".join(filter(None, notes))),
    }
    key = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", surname(names(paper)[0]).lower() + year))
    lines = ",\n".join(f"  {name} = {{{text}}}" for name, text in fields.items() if text)
    return f"@misc{{{key},\n{lines}\n}}"


def _escaped(text: str) -> str:
    return re.sub(r"[&%$#_{}]", r"\\\g<0>", text).replace("–", "--")
