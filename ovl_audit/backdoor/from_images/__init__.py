"""Proposes triggers from what suspect images share: a patch, an overlay or a colour filter.

Each comes with its own controls. Nothing here runs the model, so a wrong proposal costs only a
trial, and the thresholds are empirical.
"""

from collections.abc import Iterator

import numpy as np

from ovl_audit.backdoor.from_images.colour_filters import filter_triggers
from ovl_audit.backdoor.from_images.moving_patches import moving_patch_triggers
from ovl_audit.backdoor.from_images.overlays import overlay_triggers
from ovl_audit.backdoor.from_images.patches import fixed_patches
from ovl_audit.backdoor.image_field import ImageField
from ovl_audit.backdoor.trigger import Trigger

__all__ = ["fixed_patches", "other_triggers"]


def other_triggers(
    field: ImageField, rng: np.random.Generator, *, one_target: bool
) -> Iterator[Trigger]:
    """List what else than a fixed patch the suspects seem to share, the most specific kinds first.

    Nearly every shift tints images somehow, so a colour filter is proposed only for suspects with
    ``one_target``.
    """
    yield from moving_patch_triggers(field, rng)
    if field.photographic:
        yield from overlay_triggers(field, rng)
    if one_target:
        yield from filter_triggers(field, rng)
