"""Decide what of ProcessNet's bias-step output enters the filter."""

import numpy as np

from anukf_ros.config.tree import ImuSettings
from anukf_ros.noise.model import WINDOW
from anukf_ros.noise.source import BiasStep
from anukf_ros.samples import Array

_ZONE = range(40, 60)  # the rows of a window in which the model looks for a step
_LAG = WINDOW - 1 - (_ZONE.start + _ZONE.stop) // 2
_LARGEST = 4.0  # times the turn-on σ: anything more is the vehicle, not the sensor
_WORTH_A_REWIND = 0.05  # times the variance of one sample's noise


class StepFinder:
    """Turns per-window step estimates into the few steps that matter."""

    def __init__(self, imu: ImuSettings, stride: int) -> None:
        self._largest = _LARGEST * np.repeat([imu.accel_bias_sd, imu.gyro_bias_sd], 3)
        self._share = min(stride / len(_ZONE), 1.0)  # a short stride sees each step several times

    def find(
        self, rows: range, period: Array, noise: Array, mean: Array, variance: Array
    ) -> list[BiasStep]:
        """`noise`, `mean` and `variance` are (windows, 6); window k ends at block row rows[k]."""
        power = mean * mean + variance
        steps = []
        for k in np.flatnonzero((power > _WORTH_A_REWIND * noise).any(axis=1)):
            if not np.isfinite(power[k]).all():
                continue
            plausible = (np.abs(mean[k]) <= self._largest).all()
            size = mean[k] if plausible else np.zeros_like(mean[k])
            doubt = np.clip(variance[k] if plausible else power[k], 0.0, self._largest**2)
            time_sd = period[k] * len(_ZONE) / 12**0.5
            steps.append(BiasStep(rows[k], _LAG, self._share * size, self._share * doubt, time_sd))
        return steps
