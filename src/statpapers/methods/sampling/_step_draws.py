"""Posterior totals for many samples, from the very numbers that `interpolation.posterior` would draw.

Nearly all the work is making uniform numbers. NumPy's default generator, PCG64, makes them one after
another: it multiplies a 128-bit state, adds to it, and scrambles the result. Any number of such moves
is again one multiplication and one addition. So each draw can start from its own place in the stream,
and the processor then advances several draws at a time.
"""

import numpy as np

from statpapers.methods._compiled import compiled, inner

Word = np.uint64
Move = tuple[Word, Word, Word, Word]  # the high and low words of a multiplier, and those of an addend

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_HALF, _LOW_HALF = Word(32), Word(2**32 - 1)


def add_steps(
    totals: np.ndarray, gaps: np.ndarray, jumps: np.ndarray, block: int, generator: np.random.PCG64
) -> None:
    """Add Σ floor(uniform × gap) × jump to `totals[sample, draw]`, and advance the generator.

    Each sample takes its gaps `block` at a time, with a row of uniform numbers for each draw.
    """
    edges = np.append(np.arange(0, gaps.shape[1], block), gaps.shape[1])
    with generator.lock:
        saved = generator.state
        increment = saved["state"]["inc"]
        leaps = np.array([_move(width, increment) for width in np.diff(edges)], Word).reshape(-1, 4)
        state = np.array(divmod(saved["state"]["state"], 2**64), Word)
        lanes = np.empty((2, totals.shape[1]), Word)
        _add_steps(totals, gaps, jumps, edges, _move(1, increment), leaps, state, *lanes)
        saved["state"]["state"] = int(state[0]) << 64 | int(state[1])
        generator.state = saved


def _move(count: int, increment: int) -> Move:
    """What takes the state `count` numbers further."""
    multiplier, addend = 1, 0
    for _ in range(count):
        multiplier = multiplier * _MULTIPLIER % 2**128
        addend = (addend * _MULTIPLIER + increment) % 2**128
    return Word(multiplier >> 64), Word(multiplier % 2**64), Word(addend >> 64), Word(addend % 2**64)


@inner
def _moved(high: Word, low: Word, move: Move) -> tuple[Word, Word]:
    """State × multiplier + addend, modulo 2¹²⁸. The low words are multiplied by halves, for their carry."""
    times_high, times_low, plus_high, plus_low = move
    a, b = low >> _HALF, low & _LOW_HALF
    c, d = times_low >> _HALF, times_low & _LOW_HALF
    # With the addend in these sums, the compiler keeps them, and does not turn to a scalar wide product.
    bottom = b * d + (plus_low & _LOW_HALF)
    middle = a * d + (bottom >> _HALF) + (plus_low >> _HALF)
    other_middle = b * c + (middle & _LOW_HALF)
    carry = a * c + (middle >> _HALF) + (other_middle >> _HALF)
    new_high = high * times_low + low * times_high + carry + plus_high
    return new_high, other_middle << _HALF | bottom & _LOW_HALF


@inner
def _uniform(high: Word, low: Word) -> float:
    """PCG64's output: the words' exclusive or, rotated by the top six bits, and cut to 53 bits."""
    mixed, turn = high ^ low, high >> Word(58)
    rotated = mixed >> turn | mixed << (-turn & Word(63))
    return np.int64(rotated >> Word(11)) * 2.0**-53


@compiled
def _add_steps(
    totals: np.ndarray,
    gaps: np.ndarray,
    jumps: np.ndarray,
    edges: np.ndarray,
    step: Move,
    leaps: np.ndarray,
    state: np.ndarray,
    highs: np.ndarray,
    lows: np.ndarray,
) -> None:
    high, low = state[0], state[1]
    for sample in range(len(totals)):
        for block in range(len(leaps)):
            leap = leaps[block, 0], leaps[block, 1], leaps[block, 2], leaps[block, 3]
            for draw in range(len(highs)):
                highs[draw], lows[draw] = high, low
                high, low = _moved(high, low, leap)
            for column in range(edges[block], edges[block + 1]):
                gap, jump = gaps[sample, column], jumps[sample, column]
                for draw in range(len(highs)):
                    own_high, own_low = _moved(highs[draw], lows[draw], step)
                    highs[draw], lows[draw] = own_high, own_low
                    totals[sample, draw] += np.floor(_uniform(own_high, own_low) * gap) * jump
    state[0], state[1] = high, low
