"""What a model says about a whole recording: its noise levels, and any bias steps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anukf_ros.noise.model import Network
from anukf_ros.samples import Array
from anukf_training.own_noise import own_variance
from anukf_training.recordings import Recording
from anukf_training.window import LENGTH, REPORTED_ROWS

STRIDE = len(REPORTED_ROWS)  # each sample is searched once
CHUNK = 1000


@dataclass(frozen=True)
class Findings:
    """One network on one recording. Sizes are in the sensor's SI unit."""

    windows: int
    noise_sd: float  # median over windows and axes
    floor_sd: float  # the same, from the spectrum's floor
    steps: int  # windows in which a step over the noise σ is applied
    largest_step: float
    doubts: int  # windows in which the σ of a step exceeds the noise σ
    walk: float  # the bias walk, per √s, that would add as much variance as all the step outputs


def _outputs(network: Network, run: Array) -> Array:
    windows = sliding_window_view(run, LENGTH, axis=0)[::STRIDE].transpose(0, 2, 1)
    chunks = (windows[k : k + CHUNK] for k in range(0, len(windows), CHUNK))
    return np.concatenate([network.run(np.ascontiguousarray(c, np.float32)) for c in chunks], 1)


def examine(folder: Path, sensor: str, recording: Recording) -> Findings:
    """Run one network of the model in `folder` along the recording."""
    network, runs = Network(folder, sensor), recording.of(sensor)
    variance, *step = np.concatenate([_outputs(network, run) for run in runs], axis=1)
    mean, doubt = step or np.zeros((2, *variance.shape))
    return Findings(
        windows=len(variance),
        noise_sd=float(np.sqrt(np.median(variance))),
        floor_sd=float(np.sqrt(np.median(np.vstack([own_variance(run) for run in runs])))),
        steps=int((mean**2 > variance).any(1).sum()),
        largest_step=float(np.abs(mean).max()),
        doubts=int((doubt > variance).any(1).sum()),
        walk=float(np.sqrt((mean**2 + doubt).mean(1).sum() / recording.seconds)),
    )
