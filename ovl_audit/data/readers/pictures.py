"""Reads a folder of pictures, with a subfolder for each class."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ovl_audit.data.images import EIGHT_TO_SIXTEEN_BITS
from ovl_audit.data.limits import rows_per_batch
from ovl_audit.data.options import ReadOptions
from ovl_audit.data.readers.chunks import Chunk, ChunkReader, errors_named, parser_errors
from ovl_audit.data.readers.picture_files import (
    PictureHeader,
    alpha_drawing,
    fitted,
    read_eight_bits,
    read_header,
    read_sixteen_bits,
)
from ovl_audit.data.schema import Field
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array

_JPEG_SUFFIXES = (".jfif", ".jpe", ".jpeg", ".jpg")
PICTURE_SUFFIXES = frozenset(
    {*_JPEG_SUFFIXES, ".bmp", ".gif", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
)

_NESTED = Note(
    "nested_folders",
    "its subfolders have subfolders",
    advice="Only the first level names the classes.",
)
_SIXTEEN_BITS = Note(
    "sixteen_bits",
    "its 16-bit pixels were taken as they are, from 0 to 65,535",
    severity="info",
)
_ON_EIGHT_BIT_SCALE = Note(
    "sixteen_bits_scaled",
    "its 16-bit pixels were divided by 257, to run from 0 to 255 with fractions",
    advice="For a model that takes 0 to 65,535, set image_scale to 257.",
)
_WIDENED = Note("eight_bits_widened", "its 8-bit pictures were multiplied by 257 to match 16 bits")
_CUT_TO_MATCH = Note(
    "sixteen_bits_cut",
    "its 16-bit pictures were cut to the 8 bits of the reference or the model",
    advice="A change in dim pictures can go unseen. A new baseline of 16-bit pictures keeps all "
    "bits, if the model takes floats or uint16.",
    severity="serious",
)
_CUT_BY_FORMAT = Note(
    "sixteen_bits_unread",
    "only the upper 8 bits of some 16-bit pictures can be decoded",
    advice="A change in dim pictures can go unseen. Save them as gray or RGB PNG files.",
    severity="serious",
)
_MADE_GRAY = Note(
    "colour_made_gray",
    "pictures in colour were read as gray, as the reference's are",
    advice="Their colour is not compared.",
)
_ALPHA_READ = Note(
    "alpha_drawing",
    "pictures drawn only in their alpha channel were laid on white, or on black if they are light",
)
_ALPHA_UNREAD = Note(
    "alpha_drawing_unread",
    "pictures drawn only in their alpha channel were read as blank, as when the baseline was saved",
    advice="Fit the baseline again.",
    severity="serious",
)


def read_pictures(
    root: Path, files: Sequence[Path], classes: Sequence[str], options: ReadOptions
) -> ChunkReader:
    """Open pictures in the given order. One that lies outside the subfolders has no label."""
    places = [path.relative_to(root).parts for path in files]
    labels = np.array([_composed(parts[0]) if parts[1:] else None for parts in places], object)
    has_labels = any(label is not None for label in labels)
    notes = [_NESTED] if any(len(parts) > 2 for parts in places) else []
    picture_fields: list[Field] = []
    headers = {}
    for path in files:
        with _errors_of(root, path):
            headers[path] = read_header(path)

    def reader(options: ReadOptions) -> ChunkReader:
        def chunks(reference: Field | None = None) -> Iterator[Chunk]:
            loader = _PictureLoader(root, headers, options, reference, notes)
            first = loader.batch(files[:1])
            picture_fields[:] = [loader.described(first)]
            step = rows_per_batch(first.nbytes)
            for start in range(0, len(files), step):
                rows = slice(start, start + step)
                yield Chunk({BARE: loader.batch(files[rows])}, labels[rows] if has_labels else None)

        return ChunkReader(
            chunks,
            len(files),
            tuple(files),
            classes=tuple(map(_composed, classes)),
            notes=notes,
            chunks_like=chunks,
            picture_fields=picture_fields,
            pictures=frozenset(headers.values()),
            with_picture_options=reader,
        )

    return reader(options)


@dataclass
class _PictureLoader:
    """Gives all the pictures of one pass the same channels, depth and size.

    The options decide those first, then the reference's field, and then the files themselves.
    """

    root: Path
    headers: dict[Path, PictureHeader]
    options: ReadOptions
    reference: Field | None
    notes: list[Note]

    def __post_init__(self) -> None:
        options = self.options
        self._is_normalised = bool(options.image_scale or options.image_mean or options.image_std)
        # Such a baseline must see pictures as it saw its reference: in 8 bits, and without alpha.
        self._is_earlier_baseline = self.reference is not None and self.reference.bits is None
        self._is_gray = self._reads_gray()
        self._is_deep = self._reads_deep()
        self._shape: tuple[int, ...] | None = None
        channels = 1 if self._is_gray else 3
        for name, values in (("image_mean", options.image_mean), ("image_std", options.image_std)):
            if len(values) not in (0, 1, channels):
                raise InputError(
                    f"the read option {name} has {len(values)} values, but the pictures have "
                    f"{channels} channel(s). Change it, or set image_mode."
                )

    def batch(self, files: Sequence[Path]) -> Array:
        """Give some of the files as one array."""
        pixels = self._normalised(np.stack([self._load(path) for path in files]))
        is_first = self.options.image_layout == "chw"
        return np.ascontiguousarray(np.moveaxis(pixels, -1, 1)) if is_first else pixels

    def described(self, pixels: Array) -> Field:
        """Describe a batch, so that other pictures can be read like it."""
        bits = 16 if self._is_deep else 8
        return replace(Field.of(BARE, pixels), bits=bits, is_unscaled=not self._is_normalised)

    def _reads_gray(self) -> bool:
        if self.options.image_mode:
            return self.options.image_mode == "gray"
        shape = self.reference.shape if self.reference else ()
        if len(shape) == 2:
            return True
        if len(shape) == 3:
            channels = shape[0 if self.options.image_layout == "chw" else -1]
            if channels in (1, 3):
                return channels == 1
        return all(header.is_gray for header in self.headers.values())

    def _reads_deep(self) -> bool:
        if self.reference is None or (self.reference.bits == 0 and self._is_normalised):
            return any(header.is_deep for header in self.headers.values())
        return self.reference.bits == 16

    def _keeps_deep_range(self) -> bool:
        """Tell whether 16-bit pixels are wanted from 0 to 65,535, and not from 0 to 255."""
        if not self._is_normalised:
            return self.reference is not None and self.reference.kind == "integer"
        # A normalisation for 8 bits takes their range to a width of about 1, or more.
        return 255 * (self.options.image_scale or 1) / max(self.options.image_std or (1,)) <= 0.5

    def _load(self, path: Path) -> Array:
        with _errors_of(self.root, path):
            pixels = self._pixels(path)
            self._shape = self._shape or pixels.shape
            if pixels.shape != self._shape:
                raise InputError(
                    f"it is {pixels.shape[0]} high and {pixels.shape[1]} wide, but the first "
                    f"picture is {self._shape[0]} by {self._shape[1]}. "
                    "Set the read option image_size."
                )
        return pixels[..., ::-1] if self.options.image_mode == "bgr" else pixels

    def _pixels(self, path: Path) -> Array:
        header = self.headers[path]
        deep = read_sixteen_bits(path) if header.is_deep and self._is_deep else None
        if deep is not None and (deep != deep[0, 0]).any():
            self._note_lost_colour(header, deep)
            return fitted(deep, self._is_gray, self.options)
        image = read_eight_bits(path)
        if drawing := alpha_drawing(image):
            self._note(_ALPHA_UNREAD if self._is_earlier_baseline else _ALPHA_READ)
            image = image if self._is_earlier_baseline else drawing
        elif deep is not None:
            return fitted(deep, self._is_gray, self.options)
        if self._is_gray and not header.is_gray:
            self._note_lost_colour(header, np.asarray(image.convert("RGB")))
        if header.is_deep and deep is None:
            self._note(_CUT_BY_FORMAT if self._is_deep else _CUT_TO_MATCH)
        elif self._is_deep and not header.is_deep:
            self._note(_WIDENED)
        pixels = fitted(image, self._is_gray, self.options)
        return pixels.astype(np.uint16) * EIGHT_TO_SIXTEEN_BITS if self._is_deep else pixels

    def _normalised(self, pixels: Array) -> Array:
        if self._is_deep and self._keeps_deep_range():
            self._note(_SIXTEEN_BITS)
        elif self._is_deep:
            self._note(_ON_EIGHT_BIT_SCALE)
            pixels = pixels / np.float32(EIGHT_TO_SIXTEEN_BITS)
        if not self._is_normalised:
            return pixels
        pixels = pixels * np.float32(self.options.image_scale or 1)
        pixels -= np.array(self.options.image_mean or 0, np.float32)
        pixels /= np.array(self.options.image_std or 1, np.float32)
        return pixels

    def _note_lost_colour(self, header: PictureHeader, pixels: Array) -> None:
        is_made_gray = self._is_gray and not (header.is_gray or self.options.image_mode)
        if is_made_gray and (pixels != pixels[..., :1]).any():
            self._note(_MADE_GRAY)

    def _note(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _composed(name: str) -> str:
    """Undo how macOS stores accents, and replace bytes that are not text."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


@contextmanager
def _errors_of(root: Path, path: Path) -> Iterator[None]:
    with errors_named(str(path.relative_to(root))), parser_errors():
        yield
