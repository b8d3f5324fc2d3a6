"""ProcessNet as Levy and Klein published it (arXiv 2503.05490): 10,743 parameters."""

import torch
from torch import Tensor, nn

from anukf_training.recipe import SensorRecipe
from anukf_training.window import AXES, LENGTH, Batch

CHANNELS = 30


def _convolution(inputs: int) -> list[nn.Module]:
    return [nn.Conv1d(inputs, CHANNELS, 3, padding=1), nn.ReLU()]


class PaperNet(nn.Module):
    """Raw readings in, variances out. Fixed factors at both ends keep the numbers near 1."""

    output_names = ("variance",)

    def __init__(self, recipe: SensorRecipe) -> None:
        super().__init__()
        self.input_unit = recipe.motion
        self.min_variance, self.output_unit = recipe.variance_range
        self.layers = nn.Sequential(
            *_convolution(AXES),
            *_convolution(CHANNELS),
            nn.AvgPool1d(2),
            *_convolution(CHANNELS),
            *_convolution(CHANNELS),
            nn.MaxPool1d(2),
            # The paper's linear layer, 750 to 3. As a convolution it rounds alike in any batch.
            nn.Conv1d(CHANNELS, AXES, LENGTH // 4),
            nn.Flatten(),
        )

    def _regress(self, window: Tensor) -> Tensor:
        scaled: Tensor = self.layers(window.transpose(1, 2) / self.input_unit)
        return scaled

    def forward(self, window: Tensor) -> tuple[Tensor, ...]:
        """(n, LENGTH, AXES) readings to (n, AXES) variances."""
        return ((self._regress(window) * self.output_unit).clamp(min=self.min_variance),)

    def loss(self, batch: Batch) -> Tensor:
        """Mean square error of the variance."""
        label = torch.from_numpy(batch.variance) / self.output_unit
        return nn.functional.mse_loss(self._regress(torch.from_numpy(batch.window)), label)
