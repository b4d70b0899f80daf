"""The counts that both parts of the audit make."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from numpy.typing import ArrayLike

from statpapers.methods.blocks import balance
from statpapers.notebook import formula, holds
from statpapers.notebook.verdict.verdicts import Outcome


def bibd(blocks: Any) -> tuple[int, ...]:
    """v, b, r, k and λ by counting, or zeros if the blocks are no 2-design."""
    pairs, singles = balance.check(blocks, 2), balance.check(blocks, 1)
    if not (pairs.parameters and singles.parameters):
        return (0,) * 5
    return pairs.v, pairs.b, singles.parameters[2], *pairs.parameters[1:]


def overlaps(blocks: Iterable[Iterable[int]]) -> set[int]:
    """The sizes in which two blocks meet."""
    return {len(first & second) for first, second in combinations(map(set, blocks), 2)}


def without_first(blocks: Any) -> list[set[int]]:
    """What is left when the first block and its points are removed."""
    return [set(block) - set(blocks[0]) for block in blocks[1:]]


def counted(stated: ArrayLike, found: ArrayLike) -> Outcome:
    return formula(stated, found, against="counting")


def always(results: Iterable[Any], what: str) -> Outcome:
    passed = [bool(result) for result in results]
    return holds(all(passed), f"true of {sum(passed):,} of {len(passed):,} {what}")
