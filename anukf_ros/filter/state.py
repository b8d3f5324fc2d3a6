"""The records that the kernels work on, and the layout of the error state.

The error state is (δv, δψ, δb_a, δb_g, δp). With R the rotation whose roll, pitch and yaw are
δψ, the truth follows from the nominal state (marked ^) as

    C = R·Ĉ     v = R·(v̂ + δv)     b = b̂ + δb     p = p̂ + δp

Because δv is measured in the computed frame, the body velocity Cᵀv does not depend on δψ. A
large yaw variance therefore cannot leak into the velocity, nor a DVL pretend to reveal yaw.
"""

import numpy as np

# Where each three-element block starts: in the error state, and in a six-element IMU reading.
VELOCITY, ATTITUDE, ACCEL_BIAS, GYRO_BIAS, POSITION = 0, 3, 6, 9, 12
ACCEL, GYRO = 0, 3
YAW, DOWN = ATTITUDE + 2, POSITION + 2
SIZE = 15

# The same blocks as slices, for numpy. Kernels load and store by the starts.
VELOCITY_PART, ATTITUDE_PART = slice(VELOCITY, ATTITUDE), slice(ATTITUDE, ACCEL_BIAS)
ACCEL_BIAS_PART, GYRO_BIAS_PART = slice(ACCEL_BIAS, GYRO_BIAS), slice(GYRO_BIAS, POSITION)
BIAS_PART, POSITION_PART = slice(ACCEL_BIAS, POSITION), slice(POSITION, SIZE)
ACCEL_PART, GYRO_PART = slice(ACCEL, GYRO), slice(GYRO, GYRO + 3)

POINTS = 2 * SIZE + 2  # the centre, the pairs, and one idle column to fill the vector registers

# The aiding sources, which index the gate's fields.
DVL, DEPTH, HEADING = 0, 1, 2
SOURCES = ("dvl", "depth", "heading")

# One accepted IMU sample in body axes, with the process noise of the step that ends at it.
IMU_ROW = np.dtype(
    [
        ("t", "f8"),
        ("period", "f8"),  # the usual interval between samples, s
        ("reading", "f8", 6),
        ("variance", "f8", 6),  # of the reading's white noise
        ("step_mean", "f8", 6),  # a bias step that came with this sample
        ("step_variance", "f8", 6),
        ("step_time_sd", "f8"),
        ("rpy", "f8", 3),  # the IMU's own orientation as it gave it, or NaN
        ("mean_force", "f8"),  # recent mean size of the specific force, m/s²
        ("bad_stamp_share", "f8"),  # of the recent samples
        ("cue", "i8"),  # what the navigator must do at this sample
    ]
)

# Everything that a rewind must restore.
STATE = np.dtype(
    [
        ("covariance", "f8", (SIZE, SIZE)),
        ("t", "f8"),
        ("position", "f8", 3),  # of the IMU
        ("velocity", "f8", 3),
        ("quaternion", "f8", 4),
        ("bias", "f8", 6),
        ("reading", "f8", 6),  # the newest one, as measured
        ("steady_gyro", "f8", 3),  # the gyro with its noise filtered out, for lever arms
        ("steady_gyro_variance", "f8", 3),
        ("shortfall", "f8", 3),  # mean position error from yaw errors: they only shorten a track
        ("adrift", "f8"),  # σ of how far the vehicle went while tethered, m
        ("tethered_t", "f8"),
        ("north_known", "i8"),
        ("surface", "f8"),  # down coordinate of the water's surface, or NaN
        ("surface_variance", "f8"),
        ("fused_t", "f8", len(SOURCES)),
        ("refusals", "i8", len(SOURCES)),  # in a row
        ("doubt", "f8", len(SOURCES)),  # the same, weighted by how much each blames the filter
        ("ping", "f8", 3),  # the last DVL velocity fused, or NaN
        ("widened", "f8", SIZE),  # variance added at this sample outside Q, to reopen a gate
        ("moved", "i8"),  # the frame was redefined at this sample
    ],
    align=True,
)

# What stays constant through a run.
TUNING = np.dtype(
    [
        ("unscented", "i8"),
        ("alpha", "f8"),
        ("beta", "f8"),
        ("latitude", "f8"),  # NaN if unknown
        ("bias_walk", "f8", 6),  # variance per second
        ("noise_walks", "i8"),  # the white noise's variance is the bias walk too, as in the paper
    ]
)

# Scratch space. One record, so that the compiler knows every shape and that nothing overlaps.
WORK = np.dtype(
    [
        ("points", "f8", (SIZE, POINTS)),  # a sigma point is a column
        ("images", "f8", (SIZE, POINTS)),
        ("root", "f8", (SIZE, SIZE)),
        ("transition", "f8", (SIZE, SIZE)),
        ("mean", "f8", SIZE),
        ("innovation", "f8", 3),
        ("innovation_covariance", "f8", (3, 3)),
        ("cross_covariance", "f8", (SIZE, 3)),
    ]
)
