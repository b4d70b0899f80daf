"""Pairing two lists of place names that are spelt differently."""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher

_SIMILAR = 0.75
_CLEAR_LEAD = 0.05
_COMPASS = re.compile("north|south|east|west|upper|lower|rural|urban")


def match(names: Iterable[str], others: Iterable[str], renamed: Mapping[str, str]) -> dict[str, str]:
    """For each name, the one of `others` that means the same place. Names without one are absent.

    Equal names pair first, ignoring case, punctuation and remarks in brackets. Then come the former
    names in `renamed`, and last similar spellings, where each is clearly the other's best and both
    have the same words for a part, such as east or upper. No name is used twice.

    >>> match(["Prayagraj", "Purulia", "East Siang"], ["Puruliya", "West Siang", "ALLAHABAD"],
    ...       {"Prayagraj": "Allahabad"})
    {'Prayagraj': 'ALLAHABAD', 'Purulia': 'Puruliya'}
    """
    left, right = list(names), list(others)
    pairs: dict[str, str] = {}

    def pair(name: str, other: str) -> None:
        pairs[name] = other
        left.remove(name)
        right.remove(other)

    spellings: list[Mapping[str, str]] = [{}, renamed]
    for spelling in spellings:
        for name in list(left):
            equal = [other for other in right if _key(other) == _key(spelling.get(name, name))]
            if len(equal) == 1:
                pair(name, equal[0])

    scores = {(name, other): _similarity(renamed.get(name, name), other) for name in left for other in right}
    for (name, other), score in scores.items():
        rivals = (value for (a, b), value in scores.items() if (a == name) != (b == other))
        if score >= _SIMILAR and score - max(rivals, default=0) >= _CLEAR_LEAD:
            pair(name, other)
    return pairs


def _key(name: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", name.casefold().replace("&", "and"))


def _similarity(name: str, other: str) -> float:
    first, second = _key(name), _key(other)
    if _COMPASS.findall(first) != _COMPASS.findall(second):
        return 0.0
    return SequenceMatcher(None, first, second).ratio()
