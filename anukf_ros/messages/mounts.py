"""Sensor mounts from /tf_static, with no tf2."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from anukf_ros.config import SPECS, Settings
from anukf_ros.config.spec import Triple
from anukf_ros.messages.fields import Quaternion, conjugate, product, rotated, rpy_of, xyz, xyzw
from anukf_ros.messages.topics import group_of

MAX_FRAMES = 10_000  # bounds the memory that a publisher of ever new frames can take


class Pose(NamedTuple):
    """One frame's place in another."""

    position: Triple = (0.0, 0.0, 0.0)
    rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)

    def then(self, inner: "Pose") -> "Pose":
        """The pose of `inner`, which is given in this frame, in this frame's parent."""
        offset = rotated(self.rotation, inner.position)
        x, y, z = (a + b for a, b in zip(self.position, offset, strict=True))
        return Pose((x, y, z), product(self.rotation, inner.rotation))

    def inverse(self) -> "Pose":
        """The parent's pose in this frame."""
        back = conjugate(self.rotation)
        x, y, z = rotated(back, self.position)
        return Pose((-x, -y, -z), back)


class StaticTransforms:
    """The tree of fixed frames. As in tf2, a frame has one parent and the newest word holds."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Pose]] = {}

    def __len__(self) -> int:
        return len(self._parents)

    def add(self, message: Any) -> None:
        """Take in a tf2_msgs/TFMessage. Transforms that tf2 would refuse are left out."""
        for each in message.transforms:
            parent, child = _name(each.header.frame_id), _name(each.child_frame_id)
            position, rotation = xyz(each.transform.translation), xyzw(each.transform.rotation)
            length = math.hypot(*rotation)
            named = parent and child and parent != child
            room = child in self._parents or len(self._parents) < MAX_FRAMES
            if named and room and math.isfinite(sum(position)) and 0.9 < length < 1.1:
                x, y, z, w = (part / length for part in rotation)
                self._parents[child] = (parent, Pose(position, (x, y, z, w)))

    def pose(self, frame: str, base: str) -> Pose | None:
        """The pose of `frame` in `base`, or None if no chain joins them."""
        base_in = self._ancestors(_name(base))
        for ancestor, frame_in_ancestor in self._ancestors(_name(frame)).items():
            if ancestor in base_in:
                return base_in[ancestor].inverse().then(frame_in_ancestor)
        return None

    def mounts(self, settings: Settings, frames: Mapping[str, str]) -> dict[str, object]:
        """Values for the mounts that `settings` leave unset. `frames` maps sensor to frame."""
        values: dict[str, object] = {}
        for sensor, frame in frames.items():
            pose = self.pose(frame, settings.base_link_frame)
            if pose is not None:
                found = {"position": pose.position, "rpy": rpy_of(pose.rotation)}
                for part in unset_mount(sensor, settings):
                    values[f"{sensor}.{part}"] = tuple(round(x, 12) + 0.0 for x in found[part])
        return values

    def _ancestors(self, frame: str) -> dict[str, Pose]:
        """The pose of `frame` in itself and in each ancestor, nearest first. A cycle ends it."""
        chain: dict[str, Pose] = {}
        pose = Pose()
        while frame and frame not in chain:
            chain[frame] = pose
            frame, step = self._parents.get(frame, ("", Pose()))
            pose = step.then(pose)
        return chain


def unset_mount(sensor: str, settings: Settings) -> list[str]:
    """Which of the sensor's "position" and "rpy" the settings leave open."""
    group = group_of(sensor, settings)
    parts = [part for part in ("position", "rpy") if f"{sensor}.{part}" in SPECS]
    return [part for part in parts if getattr(group, part) is None]


def _name(frame: str) -> str:
    return frame.lstrip("/")  # ROS 1 wrote frames with a leading slash
