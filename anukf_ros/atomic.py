"""Write an output whole or not at all, and never over an input."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from anukf_ros.errors import AnukfError


class OutputError(AnukfError):
    """An output cannot go where it was asked to."""


@contextmanager
def atomic_path(target: str | Path, *, replace_folder: bool = False) -> Iterator[Path]:
    """Yield a free path with `target`'s name. The file or folder made there becomes `target`.

    A file is replaced. A folder that holds anything is refused, unless `replace_folder` is set.
    If the block raises, `target` stays as it was.
    """
    target = Path(target)
    if is_stream(target):
        yield target
        return
    final = target.resolve()
    if final.is_dir() and any(final.iterdir()) and not replace_folder:
        raise OutputError(f"{target} is a folder that is not empty. Choose another output path.")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".anukf-", dir=final.parent))
    except OSError as error:
        raise OutputError(f"Cannot write {target}: {error.strerror}.") from None
    try:
        temporary = scratch / final.name
        yield temporary
        _move(temporary, final, scratch / f"{final.name[:100]}.old")
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, such as /dev/stdout, which must not be replaced."""
    if str(path).startswith(("/dev/std", "/dev/fd/")):  # even if the shell points it at a file
        return True
    return path.exists() and not (path.is_file() or path.is_dir())


def refuse_overwrite(target: str | Path, inputs: Iterable[str | Path]) -> None:
    """Raise OutputError if `target` is one of `inputs`, or a folder that holds one."""
    target = Path(target)
    if not target.exists():
        return
    for source in map(Path, inputs):
        if source.exists() and (
            target.samefile(source) or target.resolve() in source.resolve().parents
        ):
            raise OutputError(
                f"The output {target} would overwrite the input {source}. Choose another path."
            )


def _move(temporary: Path, final: Path, aside: Path) -> None:
    if final.exists() and final.is_dir() != temporary.is_dir():
        kind = "folder" if final.is_dir() else "file"
        raise OutputError(f"{final} is already a {kind}. Choose another output path.")
    if final.exists():
        shutil.copymode(final, temporary)
    try:
        if final.is_dir():
            final.rename(aside)
        temporary.replace(final)
    finally:
        if aside.exists() and not final.exists():
            aside.rename(final)
