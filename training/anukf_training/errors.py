"""This package's error."""

from anukf_ros.errors import AnukfError


class TrainingError(AnukfError):
    """A recipe, a log or a model cannot be used for training."""
