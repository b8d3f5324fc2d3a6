"""Which topic of a bag belongs to which sensor."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from anukf_ros.config import Settings
from anukf_ros.logs.log import LogError
from anukf_ros.logs.rosbag.storage import Warn
from anukf_ros.messages.topics import INPUT_TYPES, NO_TOPIC, group_of, type_of

_LISTED = 12

# Names of what a filter, a controller or a simulator's truth publishes.
_NOT_A_SENSOR = re.compile(
    r"(?<![a-z])(filter(ed)?|[eu]kf|anukf|fused|estimated?|bias(es)?|noise|cmd|command|setpoint"
    r"|desired|target|goal|truth|groundtruth|gt|reference|initialpose|set_pose|local_position"
    r"|global$)(?![a-z])",
    re.I,
)
# These types carry all sorts of things, so the topic's name has to speak for the sensor too.
_GENERAL_TYPES = ("geometry_msgs/", "nav_msgs/")
_TWIST_TYPES = ("geometry_msgs/TwistWithCovarianceStamped", "geometry_msgs/TwistStamped")
_HINTS = {
    "dvl": re.compile("dvl|doppler|bottom_?track|a50|a125|nucleus", re.I),
    "depth": re.compile("depth|press|bar(o|\\d)", re.I),
    "usbl": re.compile("sbl|lbl|ugps|acoustic", re.I),
}


@dataclass(frozen=True)
class Topic:
    """One topic of a bag. The type is spelt `package/Name`."""

    name: str
    type: str
    count: int

    def __str__(self) -> str:
        return f"{self.name} ({self.type})"


def candidates(sensor: str, topics: Iterable[Topic], settings: Settings) -> list[Topic]:
    """The topics that could be this sensor's, or the one that the settings name."""
    typed = _of_type(sensor, topics)
    wanted = group_of(sensor, settings).topic
    if wanted:
        named = [each for each in typed if each.name.strip("/") == wanted.strip("/")]
        # A relative name is the node's, so it may lie in any namespace.
        return named or [each for each in typed if each.name.endswith(f"/{wanted}")]
    typed = [each for each in typed if not _NOT_A_SENSOR.search(each.name)]
    kind = type_of(sensor, settings)
    if kind != INPUT_TYPES[sensor][0] and (asked := [each for each in typed if each.type == kind]):
        return [each for each in asked if _is_evident(sensor, each)] or asked
    evident = [each for each in typed if _is_evident(sensor, each)]
    return evident or [each for each in typed if each.type in _TWIST_TYPES]


def choose(topics: list[Topic], settings: Settings, warn: Warn) -> dict[str, Topic]:
    """The topic of each sensor that the bag has. Raises LogError rather than guess."""
    found = {sensor: candidates(sensor, topics, settings) for sensor in INPUT_TYPES}
    if unclear := [ambiguity(sensor, each) for sensor, each in found.items() if len(each) > 1]:
        raise LogError(" ".join(unclear))
    chosen = {sensor: each[0] for sensor, each in found.items() if each}
    for sensor in INPUT_TYPES:
        wanted = group_of(sensor, settings).topic
        if sensor not in chosen and (wanted != NO_TOPIC or sensor == "imu"):
            _report_missing(sensor, wanted, topics, chosen.values(), warn)
        elif sensor in chosen and not wanted and not _is_evident(sensor, chosen[sensor]):
            warn(
                f"{chosen[sensor]} is taken for the {sensor} by its type alone. "
                f"If it is something else, set {sensor}.topic."
            )
    return chosen


def ambiguity(sensor: str, topics: list[Topic]) -> str:
    """The request to say which of `topics` is the sensor's."""
    return (
        f"Several topics could be the {sensor}: {_listing(topics)}. "
        f"Choose one, as in --set {sensor}.topic={topics[0].name}."
    )


def _report_missing(
    sensor: str, wanted: str, topics: list[Topic], chosen: Iterable[Topic], warn: Warn
) -> None:
    others = [each for each in _of_type(sensor, topics) if each not in chosen]
    remedy = f" Set {sensor}.topic to use one of these: {_listing(others)}." if others else ""
    if sensor in ("imu", "dvl") and not others:
        remedy = f" It needs {' or '.join(INPUT_TYPES[sensor])}, and has {_listing(topics)}."
    if wanted:
        problem = f"{sensor}.topic is {wanted}, but the bag has no {sensor} messages there."
    else:
        problem = f"No topic of the bag is clearly the {sensor}'s."
    if sensor == "imu" or (sensor == "dvl" and wanted):
        raise LogError(problem + remedy)
    # An unclaimed pose may be a depth or a fix. Any other leftover is another program's output.
    poses = [each for each in others if "Pose" in each.type and not _NOT_A_SENSOR.search(each.name)]
    if sensor == "dvl" or wanted or poses:
        warn(problem + remedy)


def _of_type(sensor: str, topics: Iterable[Topic]) -> list[Topic]:
    return [each for each in topics if each.count and each.type in INPUT_TYPES[sensor]]


def _is_evident(sensor: str, topic: Topic) -> bool:
    if not topic.type.startswith(_GENERAL_TYPES):
        return True
    # The most specific part of the name decides: /dvl/depth is a depth.
    for part in reversed(topic.name.split("/")):
        if named := [name for name, hint in _HINTS.items() if hint.search(part)]:
            return sensor in named
    return False


def _listing(topics: list[Topic]) -> str:
    more = f" and {len(topics) - _LISTED} more" if len(topics) > _LISTED else ""
    return ", ".join(map(str, topics[:_LISTED])) + more or "no messages"
