"""A cell's code for a report, with the lines that only present results marked so that they can be hidden."""

import ast
from collections.abc import Iterator

from statpapers.publish.pages import typeset

_PRESENTERS = ("study", "figures")


def as_html(source: str, *, hidden: bool) -> str:
    """The highlighted code. Whatever has the class `plumbing` waits for "Show all code"."""
    lines = source.splitlines()
    plumbing = set(range(len(lines))) if hidden else _presenting_lines(source)
    shown = [at for at, line in enumerate(lines) if line.strip() and at not in plumbing]
    if not shown:
        return f'<pre class="code plumbing" tabindex="0"><code>{typeset.code(source)}</code></pre>'
    marked = []
    for at, line in enumerate(typeset.code(source).split("\n")[: len(lines)]):
        second_blank = not lines[at].strip() and at - 1 in plumbing
        hide = at in plumbing or second_blank or not shown[0] <= at <= shown[-1]
        marked.append(f'<span class="plumbing">{line}\n</span>' if hide else f"{line}\n")
    return f'<pre class="code" tabindex="0"><code>{"".join(marked)}</code></pre>'


def _presenting_lines(source: str) -> set[int]:
    """The lines, from 0, of calls such as `study.table(...)` and of blocks that hold nothing else."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # IPython's own syntax
        return set()
    found = _presenting(statements)
    return {at for statement in found for at in range(statement.lineno - 1, statement.end_lineno or 0)}


def _presenting(statements: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in statements:
        if _only_presents(statement):
            yield statement
        elif isinstance(statement, ast.If | ast.For | ast.With) and not all(
            map(_only_presents, statement.body)
        ):
            yield from _presenting(statement.body)


def _only_presents(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.If | ast.For | ast.With):
        return all(map(_only_presents, statement.body + getattr(statement, "orelse", [])))
    if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call):
        return ast.unparse(statement.value.func).partition(".")[0] in _PRESENTERS
    return False
