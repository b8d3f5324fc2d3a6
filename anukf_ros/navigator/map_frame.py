"""Position fixes: a second, small filter that places odom on the map.

It works on the main filter's finished rows. That filter never sees a fix, so odom cannot jump.
"""

import math

import numpy as np

from anukf_ros.config import Settings
from anukf_ros.navigator import geodesy, map_track
from anukf_ros.navigator.map_model import KNOT, POSITION, ROTOR, pair
from anukf_ros.navigator.map_track import KNOT_SPACING, TRACK
from anukf_ros.navigator.map_update import FIX, FUSED, WAITING
from anukf_ros.samples import SOLUTION, GeoFix, Innovation, LocalFix, Solutions

MAX_RANGE = 1e6  # m from the datum
MAX_FIX_RATE = 50.0  # Hz; more than this shortens the history
GNSS_WANDER_SHARE = 0.5  # of a GNSS fix's variance: the part that the next fix repeats
_NO_ROWS = np.empty(0, SOLUTION)


class MapFrame:
    """Fuses fixes at their own time and fills the `map_*`, `lat_deg` and `lon_deg` fields."""

    def __init__(self, settings: Settings, heading_known: bool) -> None:
        self.refusal = ""  # the cause and remedy of the last False from `add`
        self._tracks = np.zeros(1, TRACK)
        self._track = self._tracks[0]
        self._track["count"], self._track["newest_t"] = 1, math.nan
        self._rules = self._track["rules"]
        self._rules["datum"] = math.nan
        self._knots = np.zeros(int(settings.map.history_length / KNOT_SPACING) + 8, KNOT)
        self._knots[0]["t"] = -math.inf
        self._fixes = np.zeros(0, FIX)
        self._forgotten_t = -math.inf  # the newest fix that has left the history
        self._unreported = 0
        self._verdicts: list[Innovation] = []
        self._datum_lat: float | None = None
        self._usbl_agrees = True  # its frame is known to be the map
        self._heading_known = heading_known
        self.settings = settings
        if settings.map.lat_deg is not None and settings.map.lon_deg is not None:
            self._set_datum(settings.map.lat_deg, settings.map.lon_deg)
        self.follow(_NO_ROWS)  # compile now, not at the first sample

    @property
    def settings(self) -> Settings:
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._settings, rules = settings, self._rules
        compass = self._heading_known and settings.imu.use_orientation
        walk = settings.process_noise.gyro_bias_walk
        rules["gate"] = -2 * math.log(settings.gate) if settings.gate else math.inf
        rules["heading_known"], rules["compass"] = self._heading_known, compass
        rules["max_gap"], rules["max_age"] = settings.imu.max_gap, settings.map.history_length
        rules["drift_walk"] = settings.imu.gyro_bias_sd / 1000 if walk is None else walk
        rules["z_per_depth"] = -1.0 if settings.convention == "enu" else 1.0
        # Only with a compass or a latitude does odom's north follow the meridians.
        if self._datum_lat is not None and (compass or settings.latitude_deg is not None):
            rules["convergence"] = geodesy.convergence(self._datum_lat, settings.convention)

    def follow(self, solutions: Solutions) -> None:
        """Take in the next rows, and fill their map fields: NaN until the first fix."""
        map_track.follow(self._tracks, self._knots, self._fixes, solutions, 0)

    def shift(self) -> None:
        """Say that odom, not the vehicle, has moved before the next row. The map pose stays."""
        self._track["shifted"] = 1

    def add(self, fix: GeoFix | LocalFix) -> bool:
        """Take a finite, valid fix. False, with `refusal` set, if it cannot be used."""
        self.refusal = self._time_fault(fix.t) or _place_fault(fix)
        if self.refusal:
            return False
        entry = self._entry(fix)
        if not self._in_range(fix):
            self.refusal = (
                f"A fix lies over {MAX_RANGE / 1000:g} km from the map's origin. "
                "Check map.lat_deg and map.lon_deg, or the frame of the USBL's fixes."
            )
            return False
        self._collect()
        self._forget()
        self._fixes = np.insert(
            self._fixes, np.searchsorted(self._fixes["t"], fix.t, "right"), entry
        )
        self._unreported += 1
        numbers, times = self._history()
        if fix.t <= times[-1]:
            redo = int(numbers[np.searchsorted(times, fix.t)])
            map_track.follow(self._tracks, self._knots, self._fixes, _NO_ROWS, redo)
        return True

    def take_verdicts(self) -> list[Innovation]:
        """The fixes judged since the last call, each once."""
        self._collect()
        verdicts, self._verdicts = self._verdicts, []
        return verdicts

    def _collect(self) -> None:
        if not self._unreported:
            return
        fixes = self._fixes
        for index in np.flatnonzero((fixes["verdict"] != WAITING) & (fixes["reported"] == 0)):
            fix = fixes[index]
            fix["reported"] = 1
            self._unreported -= 1
            fused = bool(fix["verdict"] == FUSED)
            self._usbl_agrees |= fused and bool(fix["wander_sd"] == 0)
            value = np.array([fix["innovation"].real, fix["innovation"].imag])
            ratio = float(min(fix["distance"], 1e300) / self._rules["gate"])
            covariance = fix["covariance"].copy()
            self._verdicts.append(
                Innovation("fix", float(fix["t"]), value, covariance, ratio, fused)
            )

    def _history(self) -> tuple[Solutions, Solutions]:
        """The numbers and times of the knots that are held, oldest first."""
        count, capacity = int(self._track["count"]), len(self._knots)
        numbers = np.arange(max(count - capacity, 0), count)
        return numbers, self._knots["t"][numbers % capacity]

    def _time_fault(self, t: float) -> str:
        ahead, settings = t - self._track["newest_t"], self._settings
        if ahead > settings.history_length:
            return (
                f"A fix is stamped {ahead:.1f} s ahead of the IMU. Put both on one clock, "
                "or set gnss.stamp or usbl.stamp to receive."
            )
        oldest = max(self._history()[1][0], self._forgotten_t + 2 * KNOT_SPACING)
        if -ahead > settings.map.history_length or t <= oldest:
            return (
                f"A fix is stamped {-ahead:.1f} s behind the IMU. Raise map.history_length, "
                "or if its clock is wrong, set gnss.stamp or usbl.stamp to receive."
            )
        return ""

    def _forget(self) -> None:
        """Drop the fixes that no late one can reach back to, and those off the IMU's clock."""
        fixes, settings = self._fixes, self._settings
        keep = ~(fixes["t"] > self._track["newest_t"] + settings.map.history_length)
        keep &= fixes["t"] > self._history()[1][0]
        excess = len(fixes) - int(MAX_FIX_RATE * settings.map.history_length)
        if excess > 0:
            self._forgotten_t = float(fixes["t"][excess - 1]) if keep[excess - 1] else -math.inf
            keep[:excess] = False
        if not keep.all():
            self._unreported -= int(np.count_nonzero(fixes["reported"][~keep] == 0))
            self._fixes = fixes[keep]

    def _entry(self, fix: GeoFix | LocalFix) -> Solutions:
        sensor = self._settings.gnss if isinstance(fix, GeoFix) else self._settings.usbl
        sd = min(max(fix.sd, 0.01), 1e5) if fix.sd is not None and fix.sd > 0 else sensor.sd
        entry = np.zeros(1, FIX)
        entry["t"], entry["lever"] = fix.t, sensor.position or (0.0, 0.0, 0.0)
        if isinstance(fix, LocalFix):
            entry["position"], entry["white_sd"] = complex(fix.x, fix.y), sd
            entry["may_overrule"] = self._usbl_agrees
            return entry
        if self._datum_lat is None:
            self._choose_datum(fix)
        entry["position"] = geodesy.to_map(self._rules["datum"], fix.lat_deg, fix.lon_deg)
        entry["white_sd"] = sd * math.sqrt(1 - GNSS_WANDER_SHARE)
        entry["wander_sd"] = sd * math.sqrt(GNSS_WANDER_SHARE)
        entry["may_overrule"] = True
        return entry

    def _in_range(self, fix: GeoFix | LocalFix) -> bool:
        if isinstance(fix, LocalFix):
            return math.hypot(fix.x, fix.y) <= MAX_RANGE
        place = geodesy.earth_fixed(fix.lat_deg, fix.lon_deg)
        return math.dist(place, self._rules["datum"][geodesy.ORIGIN]) <= MAX_RANGE

    def _choose_datum(self, fix: GeoFix) -> None:
        """The first GNSS fix is the origin, unless USBL fixes have placed the map already."""
        newest = self._knots[(self._track["count"] - 1) % len(self._knots)]
        here = complex(self._fixes["position"][-1]) if len(self._fixes) else 0j
        if newest["located"]:
            travel = newest["velocity"] * (fix.t - newest["t"])
            here = pair(newest["state"], POSITION) + pair(newest["state"], ROTOR) * travel
        self._usbl_agrees = bool(newest["located"]) or len(self._fixes) > 0
        lat, lon = fix.lat_deg, fix.lon_deg
        for _ in range(5 if here else 0):
            datum = geodesy.make_datum(lat, lon, self._settings.convention)
            miss = geodesy.to_map(datum, fix.lat_deg, fix.lon_deg) - here
            lat, lon = geodesy.to_geodetic(datum, miss)
        self._set_datum(lat, lon)

    def _set_datum(self, lat_deg: float, lon_deg: float) -> None:
        self._rules["datum"] = geodesy.make_datum(lat_deg, lon_deg, self._settings.convention)
        self._datum_lat = lat_deg
        self.settings = self._settings


def _place_fault(fix: GeoFix | LocalFix) -> str:
    if isinstance(fix, LocalFix):
        return ""
    if abs(fix.lat_deg) > 90 or abs(fix.lon_deg) > 360:
        return "A fix lies off the globe. Give latitude and longitude in decimal degrees."
    if fix.lat_deg == 0 and fix.lon_deg == 0:
        return "A fix at exactly 0° N, 0° E is a receiver's code for none. Wait for it to lock."
    return ""
