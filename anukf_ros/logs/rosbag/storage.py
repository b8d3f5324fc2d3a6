"""What every storage format offers, and the reading of a file piece by piece."""

import heapq
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

Warn = Callable[[str], None]
Row = tuple[int, int, bytes]  # channel id, receive time in ns, serialised message

PIECE_BYTES = 1 << 20
MAX_RECORD_BYTES = 1 << 30
_MOST_ZEROS = 1024  # that a real message ends in
MALFORMED = (struct.error, ValueError, LookupError, OverflowError, EOFError)


@dataclass
class Channel:
    """One topic within one file."""

    topic: str
    type: str
    definition: str = ""  # the text of a .msg file, where the bag embeds it
    encoding: str = "cdr"  # or "ros1"
    count: int = 0


class Storage(ABC):
    """One file of a bag. It is only ever opened to read."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self.path = path
        self.warn = warn
        self.channels: dict[int, Channel] = {}

    @abstractmethod
    def rows(self, wanted: Collection[int]) -> Iterator[Row]:
        """The messages of the wanted channels, by receive time and then in the order written."""

    def warn_damaged(self) -> None:
        """Say that some of the file is lost."""
        self.warn(
            f"{self.path.name} is cut short or damaged, as after a power loss. "
            "What is readable is used."
        )


class Piece(NamedTuple):
    """A stretch of a file that can be decoded alone."""

    first_time: int
    start: int
    stop: int
    channels: frozenset[int] | None  # None: not known


class PiecewiseStorage(Storage):
    """A file whose pieces are merged by time. Only pieces that overlap are held together."""

    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__(path, warn)
        self.size = path.stat().st_size
        with path.open("rb") as file:
            try:
                pieces = self._indexed(file)
            except MALFORMED:
                self.warn_damaged()
                pieces = None
            self._pieces = sorted(self._surveyed(file) if pieces is None else pieces)

    @abstractmethod
    def _indexed(self, file: BinaryIO) -> list[Piece] | None:
        """Take the channels and pieces from the file's index, if it has a sound one.

        Raises one of MALFORMED if the file should have had one.
        """

    @abstractmethod
    def _boundaries(self, file: BinaryIO) -> Iterator[int]:
        """Offsets, in order, at which decoding can start."""

    @abstractmethod
    def _decode(self, file: BinaryIO, start: int, stop: int) -> Iterator[Row]:
        """The messages between two boundaries. Channels met on the way are noted."""

    def rows(self, wanted: Collection[int]) -> Iterator[Row]:
        waiting: list[tuple[int, int, int, Row]] = []
        with self.path.open("rb") as file:
            for piece in self._pieces:
                if piece.channels is not None and piece.channels.isdisjoint(wanted):
                    continue
                while waiting and waiting[0][0] < piece.first_time:
                    yield heapq.heappop(waiting)[-1]
                for order, row in enumerate(self._readable(file, piece.start, piece.stop)):
                    if row[0] in wanted:
                        heapq.heappush(waiting, (row[1], piece.start, order, row))
        while waiting:
            yield heapq.heappop(waiting)[-1]

    def _readable(self, file: BinaryIO, start: int, stop: int) -> Iterator[Row]:
        try:
            yield from self._decode(file, start, stop)
        except MALFORMED:
            self.warn_damaged()

    def _surveyed(self, file: BinaryIO) -> list[Piece]:
        """Read the whole file once, to learn what its index would have said."""
        self.size = _written_size(file, self.size)
        starts: list[int] = []
        try:
            for offset in self._boundaries(file):
                if not starts or offset - starts[-1] >= PIECE_BYTES // 2:
                    starts.append(offset)
        except MALFORMED:
            self.warn_damaged()
        for channel in self.channels.values():
            channel.count = 0
        pieces = []
        for start, stop in zip(starts, [*starts[1:], self.size], strict=False):
            rows = [row[:2] for row in self._readable(file, start, stop) if row[0] in self.channels]
            for channel_id, _ in rows:
                self.channels[channel_id].count += 1
            if rows:
                ids, times = zip(*rows, strict=True)
                pieces.append(Piece(min(times), start, stop, frozenset(ids)))
        return pieces


def _written_size(file: BinaryIO, size: int) -> int:
    """A power loss can leave zeros where the last writes should be. They are not data."""
    end = size
    while end > 0:
        start = max(end - PIECE_BYTES, 0)
        end = start + len(read_span(file, start, end).rstrip(b"\0"))
        if end > start:
            break
    return end if size - end > _MOST_ZEROS else size


def read_span(file: BinaryIO, start: int, stop: int) -> bytes:
    """The bytes from `start` to `stop`, or to the file's end, and never more than the limit."""
    file.seek(start)
    return file.read(max(0, min(stop - start, MAX_RECORD_BYTES)))


def text(raw: bytes) -> str:
    """A name from a bag, whatever its bytes."""
    return raw.decode(errors="replace")
