"""Serialised messages to objects."""

from contextlib import suppress
from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from anukf_ros.logs.rosbag.layouts import LAYOUTS, Layout
from anukf_ros.logs.rosbag.storage import MALFORMED, Channel
from anukf_ros.messages.topics import long_type, short_type

UNDECODABLE = (SerdeError, AssertionError, RecursionError, *MALFORMED)


@cache
def standard_types() -> Typestore:
    """ROS 2's own types. Those read here have had the same fields since Foxy."""
    return get_typestore(Stores.ROS2_HUMBLE)


class Codec:
    """Decodes one channel, by its embedded definition or else by the known layouts."""

    def __init__(self, channel: Channel) -> None:
        self._type = long_type(channel.type)
        self._definition = channel.definition
        self._ros1 = channel.encoding == "ros1"
        self._stores = list(_stores(self._type, channel.definition, channel.encoding))

    def decode(self, data: bytes) -> Any:
        """The message. Raises one of UNDECODABLE."""
        for store in self._stores:
            with suppress(*UNDECODABLE):
                read = store.deserialize_ros1 if self._ros1 else store.deserialize_cdr
                message = read(data, self._type)
                self._stores = [store, *(other for other in self._stores if other is not store)]
                return message
        raise ValueError(f"not a {self._type}")

    def to_cdr(self, data: bytes) -> bytes:
        """The message as ROS 2 sends it. Raises one of UNDECODABLE."""
        if not self._ros1:
            return data
        # The conversion goes by ROS 2's types, whose header has no `seq`.
        return bytes(_stores(self._type, self._definition, "cdr")[0].ros1_to_cdr(data, self._type))


@cache
def _stores(name: str, definition: str, encoding: str) -> list[Typestore]:
    if encoding not in ("cdr", "ros1"):
        return []
    if encoding == "cdr" and name in standard_types().types:
        return [standard_types()]
    if definition:
        with suppress(TypesysError, SyntaxError, *UNDECODABLE):
            return [_store(name, get_types_from_msg(definition, name), encoding)]
    layouts = LAYOUTS.get(short_type(name), []) if encoding == "cdr" else []
    return [_store(name, _parsed(layout), encoding) for layout in layouts]


def _parsed(layout: Layout) -> dict[str, Any]:
    types: dict[str, Any] = {}
    for name, fields in layout.items():
        types.update(get_types_from_msg("\n".join(fields), long_type(name)))
    return types


def _store(name: str, types: dict[str, Any], encoding: str) -> Typestore:
    store = get_typestore(Stores.EMPTY if encoding == "ros1" else Stores.ROS2_HUMBLE)
    store.register({key: value for key, value in types.items() if key not in store.types})
    store.get_msgdef(name)  # fails now if a type that it uses is missing
    return store
