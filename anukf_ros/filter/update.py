"""The measurement update, in two halves so that a gate can stand between them."""

from anukf_ros.filter.error_model import fold
from anukf_ros.filter.jit import Record, kernel, part
from anukf_ros.filter.measurements import expected_reading, instant_of
from anukf_ros.filter.rotations import mat_from_quat, quat_from_rotvec
from anukf_ros.filter.state import ATTITUDE, DVL, POINTS, SIZE, VELOCITY, YAW
from anukf_ros.filter.unscented import moments, side_weight, sigma_points
from anukf_ros.filter.vectors import (
    Mat,
    add_block,
    apply,
    cross,
    diagonal,
    dot,
    load,
    load_block,
    load_column,
    mat_scale,
    sandwich,
    skew,
    store,
    store_column,
    sub,
)
from anukf_ros.samples import Array

_TANGENT = 1e-3  # sigma points this close trace the Jacobian, which is the EKF's update


@kernel
def innovate(
    state: Record,
    source: int,
    value: Array,
    noise: Array,
    lever_b: Array,
    age: float,
    tuning: Record,
    work: Record,
) -> float:
    """Put ν = z − ẑ, S and P_xz in `work`, and return νᵀ·S⁻¹·ν.

    `value` is (3,) and `noise` (3, 3). A scalar is padded with zeros, and its noise with ones.
    """
    alpha = tuning.alpha if tuning.unscented else _TANGENT
    points, images = work.points, work.images
    sigma_points(state.covariance, alpha, work.root, points)
    now, lever = instant_of(state, tuning.latitude, age), load(lever_b)
    for k in range(POINTS):
        store_column(images, 0, k, expected_reading(source, now, lever, points, k))
    centre = load_column(images, 0, 0)
    weight = side_weight(SIZE, alpha)
    beta = tuning.beta if tuning.unscented else alpha * alpha
    moments(images, weight, alpha, beta, work.innovation, work.innovation_covariance)
    for i in range(SIZE):
        for j in range(3):
            total = 0.0
            for k in range(POINTS):
                total += points[i, k] * images[j, k]
            work.cross_covariance[i, j] = weight * total

    add_block(work.innovation_covariance, 0, 0, load_block(noise, 0, 0))
    if source == DVL:
        swing = sandwich(skew(lever), diagonal(load(state.steady_gyro_variance)))
        add_block(work.innovation_covariance, 0, 0, swing)
    innovation = sub(load(value), load(work.innovation) if tuning.unscented else centre)
    store(work.innovation, innovation)
    return dot(innovation, apply(_inverse(work.innovation_covariance), innovation))


@kernel
def correct(state: Record, work: Record) -> None:
    """Fuse what `innovate` left in `work`. The correction goes to work.mean.

    K = P_xz·S⁻¹      δx = K·ν      P ← P − K·P_xzᵀ
    """
    covariance = state.covariance
    inverse, innovation = _inverse(work.innovation_covariance), load(work.innovation)
    for i in range(SIZE):
        gain = apply(inverse, load(work.cross_covariance[i]))
        work.mean[i] = dot(gain, innovation)
        for j in range(i + 1):
            covariance[i, j] -= dot(gain, load(work.cross_covariance[j]))
            covariance[j, i] = covariance[i, j]
    fold(state, work.mean)
    turn_errors(covariance, work.mean[YAW])


@part
def turn_errors(covariance: Array, yaw: float) -> None:
    """δv and the tilt are measured in the computed frame, so they follow when it turns."""
    rotation = mat_from_quat(quat_from_rotvec((0.0, 0.0, yaw)))
    for block in (VELOCITY, ATTITUDE):
        for j in range(SIZE):
            store_column(covariance, block, j, apply(rotation, load_column(covariance, block, j)))
        for i in range(SIZE):
            store(covariance[i], apply(rotation, load(covariance[i], block)), block)


@part
def _inverse(symmetric: Array) -> Mat:
    a, b, c = load_block(symmetric, 0, 0)
    return mat_scale(1.0 / dot(a, cross(b, c)), (cross(b, c), cross(c, a), cross(a, b)))
