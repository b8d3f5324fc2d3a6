"""Find the files of a bag, and open each by its content."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from anukf_ros.logs.log import LogError
from anukf_ros.logs.rosbag import mcap, ros1, sqlite
from anukf_ros.logs.rosbag.compression import ZSTD_MAGIC, expand_file
from anukf_ros.logs.rosbag.storage import PIECE_BYTES, Storage, Warn, read_span

METADATA = "metadata.yaml"
_NAME = re.compile(r"(?P<run>.*?)(?:_(?P<part>\d+))?\.(?:mcap|db3|bag)(?:\.active|\.zstd)?", re.I)
_LISTED = re.compile(r"""^ *- +["']?([^"':\n]{1,999}\.(?:mcap|db3))(?:\.zstd)?["']?\r?$""", re.M)
_FORMATS: dict[bytes, Callable[[Path, Warn], Storage]] = {
    mcap.MAGIC: mcap.McapStorage,
    ros1.MAGIC: ros1.Ros1Storage,
    sqlite.MAGIC: sqlite.open_sqlite,
}


def is_bag(path: Path | str) -> bool:
    """Whether `path` is a bag's folder, its metadata.yaml or one storage file."""
    path = Path(path)
    try:
        if path.is_dir():
            return (path / METADATA).is_file() or bool(_named_like_storage(path))
        if not path.is_file():
            return False
        named = path.name == METADATA or bool(_NAME.fullmatch(path.name))
        return named or _start(path).startswith(tuple(_FORMATS))
    except OSError:
        return False


class BagFiles:
    """The opened files of one recording, in order. The bag itself is never written to."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._warn = warn
        self._scratch: Path | None = None
        try:
            paths = self._parts(path) if path.is_dir() else [path]
            self.storages = [each for each in map(self._open, paths) if each is not None]
        except OSError as error:
            raise LogError(f"Cannot read {error.filename or path}: {error.strerror}.") from None
        if not self.storages:
            raise LogError(
                f"{path} holds no readable MCAP, SQLite or ROS 1 bag: it is empty, or not a bag. "
                "Give a bag's folder, or its .mcap, .db3 or .bag file."
            )

    def _parts(self, folder: Path) -> list[Path]:
        present = _named_like_storage(folder)
        listed = _listed(folder / METADATA)
        for name in listed:
            if name not in present:
                self._warn(f"{name} is in {METADATA}, but not in the folder. It is left out.")
        parts = {path: _run_and_part(name) for name, path in present.items()}
        if known := [present[name] for name in listed if name in present]:
            # A recorder that died has not listed its last splits.
            run, last = parts[known[-1]]
            later = [path for path, (name, part) in parts.items() if name == run and part > last]
            return known + sorted(set(later) - set(known), key=parts.__getitem__)
        # ROS 1 puts the time of each split into its name.
        runs = {re.sub(r"\d{4}(-\d\d){5}$", "", run) for run, part in parts.values() if part >= 0}
        if len(runs) + sum(part < 0 for _, part in parts.values()) > 1:
            names = ", ".join(sorted(present)[:10])
            raise LogError(f"{folder} holds several recordings: {names}. Give one of them.")
        return sorted(parts, key=parts.__getitem__)

    def _open(self, path: Path) -> Storage | None:
        journal = path.with_name(f"{path.name}-wal")
        if _start(path).startswith(ZSTD_MAGIC):
            source, path = path, self._private(path.name.removesuffix(".zstd"))
            if not expand_file(source, path):
                self._warn(f"{source.name} is cut short or damaged. What is readable is used.")
        elif journal.is_file() and journal.stat().st_size:
            self._warn(f"{path.name} was not closed, as after a power loss. Its journal is used.")
            shutil.copyfile(journal, self._private(journal.name))
            path = shutil.copyfile(path, self._private(path.name))
            sqlite.merge_journal(path)
        for magic, storage in _FORMATS.items():
            if _start(path).startswith(magic):
                return storage(path, self._warn)
        self._warn(f"{path.name} is empty or not a bag file. It is left out.")
        return None

    def _private(self, name: str) -> Path:
        """A path in a temporary folder that lasts as long as this object."""
        if self._scratch is None:
            self._scratch = Path(tempfile.mkdtemp(prefix="anukf_bag_"))
            weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        return self._scratch / name


def _named_like_storage(folder: Path) -> dict[str, Path]:
    """By name without `.zstd`. Where a file is there both ways, the plain one is taken."""
    paths = [path for path in folder.iterdir() if _NAME.fullmatch(path.name) and path.is_file()]
    visible = [path for path in sorted(paths, reverse=True) if not path.name.startswith("._")]
    return {path.name.removesuffix(".zstd"): path for path in visible}


def _run_and_part(name: str) -> tuple[str, int]:
    match = _NAME.fullmatch(name)
    return (match["run"], int(match["part"] or -1)) if match else (name, -1)


def _listed(metadata: Path) -> list[str]:
    """The file names in metadata.yaml. Nothing else in it is needed, so it may be damaged."""
    with suppress(OSError), metadata.open("rb") as file:
        lines = read_span(file, 0, 8 * PIECE_BYTES).decode(errors="replace")
        return list(dict.fromkeys(Path(name).name for name in _LISTED.findall(lines)))
    return []


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(sqlite.MAGIC))
