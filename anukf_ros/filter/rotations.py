"""Quaternions (x, y, z, w), rotation matrices and roll, pitch, yaw (Rz·Ry·Rx)."""

import math
from typing import Any

from anukf_ros.filter.jit import inline
from anukf_ros.filter.vectors import Mat, Vec, add, add_scaled, cross, dot, scale

Quat = tuple[float, float, float, float]


@inline
def load_quat(array: Any) -> Quat:
    return array[0], array[1], array[2], array[3]


@inline
def store_quat(array: Any, q: Quat) -> None:
    """Store `q` at unit length, so that rounding never builds up."""
    x, y, z, w = q
    k = 1.0 / math.sqrt(x * x + y * y + z * z + w * w)
    array[0], array[1], array[2], array[3] = k * x, k * y, k * z, k * w


@inline
def quat_product(p: Quat, q: Quat) -> Quat:
    """The rotation `q`, then `p`."""
    p_v, q_v = (p[0], p[1], p[2]), (q[0], q[1], q[2])
    x, y, z = add(add_scaled(scale(p[3], q_v), q[3], p_v), cross(p_v, q_v))
    return x, y, z, p[3] * q[3] - dot(p_v, q_v)


@inline
def quat_from_rotvec(rotvec: Vec) -> Quat:
    square = dot(rotvec, rotvec)
    if square < 1e-4:  # the series is exact to rounding here, and has no 0/0
        k = 0.5 - square / 48.0 + square * square / 3840.0
        w = 1.0 - square / 8.0 + square * square / 384.0
    else:
        angle = math.sqrt(square)
        k, w = math.sin(0.5 * angle) / angle, math.cos(0.5 * angle)
    return k * rotvec[0], k * rotvec[1], k * rotvec[2], w


@inline
def quat_from_rpy(rpy: Vec) -> Quat:
    roll, pitch, yaw = rpy
    tilt = quat_product(quat_from_rotvec((0.0, pitch, 0.0)), quat_from_rotvec((roll, 0.0, 0.0)))
    return quat_product(quat_from_rotvec((0.0, 0.0, yaw)), tilt)


@inline
def mat_from_quat(q: Quat) -> Mat:
    x, y, z, w = q
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - z * w), 2.0 * (x * z + y * w)),
        (2.0 * (x * y + z * w), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - x * w)),
        (2.0 * (x * z - y * w), 2.0 * (y * z + x * w), 1.0 - 2.0 * (x * x + y * y)),
    )


@inline
def rpy_from_mat(m: Mat) -> Vec:
    level = math.sqrt(m[2][1] * m[2][1] + m[2][2] * m[2][2])
    pitch = math.atan2(-m[2][0], level)
    if level < 1e-9:  # straight up or down, roll and yaw are one turn: call it yaw
        return 0.0, pitch, math.atan2(-m[0][1], m[1][1])
    return math.atan2(m[2][1], m[2][2]), pitch, math.atan2(m[1][0], m[0][0])


@inline
def twist(m: Mat) -> float:
    """The part of a rotation that is about the world's vertical, rad."""
    return math.atan2(m[1][0] - m[0][1], m[0][0] + m[1][1])


@inline
def sin_cos(angle: float) -> tuple[float, float]:
    """Sine and cosine with no branch or library call, so that a loop over them vectorises.

    A series at an eighth of the angle, doubled three times: good to 1e-8 within ±π, and to
    rounding below 0.5 rad.
    """
    x = 0.125 * angle
    x2 = x * x
    sin = x * (1.0 + x2 * (-1 / 6 + x2 * (1 / 120 + x2 * (-1 / 5040 + x2 * (1 / 362880)))))
    cos = 1.0 + x2 * (-1 / 2 + x2 * (1 / 24 + x2 * (-1 / 720 + x2 * (1 / 40320))))
    sin, cos = 2.0 * sin * cos, 1.0 - 2.0 * sin * sin
    sin, cos = 2.0 * sin * cos, 1.0 - 2.0 * sin * sin
    return 2.0 * sin * cos, 1.0 - 2.0 * sin * sin


@inline
def mat_from_rpy(rpy: Vec) -> Mat:
    sin_r, cos_r = sin_cos(rpy[0])
    sin_p, cos_p = sin_cos(rpy[1])
    sin_y, cos_y = sin_cos(rpy[2])
    forward, right = (cos_p, sin_p * sin_r, sin_p * cos_r), (0.0, cos_r, -sin_r)
    return (
        add_scaled(scale(cos_y, forward), -sin_y, right),
        add_scaled(scale(sin_y, forward), cos_y, right),
        (-sin_p, cos_p * sin_r, cos_p * cos_r),
    )
