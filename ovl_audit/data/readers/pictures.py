"""Reads a folder of pictures, with a subfolder for each class."""

import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ovl_audit.data.limits import MAX_IMAGE_PIXELS, rows_per_batch
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.chunks import Chunk, ChunkReader, errors_named, parser_errors
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array

PICTURE_SUFFIXES = frozenset(
    {".bmp", ".gif", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
)
# Pillow opens other formats too, one of them by running Ghostscript.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "PPM", "TIFF", "WEBP")
_TOO_LARGE = f"it is over the limit of {MAX_IMAGE_PIXELS:,} pixels."


def read_pictures(
    root: Path, files: Sequence[Path], classes: Sequence[str], options: ReadOptions
) -> ChunkReader:
    """Open pictures in the given order. One that lies outside the subfolders has no label."""
    places = [path.relative_to(root).parts for path in files]
    labels = np.array([_composed(parts[0]) if parts[1:] else None for parts in places], object)
    notes = []
    if any(len(parts) > 2 for parts in places):
        advice = "Only the first level names the classes."
        notes.append(Note("nested_folders", "its subfolders have subfolders", advice=advice))
    mode = options.image_mode or ("gray" if all(_is_gray(root, p) for p in files) else "rgb")
    shape = _load(root, files[0], mode, options).shape
    for name, values in (("image_mean", options.image_mean), ("image_std", options.image_std)):
        if len(values) not in (0, 1, shape[2]):
            raise InputError(
                f"the read option {name} has {len(values)} values, but the pictures have "
                f"{shape[2]} channel(s). Change it, or set image_mode."
            )
    step = rows_per_batch(_normalised(np.zeros((1, *shape), np.uint8), options).nbytes)
    has_labels = any(label is not None for label in labels)

    def chunks() -> Iterator[Chunk]:
        for start in range(0, len(files), step):
            rows = slice(start, start + step)
            pixels = np.stack([_load(root, path, mode, options, shape) for path in files[rows]])
            yield Chunk({BARE: _normalised(pixels, options)}, labels[rows] if has_labels else None)

    return ChunkReader(
        chunks, len(files), tuple(files), classes=tuple(map(_composed, classes)), notes=notes
    )


def _composed(name: str) -> str:
    """Undo how macOS stores accents, and replace bytes that are not text."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


@contextmanager
def _opened(root: Path, path: Path) -> Iterator[Image.Image]:
    with errors_named(str(path.relative_to(root))), parser_errors(), warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_IMAGE_PIXELS:
                    raise InputError(_TOO_LARGE)
                yield image
        except Image.DecompressionBombError:
            raise InputError(_TOO_LARGE) from None


def _is_gray(root: Path, path: Path) -> bool:
    with _opened(root, path) as image:
        return Image.getmodebase(image.mode) == "L"


def _load(
    root: Path, path: Path, mode: str, options: ReadOptions, shape: tuple[int, ...] | None = None
) -> Array:
    with _opened(root, path) as image:
        ImageOps.exif_transpose(image, in_place=True)
        picture = _eight_bits(image).convert("L" if mode == "gray" else "RGB")
        if options.image_size:
            size = options.image_size[::-1]
            method = Image.Resampling.BILINEAR
            resize = ImageOps.fit if options.image_resize == "crop" else Image.Image.resize
            picture = resize(picture, size, method)
        pixels: Array = np.atleast_3d(np.asarray(picture))
        if shape and pixels.shape != shape:
            raise InputError(
                f"it is {picture.height} high and {picture.width} wide, but the first picture is "
                f"{shape[0]} by {shape[1]}. Set the read option image_size."
            )
    return pixels[..., ::-1] if mode == "bgr" else pixels


def _eight_bits(image: Image.Image) -> Image.Image:
    # Pillow's own conversion clips deeper pixels at 255.
    if image.mode.startswith("I;16"):
        return Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    if image.mode in ("I", "F"):
        raise InputError("its 32-bit pixels have no known range. Save the pictures as an array.")
    return image.convert("RGBA") if image.mode == "P" else image


def _normalised(pixels: Array, options: ReadOptions) -> Array:
    if options.image_scale or options.image_mean or options.image_std:
        pixels = pixels * np.float32(options.image_scale or 1)
        pixels -= np.array(options.image_mean or 0, np.float32)
        pixels /= np.array(options.image_std or 1, np.float32)
    is_first = options.image_layout == "chw"
    return np.ascontiguousarray(np.moveaxis(pixels, -1, 1)) if is_first else pixels
