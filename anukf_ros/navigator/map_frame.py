"""Position fixes: a second, small filter that places odom on the map.

It works on the main filter's finished rows. That filter never sees a fix, so odom cannot jump.
"""

import math
from bisect import bisect_left, bisect_right, insort
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from anukf_ros.config import Settings
from anukf_ros.filter.jit import Record
from anukf_ros.navigator import geodesy, map_track
from anukf_ros.navigator.map_model import Estimate, anchor_of, first_estimate, predict
from anukf_ros.navigator.map_track import KNOT, KNOT_SPACING, TRACK
from anukf_ros.navigator.map_update import Fix, Strikes, judge
from anukf_ros.samples import SOLUTION, Array, GeoFix, Innovation, LocalFix, Solutions

MAX_RANGE = 1e6  # m from the datum
MAX_FIX_RATE = 50.0  # Hz, as a mean over the history
GNSS_WANDER_SHARE = 0.5  # of a GNSS fix's variance: the part that the next fix repeats
_TIME = attrgetter("t")
_STAMP_REMEDY = "set gnss.stamp or usbl.stamp to receive."


class MapStep(NamedTuple):
    """The filter's work at one knot. `prior` and `transition` are None at the first fix."""

    transition: Array | None
    prior: Estimate | None
    estimate: Estimate
    strikes: Strikes | None


