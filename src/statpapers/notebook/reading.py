"""How a reader's file was read: the column in each role, what was not used, and what was assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from statpapers.notebook.showing.markup import bullets, escape, heading, listed

TITLE = "How your file was read"


@dataclass(frozen=True)
class Reading:
    """`roles` has the file's own names for the columns, and none for a role that is not filled."""

    file: str
    rows: int
    roles: dict[str, list[str]]
    unused: list[str]
    assumed: list[str]

    def lines(self) -> list[str]:
        lines = [f"{self.file} has {self.rows:,} row{'s' * (self.rows != 1)}."]
        lines += [f"{role}: {quoted(columns) or 'no column'}." for role, columns in self.roles.items()]
        if self.unused:
            lines.append(f"Not used: {quoted(self.unused)}.")
        return lines + [f"Assumed: {assumption}" for assumption in self.assumed]


def columns_by_role(roles: Mapping[str, str | Sequence[str] | None]) -> dict[str, list[str]]:
    return {role: [given] if isinstance(given, str) else list(given or []) for role, given in roles.items()}


def render(lines: Sequence[str]) -> str:
    return f'{heading(TITLE, 2)}<div class="reading">{bullets(map(escape, lines))}</div>'


def quoted(columns: Sequence[str]) -> str:
    return listed((f"'{column}'" for column in columns), most=30)
