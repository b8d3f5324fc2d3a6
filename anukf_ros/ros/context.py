"""Start and stop rclpy."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.context import Context
from rclpy.exceptions import NameValidationException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from anukf_ros.ros.errors import RosError, first_line


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[Context]:
    """A context of its own. Signals stay Python's, so rclpy never shuts down under a callback."""
    arguments = list(arguments)
    if not _can_write_logs():
        arguments = ["--ros-args", "--disable-external-lib-logs", "--", *arguments]
    context = Context()
    try:
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
    except rclpy_implementation.UnknownROSArgsError as error:
        raise RosError(f"ROS 2 does not know these arguments: {first_line(error)}") from None
    except RuntimeError as error:
        raise RosError(f"ROS 2 cannot start: {first_line(error)}") from None
    try:
        yield context
    finally:
        context.try_shutdown()


@contextmanager
def plain_node(name: str, namespace: str = "/") -> Iterator[Node]:
    """A node with no services, in a context of its own."""
    with ros_context() as context:
        try:
            node = Node(name, namespace=namespace, context=context, start_parameter_services=False)
        except NameValidationException:
            raise RosError(f"{namespace[:80]!r} is not a ROS namespace, such as /auv.") from None
        try:
            yield node
        finally:
            node.destroy_node()


def _can_write_logs() -> bool:
    """rcl refuses to start where it cannot make its log folder."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.environ.get("ROS_LOG_DIR") or f"{home}/log"
    if folder.startswith("~") and not os.environ.get("HOME"):
        return False
    try:
        Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=Path(folder).expanduser()).close()
    except (OSError, RuntimeError):
        return False
    return True
