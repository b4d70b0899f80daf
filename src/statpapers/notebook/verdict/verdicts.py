"""The rules that decide whether a printed result agrees with a computed one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.notebook.showing import markup
from statpapers.notebook.verdict.published import PrintedNumber

STANDARD_ERRORS = 4
FORMULA_PRECISION = 1e-6


@dataclass(frozen=True)
class Outcome:
    """The outcome of checking a printed formula or statement."""

    agrees: bool
    evidence: str


def holds(condition: Any, evidence: str) -> Outcome:
    """A stated property: whether it is true, and the computed figures that show it."""
    return Outcome(bool(condition), evidence)


def formula(printed: ArrayLike, reference: ArrayLike, *, against: str, se: ArrayLike = 0.0) -> Outcome:
    """Compare a printed formula's values with values found independently, `against` saying how.

    They agree within one part in a million, plus four standard errors if the reference is simulated.

    >>> formula([1.0, 4.0], [1.0, 2.0], against="brute force").evidence
    'gives 4.000 where brute force gives 2.000'
    """
    arrays = np.broadcast_arrays(*(np.asarray(part, dtype=float) for part in (printed, reference, se)))
    theirs, ours, errors = (array.ravel() for array in arrays)
    require(ours.size and np.isfinite(ours).all(), f"The reference values from {against} must be finite.")
    allowed = FORMULA_PRECISION * np.abs(ours) + markup.NOISE + STANDARD_ERRORS * errors
    excess = np.nan_to_num(np.abs(theirs - ours) / allowed, nan=np.inf)
    if (excess <= 1).all():
        cases = f" at {ours.size:,} values" if ours.size > 1 else ""
        return Outcome(True, f"agrees with {against}{cases}")
    worst = np.argmax(excess >= excess.max() * (1 - 1e-3))  # the first of any that tie
    shown = [markup.number(0.0 if abs(v[worst]) < markup.NOISE else v[worst]) for v in (theirs, ours)]
    return Outcome(False, f"gives {shown[0]} where {against} gives {shown[1]}")


def agrees(
    printed: PrintedNumber, computed: float, se: float = 0.0, rounding: float = 0.0, truncated: bool = False
) -> bool:
    """Whether a number agrees to the printed digits.

    A simulated number gets four times `se`, the combined Monte Carlo error. One that is computed
    from other printed numbers gets `rounding`, the most that their rounding can move it. Where the
    paper has `truncated` its digits, a value that is cut off to them agrees too.
    """
    if not math.isfinite(computed):
        return False
    slack = STANDARD_ERRORS * se + rounding
    if printed.bound == "<":
        return computed - slack < printed.value
    if printed.bound == ">":
        return computed + slack > printed.value
    half_unit = printed.rounding * (1 + 1e-6)
    cut_off_from = printed.value + math.copysign(printed.rounding, printed.value)
    centres = [printed.value, cut_off_from] if truncated else [printed.value]
    return any(abs(computed - centre) <= half_unit + slack for centre in centres)
