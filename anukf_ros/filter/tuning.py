"""The filter's constants, from the settings."""

import math

import numpy as np

from anukf_ros.config import Settings
from anukf_ros.filter.jit import Record
from anukf_ros.filter.state import TUNING

_WALK_PER_TURN_ON_SD = 1e-3  # per √s
_LEAST_WALK = np.repeat([2e-5, 1e-10], 3)  # gravity varies this much along a track


def latitude_of(settings: Settings) -> float:
    """In radians, or NaN if it is not set."""
    return math.nan if settings.latitude_deg is None else math.radians(settings.latitude_deg)


def tuning_of(settings: Settings) -> Record:
    """A TUNING record."""
    noise, imu = settings.process_noise, settings.imu
    usual = _WALK_PER_TURN_ON_SD * np.repeat([imu.accel_bias_sd, imu.gyro_bias_sd], 3)
    given = np.repeat(np.array([noise.accel_bias_walk, noise.gyro_bias_walk], float), 3)
    tuning = np.zeros(1, TUNING)[0]
    tuning["unscented"], tuning["latitude"] = settings.filter == "ukf", latitude_of(settings)
    tuning["alpha"], tuning["beta"] = settings.ukf.alpha, settings.ukf.beta
    tuning["bias_walk"] = np.where(np.isnan(given), np.maximum(usual, _LEAST_WALK), given) ** 2
    return tuning
