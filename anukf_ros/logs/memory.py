"""A log that is held whole in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from anukf_ros.config import Settings
from anukf_ros.logs.log import Log, Reference
from anukf_ros.samples import ImuBlock, Measurement


@dataclass
class MemoryLog(Log):
    """IMU samples in time order, and measurements that arrive at their stamps or `arrivals`."""

    name: str
    imu: ImuBlock
    measurements: list[Measurement]
    values: dict[str, object] = field(default_factory=dict)
    truth: Reference | None = None
    arrivals: list[float] | None = None
    warnings: list[str] = field(default_factory=list)

    def samples(self, settings: Settings) -> Iterator[ImuBlock | Measurement]:
        arrivals = np.array(self.arrivals or [each.t for each in self.measurements])
        order = np.argsort(arrivals, kind="stable")
        done = 0
        for index, stop in zip(order, np.searchsorted(self.imu.t, arrivals[order]), strict=True):
            if stop > done:
                yield self.imu[done:stop]
                done = stop
            yield self.measurements[index]
        if done < len(self.imu):
            yield self.imu[done:]

    def reference(self, settings: Settings) -> Reference | None:
        return self.truth
