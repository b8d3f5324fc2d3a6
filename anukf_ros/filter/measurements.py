"""What each aiding sensor would read, given the nominal state and an error."""

from typing import NamedTuple

from anukf_ros.filter.earth import local_earth
from anukf_ros.filter.jit import Record, inline, part
from anukf_ros.filter.rotations import (
    load_quat,
    mat_from_quat,
    mat_from_rpy,
    quat_from_rotvec,
    quat_product,
)
from anukf_ros.filter.state import ACCEL, ATTITUDE, DEPTH, DOWN, DVL, GYRO, GYRO_BIAS, VELOCITY, YAW
from anukf_ros.filter.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    apply_t,
    cross,
    load,
    load_column,
    scale,
    sub,
)
from anukf_ros.samples import Array


class Instant(NamedTuple):
    """The nominal state at the moment of a measurement."""

    mat_nb: Mat
    velocity_n: Vec
    acceleration_n: Vec
    rate_b: Vec  # relative to the Earth
    depth: float


@part
def instant_of(state: Record, latitude: float, age: float) -> Instant:
    """Step back `age` seconds from `state`, for a measurement between two IMU samples."""
    position_n, velocity_n = load(state.position), load(state.velocity)
    gravity, earth_rate_n, _ = local_earth(latitude, state.north_known != 0, position_n, velocity_n)
    quaternion = load_quat(state.quaternion)
    mat_nb = mat_from_quat(quaternion)
    gyro_b = sub(load(state.steady_gyro), load(state.bias, GYRO))
    rate_b = sub(gyro_b, apply_t(mat_nb, earth_rate_n))
    force_b = sub(load(state.reading, ACCEL), load(state.bias, ACCEL))
    acceleration_n = add(apply(mat_nb, force_b), (0.0, 0.0, gravity))
    _, _, down = add_scaled(position_n, -age, velocity_n)
    return Instant(
        mat_from_quat(quat_product(quaternion, quat_from_rotvec(scale(-age, rate_b)))),
        add_scaled(velocity_n, -age, acceleration_n),
        acceleration_n,
        rate_b,
        down - state.surface,
    )


@inline
def dvl_velocity(now: Instant, lever_b: Vec, errors: Array, k: int) -> Vec:
    """h = Ĉᵀ·(v̂ + δv) + (ω − δb_g) × l"""
    velocity_b = apply_t(now.mat_nb, add(now.velocity_n, load_column(errors, VELOCITY, k)))
    return add(velocity_b, cross(sub(now.rate_b, load_column(errors, GYRO_BIAS, k)), lever_b))


@inline
def sensor_depth(now: Instant, lever_b: Vec, errors: Array, k: int) -> Vec:
    """h = depth + δp_down + (R·Ĉ·l)_down"""
    rotation = mat_from_rpy(load_column(errors, ATTITUDE, k))
    _, _, below = apply(rotation, apply(now.mat_nb, lever_b))
    return now.depth + errors[DOWN, k] + below, 0.0, 0.0


@part
def expected_reading(source: int, now: Instant, lever_b: Vec, errors: Array, k: int) -> Vec:
    """The reading of `source` under the error state in column `k`. A scalar is padded with zeros.

    A heading is given as its difference from the nominal one, so it reads δψ_yaw itself.
    """
    if source == DVL:
        return dvl_velocity(now, lever_b, errors, k)
    if source == DEPTH:
        return sensor_depth(now, lever_b, errors, k)
    return errors[YAW, k], 0.0, 0.0
