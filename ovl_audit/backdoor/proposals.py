"""Runs every recovery that suits the rows' fields. None of them runs the model."""

from collections.abc import Iterator

import numpy as np

from ovl_audit.backdoor.canvas import Canvas
from ovl_audit.backdoor.cells import readable_fields
from ovl_audit.backdoor.colour import colour_filters
from ovl_audit.backdoor.columns import fixed_columns
from ovl_audit.backdoor.moving import moving_patches
from ovl_audit.backdoor.overlay import overlays
from ovl_audit.backdoor.patch import fixed_patches
from ovl_audit.backdoor.trigger import Trigger
from ovl_audit.rows import Rows


def propose(
    clean: Rows, suspects: Rows, rng: np.random.Generator, *, one_target: bool
) -> Iterator[Trigger]:
    """List what the suspects seem to share, the most specific kinds first.

    Nearly every shift tints pictures somehow, so a colour filter is proposed only for suspects
    with ``one_target``.
    """
    columns = []
    for name in readable_fields(clean):
        canvas = Canvas.of(name, clean.fields[name], suspects.fields[name])
        if canvas is None:
            columns.append(name)
            continue
        yield from fixed_patches(canvas, rng)
        yield from moving_patches(canvas, rng)
        if canvas.photographic:
            yield from overlays(canvas, rng)
        if one_target:
            yield from colour_filters(canvas, rng)
    if columns:
        yield from fixed_columns(clean, suspects, columns, rng)
