"""Gate and fuse position fixes at the knots of the track."""

import cmath
import math

import numpy as np

from anukf_ros.filter.jit import Record, part
from anukf_ros.filter.rotations import load_quat, mat_from_quat
from anukf_ros.filter.vectors import apply, load
from anukf_ros.navigator.map_model import (
    DRIFT,
    POSITION,
    ROTOR,
    SCALE_SD,
    SIZE,
    SLIP,
    WANDER,
    pair,
    predict,
    set_pair,
    set_product,
    spread,
    variance_along,
    widen,
    yaw_variance,
)
from anukf_ros.samples import Array, Solutions

WAITING, FUSED, REFUSED = range(3)
STRIKES, STRIKE_TIME = 3, 5.0  # so many refusals, over so many seconds, overrule the estimate
ACCELERATION_SD = 0.3  # m/s², between a fix and its knot

FIX = np.dtype(
    [
        ("t", "f8"),
        ("position", "c16"),
        ("white_sd", "f8"),
        ("wander_sd", "f8"),
        ("lever", "f8", 3),
        ("may_overrule", "i8"),
        ("verdict", "i8"),
        ("reported", "i8"),
        ("innovation", "c16"),
        ("covariance", "f8", (2, 2)),
        ("distance", "f8"),  # squared Mahalanobis
    ]
)
RULES = np.dtype(
    [
        ("gate", "f8"),  # on the squared Mahalanobis distance
        ("heading_known", "i8"),
        ("compass", "i8"),  # a heading source holds odom's yaw, so it does not drift
        ("convergence", "c16"),
        ("max_gap", "f8"),
        ("max_age", "f8"),
        ("drift_walk", "f8"),  # rad/s/√s
        ("z_per_depth", "f8"),
        ("datum", "f8", (3, 3)),
        ("transition", "f8", (SIZE, SIZE)),  # scratch, as are the two below
        ("observation", "f8", (2, SIZE)),
        ("cross", "f8", SIZE),
    ]
)


@part
def advance(before: Record, knot: Record, fixes: Solutions, rules: Record) -> None:
    """Estimate at `knot` from `before` and the fixes between the two. `fixes` is in time order."""
    knot.located, knot.strikes, knot.strike = before.located, before.strikes, before.strike
    knot.first_strike_t, knot.last_strike_t = before.first_strike_t, before.last_strike_t
    if knot.located:
        predict(before, knot, rules.convergence, rules.transition)
    first = len(fixes)
    while first > 0 and fixes[first - 1].t > before.t:
        first -= 1
    for index in range(first, len(fixes)):
        if fixes[index].t <= knot.t:
            _judge(knot, fixes[index], rules)


@part
def _sensor_offset(knot: Record, fix: Record) -> complex:
    """From base_link at the knot to the sensor at the fix, in odom."""
    ahead = fix.t - knot.t
    x, y, _ = apply(mat_from_quat(load_quat(knot.quaternion)), load(fix.lever))
    lever = complex(x, y) * cmath.exp(1j * knot.yaw_rate * ahead)
    return complex(knot.velocity * ahead + lever)


@part
def _judge(knot: Record, fix: Record, rules: Record) -> None:
    age = knot.t - fix.t
    fix.verdict, fix.distance = REFUSED, math.inf
    if age > rules.max_age:
        return
    first = not knot.located
    if first:
        _locate(knot, fix, rules)
    observation, noise = rules.observation, fix.white_sd**2 + (ACCELERATION_SD * age**2 / 2) ** 2
    set_product(observation, 0, POSITION, 1.0 + 0j)
    set_product(observation, 0, ROTOR, _sensor_offset(knot, fix))
    set_product(observation, 0, SLIP, -age * knot.slip_sd + 0j)
    set_product(observation, 0, WANDER, fix.wander_sd + 0j)
    _innovate(knot, fix, observation, noise)
    if fix.distance > rules.gate and not first and not _overruled(knot, fix, noise, rules.gate):
        return
    fix.verdict, knot.strikes = FUSED, 0
    _fuse(knot, observation[0], fix.position.real, noise, rules.cross)
    _fuse(knot, observation[1], fix.position.imag, noise, rules.cross)
    _hold_scale(knot, observation[0], rules.cross)


