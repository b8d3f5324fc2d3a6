"""From a log to a calibration."""

import numpy as np

from anukf_ros.analysis.calibration.excerpt import DELAY_RANGE, Excerpt, read_excerpt
from anukf_ros.analysis.calibration.findings import Calibration, conclude, configured_mount
from anukf_ros.analysis.calibration.fit import Fit, descend, evaluate, settle
from anukf_ros.analysis.calibration.likelihood import DELAY, TURN, Likelihood, replaced, turn_matrix
from anukf_ros.analysis.calibration.search import search
from anukf_ros.config import Settings
from anukf_ros.logs.log import Log
from anukf_ros.samples import Array

_SEARCH_PINGS, _FIT_PINGS = 700, 4500
_DISTINCT = 0.5  # mounts whose matrices differ by this much in some entry are different answers


def calibrate(log: Log, settings: Settings) -> Calibration:
    """Estimate the DVL's delay, mount, lever arm, scale and noise. No reference is read."""
    excerpt = read_excerpt(log, settings)
    with np.errstate(all="ignore"):  # a wild trial step may overflow, and is then not chosen
        rough, rivals = search(
            Likelihood(excerpt, settings, _SEARCH_PINGS), *configured_mount(settings)
        )
        likelihood = Likelihood(excerpt, settings, _FIT_PINGS)
        fit, covariance = settle(likelihood, descend(likelihood, rough, 12))
    found, findings = conclude(settings, fit, covariance, _delay_is_alone(likelihood, fit))
    remarks = [_extent(excerpt, len(likelihood.t))]
    if found.dvl.axes != settings.dvl.axes:
        remarks.append(
            f"With dvl.axes {settings.dvl.axes} the DVL's triple is left-handed, "
            f"so dvl.axes is now {found.dvl.axes}."
        )
    if any(np.abs(_whole(rival) - _whole(rough)).max() > _DISTINCT for rival in rivals):
        remarks.append(
            "The order and signs of the DVL's axes are not fully observable: another choice fits "
            "as well, and the one nearest to the settings was kept. To reveal them, change speed, "
            "slalom and change depth in one dive."
        )
    return Calibration(found, {finding.name: finding for finding in findings}, remarks)


def _whole(fit: Fit) -> Array:
    return turn_matrix(fit.values[TURN]) @ fit.mount


def _delay_is_alone(likelihood: Likelihood, fit: Fit) -> bool:
    """False at the edge of the range, or if the motion repeats so that another delay fits too."""
    delays = np.arange(-DELAY_RANGE, DELAY_RANGE, 0.1)
    return abs(fit.values[DELAY]) < DELAY_RANGE - 0.1 and all(
        evaluate(likelihood, fit.mount, replaced(fit.values, DELAY, delay)).total > fit.total + 10
        for delay in delays[np.abs(delays - fit.values[DELAY]) > 0.5]
    )


def _extent(excerpt: Excerpt, pings: int) -> str:
    part = "" if excerpt.whole else "the liveliest "
    return (
        f"From {pings} pings in {part}{excerpt.seconds:.0f} s of the log. Each ± is one σ, and "
        "an angle's is about base_link's axis. All values take the IMU's mount as right."
    )
