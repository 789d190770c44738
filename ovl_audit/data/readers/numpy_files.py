"""Reads .npy and .npz files a chunk at a time, and never unpickles."""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ovl_audit.data.limits import check_unpacked, rows_per_batch
from ovl_audit.data.readers.chunks import Chunk, ChunkReader
from ovl_audit.data.readers.memory import LABELS, array_chunk, choose_keys
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, listed, quoted
from ovl_audit.rows import BARE
from ovl_audit.spaces import Array

_NO_PICKLE = (
    "holds Python objects, which need pickle and are never loaded. "
    "Save it with a numeric or string dtype."
)


@dataclass(frozen=True)
class _NpyHeader:
    shape: tuple[int, ...]
    fortran: bool
    dtype: "np.dtype[Any]"

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize


def read_npy(path: Path) -> ChunkReader:
    """Open one array."""
    with path.open("rb") as stream:
        header = _header(stream, path.stat().st_size)
    if header.dtype.hasobject:
        raise InputError(f"it {_NO_PICKLE}")
    if not header.shape:
        raise InputError("it is a single value, not rows.")
    step = rows_per_batch(header.row_bytes)

    def chunks() -> Iterator[Chunk]:
        with path.open("rb") as stream:
            yield from map(array_chunk, _blocks(stream, path.stat().st_size, step))

    return ChunkReader(chunks, header.shape[0])


def read_npz(path: Path) -> ChunkReader:
    """Open an archive with `x` or one key per model input, and optional labels in `y`."""
    notes: list[Note] = []
    with zipfile.ZipFile(path) as archive:
        members = {
            info.filename.removesuffix(".npy"): info
            for info in archive.infolist()
            if info.filename.endswith(".npy")
        }
        check_unpacked(sum(info.file_size for info in members.values()), path.stat().st_size)
        headers = {
            key: _header(archive.open(info), info.file_size) for key, info in members.items()
        }
    if objects := [key for key, header in headers.items() if header.dtype.hasobject]:
        if BARE not in map(str.lower, headers) or {BARE, LABELS} & set(map(str.lower, objects)):
            raise InputError(f"{listed(objects)} {_NO_PICKLE}")
        text = "left out keys that hold Python objects, which are never loaded"
        notes.append(Note("objects_left_out", text, tuple(map(quoted, objects))))
    shapes = {key: header.shape for key, header in headers.items() if key not in objects}
    fields, labels = choose_keys(shapes, notes)
    keys = [*fields.values(), *([labels] if labels else [])]
    step = rows_per_batch(sum(headers[key].row_bytes for key in keys))

    def chunks() -> Iterator[Chunk]:
        with zipfile.ZipFile(path) as archive, ExitStack() as stack:
            streams = [
                _blocks(stack.enter_context(archive.open(info)), info.file_size, step)
                for info in map(members.__getitem__, keys)
            ]
            for blocks in zip(*streams, strict=True):
                columns = dict(zip(fields, blocks, strict=False))
                if len(fields) == 1 and blocks[0].dtype.names:
                    columns = array_chunk(blocks[0]).columns
                yield Chunk(columns, blocks[-1] if labels else None)

    return ChunkReader(chunks, shapes[keys[0]][0], notes=notes)


def _header(stream: IO[bytes], size: int) -> _NpyHeader:
    version = np.lib.format.read_magic(stream)
    formats = np.lib.format
    read = formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
    header = _NpyHeader(*read(stream))
    needed = stream.tell() + math.prod(header.shape) * header.dtype.itemsize
    if not header.dtype.hasobject and (needed > size or min(header.shape, default=0) < 0):
        raise InputError(f"it is cut short: an array of shape {header.shape} has {size:,} bytes.")
    return header


def _blocks(stream: IO[bytes], size: int, step: int) -> Iterator[Array]:
    header = _header(stream, size)
    if header.fortran and header.shape[0] > step:
        yield from _blocks_by_column(stream, header, step)
        return
    for start in range(0, header.shape[0], step):
        rows = min(step, header.shape[0] - start)
        values = np.frombuffer(stream.read(rows * header.row_bytes), header.dtype)
        yield values.reshape((rows, *header.shape[1:]), order="F" if header.fortran else "C")


def _blocks_by_column(stream: IO[bytes], header: _NpyHeader, step: int) -> Iterator[Array]:
    """Gather rows that are spread over the whole array, from an unpacked copy on disk."""
    total = header.shape[0]
    width = math.prod(header.shape[1:])
    with ExitStack() as stack:
        if isinstance(stream, zipfile.ZipExtFile):
            packed = stream
            stream = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(packed, stream)
            stream.seek(0)
        origin = stream.tell()
        item = header.dtype.itemsize
        for start in range(0, total, step):
            rows = min(step, total - start)
            block = np.empty((width, rows), header.dtype)
            for column in range(width):
                stream.seek(origin + (column * total + start) * item)
                block[column] = np.frombuffer(stream.read(rows * item), header.dtype)
            yield block.T.reshape((rows, *header.shape[1:]), order="F")
