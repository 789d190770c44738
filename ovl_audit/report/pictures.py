"""Rows and triggers as PNG pictures, whatever their layout and value range."""

import io
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ovl_audit.data.images import image_layout, to_channels_last
from ovl_audit.findings import MarkedText, TriggerExhibit
from ovl_audit.formatting import printable
from ovl_audit.report.cells import changed_columns
from ovl_audit.rows import Rows
from ovl_audit.spaces import Array

TRIGGER_STEPS = ("Clean row", "With the trigger", "What changed")
_EXAMPLES = 4
_TILE = 160
_GAP = 12


def image_field(batch: Rows) -> str | None:
    """Name the first field that holds pictures."""
    for field, values in batch.fields.items():
        if values.dtype.kind in "fiub" and image_layout(values.shape[1:]):
            return field
    return None


def thumbnails(rows: Array, *, like: Array, side: int) -> list[Image.Image]:
    """Draw image rows at most ``side`` pixels wide, with the black and white of ``like``.

    Sharing the clean rows' range keeps a dimmed or brightened row looking that way.
    """
    low, high = _value_range(like)
    with np.errstate(all="ignore"):
        levels = np.nan_to_num((_pixels(rows) - low) / (high - low)).clip(0, 1)
    images = [_image(picture) for picture in levels]
    for image in images:
        image.thumbnail((side, side), Image.Resampling.BOX)
    return images


def trigger_images(exhibit: TriggerExhibit, *, side: int) -> list[list[Image.Image]]:
    """Draw a few rows at each of ``TRIGGER_STEPS``. Empty if the trigger is in no picture."""
    field = image_field(exhibit.before)
    if field is None:
        return []
    before, after = (batch.fields[field][:_EXAMPLES] for batch in (exhibit.before, exhibit.after))
    with np.errstate(all="ignore"):
        change = np.nan_to_num(np.abs(_pixels(after) - _pixels(before)), posinf=0).max(axis=-1)
    if not change.any():
        return []
    return [
        thumbnails(before, like=before, side=side),
        thumbnails(after, like=before, side=side),
        [_image(_shrink_keeping_peaks(one / change.max(), side)[..., None]) for one in change],
    ]


def trigger_picture(exhibit: TriggerExhibit) -> bytes:
    """Show clean rows with and without the trigger: as images, marked text or changed cells."""
    if exhibit.marked:
        return png(_text_sheet(exhibit.marked[:_EXAMPLES]))
    steps = trigger_images(exhibit, side=_TILE)
    return png(_contact_sheet(steps) if steps else _cell_sheet(exhibit))


def png(image: Image.Image) -> bytes:
    """Encode an image."""
    buffer = io.BytesIO()
    image.save(buffer, format="PNG")
    return buffer.getvalue()


def _pixels(rows: Array) -> Array:
    layout = image_layout(rows.shape[1:])
    assert layout is not None
    return to_channels_last(rows, layout).astype(np.float64)


def _value_range(rows: Array) -> tuple[float, float]:
    finite = rows[np.isfinite(rows)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    return (low, high) if high > low else (low - max(abs(low), 1), low + max(abs(low), 1))


def _image(levels: Array) -> Image.Image:
    """Draw height by width by channels in 0..1: three or four channels as colour, else grey."""
    shown = levels[..., :3] if levels.shape[-1] >= 3 else levels.mean(axis=-1)
    return Image.fromarray((shown * 255).round().astype(np.uint8))


def _shrink_keeping_peaks(levels: Array, side: int) -> Array:
    """Shrink by block maxima, since averaging would wipe out a trigger of one pixel."""
    step = math.ceil(max(levels.shape) / side)
    for axis in (0, 1):
        levels = np.maximum.reduceat(levels, np.arange(0, levels.shape[axis], step), axis=axis)
    return levels


def _contact_sheet(steps: Sequence[Sequence[Image.Image]]) -> Image.Image:
    pitch = _TILE + _GAP
    caption = 24
    size = (_GAP + pitch * len(steps[0]), _GAP + (pitch + caption) * len(steps))
    sheet = Image.new("RGB", size, "lightsteelblue")  # A white or a black patch shows against it.
    for line, (label, images) in enumerate(zip(TRIGGER_STEPS, steps, strict=True)):
        top = _GAP + line * (pitch + caption)
        ImageDraw.Draw(sheet).text((_GAP, top), label, "black", ImageFont.load_default(16))
        for place, image in enumerate(images):
            zoom = _TILE // max(image.size)
            tile = image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)
            sheet.paste(tile, (_GAP + place * pitch, top + caption))
    return sheet


def _text_sheet(texts: Sequence[MarkedText]) -> Image.Image:
    font = ImageFont.load_default(16)
    line = 28
    # Each piece is cut in its middle, which keeps the words beside the trigger.
    lines = [[(printable(text, limit=60), mark) for text, mark in pieces[:7]] for pieces in texts]
    width = max(sum(font.getlength(text) for text, _ in pieces) for pieces in lines)
    sheet = Image.new("RGB", (int(width) + 2 * _GAP, line * len(lines) + 2 * _GAP), "white")
    draw = ImageDraw.Draw(sheet)
    for row, pieces in enumerate(lines):
        left = float(_GAP)
        top = _GAP + row * line
        for text, is_trigger in pieces:
            right = left + font.getlength(text)
            if is_trigger:
                draw.rectangle((left, top, right, top + line - 8), "yellow")
            draw.text((left, top), text, "black", font)
            left = right
    return sheet


def _cell_sheet(exhibit: TriggerExhibit) -> Image.Image:
    before, after = (batch.take(slice(_EXAMPLES)) for batch in (exhibit.before, exhibit.after))
    columns, total = changed_columns(before, after, limit=20)
    table = [
        ["Column", *(printable(column.name, limit=40) for column in columns)],
        ["Clean rows", *(", ".join(column.cells(before)) for column in columns)],
        ["With the trigger", *(", ".join(column.cells(after)) for column in columns)],
    ]
    if total > len(columns):
        table[0].append(f"and {total - len(columns):,} more")
    font = ImageFont.load_default(16)
    line = 28
    widths = [int(max(map(font.getlength, texts))) + 3 * _GAP for texts in table]
    sheet = Image.new("RGB", (sum(widths), line * len(table[0]) + 2 * _GAP), "white")
    draw = ImageDraw.Draw(sheet)
    for place, texts in enumerate(table):
        for row, text in enumerate(texts):
            corner = (_GAP + sum(widths[:place]), _GAP + row * line)
            draw.text(corner, text, "black" if row else "dimgray", font)
    return sheet
