"""Message and service classes by name, so that a package is imported only when it is used."""

import importlib
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from anukf_ros.messages.topics import long_type


def message_class(name: str) -> Any:
    """The class of `package/Name`, or None where it is not installed."""
    return interface_class(long_type(name))


def interface_class(name: str) -> Any:
    """The class of `package/msg/Name` or `package/srv/Name`, or None."""
    module, _, leaf = name.rpartition("/")
    try:
        found = getattr(importlib.import_module(module.replace("/", ".")), leaf, None)
    except (ImportError, ValueError):
        return None
    return found if hasattr(found, "__import_type_support__") else None


def latched(depth: int) -> QoSProfile:
    """Reliable, with the last `depth` messages kept for whoever joins late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
