"""pyins's feedback filter, set up for one of our logs in NED with an initial state."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyins
from pyins.inertial_sensor import EstimationModel
from pyins.util import ACCEL_COLS, GYRO_COLS, RPH_COLS, TRAJECTORY_COLS, VEL_COLS
from scipy.spatial.transform import Rotation

from anukf_ros.config import Settings
from anukf_ros.logs.memory import MemoryLog
from anukf_ros.samples import Array


def pyins_filter(log: MemoryLog, settings: Settings) -> Callable[[], pyins.util.Bunch]:
    """A call that runs only the filter, at `time_step=0.1`, with the fixed Q of `settings`.

    pyins navigates the IMU's own position and its DVL has no lever arm, so the pings and the
    initial velocity are moved there with the gyros.
    """
    imu, initial, noise = log.imu, settings.initial, settings.process_noise
    readings = pd.DataFrame(
        np.hstack([imu.gyro, imu.accel]) * np.median(np.diff(imu.t)), imu.t, GYRO_COLS + ACCEL_COLS
    )
    stamps = np.array([ping.t for ping in log.measurements])
    lever = np.subtract(settings.dvl.position, settings.imu.position)
    pings = [ping.velocity for ping in log.measurements] - _swing(log, stamps, lever)
    attitude = Rotation.from_euler("xyz", initial.rpy)
    velocity = initial.velocity + attitude.apply(_swing(log, imu.t[0], settings.imu.position))
    start = [settings.latitude_deg, 0.0, 0.0, *velocity, *np.degrees(initial.rpy)]
    level_sd, _, azimuth_sd = np.degrees(initial.rpy_sd)
    return partial(
        pyins.filters.run_feedback_filter,
        pd.Series(start, TRAJECTORY_COLS, name=imu.t[0]),
        position_sd=0.01,
        velocity_sd=max(initial.velocity_sd),
        level_sd=level_sd,
        azimuth_sd=azimuth_sd,
        increments=pyins.strapdown.compute_increments_from_imu(readings, "increment"),
        gyro_model=EstimationModel(
            settings.imu.gyro_bias_sd, noise.gyro_density, noise.gyro_bias_walk
        ),
        accel_model=EstimationModel(
            settings.imu.accel_bias_sd, noise.accel_density, noise.accel_bias_walk
        ),
        measurements=[
            pyins.measurements.BodyVelocity(
                pd.DataFrame(pings, stamps, ["VX", "VY", "VZ"]), settings.dvl.sd
            )
        ],
        time_step=0.1,
    )


def base_link_velocity(
    trajectory: pd.DataFrame, log: MemoryLog, settings: Settings, t: Array
) -> Array:
    """pyins's velocity at the IMU stamps `t`, moved to base_link: (n, 3) in NED."""
    rows = trajectory.iloc[np.searchsorted(trajectory.index, t - 1e-6)]
    attitude = Rotation.from_euler("xyz", rows[RPH_COLS].to_numpy(copy=True), degrees=True)
    return rows[VEL_COLS].to_numpy() - attitude.apply(_swing(log, t, settings.imu.position))


def _swing(log: MemoryLog, t: Array, lever: Array) -> Array:
    rows = np.minimum(np.searchsorted(log.imu.t, t - 1e-6), len(log.imu) - 1)
    return np.cross(log.imu.gyro[rows], lever)
