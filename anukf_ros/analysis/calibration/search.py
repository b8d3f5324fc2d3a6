"""The coarse search, over every order and sign of the DVL's axes and the whole range of delays."""

import itertools

import numpy as np

from anukf_ros.analysis.calibration.excerpt import DELAY_RANGE
from anukf_ros.analysis.calibration.fit import Fit, descend, evaluate
from anukf_ros.analysis.calibration.likelihood import (
    COUNT,
    DELAY,
    NOISES,
    TURN,
    Likelihood,
    replaced,
)
from anukf_ros.samples import Array

_FINALISTS = 6
_CONVINCING = 5.0  # σ; there are many rivals, and noise alone favours some of them


def _plainness(swap: Array) -> tuple[bool, float, int]:
    """Plainer mistakes sort first: a rotation before a mirror, a flip before a swap."""
    return bool(np.linalg.det(swap) < 0), 3 - np.abs(swap.diagonal()).sum(), -int(swap.trace())


SWAPS = sorted(
    (
        np.eye(3)[list(order)] * np.array(signs)[:, None]
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1.0, -1.0), repeat=3)
    ),
    key=_plainness,
)


def search(likelihood: Likelihood, rotation: Array, axes: Array) -> tuple[Fit, list[Fit]]:
    """The plainest fit that no other beats convincingly, and the others that it does not beat.

    `rotation` and `axes` are the configured dvl.rpy and dvl.axes, as matrices.
    """
    start = evaluate(likelihood, rotation @ axes, np.zeros(COUNT))
    start = _best_delay(likelihood, descend(likelihood, start, 8, NOISES))
    fits = {0: _refined(likelihood, start)}
    # A wrong mount can mislead the delay and the other way round, so the best so far seeds a rerun.
    for _ in range(2):
        screened = [evaluate(likelihood, rotation @ swap @ axes, start.values) for swap in SWAPS]
        order = sorted(range(len(SWAPS)), key=lambda index: screened[index].total)
        for index in order[:_FINALISTS]:
            if index not in fits:
                fits[index] = _refined(likelihood, screened[index])
        best = min(fits.values(), key=lambda fit: fit.total)
        start = Fit(start.mount, replaced(best.values, TURN, 0.0), start.costs)
    ranked = [fits[index] for index in sorted(fits)]
    standing = [fit for fit in ranked if not beats(best, fit)]
    return standing[0], standing[1:]


def beats(winner: Fit, loser: Fit) -> bool:
    """Vuong's test: is the lead large beside its own scatter from ping to ping?"""
    lead = loser.costs - winner.costs
    return not lead.sum() <= max(_CONVINCING * lead.std() * np.sqrt(len(lead)), _CONVINCING**2 / 2)


def _refined(likelihood: Likelihood, start: Fit) -> Fit:
    return descend(likelihood, _best_delay(likelihood, descend(likelihood, start, 4)), 6)


def _best_delay(likelihood: Likelihood, start: Fit) -> Fit:
    delays = np.arange(-DELAY_RANGE + 0.2, DELAY_RANGE, 0.4)
    tried = (evaluate(likelihood, start.mount, replaced(start.values, DELAY, d)) for d in delays)
    return min(start, *tried, key=lambda fit: fit.total)
