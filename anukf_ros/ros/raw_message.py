"""A message that is serialised once and then edited in place, for outputs at the IMU's rate.

Its numbers are views of the CDR bytes, so the usual fillers work on it, and publishing converts
nothing.
"""

import ctypes
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

_PREFIX = 4  # bytes that give the encoding. Alignment counts from their end.
_NUMBERS = {"double": ctypes.c_double, "int32": ctypes.c_int32, "uint32": ctypes.c_uint32}
_LENGTH = ctypes.sizeof(ctypes.c_uint32)


class RawMessage:
    """`fields` mirrors the numbers of `message`. Its text and its sequences' lengths are fixed."""

    def __init__(self, message: Any) -> None:
        self._buffer = bytearray(serialize_message(message))
        self._offset = _PREFIX
        self.fields = self._view(message)

    def __bytes__(self) -> bytes:
        return bytes(self._buffer)

    def _view(self, value: Any) -> Any:
        if isinstance(value, str):
            self._claim(_LENGTH, _LENGTH + len(value.encode()) + 1)
            return value
        if isinstance(value, list):
            self._claim(_LENGTH, _LENGTH)
            return [self._view(each) for each in value]
        if isinstance(value, np.ndarray):
            start = self._claim(value.itemsize, value.nbytes)
            return np.frombuffer(self._buffer, value.dtype, len(value), start)
        kinds = value.get_fields_and_field_types()
        if set(kinds.values()) <= _NUMBERS.keys():
            layout = _layout(tuple(kinds.items()))
            start = self._claim(ctypes.alignment(layout), ctypes.sizeof(layout))
            return layout.from_buffer(self._buffer, start)
        return SimpleNamespace(**{name: self._view(getattr(value, name)) for name in kinds})

    def _claim(self, alignment: int, size: int) -> int:
        start = self._offset + (_PREFIX - self._offset) % alignment
        self._offset = start + size
        return start


@cache
def _layout(kinds: tuple[tuple[str, str], ...]) -> Any:
    fields = [(name, _NUMBERS[kind]) for name, kind in kinds]
    return type("Numbers", (ctypes.Structure,), {"_fields_": fields})
