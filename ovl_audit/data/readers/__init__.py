"""One reader for each format. :func:`open_reader` chooses it, for a path or a Python object."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ovl_audit.data.images import image_layout
from ovl_audit.data.options import PICTURE_OPTIONS, ReadOptions
from ovl_audit.data.readers.chunks import Chunk, ChunkReader, errors_named
from ovl_audit.data.readers.files import PART_SUFFIXES, format_suffix, read_path
from ovl_audit.data.readers.memory import read_memory
from ovl_audit.data.readers.picture_files import PictureHeader
from ovl_audit.data.schema import Field
from ovl_audit.errors import InputError
from ovl_audit.messages import Note
from ovl_audit.storage.address import Address, Location, as_location
from ovl_audit.storage.transfer import LocalCopy


def open_reader(data: Any, options: ReadOptions) -> ChunkReader:
    """Open anything that holds rows."""
    if path := as_path(data):
        return _read_copy(path, options) if isinstance(path, Address) else read_path(path, options)
    if not _is_file_list(data) and (reader := read_memory(data)):
        return reader
    if (
        not isinstance(data, Iterable)
        or isinstance(data, str | bytes | set)
        or hasattr(data, "readline")
    ):
        raise InputError(
            f"it is of type {type(data).__name__}. Pass a path, an array, a DataFrame, an Arrow "
            "table, a dict of arrays, an (x, y) pair, or an iterable of those."
        )
    if isinstance(data, list | tuple) and len(data) > 1 and getattr(data[0], "ndim", None) == 1:
        raise InputError(
            "it is a list of 1-D arrays, which may be rows or batches. "
            "Join them with numpy.stack or numpy.concatenate."
        )
    return _read_iterable(data, options)


def as_path(data: Any) -> Location | None:
    """Give the path or the address that data names, or None if it is rows in memory."""
    return as_location(data) if _is_name(data) else None


def _is_name(data: Any) -> bool:
    return data != "" if isinstance(data, str) else isinstance(data, os.PathLike)


def _read_copy(address: Address, options: ReadOptions) -> ChunkReader:
    """Download once, so that every pass reads the same rows. The copy goes with the reader."""
    copy = LocalCopy(address)
    try:
        with copy.errors_renamed():
            reader = read_path(copy.fetch(address), options)
    except BaseException:
        copy.remove()
        raise

    def renaming(reader: ChunkReader) -> ChunkReader:
        def chunks(reference: Field | None = None) -> Iterator[Chunk]:
            with copy.errors_renamed():
                yield from reader.like(reference).chunks()

        return replace(reader, chunks=chunks, chunks_like=chunks)

    return replace(
        renaming(reader),
        with_picture_options=lambda other: renaming(reader.with_pictures_read_by(other)),
    )


def _is_file_list(data: Any) -> bool:
    """Tell a list of paths from a list of sentences."""
    return isinstance(data, list | tuple) and all(
        _is_name(item) and (not np.isscalar(item) or _names_a_table(str(item))) for item in data
    )


def _names_a_table(text: str) -> bool:
    # A signed URL must be refused, and not read as a sentence that a report may quote.
    names = (text, text.partition("?")[0]) if "://" in text else (text,)
    return any(format_suffix(Path(name)) in PART_SUFFIXES for name in names)


def _is_one_picture(item: Any) -> bool:
    if not isinstance(item, np.ndarray):
        return False
    layout = image_layout(item.shape)
    return layout == "hwc" or (layout == "hw" and item.shape[0] == item.shape[1])


def _first_pictures(items: Iterable[Any], options: ReadOptions) -> frozenset[PictureHeader]:
    """Describe the pictures of a list's first folder. A pass reports whatever is wrong with it."""
    first = as_path(items[0]) if isinstance(items, list | tuple) and items else None
    with suppress(InputError):
        if isinstance(first, Path) and first.is_dir():
            return read_path(first, options).pictures
    return frozenset()


def _read_iterable(items: Iterable[Any], options: ReadOptions) -> ChunkReader:
    notes: list[Note] = []
    day_orders: set[bool] = set()
    picture_fields: list[Field] = []

    def chunks(reference: Field | None = None, options: ReadOptions = options) -> Iterator[Chunk]:
        for number, item in enumerate(items, 1):
            with errors_named(str(as_path(item) or f"item {number}"), is_part=True):
                reader = open_reader(item, options).like(reference)
                if number == 1 and _is_one_picture(item):
                    text = f"each item of shape {item.shape} was read as {len(item)} rows"
                    advice = "If it is one picture, give it a first axis, as in item[None]."
                    notes.append(Note("picture_as_rows", text, advice=advice, severity="serious"))
                for chunk in reader.chunks():
                    picture_fields[:] = picture_fields or reader.picture_fields
                    yield chunk
            # Later folders of pictures are read like the first.
            reference = next(iter(reader.picture_fields), reference)
            notes.extend(note for note in reader.notes if note not in notes)
            day_orders.update(reader.day_orders)

    def with_picture_options(other: ReadOptions) -> ChunkReader:
        own = {name: getattr(other, name) for name in PICTURE_OPTIONS}
        changed = partial(chunks, options=options.model_copy(update=own))
        return ChunkReader(changed, chunks_like=changed)

    return ChunkReader(
        chunks,
        chunks_like=chunks,
        picture_fields=picture_fields,
        pictures=_first_pictures(items, options),
        with_picture_options=with_picture_options,
        repeatable=isinstance(items, list | tuple),
        refills=True,
        notes=notes,
        day_orders=day_orders,
    )
