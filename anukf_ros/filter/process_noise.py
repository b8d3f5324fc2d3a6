"""Turn sensor noise into Q and add it to the covariance."""

import math

from anukf_ros.filter import earth
from anukf_ros.filter.error_model import Motion
from anukf_ros.filter.jit import Record, part
from anukf_ros.filter.state import ACCEL, ACCEL_BIAS, ATTITUDE, GYRO, GYRO_BIAS, VELOCITY, YAW
from anukf_ros.filter.vectors import (
    Vec,
    add_block,
    apply,
    diagonal,
    load,
    mat_add,
    product,
    product_t,
    sandwich,
    skew,
    sub,
    transpose,
)
from anukf_ros.samples import Array


@part
def add_white_noise(covariance: Array, motion: Motion, velocity_b: Vec, angle_b: Vec) -> None:
    """P += G·Q*·Gᵀ, for the variances of one step's velocity and angle increments.

    G turns both into world axes. An angle error also shows in δv, as v̂ × δψ.
    """
    angle_n = sandwich(motion.mat_nb, diagonal(angle_b))
    by_angle = skew(motion.velocity_n)
    coupling = product(by_angle, angle_n)
    velocity_n = sandwich(motion.mat_nb, diagonal(velocity_b))
    add_block(covariance, VELOCITY, VELOCITY, mat_add(velocity_n, product_t(coupling, by_angle)))
    add_block(covariance, VELOCITY, ATTITUDE, coupling)
    add_block(covariance, ATTITUDE, VELOCITY, transpose(coupling))
    add_block(covariance, ATTITUDE, ATTITUDE, angle_n)


@part
def add_bias_walk(state: Record, row: Record, tuning: Record, motion: Motion, dt: float) -> None:
    """The configured walk, and the Earth rate that the strapdown could not remove.

    The gyro bias absorbs that rate. It is fixed in the world, so it changes as the body turns.
    """
    covariance = state.covariance
    for i in range(len(state.bias)):
        rate = row.variance[i] if tuning.noise_walks else tuning.bias_walk[i]
        covariance[ACCEL_BIAS + i, ACCEL_BIAS + i] += rate * dt
    known = state.north_known and not math.isnan(tuning.latitude)
    share = min(covariance[YAW, YAW] ** 2, 1.0) if known else 1.0
    _, _, yaw_rate = apply(motion.mat_nb, sub(load(state.steady_gyro), load(state.bias, GYRO)))
    change = share * earth.RATE**2 * abs(yaw_rate) * dt
    level_b = sandwich(transpose(motion.mat_nb), diagonal((change, change, 0.0)))
    add_block(covariance, GYRO_BIAS, GYRO_BIAS, level_b)


@part
def add_bias_step(state: Record, row: Record, motion: Motion) -> None:
    """Enter the row's bias step. Doubt about when it came is doubt about its integral."""
    for i in range(len(state.bias)):
        state.bias[i] += row.step_mean[i]
        state.covariance[ACCEL_BIAS + i, ACCEL_BIAS + i] += row.step_variance[i]
    velocity_b, angle_b = _mistimed(row, ACCEL), _mistimed(row, GYRO)
    add_white_noise(state.covariance, motion, velocity_b, angle_b)


@part
def _mistimed(row: Record, sensor: int) -> Vec:
    (x, y, z), (xx, yy, zz) = load(row.step_mean, sensor), load(row.step_variance, sensor)
    k = row.step_time_sd**2
    return k * (x * x + xx), k * (y * y + yy), k * (z * z + zz)
