"""Sensor messages to records. Values pass as the sensor gave them: the navigator judges them."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from anukf_ros.config import Settings
from anukf_ros.messages.dvl import DVL_READERS
from anukf_ros.messages.fields import (
    ABSENT,
    DIAGONAL_3X3,
    DIAGONAL_6X6,
    rpy_of,
    seconds,
    stated_sd,
    stated_sds,
    xyz,
    xyzw,
)
from anukf_ros.messages.topics import group_of, type_of
from anukf_ros.samples import (
    DepthSample,
    GeoFix,
    ImuSample,
    LocalFix,
    Measurement,
    PressureSample,
    Vector,
)

Adapter = Callable[[Any, float], ImuSample | Measurement]

NO_FIX = -1  # NavSatStatus. Jazzy's default of -2 only means that the driver set no status.
_MISSING = (math.nan, math.nan, math.nan)


def adapter(sensor: str, settings: Settings) -> Adapter:
    """Return `read(message, receive time in s) -> record` for a key of INPUT_TOPICS."""
    read = _reader(sensor, settings)
    if group_of(sensor, settings).stamp == "receive":
        return read

    def read_at_stamp(message: Any, received: float) -> ImuSample | Measurement:
        stamp = stamp_of(message)
        return read(message, received if stamp is None else seconds(stamp))

    return read_at_stamp


def stamp_of(message: Any) -> Any:
    """The message's own stamp. Nortek's has no header, and before 2024 no stamp either."""
    try:
        return message.header.stamp
    except AttributeError:
        return getattr(message, "system_timestamp", None)


def frame_of(sensor: str, message: Any, settings: Settings) -> str:
    """The frame of the sensor that sent `message`, or "" if it names none."""
    if hasattr(message, "child_frame_id"):
        return str(message.child_frame_id)
    frame = str(message.header.frame_id) if hasattr(message, "header") else ""
    # A pose's header names the world that it lies in, though some depth drivers put their own.
    in_world = frame.lstrip("/") in (settings.map_frame, settings.odom_frame)
    return "" if sensor == "usbl" or in_world else frame


def _reader(sensor: str, settings: Settings) -> Adapter:
    ned = settings.convention == "ned"
    if sensor == "imu":
        return partial(_imu, settings.imu.use_orientation)
    if sensor == "dvl":
        return DVL_READERS[settings.dvl.type]
    if sensor == "gnss":
        return _geo_fix
    if sensor == "usbl":
        return partial(_local_fix, ned)
    is_pressure = type_of(sensor, settings) == "sensor_msgs/FluidPressure"
    return _pressure if is_pressure else partial(_depth, ned)


def _imu(use_orientation: bool, message: Any, t: float) -> ImuSample:
    has_accel = message.linear_acceleration_covariance[0] != ABSENT
    has_gyro = message.angular_velocity_covariance[0] != ABSENT
    return ImuSample(
        t,
        xyz(message.linear_acceleration) if has_accel else _MISSING,
        xyz(message.angular_velocity) if has_gyro else _MISSING,
        _orientation(message) if use_orientation else None,
    )


def _orientation(message: Any) -> Vector | None:
    quaternion = xyzw(message.orientation)
    if message.orientation_covariance[0] == ABSENT or not 0.5 < math.hypot(*quaternion) < 2:
        return None
    return rpy_of(quaternion)


def _pressure(message: Any, t: float) -> PressureSample:
    return PressureSample(t, message.fluid_pressure, stated_sd(message.variance))


def _in_ned_frame(message: Any) -> bool:
    return bool(message.header.frame_id.endswith("_ned"))  # REP 103


def _depth(ned: bool, message: Any, t: float) -> DepthSample:
    z = message.pose.pose.position.z
    sd = stated_sd(message.pose.covariance[DIAGONAL_6X6[-1]])
    return DepthSample(t, z if ned or _in_ned_frame(message) else -z, sd)


def _horizontal_sd(covariance: Vector, diagonal: tuple[int, ...]) -> float | None:
    sds = stated_sds(covariance, diagonal[:2])
    if sds is None:
        return None
    return math.nan if math.isnan(sum(sds)) else max(sds)


def _geo_fix(message: Any, t: float) -> GeoFix:
    latitude, longitude = message.latitude, message.longitude
    # Receivers send exact zeros until they have a position.
    valid = message.status.status != NO_FIX and (latitude, longitude) != (0, 0)
    sd = _horizontal_sd(message.position_covariance, DIAGONAL_3X3)
    return GeoFix(t, latitude, longitude, sd, valid)


def _local_fix(ned: bool, message: Any, t: float) -> LocalFix:
    x, y, _ = xyz(message.pose.pose.position)
    if not ned and _in_ned_frame(message):
        x, y = y, x
    return LocalFix(t, x, y, _horizontal_sd(message.pose.covariance, DIAGONAL_6X6))
