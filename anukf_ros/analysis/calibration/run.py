"""From a log to a calibration."""

import numpy as np

from anukf_ros.analysis.calibration.excerpt import DELAY_RANGE, Excerpt, read_excerpt
from anukf_ros.analysis.calibration.findings import Calibration, Finding, conclude, configured_mount
from anukf_ros.analysis.calibration.fit import Fit, descend, evaluate, settle
from anukf_ros.analysis.calibration.likelihood import DELAY, Likelihood, replaced
from anukf_ros.analysis.calibration.search import search
from anukf_ros.config import Settings
from anukf_ros.logs.log import Log

_COARSE, _FINE = (600, 1.05), (3000, 0.35)  # the most pings, and the longest step in s


def calibrate(log: Log, settings: Settings) -> Calibration:
    """Estimate the DVL's delay, mount, lever arm, scale and noise. No reference is read."""
    excerpt = read_excerpt(log, settings)
    likelihood = Likelihood(excerpt, settings, *_FINE)

    def finish(rough: Fit) -> tuple[Settings, list[Finding]]:
        fit, covariance = settle(likelihood, descend(likelihood, rough, 12, unbiased=True))
        return conclude(settings, fit, covariance, _delay_is_alone(likelihood, fit))

    with np.errstate(all="ignore"):  # a wild trial step may overflow, and is then not chosen
        coarse = Likelihood(excerpt, settings, *_COARSE)
        chosen, configured, ambiguous = search(coarse, *configured_mount(settings))
        found, findings = finish(chosen)
        # If no angle shows, other axes can only have won by some fault of the sensors.
        if chosen is not configured and not any(f.observable for f in findings if f.unit == "°"):
            (found, findings), ambiguous = finish(configured), True
    remarks = [_extent(excerpt, len(likelihood.t))]
    if found.dvl.axes != settings.dvl.axes:
        remarks.append(
            f"With dvl.axes {settings.dvl.axes} the DVL's triple is left-handed, "
            f"so dvl.axes is now {found.dvl.axes}."
        )
    if ambiguous:
        remarks.append(
            "The order and signs of the DVL's axes are not fully observable: another choice fits "
            "as well, and the one nearest to the settings was kept. To reveal them, change speed, "
            "slalom and change depth in one dive."
        )
    return Calibration(found, {finding.name: finding for finding in findings}, remarks)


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
