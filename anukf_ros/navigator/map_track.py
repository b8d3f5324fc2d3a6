"""Thin the main filter's rows into knots, and write the map's estimate back into the rows."""

import cmath
import math

import numpy as np

from anukf_ros.filter.jit import Record, kernel, part
from anukf_ros.filter.rotations import load_quat, mat_from_quat, twist
from anukf_ros.filter.vectors import apply, diagonal, load, product, product_t
from anukf_ros.navigator.geodesy import to_geodetic
from anukf_ros.navigator.map_model import (
    KNOT,
    POSITION,
    ROTOR,
    SLIP,
    motion,
    pair,
    yaw_variance,
)
from anukf_ros.navigator.map_update import RULES, advance
from anukf_ros.samples import Solutions, Status

KNOT_SPACING = 0.2  # s
SLIP_TIME = 2.0  # s for which a velocity error lasts while the DVL aids
COMPASS_TIME = 300.0  # s in which a compass's error changes
UNSEEN_SPEED, UNSEEN_YAW_RATE = 1.0, 0.1  # σ of the motion in a gap, m/s and rad/s
X, Y, Z, YAW = 0, 1, 2, 5
DEAD_RECKONING, FAULT = int(Status.DEAD_RECKONING), int(Status.FAULT)

TRACK = np.dtype(
    [
        ("rules", RULES),
        ("open", KNOT),  # gathers the rows since the newest knot
        ("count", "i8"),  # knots so far; knot n is at n % capacity, and knot 0 is a blank
        ("newest_t", "f8"),  # of any row, aligned or not
        ("shifted", "i8"),
        ("position", "c16"),  # odom's, at the last row
        ("vertical_bias", "f8"),
        ("aided_t", "f8"),
    ]
)


@kernel
def follow(
    tracks: Solutions, knots: Solutions, fixes: Solutions, rows: Solutions, redo: int
) -> None:
    """Estimate again from knot `redo` on, unless it is 0. Then take in `rows` and fill them."""
    track, capacity = tracks[0], len(knots)
    for number in range(redo, track.count if redo else 0):
        advance(knots[(number - 1) % capacity], knots[number % capacity], fixes, track.rules)
    for index in range(len(rows)):
        row = rows[index]
        track.newest_t = row.t
        newest = knots[(track.count - 1) % capacity]
        aligned = math.isfinite(row.position[X])
        if aligned and (_gather(track, row) or row.t - newest.t >= KNOT_SPACING):
            knots[track.count % capacity] = track.open
            before, newest = newest, knots[track.count % capacity]
            advance(before, newest, fixes, track.rules)
            track.count += 1
            _reopen(track.open)
        if aligned and newest.located:
            fill(row, newest, track.open, track.rules)
        else:
            _blank(row)


@part
def _gather(track: Record, row: Record) -> bool:
    """Add a row to the open knot. True if odom broke there, so that a knot must follow."""
    knot, rules = track.open, track.rules
    dt = row.t - knot.t if track.count > 1 else 0.0
    position = complex(row.position[X], row.position[Y])
    velocity = complex(row.velocity[X], row.velocity[Y])
    attitude = mat_from_quat(load_quat(row.quaternion))
    yaw_rate, bias = (
        apply(attitude, load(row.angular_rate))[Z],
        apply(attitude, load(row.gyro_bias))[Z],
    )
    turned = twist(product_t(attitude, mat_from_quat(load_quat(knot.quaternion))))
    gap = dt > rules.max_gap
    broken = gap or track.shifted != 0
    step = 0.5 * (velocity + knot.velocity) * dt
    if gap:
        knot.position_noise += ((abs(knot.velocity) + UNSEEN_SPEED) * dt) ** 2
    elif broken:
        knot.step += knot.velocity * dt
    else:
        knot.step += step
        knot.jump += position - track.position - step
    knot.span += dt
    knot.position_variance = row.pose_covariance[X, X] + row.pose_covariance[Y, Y]
    knot.yaw_variance = row.pose_covariance[YAW, YAW]
    if rules.compass:
        knot.yaw_noise += 2 * min(knot.yaw_variance, 1.0) * dt / COMPASS_TIME
    elif gap:
        knot.shift += turned
        knot.yaw_noise += (UNSEEN_YAW_RATE * dt) ** 2
    elif broken:
        knot.shift += turned - yaw_rate * dt
    else:
        knot.turn += turned - yaw_rate * dt
        knot.yaw_noise += (row.gyro_noise_sd[Z] * dt) ** 2
        knot.drift_noise += rules.drift_walk**2 * dt + (bias - track.vertical_bias) ** 2
        root = product(attitude, diagonal(load(row.gyro_bias_sd)))
        knot.drift_variance = product_t(root, root)[Z][Z]

    if row.status < DEAD_RECKONING or track.count == 1:
        track.aided_t = row.t
    body = row.twist_covariance
    knot.slip_sd = min(math.sqrt((body[X, X] + body[Y, Y] + body[Z, Z]) / 2), 100.0)
    knot.slip_time = SLIP_TIME + 2 * (row.t - track.aided_t)
    knot.t, knot.velocity, knot.yaw_rate = row.t, velocity, yaw_rate
    for index in range(4):
        knot.quaternion[index] = row.quaternion[index]
    track.position, track.vertical_bias, track.shifted = position, bias, 0
    return broken


@part
def _reopen(knot: Record) -> None:
    knot.step = knot.jump = 0j
    knot.span = knot.turn = knot.shift = 0.0
    knot.position_noise = knot.yaw_noise = knot.drift_noise = 0.0


@part
def fill(row: Record, newest: Record, since: Record, rules: Record) -> None:
    """Write the map's fields: `newest`'s estimate, carried on by the motion in `since`."""
    state, covariance = newest.state, newest.covariance
    travel, turn = motion(newest, since)
    rotor = pair(state, ROTOR)
    position = pair(state, POSITION) + rotor * travel
    position += since.slip_sd * since.span * pair(state, SLIP)
    row.map_position[X], row.map_position[Y] = position.real, position.imag
    row.map_position[Z] = (
        row.position[Z] if math.isnan(row.depth) else rules.z_per_depth * row.depth
    )
    row.map_yaw = cmath.phase((rotor + 1e-300) * cmath.exp(1j * turn))
    row.map_yaw_variance = yaw_variance(state, covariance)
    if rules.compass:
        row.map_yaw_variance += row.pose_covariance[YAW, YAW] / 2
    # Within a knot's span, the errors of the knot and of the travel since count as independent.
    added = abs(travel) ** 2 * yaw_variance(state, covariance) + (since.slip_sd * since.span) ** 2
    if row.status == FAULT:
        added += row.pose_covariance[X, X]
        row.map_yaw_variance += row.pose_covariance[YAW, YAW]
    for i in range(2):
        for j in range(2):
            row.map_covariance[i, j] = covariance[POSITION + i, POSITION + j] + added * (i == j)
    row.lat_deg, row.lon_deg = to_geodetic(rules.datum, position)


@part
def _blank(row: Record) -> None:
    row.map_yaw = row.map_yaw_variance = row.lat_deg = row.lon_deg = math.nan
    row.map_position[X] = row.map_position[Y] = row.map_position[Z] = math.nan
    for i in range(2):
        row.map_covariance[i, X] = row.map_covariance[i, Y] = math.nan
