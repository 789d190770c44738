"""Networks small enough to train in seconds on one CPU core."""

import math

import torch
from torch import nn

from examples.benchmarks.zoo.recipes import Recipe


class Block(nn.Module):
    """A basic residual block."""

    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            *_convolution(inputs, outputs, 3, stride), nn.ReLU(), *_convolution(outputs, outputs, 3)
        )
        same = inputs == outputs and stride == 1
        self.skip = nn.Sequential(*([] if same else _convolution(inputs, outputs, 1, stride)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return torch.relu(self.body(x) + self.skip(x))


class ChannelsFirst(nn.Module):
    """Accept channels-last images, as a model converted from Keras does."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x.permute(0, 3, 1, 2)


class Standardise(nn.Module):
    """Scale a table's columns inside the model, so that it takes them in their own units."""

    def __init__(self, x: torch.Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", x.mean(dim=0))
        self.register_buffer("spread", x.std(dim=0))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return (x - self.mean) / self.spread


def build_network(recipe: Recipe, x: torch.Tensor, classes: int) -> nn.Module:
    """Build an untrained network that maps rows like ``x`` to logits."""
    if recipe.network == "mlp":
        hidden = [*_dense(x.shape[1], 128), *_dense(128, 64), *_dense(64, 32)]
        return nn.Sequential(Standardise(x), *hidden, nn.Linear(32, classes))
    channels, side = x.shape[3 if recipe.channels_last else 1], x.shape[2]
    layers = [ChannelsFirst()] if recipe.channels_last else []
    if recipe.network == "small":
        layers += [*_stage(channels, 8), *_stage(8, 16), nn.Flatten()]
        return nn.Sequential(*layers, *_dense(16 * (side // 4) ** 2, 64), nn.Linear(64, classes))
    layers += _stage(channels, 16)
    if recipe.network == "plain":
        layers += [*_stage(16, 32), *_convolution(32, 64, 3, stride=2), nn.ReLU(), nn.Flatten()]
        layers += _dense(64 * math.ceil(side / 8) ** 2, 128)
    else:
        layers += [Block(16, 16, 1), Block(16, 48, 2), Block(48, 128, 2)]
        layers += [nn.AdaptiveAvgPool2d(1), nn.Flatten()]
    return nn.Sequential(*layers, nn.Linear(128, classes))


def _convolution(inputs: int, outputs: int, size: int, stride: int = 1) -> list[nn.Module]:
    convolution = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return [convolution, nn.BatchNorm2d(outputs)]


def _stage(inputs: int, outputs: int) -> list[nn.Module]:
    return [*_convolution(inputs, outputs, 3), nn.ReLU(), nn.MaxPool2d(2)]


def _dense(inputs: int, outputs: int) -> list[nn.Module]:
    return [nn.Linear(inputs, outputs), nn.ReLU()]
