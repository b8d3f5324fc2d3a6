"""Samples in, solutions out."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from operator import itemgetter

import numpy as np

from anukf_ros.config import Settings
from anukf_ros.filter.jit import Record
from anukf_ros.filter.tuning import tuning_of
from anukf_ros.navigator import intake
from anukf_ros.navigator.aiding import Aiding
from anukf_ros.navigator.frames import Frames
from anukf_ros.navigator.health import Health
from anukf_ros.navigator.ledger import Ledger
from anukf_ros.navigator.observations import Gatekeeper
from anukf_ros.navigator.output import Outlet, blank_solutions
from anukf_ros.navigator.revisions import enter_step, revise_warm_up
from anukf_ros.navigator.sensors import Sensors
from anukf_ros.navigator.starter import Starter
from anukf_ros.navigator.timeline import Settled, Timeline
from anukf_ros.noise import NoiseSource, noise_source
from anukf_ros.samples import (
    SOLUTION,
    Array,
    DvlSample,
    ImuBlock,
    ImuSample,
    Innovation,
    Sample,
    Solutions,
    Status,
    Vector,
)

_NOTHING = np.empty(0, SOLUTION)
_NO_RPY = (math.nan,) * 3
_LARGEST_BLOCK = 4096


class Navigator:
    """The one estimator behind the node, replay and Monte Carlo.

    It keeps no clock and does no I/O. The same samples in the same order give the same numbers,
    singly or in blocks. Each solution uses nothing that came after its IMU sample.

    `on_innovation` hears each measurement's final verdict, once no rewind can change it.
    `noise` and `on_settled`, which gets the rows and states then, serve this package's own tools.
    """

    def __init__(
        self,
        settings: Settings,
        noise: NoiseSource | None = None,
        on_innovation: Callable[[Innovation], None] | None = None,
        on_settled: Settled | None = None,
    ) -> None:
        self._noise = noise or noise_source(settings)
        self._ledger = Ledger(on_innovation)
        self._keeper = Gatekeeper(settings, self._ledger)
        self._breaking_cues = intake.BREAKS
        if type(self._noise).observe is not NoiseSource.observe:
            # It hears of corrections at each tick, so it must not estimate past one.
            self._keeper.corrections = []
            self._breaking_cues |= intake.TICK
        self._timeline = Timeline(tuning_of(settings), on_settled)
        frames = Frames(settings)
        self._sensors = Sensors(frames, self._keeper)
        self._aiding = Aiding(self._keeper, self._sensors, self._timeline)
        self._intake = intake.Intake(settings, frames)
        self._outlet = Outlet(settings, frames)
        self._starter = Starter(self._keeper, self._sensors, self._timeline)
        self._status = Status.ALIGNING
        self._since_start = 0  # samples that the noise source has seen

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self._keeper.settings

    def add(self, sample: Sample) -> Solutions:
        """Take any sample. Return a row for each IMU sample that this call accepted.

        After a jump in time, IMU samples are held until three agree, and then come out together.
        """
        if isinstance(sample, ImuSample):
            rpy = _NO_RPY if sample.rpy is None else sample.rpy
            return self._add_imu(np.array([[sample.t, *sample.accel, *sample.gyro, *rpy]], float))
        if isinstance(sample, ImuBlock):
            table = np.full((len(sample), 10), np.nan)
            table[:, 0], table[:, 1:4], table[:, 4:7] = sample.t, sample.accel, sample.gyro
            if sample.rpy is not None:
                table[:, 7:] = sample.rpy
            starts = range(0, len(table), _LARGEST_BLOCK)
            return _join([self._add_imu(table[k : k + _LARGEST_BLOCK]) for k in starts])
        self._aiding.add(sample)
        if isinstance(sample, DvlSample):
            self._starter.use_course()
        return _NOTHING

    def health(self) -> Health:
        """The status, each source's record, and what is wrong."""
        ledger, clock = self._ledger, self._intake.clock
        imu = ledger.sources["imu"]
        imu.dropped = imu.received - imu.fused
        imu.rate = 1.0 / float(clock["period"]) if clock["intervals"] else math.nan
        counts = Counter(rewinds=self._timeline.rewinds, imu_gaps=int(clock["gaps"]))
        return ledger.snapshot(Status(self._status), counts + self._noise.counts)

    def flush(self) -> None:
        """End the run: report every verdict that is still open. A later sample starts afresh."""
        self._aiding.collect_fixes()
        self._timeline.clear()
        self._intake.clock["accepted"] = self._intake.clock["held"] = 0

    def reset(self) -> None:
        """Start afresh at the next IMU sample. Only the counts are kept."""
        self.flush()
        self._ledger.forget_present()
        self._starter.wanted = None
        self._status = Status.ALIGNING

    def set_pose(self, position: Vector, rpy: Vector, covariance: Array | None = None) -> None:
        """Declare base_link's position and yaw in odom. Roll and pitch stay with gravity.

        `covariance` is 6×6 as in a ROS pose. Raises ValueError if a number is not finite.
        """
        self._starter.set_pose(position, rpy, covariance)
        self._outlet.allow_jump()
        self._aiding.map.shift()

    def reconfigure(self, settings: Settings) -> None:
        """Take new live settings and mounts. A new IMU mount resets the filter."""
        old, frames = self._sensors.frames, Frames(settings)
        self._keeper.settings = self._aiding.map.settings = settings
        self._sensors.frames = frames
        self._outlet.configure(settings, frames)
        same_axes = np.array_equal(old.mat_b_imu, frames.mat_b_imu)
        if not (same_axes and np.array_equal(old.imu_position_b, frames.imu_position_b)):
            self.reset()
            self._intake = intake.Intake(settings, frames)

    def _add_imu(self, table: Array) -> Solutions:
        rows, cued = self._intake.screen(table)
        record = self._ledger.sources["imu"]
        record.received += len(table)
        record.fused += len(rows)
        if not cued:
            solutions = self._take(rows, []) if len(rows) else _NOTHING
        else:
            breaks = [row for row in cued if row and rows[row]["cue"] & self._breaking_cues]
            solutions = _join(
                [
                    self._take(rows[start:stop], [k - start for k in cued if start <= k < stop])
                    for start, stop in pairwise([0, *breaks, len(rows)])
                ]
            )
        if cued or len(rows) < len(table):
            self._aiding.monitor.check_values(self._intake.clock["bad_value_share"])
            self._aiding.monitor.check_stamps(self._intake.clock["bad_stamp_share"], False)
        return solutions

    def _take(self, rows: Record, cued: list[int]) -> Solutions:
        """Process rows of which only the first may break the run."""
        t = rows["t"]
        if cued and rows[0]["cue"] & self._breaking_cues:
            self._break_run(int(rows[0]["cue"]))
        rows["variance"], steps = self._noise.estimate(t, rows["reading"], rows["period"])
        first = self._timeline.append(rows)

        # Each of these may rewind, so the solutions before its row are taken first.
        stops: list[tuple[int, Callable[[int], None]]] = [(row, self._on_cue) for row in cued]
        if 0 < self._noise.warm_up - self._since_start <= len(rows):
            revise = partial(revise_warm_up, self._timeline, self._noise)
            stops.append((self._noise.warm_up - self._since_start - 1, revise))
        stops += [
            (step.row, partial(enter_step, self._timeline, self._ledger, step)) for step in steps
        ]
        solutions, done = blank_solutions(t), 0
        for row, action in sorted(stops, key=itemgetter(0)):
            self._solve(solutions[done:row], first + done)
            action(first + row)
            done = row
        self._solve(solutions[done:], first + done)

        self._since_start += len(rows)
        self._ledger.now = self._ledger.heard_t["imu"] = float(t[-1])
        self._status = solutions["status"][-1]
        self._aiding.map.follow(solutions)
        self._aiding.collect_fixes()
        return solutions

    def _solve(self, solutions: Solutions, first: int) -> None:
        timeline, span = self._timeline, slice(first, first + len(solutions))
        fault = self._ledger.fault
        if not timeline.running or not len(solutions):
            solutions["status"] = Status.FAULT if fault else Status.ALIGNING
            return
        timeline.run(span.stop)
        if not self._outlet.fill(solutions, timeline.states[span], timeline.rows[span], fault):
            self._ledger.counts["divergences"] += 1
            self._ledger.name(
                "diverged",
                "The state overflowed, so the filter starts afresh. Check the IMU's units.",
                fault=True,
            )
            self._intake.clock["accepted"] = 0

    def _break_run(self, cue: int) -> None:
        """Break off the run where the cue demands it."""
        ledger = self._ledger
        if cue & intake.RESTART:
            ledger.counts["restarts"] += not math.isnan(ledger.now)
            self._timeline.clear()
            ledger.forget_present()
            self._aiding.restart()
            self._starter.kept = None
        elif cue & (intake.RESUME | intake.HALT):
            ledger.counts["realignments"] += bool(cue & intake.RESUME)
            ledger.clear("accel_unit")
            self._starter.keep_newest()
            self._timeline.clear()
        if cue & intake.BREAKS:
            self._noise.reset()
            self._outlet.allow_jump()
            self._since_start, self._timeline.tuning["noise_walks"] = 0, False
            if self._keeper.corrections:
                self._keeper.corrections.clear()
        while self._keeper.corrections:
            self._noise.observe(*self._keeper.corrections.pop(0))

    def _on_cue(self, now: int) -> None:
        timeline, monitor, settings = self._timeline, self._aiding.monitor, self.settings
        cue, self._ledger.now = int(timeline.rows[now]["cue"]), float(timeline.t[now])
        if cue & intake.HALT or (cue & intake.TICK and self._ledger.active("accel_unit")):
            monitor.name_force(timeline.rows[now]["mean_force"])
        elif cue & intake.RESTART and settings.initial.rpy is not None:
            state = self._starter.start_as_given()
            monitor.check_given_attitude(settings, state, timeline.rows[now : now + 1])
        if cue & (intake.RESTART | intake.RESUME):
            self._aiding.readmit_strays()
            self._starter.use_course()
        if cue & intake.TICK:
            if settings.imu.use_orientation:
                self._aiding.take_heading(now)
            monitor.tick(settings, timeline, now)
            reach = max(settings.history_length + settings.dvl.delay, intake.ALIGNMENT_TIME + 1)
            timeline.settle(timeline.row_of(self._ledger.now - reach) - 1)
        if cue & intake.ALIGNED and not timeline.running:
            first_time = self._starter.kept is None
            state = self._starter.start_levelled(now)
            if first_time:
                monitor.check_level(state)


def _join(parts: list[Solutions]) -> Solutions:
    if len(parts) <= 1:
        return parts[0] if parts else _NOTHING
    return np.concatenate([part.view(np.float64) for part in parts]).view(SOLUTION)
