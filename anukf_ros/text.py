"""Text from users: files in whatever encoding they were saved, and names that are shown."""

import codecs
import io
from pathlib import Path
from typing import TextIO

# UTF-32's little-endian mark begins with UTF-16's, so it must come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBE_BYTES = 512
_CODE_PAGE = "anukf_ros.code_page"

# What word processors and web pages put in place of a space or a minus sign.
PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
)


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16, UTF-32 or a Windows code page. Every kind of line end reads as \\n."""
    raw = path.open("rb")
    encoding = _encoding(raw.peek(_PROBE_BYTES)[:_PROBE_BYTES])
    return io.TextIOWrapper(raw, encoding, _CODE_PAGE if encoding == "utf-8-sig" else "replace")


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot add lines or steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero that is every other byte of ASCII.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    # Names and numbers are ASCII in every code page, so a wrong guess only garbles comments.
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_CODE_PAGE, _as_code_page)
