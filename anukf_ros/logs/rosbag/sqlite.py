"""rosbag2's SQLite files, of any schema version."""

import sqlite3
import struct
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from anukf_ros.logs.rosbag.storage import (
    MALFORMED,
    MAX_RECORD_BYTES,
    Channel,
    Piece,
    PiecewiseStorage,
    Row,
    Storage,
    Warn,
    read_span,
    text,
)

MAGIC = b"SQLite format 3\0"

_TABLE_LEAF = 0x0D
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type
_ONE, _EMPTY_BLOB = 9, 12  # serial types


def open_sqlite(path: Path, warn: Warn) -> Storage:
    """Read through SQLite, or page by page if SQLite finds the file malformed."""
    try:
        return SqliteStorage(path, warn)
    except sqlite3.DatabaseError:
        return DamagedSqliteStorage(path, warn)


def merge_journal(copy: Path) -> None:
    """Fold the `-wal` file that lies beside a private copy of a database into that copy."""
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    # Immutable: no lock, journal or shared-memory file is made beside the bag.
    uri = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as database:
        database.text_factory = text
        yield database


def _channels(database: sqlite3.Connection) -> dict[int, Channel]:
    definitions = {}
    with suppress(sqlite3.DatabaseError):  # there are none before Iron
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(f"{query} WHERE encoding = 'ros2msg'"))
    topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        topic_id: Channel(str(name), str(kind), str(definitions.get(kind, "")), str(encoding))
        for topic_id, name, kind, encoding in topics
    }


class SqliteStorage(Storage):
    """A sound database."""

    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__(path, warn)
        with _connected(path) as database:
            self.channels = _channels(database)
            counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY 1"))
            # This count walks the time index, which a power loss can leave behind the table.
            (indexed,) = database.execute("SELECT count(timestamp) FROM messages").fetchone()
        if indexed != sum(counts.values()):
            raise sqlite3.DatabaseError("the index and the table differ")
        for topic_id, channel in self.channels.items():
            channel.count = counts.get(topic_id, 0)

    def rows(self, wanted: Collection[int]) -> Iterator[Row]:
        query = (
            "SELECT topic_id, CAST(timestamp AS INTEGER), CAST(data AS BLOB) FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(wanted))}) ORDER BY timestamp, id"
        )
        try:
            with _connected(self.path) as database:
                # Not `yield from`, which would close the cursor after its database.
                for row in database.execute(query, list(wanted)):  # noqa: UP028
                    yield row
        except sqlite3.DatabaseError:
            self.warn_damaged()


class DamagedSqliteStorage(PiecewiseStorage):
    """Messages taken straight from the leaf pages, as the pages that lead to them may be lost.

    The layout is that of https://sqlite.org/fileformat2.html.
    """

    def _indexed(self, file: BinaryIO) -> list[Piece] | None:
        self.warn_damaged()
        with suppress(sqlite3.DatabaseError), _connected(self.path) as database:
            database.execute("PRAGMA writable_schema = ON")  # overlook that pages are missing
            self.channels = _channels(database)
        return None

    def _boundaries(self, file: BinaryIO) -> Iterator[int]:
        (size,) = struct.unpack(">H", read_span(file, len(MAGIC), len(MAGIC) + 2))
        self._page_size: int = 1 << 16 if size == 1 else max(size, 512)
        yield from range(self._page_size, self.size, self._page_size)

    def _decode(self, file: BinaryIO, start: int, stop: int) -> Iterator[Row]:
        for offset in range(start, stop, self._page_size):
            page = read_span(file, offset, min(offset + self._page_size, self.size))
            if page[0] != _TABLE_LEAF or len(page) < self._page_size:
                continue
            with suppress(*MALFORMED):  # a page of another table, or part of a large message
                (count,) = struct.unpack_from(">H", page, 3)
                for cell in struct.unpack_from(f">{count}H", page, 8):
                    yield _message(self._payload(file, page, cell))

    def _payload(self, file: BinaryIO, page: bytes, cell: int) -> bytes:
        size, start = _varint(page, cell)
        _, start = _varint(page, start)  # the row id
        most, least = len(page) - 35, (len(page) - 12) * 32 // 255 - 23
        if size <= most:
            return page[start : start + size]
        if size > min(self.size, MAX_RECORD_BYTES):
            raise EOFError
        local = least + (size - least) % (len(page) - 4)
        stop = start + (local if local <= most else least)
        payload, link = bytearray(page[start:stop]), page[stop : stop + 4]
        while len(payload) < size:
            offset = (int.from_bytes(link, "big") - 1) * len(page)
            overflow = read_span(file, max(offset, 0), offset + len(page))
            if len(overflow) < len(page):
                raise EOFError
            payload += overflow[4:]
            link = overflow[:4]
        return bytes(payload[:size])


def _message(payload: bytes) -> Row:
    """A row of (id, topic_id, timestamp, data). Any other shape raises."""
    offset, id_type, *integer_types = payload[:4]
    blob_type, header_end = _varint(payload, 4)
    if id_type or header_end != offset or blob_type < _EMPTY_BLOB or blob_type % 2:
        raise ValueError("not a message")
    integers = []
    for serial_type in integer_types:
        start, offset = offset, offset + _INTEGER_BYTES[serial_type]
        value = int.from_bytes(payload[start:offset], "big", signed=True)
        integers.append(1 if serial_type == _ONE else value)
    return integers[0], integers[1], payload[offset:]


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    raise ValueError("too large for a length or a row id")
