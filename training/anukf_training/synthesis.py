"""Labelled windows: recorded or simulated motion, seen through a simulated sensor."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from anukf_training import motion
from anukf_training.draws import ROW, Draws
from anukf_training.pool import WindowPool
from anukf_training.recipe import Recipe, SensorRecipe
from anukf_training.window import AXES, LENGTH, NO_STEP, Batch, Floats

# Q serves the samples to come, so the label is the noise of the newest rows.
LABEL_ROWS = slice(60, LENGTH)
FFT_LENGTH = 128


def labelled(signal: Floats, variance: Floats) -> Batch:
    """Pack `signal` (n, AXES, LENGTH), with no event and a label that broadcasts to its axes."""
    count = len(signal)
    return Batch(
        window=np.ascontiguousarray(signal.transpose(0, 2, 1), np.float32),
        variance=np.broadcast_to(variance[..., 0], (count, AXES)).astype(np.float32),
        step=np.zeros((count, AXES), np.float32),
        step_row=np.full(count, NO_STEP),
        eventful=np.zeros(count, np.bool_),
    )


def paper_windows(draw: Draws, pool: WindowPool, sensor: SensorRecipe) -> Batch:
    """Recordings plus the paper's noise and bias. The label is the added noise alone."""
    signal, _ = pool.draw(draw)
    sd = draw.uniform(*sensor.sd_range)
    factor = np.where(draw.chance(0.5), sd / min(sensor.noise_sd), 1)
    bias = sensor.bias_sd * factor * draw.normal()
    return labelled(signal + bias + sd * draw.normal(LENGTH), sd**2)


