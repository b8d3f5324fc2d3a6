"""The error of the ros layer."""

import importlib.util

from anukf_ros.errors import AnukfError


class RosError(AnukfError):
    """ROS 2 is absent, or refuses what it was asked."""


def require_ros() -> None:
    """Raise RosError unless rclpy is installed."""
    if importlib.util.find_spec("rclpy") is None:
        raise RosError(
            "This needs ROS 2, and rclpy is not installed. Source your ROS 2, or run "
            "`make setup` in a clone and use its .venv."
        )


def first_line(error: Exception) -> str:
    """What rcl said, without the place in its own source."""
    return str(error).strip().splitlines()[0].partition(", at ")[0][:300]
