"""The stepwise search for an ARMA order, by the rules of R's `auto.arima`."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

_STARTS = ((2, 2), (0, 0), (1, 0), (0, 1))
_STEPS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


class Model(NamedTuple):
    p: int
    q: int
    constant: bool


def stepwise(score: Callable[[Model], float], largest: int, constants: Sequence[bool]) -> Model:
    """From the best of a few small models, move to the first neighbour that scores lower, until none does."""
    starts = [Model(min(p, largest), min(q, largest), constants[0]) for p, q in _STARTS]
    best = min([*starts, Model(0, 0, constants[-1])], key=score)
    while True:
        better = (model for model in _neighbours(best, largest, constants) if score(model) < score(best))
        found = next(better, None)
        if found is None:
            return best
        best = found


def _neighbours(model: Model, largest: int, constants: Sequence[bool]) -> Iterator[Model]:
    for more_p, more_q in _STEPS:
        p, q = model.p + more_p, model.q + more_q
        if 0 <= p <= largest and 0 <= q <= largest:
            yield Model(p, q, model.constant)
    for constant in constants:
        yield Model(model.p, model.q, constant)
