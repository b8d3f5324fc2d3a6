"""A dive that reveals everything that calibration estimates."""

from anukf_ros.analysis.simulator import Leg, Motion


def manoeuvre() -> Motion:
    """Four minutes, for a vehicle that can change speed, turn and pitch. It need not sway."""
    surge = [Leg(10, speed) for speed in (0.5, 1.5, 0.5, 1.5)]
    slalom = [Leg(10, speed, turn) for speed in (1.5, 0.6) for turn in (0.2, -0.2, 0.2, -0.2)]
    porpoise = [Leg(8, 1.2, pitch=pitch) for pitch in (-0.25, 0.25) * 4]
    eight = [Leg(24, 1.2, turn) for turn in (0.26, -0.26)]
    return Motion([*surge, *slalom, *porpoise, *eight, Leg(8, 1.0)])
