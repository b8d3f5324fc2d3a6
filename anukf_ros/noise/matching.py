"""Innovation covariance matching (Mohamed and Schwarz)."""

from collections import deque

import numpy as np

from anukf_ros.config.tree import ProcessNoiseSettings
from anukf_ros.noise.fixed import FixedNoise, configured_power
from anukf_ros.samples import Array

_SETTLING_PINGS = 5  # the first corrections are of the initial error, not of noise
_LOWEST, _HIGHEST = 1e-2, 1e4  # times the configured power


class MatchedNoise(FixedNoise):
    """Q over a ping's interval is K·E[ν·νᵀ]·Kᵀ: the mean square of the recent corrections."""

    def __init__(self, settings: ProcessNoiseSettings) -> None:
        self._configured = configured_power(settings)
        self._recent: deque[Array] = deque(maxlen=settings.matching_window)
        self.reset()

    def observe(self, correction: Array, interval: float) -> None:
        self._pings += 1
        if self._pings <= _SETTLING_PINGS:
            return
        self._recent.append(correction**2 / interval)
        if len(self._recent) == self._recent.maxlen:
            matched = np.mean(self._recent, axis=0)
            self._power = np.clip(matched, _LOWEST * self._configured, _HIGHEST * self._configured)

    def reset(self) -> None:
        self._power = self._configured
        self._recent.clear()
        self._pings = 0
