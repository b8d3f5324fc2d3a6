"""Each DVL message type's own way to say "no lock" and to state its noise."""

import math
from collections.abc import Callable
from typing import Any

from anukf_ros.messages.fields import DIAGONAL_3X3, DIAGONAL_6X6, stated_sds, xyz
from anukf_ros.samples import DvlSample, Vector

NO_LOCK_SPEED = 32.768  # the int16 limit in mm/s, which Teledyne and Nortek send for no lock
MIN_BEAMS = 3  # fewer cannot give three axes
MARINE_WATER_TRACK = 2


def _ping(t: float, velocity: Vector, sd: Vector | None, locked: bool = True) -> DvlSample:
    coded = any(math.isnan(part) or abs(abs(part) - NO_LOCK_SPEED) < 2e-3 for part in velocity)
    return DvlSample(t, velocity, sd, bool(locked) and not coded)


def _twist(message: Any, t: float) -> DvlSample:
    return _ping(t, xyz(message.twist.linear), None)


def _twist_with_covariance(message: Any, t: float) -> DvlSample:
    twist = message.twist
    return _ping(t, xyz(twist.twist.linear), stated_sds(twist.covariance, DIAGONAL_6X6))


def _marine(message: Any, t: float) -> DvlSample:
    # Gazebo may leave the mode 0 and the altitude -1 on good pings, and sets the flag on one beam.
    locked = (
        message.velocity_mode != MARINE_WATER_TRACK
        and message.beam_velocities_valid
        and message.num_good_beams >= MIN_BEAMS
    )
    return _ping(t, xyz(message.velocity), stated_sds(message.velocity_covar, DIAGONAL_3X3), locked)


def _water_linked(message: Any, t: float) -> DvlSample:
    covariance = getattr(message, "covariance", ())  # only the layout of 2025 has it
    sd = stated_sds(covariance, DIAGONAL_3X3) if len(covariance) == 9 else None
    if sd is None and message.fom > 0:
        sd = [message.fom] * 3
    return _ping(t, xyz(message.velocity), sd, message.velocity_valid)


def _stonefish(message: Any, t: float) -> DvlSample:
    covariance = message.velocity_covariance
    locked = message.altitude >= 0 and all(covariance[index] >= 0 for index in DIAGONAL_3X3)
    return _ping(t, xyz(message.velocity), stated_sds(covariance, DIAGONAL_3X3), locked)


def _nortek(message: Any, t: float) -> DvlSample:
    velocity = (message.velocity_x, message.velocity_y, message.velocity_z)
    locked = message.x_velocity_valid and message.y_velocity_valid and message.z_velocity_valid
    sd = [max(fom, 0.0) for fom in (message.fom_x, message.fom_y, message.fom_z)]
    return _ping(t, velocity, sd if any(sd) else None, locked)


def _dave(message: Any, t: float) -> DvlSample:
    # Gazebo names the bottom as its target even when too few beams give a velocity.
    enough = not message.beams or sum(beam.locked for beam in message.beams) >= MIN_BEAMS
    locked = message.target.type == "DVL_TARGET_BOTTOM" and enough
    # The bridge packs a 3×3 into the first nine elements; some forks fill a true 6×6.
    covariance = message.velocity.covariance
    diagonal = DIAGONAL_6X6 if covariance[DIAGONAL_6X6[-1]] > 0 else DIAGONAL_3X3
    return _ping(t, xyz(message.velocity.twist.linear), stated_sds(covariance, diagonal), locked)


DVL_READERS: dict[str, Callable[[Any, float], DvlSample]] = {
    "geometry_msgs/TwistWithCovarianceStamped": _twist_with_covariance,
    "geometry_msgs/TwistStamped": _twist,
    "nav_msgs/Odometry": _twist_with_covariance,
    "marine_acoustic_msgs/Dvl": _marine,
    "dvl_msgs/DVL": _water_linked,
    "stonefish_ros2/DVL": _stonefish,
    "interfaces/BottomTrack": _nortek,
    "dave_interfaces/DVL": _dave,
}
