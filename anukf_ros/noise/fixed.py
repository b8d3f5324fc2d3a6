"""A constant noise density."""

import numpy as np

from anukf_ros.config.tree import ProcessNoiseSettings
from anukf_ros.noise.source import BiasStep, NoiseSource
from anukf_ros.samples import Array


def configured_power(settings: ProcessNoiseSettings) -> Array:
    """The configured noise densities, squared, (6,)."""
    return np.repeat([settings.accel_density**2, settings.gyro_density**2], 3)


class FixedNoise(NoiseSource):
    """The densities from the settings."""

    def __init__(self, settings: ProcessNoiseSettings) -> None:
        self._power = configured_power(settings)

    def estimate(self, t: Array, readings: Array, period: Array) -> tuple[Array, list[BiasStep]]:
        return self._power / period[:, None], []
