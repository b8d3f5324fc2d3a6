"""Interleave a log folder's files into one stream, in the order in which the samples arrived."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from anukf_ros.logs.arrival import runs
from anukf_ros.logs.table import Table
from anukf_ros.samples import Array, ImuBlock, Measurement

_Due = tuple[tuple[int, float], Measurement]  # its lap and time of arrival, and the sample


@dataclass(frozen=True)
class Aiding:
    """A file of measurements, and how to make one from a row."""

    table: Table
    make: Callable[[dict[str, float]], Measurement]


@dataclass(frozen=True)
class _Span:
    first: float
    last: float
    laps: int


def merge(
    imu: Table, make_block: Callable[[Array], ImuBlock], aiding: Sequence[Aiding]
) -> Iterator[ImuBlock | Measurement]:
    """Yield each measurement just before the first IMU sample that is not older than it."""
    spans = [_span(each.table) for each in aiding]
    # Laps line up only if both sides have them. The IMU file is long, so look only if need be.
    laps = _span(imu).laps if any(span.laps for span in spans) else 0
    streams = [
        _due(each, laps, _clock_offset(imu, each.table, span))
        for each, span in zip(aiding, spans, strict=True)
    ]
    queue = heapq.merge(*streams, key=itemgetter(0))
    head = next(queue, None)
    for run in runs(imu.blocks()):
        block, done = make_block(run.rows), 0
        lap = min(run.lap, laps)
        end = (lap, float(run.arrivals[-1]))
        while head and head[0] <= end:
            (its_lap, arrival), sample = head
            stop = int(run.arrivals.searchsorted(arrival)) if its_lap == lap else 0
            if stop > done:
                yield block[done:stop]
                done = stop
            yield sample
            head = next(queue, None)
        yield block[done:]
    while head:
        yield head[1]
        head = next(queue, None)


def _due(aiding: Aiding, laps: int, offset: float) -> Iterator[_Due]:
    names = aiding.table.names
    for run in runs(aiding.table.blocks()):
        lap = min(run.lap, laps)
        for arrival, row in zip((run.arrivals - offset).tolist(), run.rows.tolist(), strict=True):
            yield (lap, arrival), aiding.make(dict(zip(names, row, strict=True)))


def _span(table: Table, enough: float = math.inf) -> _Span:
    """The times that a file covers. Reading stops once it reaches the time `enough`."""
    first, last, laps = math.inf, -math.inf, 0
    for run in runs(table.blocks()):
        known = run.arrivals[np.isfinite(run.arrivals)]
        if len(known):
            first, last, laps = min(first, known[0]), max(last, known[-1]), run.lap
            if last >= enough and last > first:
                break
    return _Span(float(first), float(last), laps)


def _clock_offset(imu: Table, table: Table, span: _Span) -> float:
    """0, or how far off a file's clock is if it shares no time with the IMU's.

    Such a file is spread over the dive, as it was on the vehicle, for the navigator to name.
    """
    if math.isinf(span.first):
        return 0.0
    own = _span(imu, enough=span.first)
    if own.first >= own.last or (own.last >= span.first and span.last >= own.first):
        return 0.0
    offset = span.first - own.first
    table.warn(
        f"shares no time with {imu.path.name}: its clock starts {abs(offset):.6g} s "
        f"{'later' if offset > 0 else 'earlier'}. Stamp both with one clock, in one unit."
    )
    return offset
