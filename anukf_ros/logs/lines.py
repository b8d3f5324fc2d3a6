"""Stream a text file's lines in chunks of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from anukf_ros.logs.log import LogError
from anukf_ros.text import open_text

MAX_LINE_CHARACTERS = 65_536
CHUNK_CHARACTERS = 262_144


@dataclass(frozen=True)
class Chunk:
    """Consecutive lines, without their line ends."""

    first: int  # the number of the first line, from 1
    lines: list[str]
    ended: bool = True  # False for the file's last line, if it has no line end


def read_chunks(path: Path) -> Iterator[Chunk]:
    """Yield every line. A last line with no line end comes in a chunk of its own."""
    try:
        with open_text(path) as file:
            yield from _chunks(path, file)
    except OSError as error:
        raise LogError(f"Cannot read {path}: {error.strerror}.") from None


def line_error(path: Path, line: int, message: str) -> LogError:
    """An error that points at a line."""
    return LogError(f"{path}, line {line}: {message}")


def _chunks(path: Path, file: TextIO) -> Iterator[Chunk]:
    first, rest = 1, ""
    while text := file.read(CHUNK_CHARACTERS):
        text, zero, after = (rest + text).partition("\0")
        *lines, rest = text.split("\n")
        if max(map(len, [*lines, rest])) > MAX_LINE_CHARACTERS:
            line = next(n for n, each in enumerate([*lines, rest]) if each[MAX_LINE_CHARACTERS:])
            raise line_error(
                path, first + line, f"Too long: the limit is {MAX_LINE_CHARACTERS} characters."
            )
        if zero and not _only_zeros(after, file):
            raise line_error(path, first + len(lines), "Holds binary data. Save it as CSV text.")
        if '"' in text:
            lines, rest = _keep_quoted_cell_whole(lines, rest)
        if lines:
            yield Chunk(first, lines)
        first += len(lines)
    *lines, last = rest.split("\n")
    if lines:
        yield Chunk(first, lines)
    if last.strip():
        yield Chunk(first + len(lines), [last], ended=False)


def _only_zeros(text: str, file: TextIO) -> bool:
    """Whether the rest of the file is the zero padding that a power loss leaves."""
    while not text.strip("\0\ufffd"):
        if not (text := file.read(CHUNK_CHARACTERS)):
            return True
    return False


def _keep_quoted_cell_whole(lines: list[str], rest: str) -> tuple[list[str], str]:
    """A quoted cell may span lines. If one is still open, save it for the next chunk."""
    odd = [number for number, line in enumerate(lines) if line.count('"') % 2]
    if len(odd) % 2:
        held = "\n".join([*lines[odd[-1] :], rest])
        if len(held) <= MAX_LINE_CHARACTERS:
            return lines[: odd[-1]], held
    return lines, rest
