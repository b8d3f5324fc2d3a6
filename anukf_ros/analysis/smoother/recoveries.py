"""Date the faults that reopened the DVL's gate.

The filter widens its covariance at the ping that it finally takes. But the fault came earlier,
between the last ping that it fused and the first that it refused, and that is where the backward
pass must put the correction.
"""

import math
from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from anukf_ros.filter.jit import Record
from anukf_ros.filter.state import DVL, SIZE, VELOCITY
from anukf_ros.samples import Array


class _Recovery(NamedTuple):
    fused_t: float
    refused_t: float
    t: float
    variance: Array


class Recoveries:
    """Those of one run of the filter."""

    def __init__(self) -> None:
        self._found: list[_Recovery] = []
        self._start = self._fused_t = self._refused_t = -math.inf

    def watch(self, states: Record) -> None:
        """Take the run's next states."""
        if math.isinf(self._start):
            self._start = self._fused_t = self._refused_t = float(states[0]["t"])
        doubted, widened = states["doubt"][:, DVL] > 0, states["widened"][:, VELOCITY] > 0
        for state in states[doubted | widened] if (doubted | widened).any() else ():
            t, fused_t = float(state["t"]), max(float(state["fused_t"][DVL]), self._start)
            if state["widened"][VELOCITY] > 0:
                recovery = _Recovery(self._fused_t, self._refused_t, t, state["widened"].copy())
                self._found.append(recovery)
            elif fused_t != self._fused_t or self._refused_t == self._start:
                self._fused_t, self._refused_t = fused_t, t

    def owed(self, t: Array) -> Array:
        """The variances (n, SIZE) that the filter should already have had at times `t`."""
        result = np.zeros((len(t), SIZE))
        for each in self._found[bisect_right(self._found, t[0], key=attrgetter("t")) :]:
            if each.fused_t > t[-1]:
                break
            share = ((t - each.fused_t) / max(each.refused_t - each.fused_t, 1e-9)).clip(0, 1)
            result += np.outer(share * (t < each.t), each.variance)
        return result
