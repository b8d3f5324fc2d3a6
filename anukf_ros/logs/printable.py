"""Names from a log are anyone's text, and must not steer the terminal."""


def printable(text: str) -> str:
    """`text` with each control character, line break and direction mark as its escape."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
