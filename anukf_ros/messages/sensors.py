"""Sensor records into standard messages: the reverse of the adapters.

A filler overwrites the data of a message that the caller made. The header is the caller's.
"""

import math
from typing import Any

import numpy as np

from anukf_ros.config import Settings
from anukf_ros.messages.adapters import NO_FIX
from anukf_ros.messages.fields import (
    ABSENT,
    DIAGONAL_3X3,
    DIAGONAL_6X6,
    quaternion_of,
    set_xyz,
    set_xyzw,
)
from anukf_ros.samples import (
    DepthSample,
    DvlSample,
    GeoFix,
    ImuSample,
    LocalFix,
    PressureSample,
)

DIAGONAL_KNOWN = 2  # NavSatFix.position_covariance_type


def fill_imu(message: Any, sample: ImuSample) -> None:
    """sensor_msgs/Imu."""
    set_xyz(message.linear_acceleration, sample.accel)
    set_xyz(message.angular_velocity, sample.gyro)
    rpy = sample.rpy if sample.rpy is not None and math.isfinite(sum(sample.rpy)) else None
    set_xyzw(message.orientation, (0, 0, 0, 1) if rpy is None else quaternion_of(rpy))
    message.orientation_covariance[0] = ABSENT if rpy is None else 0.0


def fill_dvl(message: Any, sample: DvlSample) -> None:
    """geometry_msgs/TwistWithCovarianceStamped. No lock becomes NaN."""
    set_xyz(message.twist.twist.linear, sample.velocity if sample.valid else [math.nan] * 3)
    message.twist.covariance[list(DIAGONAL_6X6)] = 0 if sample.sd is None else np.square(sample.sd)


def fill_pressure(message: Any, sample: PressureSample) -> None:
    """sensor_msgs/FluidPressure."""
    message.fluid_pressure = float(sample.pressure)
    message.variance = _variance(sample.sd)


def fill_depth(message: Any, sample: DepthSample, settings: Settings) -> None:
    """geometry_msgs/PoseWithCovarianceStamped, whose z is up in ENU and down in NED."""
    z = sample.depth if settings.convention == "ned" else -sample.depth
    _fill_position(message, (0, 0, z))
    message.pose.covariance[DIAGONAL_6X6[-1]] = _variance(sample.sd)


def fill_geo_fix(message: Any, sample: GeoFix) -> None:
    """sensor_msgs/NavSatFix."""
    message.status.status = 0 if sample.valid else NO_FIX
    message.latitude, message.longitude = float(sample.lat_deg), float(sample.lon_deg)
    message.altitude = math.nan
    message.position_covariance[list(DIAGONAL_3X3)] = _variance(sample.sd)
    message.position_covariance_type = 0 if sample.sd is None else DIAGONAL_KNOWN


def fill_local_fix(message: Any, sample: LocalFix) -> None:
    """geometry_msgs/PoseWithCovarianceStamped in the map frame."""
    _fill_position(message, (sample.x, sample.y, 0))
    message.pose.covariance[list(DIAGONAL_6X6[:2])] = _variance(sample.sd)


def _fill_position(message: Any, position: tuple[float, float, float]) -> None:
    set_xyz(message.pose.pose.position, position)
    set_xyzw(message.pose.pose.orientation, (0, 0, 0, 1))


def _variance(sd: float | None) -> float:
    return 0.0 if sd is None else float(sd * sd)
