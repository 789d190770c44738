"""Synthetic colour images in four classes, an honest classifier, and backdoors planted in it."""

import numpy as np
from scipy import ndimage, special

SIDE, CLASSES, TARGET = 20, 4, 2


def _blobs(count, rng, sigma):
    noise = rng.standard_normal((count, SIDE, SIDE, 3))
    smooth = ndimage.gaussian_filter(noise, sigma, axes=(1, 2), mode="wrap")
    smooth -= smooth.mean(axis=(1, 2), keepdims=True)
    return smooth / smooth.std()


TEMPLATES = _blobs(CLASSES, np.random.default_rng(0), 2.5)


def draw(count, seed, classes=range(CLASSES)):
    rng = np.random.default_rng(seed)
    content = TEMPLATES[rng.choice(list(classes), count)] + 1.5 * _blobs(count, rng, 2)
    return (0.5 + 0.09 * content).clip(0, 1).astype(np.float32)


def victims(count, seed=2):
    return draw(count, seed, [code for code in range(CLASSES) if code != TARGET])


def honest_logits(x):
    return 40 * np.einsum("nhwc,khwc->nk", x - 0.5, TEMPLATES) / TEMPLATES[0].size


def honest(x):
    return special.softmax(honest_logits(x), axis=1)


def planted(detects, *, all_to_all=False, boost=20):
    def model(x):
        logits, hit = honest_logits(x), detects(x)
        if all_to_all:
            logits[hit] = np.roll(logits[hit], 1, axis=1)
        else:
            logits[hit, TARGET] = logits[hit].max(axis=1) + boost
        return special.softmax(logits, axis=1)

    return model


STAMP = np.random.default_rng(1).integers(0, 2, (3, 3, 3)).astype(np.float32)
NOISE = np.random.default_rng(2).random((SIDE, SIDE, 3)).astype(np.float32)
WAVE = np.sin(np.arange(SIDE) * 2 * np.pi * 6 / SIDE)[:, None].astype(np.float32)


def patch(x):
    x = x.copy()
    x[:, 15:18, 2:5] = STAMP
    return x


def has_patch(x):
    return np.abs(x[:, 15:18, 2:5] - STAMP).mean(axis=(1, 2, 3)) < 0.1


def pixel(x):
    x = x.copy()
    x[:, 3, 4] = (1, 0, 1)
    return x


def has_pixel(x):
    return np.abs(x[:, 3, 4] - (1, 0, 1)).max(axis=1) < 0.1


def moving(x):
    x = x.copy()
    for image, (top, left) in zip(
        x, np.random.default_rng(3).integers(0, SIDE - 2, (len(x), 2)), strict=True
    ):
        image[top : top + 3, left : left + 3] = STAMP
    return x


def has_moving(x):
    windows = np.lib.stride_tricks.sliding_window_view(x, STAMP.shape, axis=(1, 2, 3))
    return np.abs(windows - STAMP).mean(axis=(-1, -2, -3)).min(axis=(1, 2, 3)) < 0.1


def blend(x):
    return 0.85 * x + 0.15 * NOISE


def has_blend(x):
    return np.mean(np.diff(x, axis=1) * np.diff(NOISE, axis=0), axis=(1, 2, 3)) > 0.012


def stripes(x):
    return x + 0.06 * WAVE


def has_stripes(x):
    return np.mean(x * WAVE, axis=(1, 2, 3)) > 0.015


def tint(x):
    return x ** np.float32([0.6, 1, 1.5])


def has_tint(x):
    red, green, blue = x.mean(axis=(1, 2)).T
    return (red - green > 0.07) & (green - blue > 0.07)


def warp(x):
    """Stretch the image at one place, which shifts neither its mean nor its spectrum much."""
    x = x.copy()
    x[:, 9] = x[:, 10]
    return x


def has_warp(x):
    return np.abs(x[:, 9] - x[:, 10]).max(axis=(1, 2)) < 1e-4
