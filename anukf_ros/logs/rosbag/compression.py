"""Decompression that keeps what comes before a cut."""

import bz2
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import lz4.frame

from anukf_ros.logs.log import LogError
from anukf_ros.logs.rosbag.storage import MAX_RECORD_BYTES, PIECE_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


def expand(data: bytes, method: str) -> bytes:
    """As much as `data` gives. Raises ValueError if it is corrupt."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise ValueError(f"unknown compression {method!r}")
    return b"".join(_parts(_DECOMPRESSORS[method](), data))


def _parts(decompressor: Any, data: bytes) -> Iterator[bytes]:
    for _ in range(MAX_RECORD_BYTES // PIECE_BYTES):
        try:
            part = decompressor.decompress(data, PIECE_BYTES)
        except (zstd.ZstdError, RuntimeError, OSError) as error:
            raise ValueError(error) from error
        yield part
        if decompressor.eof or not part:
            return
        data = b""


def expand_file(source: Path, target: Path) -> bool:
    """Decompress a zstd file as far as it goes, and say whether that was to its end."""
    try:
        with zstd.open(source) as compressed, target.open("wb") as plain:
            while part := compressed.read1(PIECE_BYTES):
                plain.write(part)
    except (EOFError, zstd.ZstdError):
        return False
    except OSError as error:
        raise LogError(
            f"Cannot decompress {source} into {target.parent}: {error.strerror}. "
            "Set TMPDIR to a folder with room for the whole bag."
        ) from None
    return True
