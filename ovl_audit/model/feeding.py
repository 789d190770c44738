"""Everything that a model is fed, and how that is worked out from a sample."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovl_audit.data.images import image_layout
from ovl_audit.errors import InputError
from ovl_audit.messages import listed
from ovl_audit.model.constants import Constant, given_values, plan_constant
from ovl_audit.model.feeds import Feed, without_ones
from ovl_audit.model.limits import MAX_TENSOR_VALUES
from ovl_audit.model.matching import match_fields
from ovl_audit.model.options import ModelOptions
from ovl_audit.model.shapes import Fit, fits, mismatch
from ovl_audit.model.signature import ModelInput
from ovl_audit.model.wording import shape_text
from ovl_audit.rows import BARE, Rows
from ovl_audit.spaces import Array

_PIXEL_CHECK_ROWS = 64
_MIN_PIXELS = 64
_BLOCK_VALUES = 2**20


@dataclass(frozen=True)
class Feeding:
    """A model's inputs. `fixed_rows` is the one batch size that it may be run at, if any."""

    feeds: tuple[Feed, ...]
    constants: tuple[Constant, ...]
    fixed_rows: int | None

    def arrange(self, batch: Rows) -> Rows:
        """Keep what the model is fed, with arrays in the shape that it takes."""
        fields = {name: rows for feed in self.feeds for name, rows in feed.arrange(batch).items()}
        return Rows(fields, batch.labels)

    def runs(self, batch: Rows, size: int) -> Iterator[tuple[dict[str, Array], int]]:
        """Split a batch into runs of the model. Give each one's tensors, and its padded length."""
        size = self.fixed_rows or max(size, 2)
        # Casting is slow a row at a time, and takes much memory for all rows at once.
        values = sum(math.prod(feed.shape) for feed in self.feeds)
        block = size * max(_BLOCK_VALUES // (size * values or 1), 1)
        for start in range(0, len(batch), block):
            rows = [feed.rows(batch.take(slice(start, start + block))) for feed in self.feeds]
            for offset in range(0, len(rows[0]), size):
                yield self._run([part[offset : offset + size] for part in rows])

    def _run(self, rows: list[Array]) -> tuple[dict[str, Array], int]:
        # A lone row is doubled, since a bare Squeeze would drop its batch axis.
        count = self.fixed_rows or max(len(rows[0]), 2)
        if len(rows[0]) < count:
            rows = [values[np.arange(count) % len(values)] for values in rows]
        fed = {feed.name: feed.place(values) for feed, values in zip(self.feeds, rows, strict=True)}
        return fed | {constant.name: constant.tensor(count) for constant in self.constants}, count


def plan_feedings(
    inputs: Sequence[ModelInput], sample: Rows, options: ModelOptions
) -> tuple[list[Feeding], list[str]]:
    """List the ways to feed a sample, likeliest first, with notes. They differ in batch axis."""
    values = given_values(inputs, options.constants)
    fed = [wanted for wanted in inputs if wanted.name not in values]
    columns, notes = match_fields(fed, sample, options)
    choices = [_feeds(wanted, columns[wanted.name], sample, options) for wanted in fed]
    feedings = []
    for feeds in zip(*choices, strict=False):
        pairs = list(zip(fed, feeds, strict=True))
        constants = [plan_constant(i, values[i.name], pairs) for i in inputs if i.name in values]
        feedings.append(Feeding(feeds, tuple(constants), _fixed_rows(pairs)))
    return feedings, notes + [n for feed in feedings[0].feeds for n in _notes(feed, sample)]


def batch_axis_notes(
    inputs: Sequence[ModelInput], feeding: Feeding, options: ModelOptions
) -> list[str]:
    """Say where rows were put on an inner axis that neither the model nor the user named."""
    unnamed = {wanted.name: wanted for wanted in inputs if wanted.named_batch_axis is None}
    return [
        f"Rows were put on axis {feed.batch_axis} of the model's input {unnamed[feed.name]}. "
        "Set the option 'batch_axis' if that is wrong."
        for feed in feeding.feeds
        if feed.batch_axis and feed.name in unnamed and options.batch_axis is None
    ]


def _feeds(
    wanted: ModelInput, columns: tuple[str, ...], sample: Rows, options: ModelOptions
) -> list[Feed]:
    row = _row_shape(columns, sample)
    found = fits(wanted, row, options.batch_axis)
    if not found:
        raise InputError(mismatch(wanted, row, listed(columns)))

    def feed(fit: Fit) -> Feed:
        if len(columns) == 1:
            field = columns[0] if row and fit.shape else None
        elif image_layout(fit.shape):
            field = wanted.name if BARE in sample.fields and BARE not in columns else BARE
        else:
            field = None
        kept = row if len(without_ones(row)) > len(without_ones(fit.shape)) else fit.shape
        return Feed(wanted.name, wanted.dtype, columns, fit.shape, fit.batch_axis, field, kept)

    return [feed(fit) for fit in found]


def _row_shape(columns: tuple[str, ...], sample: Rows) -> tuple[int, ...]:
    return sample.fields[columns[0]].shape[1:] if len(columns) == 1 else (len(columns),)


def _fixed_rows(fed: Sequence[tuple[ModelInput, Feed]]) -> int | None:
    sizes = set()
    for wanted, feed in fed:
        size = 1 if feed.batch_axis is None else wanted.shape and wanted.shape[feed.batch_axis]
        if isinstance(size, int):
            sizes.add(size)
            if size * math.prod(feed.shape) > MAX_TENSOR_VALUES:
                raise InputError(
                    f"The input {wanted} is over the limit of {MAX_TENSOR_VALUES:,} values."
                )
    if len(sizes) > 1:
        raise InputError(
            f"The model's inputs {', '.join(str(wanted) for wanted, _ in fed)} differ in their "
            "number of rows. Give those that are not data a value with the option 'constants'."
        )
    return sizes.pop() if sizes else None


def _notes(feed: Feed, sample: Rows) -> Iterator[str]:
    row = _row_shape(feed.columns, sample)
    if without_ones(row) != without_ones(feed.shape):
        yield (
            f"Rows of shape {shape_text(row)} were reshaped to {shape_text(feed.shape)} for the "
            f"model's input {feed.name!r}, keeping the order of their values."
        )
    if feed.dtype == "string":
        gaps = [name for name in feed.columns if pd.isna(sample.fields[name]).any()]
        if gaps:
            yield f"Missing values in {listed(gaps)} were fed to the model as empty text."
    is_bytes = sample.fields[feed.columns[0]].dtype == np.uint8 and math.prod(row) >= _MIN_PIXELS
    if "float" in feed.dtype and (is_bytes or image_layout(feed.field_shape)):
        pixels = feed.rows(sample.take(slice(_PIXEL_CHECK_ROWS)))
        if pixels.min() >= 0 and 1 < pixels.max() <= 255 and (np.floor(pixels) == pixels).all():
            yield (
                f"The model's input {feed.name!r} takes {feed.dtype} and was fed raw pixel values "
                "(0 to 255). Unless the model normalises them itself, scale them as in training."
            )
