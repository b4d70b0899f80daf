"""Random orders of each area's units, which designs compared on the same random numbers share."""

import pickle
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

# A row for each replicate: the positions of an area's units in random order, and a uniform start.
Shuffle = tuple[np.ndarray, np.ndarray]

_MOST_KEPT = 20_000_000  # positions


def shuffles(counts: tuple[int, ...], replicates: int, rng: np.random.Generator) -> Iterable[Shuffle]:
    """One `Shuffle` for each area of these sizes.

    Shuffling is most of the cost of sampling. So the last answer is kept, and is given again to a
    generator in the same state, which is then advanced as if it had been used.
    """
    if sum(counts) * replicates > _MOST_KEPT:
        return _drawn(counts, replicates, rng)
    found, state_after = _kept(counts, replicates, pickle.dumps(rng))
    rng.bit_generator.state = state_after
    return found


@lru_cache(maxsize=1)
def _kept(counts: tuple[int, ...], replicates: int, pickled_rng: bytes) -> tuple[list[Shuffle], Any]:
    rng = pickle.loads(pickled_rng)
    return list(_drawn(counts, replicates, rng)), rng.bit_generator.state


def _drawn(counts: tuple[int, ...], replicates: int, rng: np.random.Generator) -> Iterator[Shuffle]:
    for count in counts:
        order = np.tile(np.arange(count), (replicates, 1))
        rng.permuted(order, axis=1, out=order)
        yield order.astype(np.min_scalar_type(count)), rng.random((replicates, 1))
