"""How the map position follows odom between fixes.

Horizontal vectors are complex numbers x + iy, so a yaw is a product in either convention:

    d position = rotor · odom velocity · dt + velocity σ · slip · dt
    d rotor    = i · drift · rotor · dt

The rotor is scale · exp(i · yaw from odom to map). Position is linear in it, so a heading that is
wholly unknown is just a rotor of mean zero. Slip is odom's velocity error and wander is the slow
part of the GNSS error, each in units of its own σ.
"""

import cmath
import math

import numpy as np

from anukf_ros.filter.jit import Record, part
from anukf_ros.samples import Array

POSITION, ROTOR, SLIP, WANDER, DRIFT = 0, 2, 4, 6, 8  # where each starts in the state
SIZE = 9
SCALE_SD = 0.01  # of the DVL: sound speed and mounting
WANDER_TIME = 60.0  # s

# A knot is a point of the track: what odom did since the knot before, and the estimate there.
KNOT = np.dtype(
    [
        ("t", "f8"),
        ("span", "f8"),  # s since the knot before
        ("step", "c16"),  # integral of odom's velocity
        ("jump", "c16"),  # the main filter's corrections to position
        ("turn", "f8"),  # and to yaw
        ("shift", "f8"),  # yaw by which set_pose or a realignment moved odom
        ("slip_sd", "f8"),  # m/s
        ("slip_time", "f8"),  # s for which a velocity error lasts
        ("position_noise", "f8"),  # variances added over the span
        ("yaw_noise", "f8"),
        ("drift_noise", "f8"),
        ("position_variance", "f8"),  # odom's own, summed over x and y
        ("yaw_variance", "f8"),
        ("drift_variance", "f8"),
        ("velocity", "c16"),
        ("yaw_rate", "f8"),
        ("quaternion", "f8", 4),
        ("located", "i8"),  # 0 until a fix has been fused: the fields below mean nothing
        ("state", "f8", SIZE),
        ("covariance", "f8", (SIZE, SIZE)),
        ("strikes", "i8"),  # refused fixes in a row that agree with each other
        ("first_strike_t", "f8"),
        ("last_strike_t", "f8"),
        ("strike", "c16"),  # the innovation of the last one
    ]
)


@part
def pair(state: Array, start: int) -> complex:
    return complex(state[start], state[start + 1])


@part
def set_pair(state: Array, start: int, value: complex) -> None:
    state[start], state[start + 1] = value.real, value.imag


@part
def set_product(matrix: Array, row: int, column: int, factor: complex) -> None:
    """Write the 2×2 block that multiplies by `factor`."""
    matrix[row, column] = matrix[row + 1, column + 1] = factor.real
    matrix[row, column + 1], matrix[row + 1, column] = -factor.imag, factor.imag


@part
def spread(covariance: Array, start: int) -> float:
    """A pair's variance, summed over x and y."""
    return float(covariance[start, start] + covariance[start + 1, start + 1])


@part
def variance_along(covariance: Array, start: int, direction: complex) -> float:
    x, y = direction.real, direction.imag
    xx, yy = covariance[start, start], covariance[start + 1, start + 1]
    return float(x * x * xx + 2 * x * y * covariance[start, start + 1] + y * y * yy)


@part
def widen(covariance: Array, start: int, evenly: float, along: complex) -> None:
    """Add a variance to both axes of a pair, and the outer product of the vector `along`."""
    covariance[start, start] += evenly + along.real**2
    covariance[start + 1, start + 1] += evenly + along.imag**2
    covariance[start, start + 1] += along.real * along.imag
    covariance[start + 1, start] += along.real * along.imag


@part
def yaw_variance(state: Array, covariance: Array) -> float:
    """Of the rotor's angle, at most that of a uniform one."""
    rotor = pair(state, ROTOR)
    length = max(rotor.real**2 + rotor.imag**2, 1e-6)
    if spread(covariance, ROTOR) >= length * math.pi**2 / 3:
        return math.pi**2 / 3
    return variance_along(covariance, ROTOR, 1j * rotor) / length**2


