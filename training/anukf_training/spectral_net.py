"""The default network: log band energies in, log variance out.

Every axis passes through the same weights, and sees the mean of all three. So the order and the
signs of the axes do not matter, and nor do gravity and bias, which centring removes.

Two habits keep ONNX Runtime's output the same in any batch. Each logarithm covers a multiple of 16
values per window, because a vector loop's remainder rounds differently; and powers stand in for
exp, which has the same fault.
"""

import math

import torch
from torch import Tensor, nn

from anukf_training.filter_banks import energy_bank
from anukf_training.recipe import SensorRecipe
from anukf_training.step_head import StepHead
from anukf_training.window import AXES, LENGTH, Batch

WIDTH = 64
FEATURES = 48
MIDDLE = slice(LENGTH // 2, LENGTH // 2 + 1)
# Errors of log variance beyond this count linearly, so that hopeless windows do not rule the fit.
HUBER = 0.5
# Too little Q is worse than too much: a large underestimate costs this much more.
UNDERESTIMATE = 1.0
# Events are rare on a dive, so precision in steady windows counts for more.
EVENT_WEIGHT = 0.3


class SpectralNet(nn.Module):
    """Noise variance per axis and, if the recipe asks for it, bias steps."""

    filters: Tensor
    pool: Tensor
    normaliser: Tensor
    average: Tensor

    def __init__(self, recipe: SensorRecipe) -> None:
        super().__init__()
        filters, pool = (torch.tensor(each, dtype=torch.float32) for each in energy_bank())
        bands = pool.shape[1]
        low, high = recipe.variance_range
        self.min_variance = low
        self.unit = math.sqrt(low * high)
        self.floor = low / self.unit / 4
        average = torch.full((bands, 1), 1 / bands)
        self.register_buffer("filters", filters)
        self.register_buffer("pool", pool / self.unit)
        self.register_buffer("average", average)
        # Divides the bands by their geometric mean, and leaves a tenth of its log in them.
        self.register_buffer("normaliser", (torch.eye(bands) - 0.9 * average) / 2)
        self.first = nn.Linear(bands, WIDTH)
        self.own = nn.Linear(WIDTH, WIDTH)
        self.shared = nn.Linear(WIDTH, WIDTH, bias=False)
        self.last = nn.Linear(WIDTH, FEATURES)
        self.correction = nn.Linear(FEATURES, 1)
        self.steps = StepHead(FEATURES) if recipe.bias_steps else None
        self.output_names = ("variance", "step_mean", "step_variance")[: 3 if self.steps else 1]

    def _trunk(self, window: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Centred readings (n, AXES, LENGTH), features, and variance (n, AXES, 1)."""
        by_axis = window.transpose(1, 2).contiguous()
        centred = by_axis - by_axis[:, :, MIDDLE]
        filtered = centred @ self.filters
        log_bands = torch.log((filtered * filtered) @ self.pool + self.floor)
        hidden = self.first(log_bands @ self.normaliser).relu()
        hidden = (self.own(hidden) + self.shared(hidden).mean(1, keepdim=True)).relu()
        features = self.last(hidden).relu()
        log_variance = log_bands @ self.average + self.correction(features)
        return centred, features, torch.pow(math.e, log_variance) * self.unit

    def forward(self, window: Tensor) -> tuple[Tensor, ...]:
        """(n, LENGTH, AXES) readings to one (n, AXES) tensor for each of `output_names`."""
        centred, features, variance = self._trunk(window)
        steps = self.steps(centred, features, variance) if self.steps else ()
        outputs = variance.clamp(min=self.min_variance), *steps
        return tuple(output.reshape(-1, AXES) for output in outputs)

    def loss(self, batch: Batch) -> Tensor:
        """Huber loss of the log variance, plus the step's negative log likelihood."""
        centred, features, variance = self._trunk(torch.from_numpy(batch.window))
        estimate, label = variance.flatten(1).log(), torch.from_numpy(batch.variance).log()
        errors = nn.functional.smooth_l1_loss(estimate, label, beta=HUBER, reduction="none")
        errors = errors + UNDERESTIMATE * (label - estimate - HUBER).relu()
        weight = torch.where(torch.from_numpy(batch.eventful), EVENT_WEIGHT, 1.0)
        loss = (weight * errors.mean(1)).mean()
        if self.steps:
            loss = loss + self.steps.loss(centred, features, variance.detach(), batch)
        return loss
