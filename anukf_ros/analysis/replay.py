"""Drive a navigator with a log."""

from collections.abc import Iterator

from anukf_ros.logs.log import Log
from anukf_ros.navigator import Navigator
from anukf_ros.samples import Solutions


def replay(log: Log, navigator: Navigator) -> Iterator[Solutions]:
    """Yield the causal solution in blocks, none empty, with a row per accepted IMU sample."""
    for sample in log.samples(navigator.settings):
        solutions = navigator.add(sample)
        if len(solutions):
            yield solutions
    navigator.flush()
