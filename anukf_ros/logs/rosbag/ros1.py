"""ROS 1 bags, format 2.0."""

import struct
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

from anukf_ros.logs.rosbag.compression import expand
from anukf_ros.logs.rosbag.storage import Channel, Piece, PiecewiseStorage, Row, read_span, text
from anukf_ros.messages.fields import NANOSECONDS

MAGIC = b"#ROSBAG V2.0\n"

MESSAGE, CHUNK, CHUNK_INFO, CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_LENGTH = struct.Struct("<I")
_PAIR = struct.Struct("<II")  # seconds and nanoseconds, or a connection and its count

Fields = dict[bytes, bytes]


class Ros1Storage(PiecewiseStorage):
    """Closed, or still `.active`."""

    def _indexed(self, file: BinaryIO) -> list[Piece] | None:
        header, _ = next(_records(read_span(file, len(MAGIC), len(MAGIC) + 8192)), ({}, b""))
        index = _number(header[b"index_pos"])
        if not 0 < index <= self.size:
            raise EOFError
        chunks = []
        totals: Counter[int] = Counter()
        for fields, data in _records(read_span(file, index, self.size)):
            if fields[b"op"] == CHUNK_INFO:
                counts = dict(_PAIR.iter_unpack(data))
                totals.update(counts)
                chunks.append((_number(fields[b"chunk_pos"]), _time(fields[b"start_time"]), counts))
            elif fields[b"op"] == CONNECTION:
                self._note(fields, data)
        if len(chunks) != _number(header[b"chunk_count"]):
            raise EOFError
        for channel_id, count in totals.items():
            self.channels[channel_id].count = count
        stops = [*(start for start, _, _ in chunks[1:]), index]
        return [
            Piece(first_time, start, stop, frozenset(counts))
            for (start, first_time, counts), stop in zip(chunks, stops, strict=False)
        ]

    def _boundaries(self, file: BinaryIO) -> Iterator[int]:
        offset = len(MAGIC)
        while offset < self.size:
            yield offset
            for _ in ("header", "data"):
                (length,) = _LENGTH.unpack(read_span(file, offset, offset + _LENGTH.size))
                if not length:
                    return  # an open chunk, or zeros: the rest is one piece
                offset += _LENGTH.size + length

    def _decode(self, file: BinaryIO, start: int, stop: int) -> Iterator[Row]:
        for record in _records(read_span(file, start, stop)):
            header, body = record
            is_chunk = header[b"op"] == CHUNK
            inner = _records(expand(body, text(header[b"compression"]))) if is_chunk else [record]
            for fields, data in inner:
                if fields[b"op"] == MESSAGE:
                    yield _number(fields[b"conn"]), _time(fields[b"time"]), data
                elif fields[b"op"] == CONNECTION:
                    self._note(fields, data)

    def _note(self, fields: Fields, data: bytes) -> None:
        about = _fields(data)
        name, definition = text(about[b"type"]), text(about.get(b"message_definition", b""))
        channel = Channel(text(fields[b"topic"]), name, definition, "ros1")
        self.channels.setdefault(_number(fields[b"conn"]), channel)


def _records(data: bytes) -> Iterator[tuple[Fields, bytes]]:
    """Each record's header and data. Only a chunk is of use when it is cut short."""
    offset = 0
    while offset < len(data):
        start = offset + _LENGTH.size
        offset = start + _LENGTH.unpack_from(data, offset)[0]
        fields = _fields(data[start:offset])
        start = offset + _LENGTH.size
        offset = start + _LENGTH.unpack_from(data, offset)[0]
        is_chunk = fields[b"op"] == CHUNK
        if is_chunk and offset == start:  # its length is only written when it is closed
            offset = len(data)
        if offset > len(data) and not is_chunk:
            raise EOFError
        yield fields, data[start:offset]


def _fields(data: bytes) -> Fields:
    fields = {}
    offset = 0
    while offset < len(data):
        start = offset + _LENGTH.size
        offset = start + _LENGTH.unpack_from(data, offset)[0]
        name, value = data[start:offset].split(b"=", 1)
        fields[name] = value
    return fields


def _number(raw: bytes) -> int:
    return int.from_bytes(raw, "little")


def _time(raw: bytes) -> int:
    sec, nanosec = _PAIR.unpack(raw)
    return int(sec * NANOSECONDS + nanosec)
