"""Work out when each row of a file arrived, from stamps that may be wrong.

Only the order of delivery is decided here. Stamps reach the navigator unchanged, and it drops,
counts and names the bad ones.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from anukf_ros.samples import Array

_JUMP = 2.0  # s: a smaller step, either way, is jitter or a late row
_FIRST_STRAYS = 2
_LOOKAHEAD = 1024  # rows: stamps that stay away for longer have moved for good


@dataclass(frozen=True)
class Run:
    """Consecutive rows, with the stamp in the first column."""

    rows: Array
    arrivals: Array  # never falls within a lap; -inf until the first good stamp
    lap: int  # how often time has jumped back and stayed back


def runs(blocks: Iterable[Array]) -> Iterator[Run]:
    """Yield every row, in file order. A stray stamp arrives with the last good one before it."""
    clock, lap = -math.inf, 0
    source = iter(blocks)
    rows = next(source, np.empty((0, 1)))
    while len(rows):
        while len(rows) < 2 * _LOOKAHEAD and (block := next(source, None)) is not None:
            rows = np.concatenate([rows, block])
        window = rows[: 4 * _LOOKAHEAD, 0]
        stamps = np.where(np.isfinite(window), window, np.nan)
        newest = np.fmax.accumulate(np.append(clock, stamps))
        jumps = np.flatnonzero(abs(stamps - newest[:-1]) > _JUMP)
        count = int(jumps[0]) if len(jumps) else len(stamps)
        arrivals = newest[1 : count + 1]
        if count == 0:
            count = _strays(stamps[:_LOOKAHEAD], clock)
            if count == 0:
                lap += int(stamps[0] < clock)
                clock = float(stamps[0])
                continue
            arrivals = np.full(count, clock)
        clock = float(arrivals[-1])
        yield Run(rows[:count], arrivals, lap)
        rows = rows[count:] if count < len(rows) else next(source, rows[:0])


def _strays(stamps: Array, clock: float) -> int:
    """How many stamps, from a jump on, go by before time jumps back to where it was. 0: none."""
    leap = stamps[0] - clock
    if leap > 0:
        returns = np.flatnonzero(stamps < stamps[0] - _JUMP)
        if not len(returns):
            return 0
        count = int(returns[0])
        if math.isinf(clock):  # at the start of a file, only a few rows can be told from a lap
            return count if count <= _FIRST_STRAYS and stamps[count] != 0 else 0
        return count if stamps[count] > clock else 0
    returns = np.flatnonzero(stamps > clock)
    if not len(returns):
        return 0
    # A second lap also gets back to where the first one ended, but step by step.
    count = int(returns[0])
    return count if stamps[count] - np.nanmax(stamps[:count]) > -leap / 2 else 0
