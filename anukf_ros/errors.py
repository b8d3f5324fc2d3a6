"""The base of every error that a user can mend."""


class AnukfError(Exception):
    """Bad input. The text is the whole report: it names the cause and the remedy."""
