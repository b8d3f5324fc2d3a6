"""The forward pass, and the smoothed solutions that follow from it."""

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise

import numpy as np

from anukf_ros.analysis.smoother.georeference import Fixes, georeferenced
from anukf_ros.analysis.smoother.history import CHUNK, History
from anukf_ros.analysis.smoother.spill import Spill
from anukf_ros.config import Settings
from anukf_ros.filter.jit import Record
from anukf_ros.filter.tuning import tuning_of
from anukf_ros.logs.log import Log
from anukf_ros.navigator import Navigator
from anukf_ros.navigator.frames import Frames
from anukf_ros.navigator.output import Outlet, blank_solutions
from anukf_ros.noise import noise_source
from anukf_ros.samples import GeoFix, LocalFix, Solutions, Status

# What the forward pass published. `lap` counts the jumps back in time.
_PUBLISHED = np.dtype([("t", "f8"), ("status", "i8"), ("aligned", "?"), ("lap", "i8")])
_HORIZONTAL = slice(0, 2)


class Smoother:
    """The best track after a dive, for one log. `navigator` makes the forward pass."""

    def __init__(self, settings: Settings) -> None:
        noise = noise_source(settings)
        self._tuning = tuning_of(settings)
        self._tuning["noise_walks"] = noise.fills_bias_blocks
        self._history: History
        self.navigator = Navigator(
            settings, noise, on_settled=lambda *held: self._history.add(*held)
        )

    def run(self, log: Log) -> Iterator[Solutions]:
        """Yield the smoothed solution in blocks, with the rows and statuses of a replay."""
        settings, self._history = self.navigator.settings, History(self._tuning)
        with closing(self._history), closing(Spill(_PUBLISHED)) as published:
            fixes = self._forward(log, published)
            self._history.finish()
            yield from georeferenced(
                lambda: _solutions(self._history, published, settings), fixes, settings
            )

    def _forward(self, log: Log, published: Spill) -> Fixes:
        fixes, held, lap, last_t = Fixes(), bytearray(), 0, -math.inf
        for sample in log.samples(self.navigator.settings):
            solutions = self.navigator.add(sample)
            if isinstance(sample, GeoFix | LocalFix):
                fixes.add(lap, sample)
            if not len(solutions):
                continue
            rows = np.empty(len(solutions), _PUBLISHED)
            rows["t"], rows["status"] = solutions["t"], solutions["status"]
            rows["aligned"] = np.isfinite(solutions["position"][:, 0])
            rows["lap"] = lap + np.cumsum(np.diff(rows["t"], prepend=last_t) <= 0)
            lap, last_t = int(rows["lap"][-1]), rows["t"][-1]
            held += rows.tobytes()
            if len(held) >= CHUNK * _PUBLISHED.itemsize:
                published.append(np.frombuffer(held, _PUBLISHED))
                held = bytearray()
        published.append(np.frombuffer(held, _PUBLISHED))
        self.navigator.flush()
        return fixes


def smooth(log: Log, settings: Settings) -> Iterator[Solutions]:
    """Yield the smoothed solution in blocks. Nothing comes until the whole log has been read."""
    return Smoother(settings).run(log)


def _solutions(
    history: History, published: Spill, settings: Settings
) -> Iterator[tuple[int, Solutions]]:
    """Blocks of smoothed solutions, each with its lap."""
    outlet, chunks = Outlet(settings, Frames(settings)), iter(history)
    rows, states, last = np.empty(0, _PUBLISHED), None, None
    for wanted in _uniform(published):
        lap, status = int(wanted[0]["lap"]), Status(wanted[0]["status"])
        solutions, done = blank_solutions(wanted["t"], status), 0
        if not wanted[0]["aligned"]:
            last = None
        while wanted[0]["aligned"] and done < len(wanted):
            # The history also has the rows of the alignment, from before odom was defined.
            while not (found := np.flatnonzero(rows["t"] == wanted[done]["t"])).size:
                rows, states = next(chunks)
            part = slice(found[0], found[0] + len(wanted) - done)
            if last is None or not 0 < states[part.start]["t"] - last["t"] <= settings.imu.max_gap:
                outlet.allow_jump()
                last = states[part.start].copy()
            last = _integrate(states[part], last)
            target = solutions[done : done + len(rows[part])]
            outlet.fill(target, states[part], rows[part], status == Status.FAULT)
            done, rows, states = done + len(target), rows[part.stop :], states[part.stop :]
        solutions["status"] = status
        yield lap, solutions


def _uniform(published: Spill) -> Iterator[Record]:
    """Blocks of published rows that differ only in their times."""
    for rows in published:
        changed = np.any(
            [rows[name][1:] != rows[name][:-1] for name in ("status", "aligned", "lap")], 0
        )
        edges = [0, *np.flatnonzero(changed) + 1, len(rows)]
        yield from (rows[start:stop] for start, stop in pairwise(edges) if stop > start)


def _integrate(states: Record, before: Record) -> Record:
    """Make the horizontal position the integral of the velocity, and return the last state.

    That is what the backward pass gives for small yaw corrections, and it stays right for large.
    """
    t = np.r_[before["t"], states["t"]]
    velocity = np.vstack([before["velocity"], states["velocity"]])[:, _HORIZONTAL]
    travel = np.cumsum((velocity[1:] + velocity[:-1]) * np.diff(t)[:, None] / 2, axis=0)
    states["position"][:, _HORIZONTAL] = before["position"][_HORIZONTAL] + travel
    return states[-1].copy()