def _recorded(draw: Draws, pool: WindowPool, untouched: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Centred recordings and their own noise variance, some scaled and some run backwards."""
    signal, own = pool.draw(draw)
    gain = np.where(untouched | draw.chance(0.5), 1, draw.log_uniform(0.3, 3))
    signal = np.where(draw.chance(0.3), signal[..., ::-1], signal)
    return (signal - signal[..., :1]) * gain, own * gain**2


def _noise_level(draw: Draws, sensor: SensorRecipe) -> Floats:
    """σ per axis: log-uniform over all grades, with extra weight on the common ones."""
    low, high = sensor.noise_sd
    span = high / low
    common = low * draw.log_uniform(span**0.4, span**0.8)
    level = np.where(draw.chance(0.5), common, draw.log_uniform(low, high))
    return level * np.where(draw.chance(0.6), 1, draw.log_uniform(0.5, 2, AXES))


def _unit_noise(draw: Draws) -> Floats:
    """Noise with the low-frequency density of unit white noise. Some is low-pass filtered."""
    noise = draw.normal(LENGTH)
    chosen, some = draw.some(0.25)
    ratio = fft.rfftfreq(FFT_LENGTH).astype(np.float32) / some.log_uniform(0.07, 0.45)
    power = 1 / (1 + ratio ** (2 * np.floor(some.log_uniform(1, 5))))
    gain = np.sqrt(np.maximum(power, some.log_uniform(1e-5, 0.03)))
    noise[chosen] = fft.irfft(fft.rfft(some.normal(FFT_LENGTH)) * gain)[..., :LENGTH]
    return noise


def _level_ratio(draw: Draws) -> Floats:
    """The noise σ after a change, over that before it."""
    usual = draw.uniform(1, 6) / draw.uniform(1, 6)
    return np.where(draw.chance(0.85), usual, draw.log_uniform(0.03, 30))


def _add_disturbances(draw: Draws, signal: Floats, scale: Floats, largest: float) -> None:
    """Add turns, knocks, vibration and stray manoeuvres, sized against the noise σ `scale`."""
    for make, share, sizes in (
        (motion.hard_turn, 0.15, (0.7, 40)),
        (motion.knock, 0.12, (2, 200)),
        (motion.thruster_tone, 0.2, (0.5, 30)),
        (motion.thruster_tone, 0.1, (0.5, 10)),
        (motion.hull_resonance, 0.08, (0.5, 10)),
    ):
        chosen, some = draw.some(share)
        signal[chosen] += make(some) * scale[chosen] * some.log_uniform(*sizes)
    chosen, some = draw.some(0.05)
    size = largest * some.log_uniform(1e-3, 1)
    signal[chosen] += motion.manoeuvre(some, size, some.event_row())


def varied_windows(draw: Draws, pool: WindowPool, recipe: Recipe, sensor: SensorRecipe) -> Batch:
    """Every grade, rate and event. The label counts a recording's own noise and the added."""
    signal = np.zeros((draw.count, AXES, LENGTH), np.float32)
    own = np.zeros((draw.count, AXES, 1), np.float32)
    recorded = draw.chance(recipe.recorded_share)
    untouched = recorded & draw.chance(recipe.untouched_share)
    chosen, some = draw.only(recorded)
    signal[chosen], own[chosen] = _recorded(some, pool, untouched[chosen])
    chosen, some = draw.only(~recorded)
    rates = some.rng.choice(pool.rates_hz, (some.count, 1, 1)).astype(np.float32)
    signal[chosen] = motion.cruising(some, sensor.motion, rates)

    level = _noise_level(draw, sensor)
    sd = level * ~(untouched | draw.chance(0.03))
    scale = np.sqrt(own + level**2 * ~untouched).mean(1, keepdims=True)
    chosen, some = draw.only(~untouched)
    extra = np.zeros_like(signal[chosen])
    _add_disturbances(some, extra, scale[chosen], sensor.motion)
    signal[chosen] += extra

    # One event at `row`: a bias step, a manoeuvre or only a new noise level.
    row, event = draw.event_row(), np.where(untouched, 1, draw.uniform(0, 1))
    audible = (sd**2 > own).all(1, keepdims=True)
    steps = (event < 0.25) & audible & sensor.bias_steps
    turns = (event >= 0.25) & (event < 0.5)
    changes = (event >= 0.5) & (event < 0.62)
    changes |= (steps & draw.chance(0.9)) | (turns & draw.chance(0.08))
    ratio = np.where(changes, _level_ratio(draw), 1)
    sd_before, sd_after = sd / np.sqrt(ratio), sd * np.sqrt(ratio)
    after = row <= ROW

    # A sensor that changes its state moves its bias by some multiple of its change in noise.
    with_noise = (sd_after - sd_before) * draw.log_uniform(5, 20)
    step = np.where(changes, with_noise, sd * draw.log_uniform(0.5, 4))
    step = step * draw.normal() * steps
    chosen, some = draw.only(turns)
    against_noise = scale[chosen] * some.log_uniform(2, 100)
    size = np.where(some.chance(0.6), against_noise, sensor.motion * some.log_uniform(3e-3, 1))
    signal[chosen] += motion.manoeuvre(some, size, row[chosen])

    sd_by_row = np.where(after, sd_after, sd_before)
    signal += step * after + sd_by_row * _unit_noise(draw) + sensor.bias_sd * draw.normal()
    variance = own + np.mean(sd_by_row[..., LABEL_ROWS] ** 2, 2, keepdims=True)
    chosen, some = draw.only(draw.chance(0.15) & audible)
    quantum = scale[chosen] * some.log_uniform(0.5, 5)
    signal[chosen] = np.round(signal[chosen] / quantum) * quantum
    variance[chosen] += quantum**2 / 12
    variance = np.maximum(variance, min(sensor.variance_range))
    return replace(
        labelled(signal, variance),
        step=step[..., 0],
        step_row=np.where(steps, row, NO_STEP).ravel().astype(np.int64),
        eventful=(steps | turns | changes).ravel(),
    )


def training_windows(draw: Draws, pool: WindowPool, recipe: Recipe, sensor: SensorRecipe) -> Batch:
    """The windows that the recipe's network learns from."""
    if recipe.network == "paper":
        return paper_windows(draw, pool, sensor)
    return varied_windows(draw, pool, recipe, sensor)
