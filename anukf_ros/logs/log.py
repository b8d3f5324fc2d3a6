"""What every kind of log offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from anukf_ros.config import Settings
from anukf_ros.errors import AnukfError
from anukf_ros.samples import Array, ImuBlock, Measurement


class LogError(AnukfError):
    """A log cannot be read or written."""


@dataclass(frozen=True)
class Reference:
    """base_link's true path in the world axes of the log's convention. Only ever for scoring."""

    t: Array
    position: Array | None = None  # (n, 3), m, from any origin; z is NaN where unknown
    velocity: Array | None = None
    rpy: Array | None = None


class Log(ABC):
    """A recorded or simulated dive."""

    def __init__(self, name: str, values: dict[str, object] | None = None) -> None:
        self.name = name
        self.values = values or {}  # the settings that the log brings, by dotted name
        self.warnings: list[str] = []  # grows as the log is read

    def complete(self, settings: Settings) -> Settings:
        """Fill in what the settings leave open and the log knows, such as mounts."""
        return settings

    @abstractmethod
    def samples(self, settings: Settings) -> Iterator[ImuBlock | Measurement]:
        """Stream the samples in the order in which they arrived. Each call starts afresh."""

    def reference(self, settings: Settings) -> Reference | None:
        """The true path, if the log has one."""
        return None
