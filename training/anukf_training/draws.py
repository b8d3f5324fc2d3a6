"""Random draws for window synthesis. Signals are (n, AXES, LENGTH); the rest broadcast to that."""

import numpy as np
from numpy.typing import NDArray

from anukf_training.window import AXES, LENGTH, SEARCHED_ROWS, Floats

ROW = np.arange(LENGTH, dtype=np.float32)


class Draws:
    """Draws one value per window, (n, 1, 1), or with `axes=AXES` one per axis."""

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self.rng = rng
        self.count = count

    def some(self, share: float) -> tuple[NDArray[np.intp], "Draws"]:
        """A random share of the windows, and the draws for just those."""
        return self.only(self.chance(share))

    def only(self, mask: NDArray[np.bool_]) -> tuple[NDArray[np.intp], "Draws"]:
        """The windows in `mask`, and the draws for just those."""
        chosen = np.flatnonzero(mask)
        return chosen, Draws(self.rng, len(chosen))

    def uniform(self, low: float, high: float, axes: int = 1) -> Floats:
        return self.rng.uniform(low, high, (self.count, axes, 1)).astype(np.float32)

    def log_uniform(self, low: float, high: float, axes: int = 1) -> Floats:
        return np.exp(self.uniform(np.log(low), np.log(high), axes))

    def chance(self, probability: float, axes: int = 1) -> NDArray[np.bool_]:
        return self.uniform(0, 1, axes) < probability

    def normal(self, length: int = 1) -> Floats:
        """(n, AXES, length) standard normal values."""
        return self.rng.standard_normal((self.count, AXES, length), dtype=np.float32)

    def sign(self) -> Floats:
        """±1 per axis."""
        return np.copysign(np.float32(1), self.normal())

    def event_row(self) -> Floats:
        """Where something starts: mostly where the network looks for steps."""
        middle = self.uniform(SEARCHED_ROWS.start, SEARCHED_ROWS.stop)
        return np.floor(np.where(self.chance(0.6), middle, self.uniform(1, LENGTH)))
