"""Decodes one picture file, with all its bits and with what is drawn in its alpha channel."""

import math
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageOps, UnidentifiedImageError
from PIL.TiffImagePlugin import BITSPERSAMPLE, PLANAR_CONFIGURATION

from ovl_audit.data.limits import MAX_IMAGE_PIXELS
from ovl_audit.data.options import ReadOptions
from ovl_audit.errors import InputError
from ovl_audit.spaces import Array

# Pillow opens other formats too, one of them by running Ghostscript.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "PPM", "TIFF", "WEBP")
_TOO_LARGE = f"it is over the limit of {MAX_IMAGE_PIXELS:,} pixels."
# Pillow's names for 16-bit colour end in the byte order: big, little or native.
_DEEP_COLOUR = re.compile(r"(RGB[AX]?;16)([BLN])")
_OTHER_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
# The weights by which Pillow makes 8-bit colour grey (ITU-R 601).
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass(frozen=True)
class PictureHeader:
    """What a file says of its pixels. ``is_deep`` means that they have over 8 bits.

    ``size`` is the height and the width of the upright picture.
    """

    is_gray: bool
    is_deep: bool
    size: tuple[int, int]


def read_header(path: Path) -> PictureHeader:
    """Describe a picture without decoding it."""
    with _opened(path) as image:
        if image.mode == "F" or (image.mode == "I" and image.format not in ("PNG", "PPM")):
            raise InputError(
                "its pixels are signed or have 32 bits, so their range is unknown. "
                "Save the pictures as an array."
            )
        is_gray = Image.getmodebase(image.mode) == "L"
        return PictureHeader(is_gray, _is_deep(image), _upright_size(image))


def read_eight_bits(path: Path) -> Image.Image:
    """Give a picture upright, with the upper 8 bits of any deeper pixels."""
    with _opened(path) as image:
        upright = _upright(image)
    # Pillow's own conversion clips deeper pixels at 255.
    if upright.mode.startswith("I"):
        return Image.fromarray((np.asarray(upright) >> 8).astype(np.uint8))
    return upright.convert("RGBA") if upright.mode == "P" else upright


def read_sixteen_bits(path: Path) -> Array | None:
    """Give a deep picture upright, as height by width by channels, if Pillow can decode it all."""
    with _opened(path) as image:
        if image.mode.startswith("I"):
            return np.atleast_3d(np.asarray(_upright(image))).astype(np.uint16)
        if not _DEEP_COLOUR.fullmatch(_raw_mode(image)) or _has_planes(image):
            return None
        # Pillow keeps only the upper byte of colour. In the other byte order, that is the lower.
        image.tile = [tile._replace(args=_in_other_order(tile.args)) for tile in image.tile]
        lower = np.asarray(_upright(image))
    upper = np.asarray(read_eight_bits(path)).astype(np.uint16)
    return np.asarray(upper << 8 | lower)[..., :3]


def alpha_drawing(image: Image.Image) -> Image.Image | None:
    """Lay a picture of one colour, which only its transparency shapes, on white or on black."""
    if not image.has_transparency_data:
        return None
    drawing = image.convert("RGBA")
    pixels = np.asarray(drawing)
    ink = pixels[0, 0, :3]
    if pixels[..., 3].min() == 255 or (pixels[..., :3] != ink).any():
        return None
    paper = Image.new("RGBA", image.size, "white" if ink @ _LUMA < 128 else "black")
    return Image.alpha_composite(paper, drawing)


def fitted(picture: Image.Image | Array, is_gray: bool, options: ReadOptions) -> Array:
    """Give 8-bit or 16-bit pixels these channels and the declared size, channels last."""
    if isinstance(picture, Image.Image):
        return np.atleast_3d(_resized(picture.convert("L" if is_gray else "RGB"), options))
    levels = picture.astype(np.float32)
    if is_gray and levels.shape[2] > 1:
        levels = np.atleast_3d(levels @ _LUMA)
    planes = [_resized(Image.fromarray(plane), options) for plane in np.moveaxis(levels, 2, 0)]
    if not is_gray and len(planes) == 1:
        planes *= 3
    return np.asarray(np.dstack(planes).round(), np.uint16)


