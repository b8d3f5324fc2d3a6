"""Write standard messages into a rosbag2 that Humble to Kilted can play."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Connection, Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys.store import Typestore

from anukf_ros.logs.log import LogError
from anukf_ros.logs.rosbag.codec import standard_types
from anukf_ros.messages.topics import long_type

STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}


class BagWriter:
    """Adds each topic when its first message comes."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._connections: dict[str, Connection] = {}

    def write(self, topic: str, time_ns: int, message: Any) -> None:
        """Add a message made by `blank`."""
        kind, types = message.__msgtype__, standard_types()
        if topic not in self._connections:
            # With no recorded QoS, every release's player offers reliable and volatile.
            name = "/" + topic.lstrip("/")
            self._connections[topic] = self._writer.add_connection(name, kind, typestore=types)
        self._writer.write(self._connections[topic], time_ns, types.serialize_cdr(message, kind))


@contextmanager
def new_bag(folder: Path, storage: str) -> Iterator[BagWriter]:
    """Make the bag `folder`, which must not exist yet."""
    if storage not in STORAGES:
        raise LogError(f"A bag's storage is {' or '.join(STORAGES)}, not {storage!r}.")
    # rosbags names the storage file after the folder, and hands that to SQLite as a URI.
    if storage == "sqlite3" and set(str(folder)) & set("?#%"):
        raise LogError("An SQLite bag's path cannot hold ?, # or %. Use MCAP, or another path.")
    # Version 9 writes QoS as a list, where Humble and Iron expect text.
    writer = Writer(folder, version=8, storage_plugin=STORAGES[storage])
    # An empty mapping would be written as null, where rosbag2 expects a mapping.
    writer.set_custom_data("written_by", "anukf_ros")
    with writer:
        yield BagWriter(writer)


def blank(name: str, types: Typestore | None = None) -> Any:
    """A message of all zeros, to be filled in place."""
    types = types or standard_types()
    _, fields = types.fielddefs[long_type(name)]
    return types.types[long_type(name)](*(_zero(field, types) for _, field in fields))


def _zero(field: Any, types: Typestore) -> Any:
    kind, detail = field
    if kind == Nodetype.NAME:
        return blank(detail, types)
    if kind == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    element, length = detail
    length = length if kind == Nodetype.ARRAY else 0
    if element[0] == Nodetype.BASE:
        return np.zeros(length, element[1][0])
    return [_zero(element, types) for _ in range(length)]
