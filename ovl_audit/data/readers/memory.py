"""Reads arrays, frames, tables, dicts and pairs without copying them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ovl_audit.data.columns import RawColumn, from_series, typed
from ovl_audit.data.limits import rows_per_batch
from ovl_audit.data.names import column_names
from ovl_audit.data.readers.chunks import Chunk, ChunkReader
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, encodable, listed, quoted
from ovl_audit.rows import BARE, Rows

LABELS = "y"


def read_memory(data: Any) -> ChunkReader | None:
    """Open rows that are held in one object; give None for anything else."""
    if _is_pair(data):
        return _read_pair(*data)
    if hasattr(data, "tocsr"):
        return ChunkReader(lambda: _sparse_chunks(data.tocsr()), data.shape[0])
    notes: list[Note] = []
    chunk = _as_chunk(data, notes)
    return None if chunk is None else ChunkReader(chunk.cut, len(chunk), notes=notes)


def choose_keys(
    shapes: Mapping[str, tuple[int, ...]], notes: list[Note]
) -> tuple[dict[str, str], str | None]:
    """Sort the keys of a dict or archive into fields, by their new names, and the labels."""
    labels = next((key for key in (LABELS, LABELS.upper()) if key in shapes), None)
    main = next((key for key in (BARE, BARE.upper()) if key in shapes), None)
    counts = {key: shape[0] for key, shape in shapes.items() if shape}
    inputs = [key for key in counts if key != labels]
    if not inputs:
        raise InputError(f"it has no input. Store the rows under {BARE!r}, or one key per input.")
    rows = counts[main if main in counts else inputs[0]]
    # Beside x, other sizes are metadata such as class names. Without it, nothing says which is.
    needed = [*([] if main else inputs), *([labels] if labels else [])]
    if any(counts.get(key) != rows for key in needed):
        sizes = listed(f"{key}: {count}" for key, count in counts.items())
        raise InputError(
            f"its keys have different numbers of rows ({sizes}). Store the rows under {BARE!r} "
            f"or one key per model input, and their labels under {LABELS!r}."
        )
    kept = [key for key in inputs if counts[key] == rows]
    if others := [key for key in shapes if key not in kept and key != labels]:
        text = "left out keys that do not have one entry for each row"
        notes.append(Note("key_left_out", text, tuple(map(quoted, others))))
    return {BARE if key == main else key: key for key in kept}, labels


def array_chunk(values: Any) -> Chunk:
    """View an array as one field, or a structured array as a table."""
    if values.ndim == 0:
        raise InputError("it is a single value, not rows.")
    if names := values.dtype.names:
        return Chunk({name: typed(values[name]) for name in names})
    return Chunk({BARE: typed(values)})


def _as_chunk(data: Any, notes: list[Note]) -> Chunk | None:
    if isinstance(data, Rows):
        return Chunk(dict(data.fields), data.labels)
    if isinstance(data, pd.DataFrame):
        return _frame_chunk(data)
    if isinstance(data, pd.Series):
        return _frame_chunk(data.to_frame(BARE if data.name is None else data.name))
    if isinstance(data, pa.Table | pa.RecordBatch):
        return Chunk.of_arrow(data)
    if isinstance(data, Mapping):
        return _mapping_chunk(data, notes)
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return Chunk({BARE: data})
    if hasattr(data, "to_arrow") and hasattr(data, "columns"):
        return Chunk.of_arrow(data.to_arrow())
    if _is_records(data):
        return _frame_chunk(_records_frame(data))
    if hasattr(data, "__array__") or _is_nested_list(data):
        return array_chunk(_as_array(data))
    return None


def _records_frame(records: Sequence[Mapping[Any, Any]]) -> pd.DataFrame:
    try:
        return pd.DataFrame(list(records))
    except UnicodeError:
        return pd.DataFrame([dict(map(_encodable_pair, row.items())) for row in records])


def _encodable_pair(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    key, value = (encodable(item) if isinstance(item, str) else item for item in pair)
    return key, value


def _frame_chunk(frame: pd.DataFrame) -> Chunk:
    names = column_names(frame.columns)
    levels = {
        name: from_series(frame.index.get_level_values(name))
        for name in frame.index.names
        if isinstance(name, str) and name not in names
    }
    columns = (from_series(series) for _, series in frame.items())
    return Chunk(levels | dict(zip(names, columns, strict=True)), index=tuple(levels))


def _mapping_chunk(data: Mapping[Any, Any], notes: list[Note]) -> Chunk:
    data = {key: values for key, values in data.items() if values is not None}
    columns = dict(zip(column_names(data), map(_as_column, data.values()), strict=True))
    shapes = {key: getattr(c, "shape", None) for key, c in columns.items()}
    keys, labels = choose_keys(
        {key: (len(columns[key]),) if shape is None else shape for key, shape in shapes.items()},
        notes,
    )
    fields = {name: columns[key] for name, key in keys.items()}
    return Chunk(fields, None if labels is None else columns[labels])


def _as_column(values: Any) -> RawColumn:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return from_series(pd.Series(values, dtype=values.dtype))
    return typed(_as_array(values))


def _as_array(values: Any) -> Any:
    if hasattr(values, "detach"):
        values = values.detach().cpu()
        values = values.float() if str(values.dtype) == "torch.bfloat16" else values
    if isinstance(values, np.ma.MaskedArray):
        return values
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("its rows have different lengths.") from None
    # NumPy would spell the NaN in a list of words as "nan".
    is_words = array.dtype.kind == "U" and isinstance(values, list | tuple)
    return np.array(values, dtype=object) if is_words else array


def _read_pair(inputs: Any, labels: Any) -> ChunkReader:
    reader = read_memory(inputs)
    if reader is None:
        raise InputError(f"the x of (x, y) must be an array or a table, not {type(inputs)}.")
    if labels is None:
        return reader
    column = _as_column(labels)
    if getattr(column, "ndim", 1) == 0 or len(column) != reader.rows:
        raise InputError(f"it has {reader.rows} rows but labels of shape {np.shape(labels)}.")

    def chunks() -> Iterator[Chunk]:
        start = 0
        for chunk in reader.chunks():
            yield replace(chunk, labels=column[start : start + len(chunk)])
            start += len(chunk)

    return replace(reader, chunks=chunks)


def _sparse_chunks(matrix: Any) -> Iterator[Chunk]:
    step = rows_per_batch(matrix.shape[1] * matrix.dtype.itemsize)
    for start in range(0, matrix.shape[0], step):
        yield Chunk({BARE: matrix[start : start + step].toarray()})


def _is_pair(data: Any) -> bool:
    """Tell (x, y) from two batches. PyTorch's loaders give the pair as a list."""
    if not isinstance(data, tuple | list) or len(data) != 2:
        return False
    first, second = data
    if isinstance(second, Rows | Mapping) or np.isscalar(first) or hasattr(first, "__fspath__"):
        return False
    if isinstance(data, tuple):
        return not (isinstance(first, tuple) and _is_pair(first))
    if hasattr(second, "columns") or not hasattr(second, "shape"):
        return False
    return not hasattr(first, "shape") or tuple(first.shape[1:]) != tuple(second.shape[1:])


def _is_records(data: Any) -> bool:
    first = data[0] if isinstance(data, list | tuple) and data else None
    return isinstance(first, Mapping) and all(v is None or np.isscalar(v) for v in first.values())


def _is_nested_list(data: Any) -> bool:
    if not isinstance(data, list | tuple | range):
        return False
    while isinstance(data, list | tuple | range) and data:
        data = data[0]
    return data is None or np.isscalar(data)