def _resized(image: Image.Image, options: ReadOptions) -> Array:
    resample = Image.Resampling[options.image_resample.upper()]
    if options.image_resize_to:
        image = _centre(image.resize(_size_before_crop(image, options), resample), options)
    elif options.image_size:
        resize = ImageOps.fit if options.image_resize == "crop" else Image.Image.resize
        image = resize(image, options.image_size[::-1], resample)
    return np.asarray(image)


def _size_before_crop(image: Image.Image, options: ReadOptions) -> tuple[int, int]:
    """Give the width and the height, rounded down as transformers and torchvision do."""
    wanted = options.image_resize_to
    assert wanted is not None
    if not isinstance(wanted, int):
        return wanted[1], wanted[0]
    longer = int(wanted * max(image.size) / min(image.size))
    if wanted * longer > MAX_IMAGE_PIXELS:
        raise InputError(f"it is so narrow that, once resized, {_TOO_LARGE}")
    return (wanted, longer) if image.width <= image.height else (longer, wanted)


def _centre(image: Image.Image, options: ReadOptions) -> Image.Image:
    """Cut out the centre. A picture that is smaller gets a black border, as in those libraries."""
    if options.image_size is None:
        return image
    height, width = options.image_size
    rounded: Callable[[float], int] = math.floor
    if options.image_crop_rounding == "nearest":
        rounded = round
    left = rounded((image.width - width) / 2)
    top = rounded((image.height - height) / 2)
    return image.crop((left, top, left + width, top + height))


@contextmanager
def _opened(path: Path) -> Iterator[ImageFile.ImageFile]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            # Given a path, Pillow maps the file, and scrambles a TIFF that lies on its side.
            with path.open("rb") as file, Image.open(file, formats=_FORMATS) as image:
                if image.width * image.height > MAX_IMAGE_PIXELS:
                    raise InputError(_TOO_LARGE)
                yield image
        except Image.DecompressionBombError:
            raise InputError(_TOO_LARGE) from None
        except UnidentifiedImageError:
            # Pillow's own message would show the open file, and not its name.
            raise UnidentifiedImageError(f"cannot identify image file {path.name!r}") from None


def _upright(image: Image.Image) -> Image.Image:
    """Decode a picture into a copy that outlasts its file."""
    return ImageOps.exif_transpose(image)


def _upright_size(image: Image.Image) -> tuple[int, int]:
    # Pillow turns a TIFF file's size itself, and would decode a PNG file to look for its tags.
    is_tagged = image.format != "TIFF" and "exif" in image.info
    is_on_side = is_tagged and image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
    return image.size if is_on_side else (image.height, image.width)


def _is_deep(image: ImageFile.ImageFile) -> bool:
    if image.mode.startswith("I"):
        return True
    if image.format == "TIFF":
        return 16 in getattr(image, "tag_v2", {}).get(BITSPERSAMPLE, ())
    if image.format == "PPM":
        # The decoder's last argument is the file's highest level.
        arguments = image.tile[0].args
        return isinstance(arguments, tuple) and arguments[-1] > 255
    return image.format == "PNG" and ";16" in _raw_mode(image)


def _has_planes(image: Image.Image) -> bool:
    """Tell whether a TIFF file stores each channel apart, which Pillow decodes in a fixed way."""
    return bool(getattr(image, "tag_v2", {}).get(PLANAR_CONFIGURATION) == 2)


def _raw_mode(image: ImageFile.ImageFile) -> str:
    """Give Pillow's name for how the file lays out a pixel."""
    arguments = image.tile[0].args
    return str(arguments[0] if isinstance(arguments, tuple) else arguments)


def _in_other_order(arguments: tuple[object, ...] | str | None) -> tuple[object, ...]:
    raw_mode, *others = arguments if isinstance(arguments, tuple) else (arguments,)
    swapped = _DEEP_COLOUR.sub(lambda match: match[1] + _OTHER_ORDER[match[2]], str(raw_mode))
    return (swapped, *others)