@part
def _locate(knot: Record, fix: Record, rules: Record) -> None:
    """The prior that the first fix meets."""
    state, covariance = knot.state, knot.covariance
    for row in range(SIZE):
        state[row] = 0.0
        for column in range(SIZE):
            covariance[row, column] = 0.0
    set_pair(state, POSITION, fix.position)
    widen(covariance, POSITION, 1e4 * (1.0 + fix.white_sd**2), 0j)
    widen(covariance, SLIP, 1.0, 0j)
    widen(covariance, WANDER, 1.0, 0j)
    covariance[DRIFT, DRIFT] = knot.drift_variance
    if rules.heading_known and knot.yaw_variance < 0.25:
        rotor = cmath.exp(1j * (rules.convergence.conjugate() * fix.position).real)
        set_pair(state, ROTOR, rotor)
        widen(covariance, ROTOR, 0.0, 1j * rotor * math.sqrt(knot.yaw_variance + 1e-12))
        widen(covariance, ROTOR, 0.0, rotor * math.sqrt(SCALE_SD**2 + knot.yaw_variance**2 / 2))
    else:
        widen(covariance, ROTOR, 0.5, 0j)
    knot.located = 1


@part
def _innovate(knot: Record, fix: Record, observation: Array, noise: float) -> None:
    x, y, xx, xy, yy = fix.position.real, fix.position.imag, noise, 0.0, noise
    for row in range(SIZE):
        x -= observation[0, row] * knot.state[row]
        y -= observation[1, row] * knot.state[row]
        for column in range(SIZE):
            each = knot.covariance[row, column]
            xx += observation[0, row] * each * observation[0, column]
            xy += observation[0, row] * each * observation[1, column]
            yy += observation[1, row] * each * observation[1, column]
    fix.innovation = complex(x, y)
    fix.covariance[0, 0], fix.covariance[1, 1] = xx, yy
    fix.covariance[0, 1] = fix.covariance[1, 0] = xy
    fix.distance = (x * x * yy - 2 * x * y * xy + y * y * xx) / max(xx * yy - xy * xy, noise**2)


@part
def _overruled(knot: Record, fix: Record, noise: float, gate: float) -> bool:
    """Count a refusal. Once enough agree it is the estimate that is wrong, so widen it."""
    travelled = (2 * abs(knot.velocity) + 0.5) * (fix.t - knot.last_strike_t)
    agrees = abs(fix.innovation - knot.strike) < math.sqrt(2 * gate * noise) + travelled
    if knot.strikes == 0 or not agrees:
        knot.strikes, knot.first_strike_t = 0, fix.t
    knot.strikes += 1
    knot.strike, knot.last_strike_t = fix.innovation, fix.t
    waited = fix.t - knot.first_strike_t
    if knot.strikes < STRIKES or waited < STRIKE_TIME or not fix.may_overrule:
        return False
    widen(knot.covariance, POSITION, 100 * abs(fix.innovation) ** 2, 0j)
    widen(knot.covariance, ROTOR, 0.25, 0j)
    knot.covariance[DRIFT, DRIFT] += knot.drift_variance
    return True


@part
def _fuse(knot: Record, observation: Array, measured: float, noise: float, cross: Array) -> None:
    """The Kalman update for one number."""
    state, covariance = knot.state, knot.covariance
    innovation, variance = measured, noise
    for row in range(SIZE):
        cross[row] = 0.0
        for column in range(SIZE):
            cross[row] += covariance[row, column] * observation[column]
        innovation -= observation[row] * state[row]
        variance += observation[row] * cross[row]
    for row in range(SIZE):
        state[row] += cross[row] * innovation / variance
        for column in range(SIZE):
            covariance[row, column] -= cross[row] * cross[column] / variance


@part
def _hold_scale(knot: Record, observation: Array, cross: Array) -> None:
    """Once the rotor has a direction, tell it that its length is near 1."""
    rotor = pair(knot.state, ROTOR)
    if spread(knot.covariance, ROTOR) >= 0.1 * abs(rotor) ** 2:
        return
    direction = rotor / abs(rotor)
    variance = variance_along(knot.covariance, ROTOR, direction)
    wanted = SCALE_SD**2 + 2 * yaw_variance(knot.state, knot.covariance) ** 2
    if variance > 2 * wanted:
        for index in range(SIZE):
            observation[index] = 0.0
        set_pair(observation, ROTOR, direction)
        _fuse(knot, observation, 1.0, wanted * variance / (variance - wanted), cross)