class MapFrame:
    """Fuses fixes at their own time and fills the `map_*`, `lat_deg` and `lon_deg` fields."""

    def __init__(self, settings: Settings, heading_known: bool) -> None:
        self.refusal = ""  # the cause and remedy of the last False from `add`
        self._tracks = np.zeros(1, TRACK)
        self._track = track = self._tracks[0]
        track["count"], track["wake_t"] = 1, math.inf
        track["newest_t"] = track["datum"] = math.nan
        self._knots = np.zeros(int(settings.map.history_length / KNOT_SPACING) + 8, KNOT)
        self._knots[0]["t"] = -math.inf
        self._steps: list[MapStep | None] = [None] * len(self._knots)
        self._fixes: list[Fix] = []  # in time order
        self._verdicts: list[Innovation] = []
        self._datum_lat: float | None = None
        self._convergence = 0j
        self._usbl_agrees = True  # its frame is known to be the map
        self._heading_known = heading_known
        self.settings = settings
        if settings.map.lat_deg is not None and settings.map.lon_deg is not None:
            self._set_datum(settings.map.lat_deg, settings.map.lon_deg)
        self.follow(np.empty(0, SOLUTION))  # compile now, not at the first sample

    @property
    def settings(self) -> Settings:
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings, track = settings, self._track
        self._gate = -2 * math.log(settings.gate) if settings.gate else math.inf
        walk = settings.process_noise.gyro_bias_walk
        track["compass"] = self._heading_known and settings.imu.use_orientation
        track["max_gap"] = settings.imu.max_gap
        track["drift_walk"] = (settings.imu.gyro_bias_sd / 1000 if walk is None else walk) ** 2
        track["z_per_depth"] = -1.0 if settings.convention == "enu" else 1.0
        # Only with a compass or a latitude does odom's north follow the meridians.
        if self._datum_lat is not None and (track["compass"] or settings.latitude_deg is not None):
            self._convergence = geodesy.convergence(self._datum_lat, settings.convention)

    def follow(self, solutions: Solutions) -> None:
        """Take in the next rows, and fill their map fields: NaN until the first fix."""
        paused = map_track.follow(self._tracks, self._knots, solutions, -1)
        while paused >= 0:
            self._estimate_from(int(self._track["count"]) - 1)
            paused = map_track.follow(self._tracks, self._knots, solutions, paused)

    def shift(self) -> None:
        """Say that odom, not the vehicle, has moved before the next row. The map pose stays."""
        self._track["shifted"] = 1

    def add(self, fix: GeoFix | LocalFix) -> bool:
        """Take a finite, valid fix. False, with `refusal` set, if it cannot be used."""
        count, capacity = int(self._track["count"]), len(self._knots)
        oldest = max(count - capacity, 0)
        self._forget(self._knot(oldest)["t"])
        self.refusal = self._time_fault(fix.t, self._knot(oldest)["t"]) or self._place_fault(fix)
        if self.refusal:
            return False
        insort(self._fixes, self._on_map(fix), key=_TIME)
        self._track["wake_t"] = min(self._track["wake_t"], fix.t)
        first = bisect_left(range(count), fix.t, oldest, key=lambda number: self._knot(number)["t"])
        if first < count:
            self._estimate_from(first)
        return True

    def take_verdicts(self) -> list[Innovation]:
        """The fixes judged since the last call, each once."""
        verdicts, self._verdicts = self._verdicts, []
        return verdicts

    def _knot(self, number: int) -> Record:
        return self._knots[number % len(self._knots)]

    def _estimate_from(self, first: int) -> None:
        """Run the filter from knot `first` to the newest, and anchor the rows to come."""
        capacity = len(self._knots)
        step = self._steps[(first - 1) % capacity]
        for number in range(first, int(self._track["count"])):
            knot = self._knot(number)
            self._steps[number % capacity] = step = self._step(step, self._knot(number - 1), knot)
        if step:
            self._track["anchor"] = tuple(anchor_of(step.estimate, knot).values())
            self._track["located"], self._track["wake_t"] = 1, -math.inf

    def _step(self, last: MapStep | None, before: Record, knot: Record) -> MapStep | None:
        prior = estimate = transition = strikes = None
        if last:
            prior, transition = predict(last.estimate, before, knot, self._convergence)
            estimate, strikes = prior, last.strikes
        start = bisect_right(self._fixes, before["t"], key=_TIME)
        for fix in self._fixes[start : bisect_right(self._fixes, knot["t"], key=_TIME)]:
            if knot["t"] - fix.t > self._settings.map.history_length:
                self._report(fix, Innovation("fix", fix.t, np.zeros(2), np.eye(2), math.inf, False))
                continue
            if estimate is None:
                yaw = (self._convergence.conjugate() * fix.position).real
                known = yaw if self._heading_known else None
                estimate = first_estimate(knot, fix.position, fix.white_sd, known)
            estimate, strikes, innovation, widening = judge(
                estimate, strikes, knot, fix, self._gate
            )
            if prior and widening is not None:
                prior = Estimate(prior.state, prior.covariance + widening)
            self._report(fix, innovation)
        return MapStep(transition, prior, estimate, strikes) if estimate else None

    def _report(self, fix: Fix, innovation: Innovation) -> None:
        if not fix.reported:
            fix.reported = True
            self._verdicts.append(innovation)
            self._usbl_agrees |= innovation.fused and not fix.wander_sd

    def _forget(self, oldest_t: float) -> None:
        """Drop the fixes that no late one can reach back to, and those off the IMU's clock."""
        latest = self._track["newest_t"] + self._settings.map.history_length
        while self._fixes and self._fixes[-1].t > latest:
            self._fixes.pop()
        if math.isinf(oldest_t):
            oldest_t = self._track["newest_t"] - 2 * self._settings.map.history_length
        while self._fixes and self._fixes[0].t <= oldest_t:
            del self._fixes[0]

    def _time_fault(self, t: float, oldest_t: float) -> str:
        ahead, settings = t - self._track["newest_t"], self._settings
        if ahead > settings.history_length:
            return (
                f"A fix is stamped {ahead:.1f} s ahead of the IMU. Put both on one clock, or "
                + _STAMP_REMEDY
            )
        if -ahead > settings.map.history_length or t <= oldest_t:
            return (
                f"A fix is stamped {-ahead:.1f} s behind the IMU. Raise map.history_length, "
                "or if its clock is wrong, " + _STAMP_REMEDY
            )
        if len(self._fixes) >= MAX_FIX_RATE * (settings.map.history_length + 5):
            return f"Fixes come with no IMU samples, or at over {MAX_FIX_RATE:g} Hz. Send fewer."
        return ""

    def _place_fault(self, fix: GeoFix | LocalFix) -> str:
        if isinstance(fix, LocalFix):
            distance = math.hypot(fix.x, fix.y)
        elif abs(fix.lat_deg) > 90 or abs(fix.lon_deg) > 360:
            return "A fix lies off the globe. Give latitude and longitude in decimal degrees."
        elif fix.lat_deg == 0 and fix.lon_deg == 0:
            return "A fix at exactly 0° N, 0° E is a receiver's code for none. Wait for it to lock."
        else:
            place = geodesy.earth_fixed(fix.lat_deg, fix.lon_deg)
            distance = math.dist(place, self._track["datum"][geodesy.ORIGIN])
        if distance > MAX_RANGE:
            return (
                f"A fix lies over {MAX_RANGE / 1000:g} km from the map's origin. "
                "Check map.lat_deg and map.lon_deg, or the frame of the USBL's fixes."
            )
        return ""

    def _on_map(self, fix: GeoFix | LocalFix) -> Fix:
        sensor = self._settings.gnss if isinstance(fix, GeoFix) else self._settings.usbl
        sd = min(max(fix.sd, 0.01), 1e5) if fix.sd is not None and fix.sd > 0 else sensor.sd
        lever = sensor.position or (0.0, 0.0, 0.0)
        if isinstance(fix, LocalFix):
            return Fix(fix.t, complex(fix.x, fix.y), sd, 0.0, lever, self._usbl_agrees)
        if self._datum_lat is None:
            self._choose_datum(fix)
        position = geodesy.to_map(self._track["datum"], fix.lat_deg, fix.lon_deg)
        white, wander = math.sqrt(1 - GNSS_WANDER_SHARE), math.sqrt(GNSS_WANDER_SHARE)
        return Fix(fix.t, position, white * sd, wander * sd, lever, True)

    def _choose_datum(self, fix: GeoFix) -> None:
        """The first GNSS fix is the origin, unless USBL fixes have placed the map already."""
        here = self._fixes[-1].position if self._fixes else 0j
        if self._track["located"]:
            anchor, newest = self._track["anchor"], self._knot(self._track["count"] - 1)
            here = anchor["position"] + anchor["rotor"] * newest["velocity"] * (fix.t - newest["t"])
        self._usbl_agrees = bool(self._track["located"] or self._fixes)
        lat, lon = fix.lat_deg, fix.lon_deg
        for _ in range(5 if here else 0):
            datum = geodesy.make_datum(lat, lon, self._settings.convention)
            miss = geodesy.to_map(datum, fix.lat_deg, fix.lon_deg) - here
            lat, lon = geodesy.to_geodetic(datum, miss)
        self._set_datum(lat, lon)

    def _set_datum(self, lat_deg: float, lon_deg: float) -> None:
        self._track["datum"] = geodesy.make_datum(lat_deg, lon_deg, self._settings.convention)
        self._datum_lat = lat_deg
        self.settings = self._settings