@part
def motion(before: Record, knot: Record) -> tuple[complex, float]:
    """The vehicle's travel in odom from `before` to `knot`, and the rotor's turn.

    A correction by the main filter is taken only for the share of odom's error that the map
    still has: fixes have removed the rest already.
    """
    known = before.covariance
    position_share = min(spread(known, POSITION) / (before.position_variance + 1e-12), 1.0)
    yaw_share = min(yaw_variance(before.state, known) / (before.yaw_variance + 1e-12), 1.0)
    turn = before.state[DRIFT] * knot.span - (1.0 - yaw_share) * knot.turn - knot.shift
    return knot.step + position_share * knot.jump, turn


@part
def predict(before: Record, knot: Record, convergence: complex, transition: Array) -> None:
    """Fill `knot`'s estimate from `before`'s, and `transition` (SIZE, SIZE) with the Jacobian."""
    old, state, covariance = before.state, knot.state, knot.covariance
    travel, turn = motion(before, knot)
    moved = pair(old, ROTOR) * travel + knot.slip_sd * knot.span * pair(old, SLIP)
    rotation = cmath.exp(1j * (turn + (convergence.conjugate() * moved).real))
    rotor = rotation * pair(old, ROTOR)
    slip_decay = math.exp(-knot.span / knot.slip_time)
    wander_decay = math.exp(-knot.span / WANDER_TIME)
    set_pair(state, POSITION, pair(old, POSITION) + moved)
    set_pair(state, ROTOR, rotor)
    set_pair(state, SLIP, slip_decay * pair(old, SLIP))
    set_pair(state, WANDER, wander_decay * pair(old, WANDER))
    state[DRIFT] = old[DRIFT]

    set_product(transition, POSITION, POSITION, 1.0 + 0j)
    set_product(transition, POSITION, ROTOR, travel)
    set_product(transition, POSITION, SLIP, knot.slip_sd * knot.span + 0j)
    set_product(transition, ROTOR, ROTOR, rotation)
    set_product(transition, SLIP, SLIP, slip_decay + 0j)
    set_product(transition, WANDER, WANDER, wander_decay + 0j)
    transition[ROTOR, DRIFT] = -rotor.imag * knot.span
    transition[ROTOR + 1, DRIFT] = rotor.real * knot.span
    transition[DRIFT, DRIFT] = 1.0
    _transform(transition, before.covariance, covariance)

    widen(covariance, POSITION, knot.position_noise, 0j)
    widen(covariance, SLIP, 1.0 - slip_decay**2, 0j)
    widen(covariance, WANDER, 1.0 - wander_decay**2, 0j)
    widen(covariance, ROTOR, 0.0, 1j * rotor * math.sqrt(min(knot.yaw_noise, 1.0)))
    covariance[DRIFT, DRIFT] += knot.drift_noise
    _bend_rotor(state, covariance, spread(covariance, ROTOR) - spread(before.covariance, ROTOR))


@part
def _bend_rotor(state: Array, covariance: Array, growth: float) -> None:
    """A rotor of uncertain angle lies on an arc: its mean shrinks and its length varies."""
    rotor = pair(state, ROTOR)
    length = rotor.real**2 + rotor.imag**2
    if growth > 0.0 and length > 1e-12:
        radial = growth * min(spread(covariance, ROTOR) / length, 1.0)
        widen(covariance, ROTOR, 0.0, rotor * math.sqrt(radial / length))
        set_pair(state, ROTOR, rotor * math.sqrt(max(1.0 - (growth + radial) / length, 0.0)))


@part
def _transform(matrix: Array, covariance: Array, result: Array) -> None:
    """result = matrix · covariance · matrixᵀ, for a matrix that is mostly zero."""
    for row in range(SIZE):
        for column in range(row + 1):
            total = 0.0
            for left in range(SIZE):
                if matrix[row, left] != 0.0:
                    for right in range(SIZE):
                        total += matrix[row, left] * covariance[left, right] * matrix[column, right]
            result[row, column] = result[column, row] = total
