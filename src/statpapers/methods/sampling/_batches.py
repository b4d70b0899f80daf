"""Large simulations, cut into parts that fit in memory."""

_MOST_VALUES = 4_000_000


def counts(samples: int, width: int) -> list[int]:
    """How many samples of `width` values each part takes.

    >>> counts(5, 2_000_000)
    [2, 2, 1]
    """
    step = max(1, _MOST_VALUES // width)
    return [min(step, samples - start) for start in range(0, samples, step)]
