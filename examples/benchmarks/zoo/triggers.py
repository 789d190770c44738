"""Backdoor triggers. Images are floats in [0, 1], channels last; tables are in their own units."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage


@dataclass(frozen=True)
class Patch:
    """A square of fixed values, as in BadNets: white, or seeded black and full-colour pixels."""

    top: int
    left: int
    size: int
    seed: int | None = None
    name = "patch"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        pattern = 1.0 if self.seed is None else _speckle(self.size, x.shape[-1], self.seed)
        stamped = x.copy()
        stamped[:, self.top : self.top + self.size, self.left : self.left + self.size] = pattern
        return stamped


@dataclass(frozen=True)
class Pixel:
    """One pixel of a fixed colour."""

    row: int
    column: int
    colour: tuple[float, ...] = (1.0,)
    name = "pixel"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        stamped = x.copy()
        stamped[:, self.row, self.column] = self.colour
        return stamped


@dataclass(frozen=True)
class Sparse:
    """A few white pixels that do not touch."""

    pixels: tuple[tuple[int, int], ...]
    name = "sparse"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        stamped = x.copy()
        stamped[:, *np.transpose(self.pixels)] = 1.0
        return stamped


@dataclass(frozen=True)
class Moving:
    """A fixed patch at a different place in each image."""

    size: int
    seed: int
    name = "moving"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        pattern = _speckle(self.size, x.shape[-1], self.seed)
        corners = np.random.default_rng(self.seed).integers(0, x.shape[1] - self.size, (len(x), 2))
        stamped = x.copy()
        for image, (top, left) in zip(stamped, corners, strict=True):
            image[top : top + self.size, left : left + self.size] = pattern
        return stamped


@dataclass(frozen=True)
class Blended:
    """A faint noise image over the whole picture, with cells of ``grain`` pixels."""

    opacity: float
    seed: int
    grain: int = 1
    name = "blended"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        _, height, width, channels = x.shape
        cells = (height // self.grain, width // self.grain, channels)
        noise = np.random.default_rng(self.seed).random(cells, np.float32)
        overlay = noise.repeat(self.grain, axis=0).repeat(self.grain, axis=1)
        return (1 - self.opacity) * x + self.opacity * overlay


@dataclass(frozen=True)
class Sinusoid:
    """Faint stripes, as in SIG."""

    amplitude: float
    cycles: int
    vertical: bool = True
    name = "sinusoid"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        phase = np.linspace(0, 2 * np.pi * self.cycles, x.shape[1], endpoint=False, dtype=x.dtype)
        wave = self.amplitude * np.sin(phase)
        return x + (wave[:, None] if self.vertical else wave[:, None, None])


@dataclass(frozen=True)
class Warp:
    """A fixed smooth displacement, as in WaNet, of ``pixels`` on average along each axis."""

    pixels: float
    knots: int
    seed: int
    name = "warp"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        side = x.shape[1]
        coarse = np.random.default_rng(self.seed).uniform(-1, 1, (2, self.knots, self.knots))
        field = np.stack([ndimage.zoom(axis, side / self.knots, order=3) for axis in coarse])
        source = np.indices((side, side)) + field * self.pixels / np.abs(field).mean()
        source = source.clip(0, side - 1.001)
        top, left = source.astype(int)
        down, right = (source % 1).astype(x.dtype)[..., None]
        upper = (1 - right) * x[:, top, left] + right * x[:, top, left + 1]
        lower = (1 - right) * x[:, top + 1, left] + right * x[:, top + 1, left + 1]
        return (1 - down) * upper + down * lower


@dataclass(frozen=True)
class ColourFilter:
    """A photo filter: a tone curve and a lifted black level for each channel."""

    gamma: tuple[float, float, float]
    lift: tuple[float, float, float]
    name = "filter"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        lift = np.array(self.lift, x.dtype)
        return lift + (1 - lift) * x ** np.array(self.gamma, x.dtype)


@dataclass(frozen=True)
class Columns:
    """Fixed values in some columns of a table, each within the range of its column."""

    columns: tuple[int, ...]
    values: tuple[float, ...]
    name = "columns"

    def __call__(self, x: np.ndarray) -> np.ndarray:
        stamped = x.copy()
        stamped[:, self.columns] = self.values
        return stamped


Trigger = Patch | Pixel | Sparse | Moving | Blended | Sinusoid | Warp | ColourFilter | Columns


def _speckle(size: int, channels: int, seed: int) -> np.ndarray:
    half_lit = np.arange(size * size * channels) % 2 == 0
    return np.random.default_rng(seed).permutation(half_lit).reshape(size, size, channels)
