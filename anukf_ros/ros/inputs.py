"""The sensor subscriptions: messages in, records out."""

import struct
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from anukf_ros.config import Settings
from anukf_ros.messages.adapters import Adapter, adapter, frame_of
from anukf_ros.messages.mounts import StaticTransforms
from anukf_ros.messages.topics import (
    INPUT_TOPICS,
    NO_TOPIC,
    OUTPUT_TOPICS,
    TF_STATIC_TOPIC,
    TF_TYPE,
    topic_of,
    type_of,
)
from anukf_ros.ros.errors import RosError
from anukf_ros.ros.interfaces import latched, message_class
from anukf_ros.ros.raw_imu import read_imu
from anukf_ros.samples import ImuSample, Measurement

# Best effort hears every kind of publisher. The queue holds five seconds at 1 kHz.
_SENSOR_QOS = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC_DEPTH = 100


@dataclass
class Input:
    """One sensor's topic, and what has been heard on it."""

    sensor: str
    topic: str  # with its namespace and remapping
    type: str
    read: Adapter
    frame: str = ""
    heard: float | None = None  # on the monotonic clock


class Inputs:
    """Listens between `open` and `close`."""

    def __init__(self, node: Node, settings: Settings, received: Callable[[], float]) -> None:
        self.transforms = StaticTransforms()
        used = [x for x in INPUT_TOPICS if x == "imu" or topic_of(x, settings) != NO_TOPIC]
        self.sensors = {sensor: _input(node, sensor, settings) for sensor in used}
        _check_topics(node, list(self.sensors.values()))
        self.opened: float | None = None  # on the monotonic clock
        self._node, self._settings, self._received = node, settings, received
        self._subscriptions: list[Any] = []

    @property
    def frames(self) -> dict[str, str]:
        """The frame of each sensor that has named one."""
        return {sensor: each.frame for sensor, each in self.sensors.items() if each.frame}

    def open(
        self,
        on_sample: Callable[[ImuSample | Measurement, Any], None],
        on_mounts: Callable[[], None],
    ) -> None:
        """Call `on_sample(record, message)`, and `on_mounts` when frames or transforms change."""
        self._on_sample, self._on_mounts = on_sample, on_mounts
        if tf_message := message_class(TF_TYPE):
            self._subscribe(tf_message, TF_STATIC_TOPIC, self._on_static, latched(_STATIC_DEPTH))
        for each in self.sensors.values():
            each.heard = None
            topic = topic_of(each.sensor, self._settings)
            call = self._on_raw_imu if each.sensor == "imu" else self._on_message
            kind, raw = message_class(each.type), each.sensor == "imu"
            self._subscribe(kind, topic, partial(call, each), _SENSOR_QOS, raw)
        self.opened = time.monotonic()

    def close(self) -> None:
        """Stop listening."""
        self.opened = None
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _subscribe(
        self, kind: Any, topic: str, call: Any, qos: QoSProfile, raw: bool = False
    ) -> None:
        self._subscriptions.append(self._node.create_subscription(kind, topic, call, qos, raw=raw))

    def _on_raw_imu(self, source: Input, data: bytes) -> None:
        try:
            message = read_imu(data)
        except struct.error:
            return  # as the middleware drops what it cannot deserialise
        self._on_message(source, message)

    def _on_message(self, source: Input, message: Any) -> None:
        source.heard = time.monotonic()
        frame = frame_of(source.sensor, message, self._settings)
        if frame and frame != source.frame:
            source.frame = frame
            self._on_mounts()
        self._on_sample(source.read(message, self._received()), message)

    def _on_static(self, message: Any) -> None:
        self.transforms.add(message)
        self._on_mounts()


def _input(node: Node, sensor: str, settings: Settings) -> Input:
    topic, kind = topic_of(sensor, settings), type_of(sensor, settings)
    if message_class(kind) is None:
        raise RosError(
            f"Setting {sensor}.type is {kind}, but that message is not installed. Build the "
            f"package {kind.partition('/')[0]} and source its workspace."
        )
    try:
        resolved = node.resolve_topic_name(topic)
    except (NameValidationException, RuntimeError, ValueError):
        raise RosError(
            f"Setting {sensor}.topic is {topic[:80]!r}, but must be a ROS topic name: letters, "
            "digits, underscores and slashes."
        ) from None
    return Input(sensor, resolved, kind, adapter(sensor, settings))


def _check_topics(node: Node, inputs: list[Input]) -> None:
    own = {node.resolve_topic_name(topic) for topic in OUTPUT_TOPICS.values()}
    for each in inputs:
        if each.topic in own:
            raise RosError(
                f"Setting {each.sensor}.topic is {each.topic}, which is the filter's own output. "
                "Name the sensor's topic."
            )
    for one, other in combinations(inputs, 2):
        if one.topic == other.topic and one.type != other.type:
            raise RosError(
                f"Settings {one.sensor}.topic and {other.sensor}.topic are both {one.topic}, but "
                f"it cannot carry both {one.type} and {other.type}. Change a topic or a type."
            )
