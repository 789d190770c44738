"""What the executors do with a partition, and how the baseline and errors travel.

The baseline is broadcast in the form that it is saved in. Rows pass between the steps as Arrow
IPC bytes.
"""

import hashlib
import json
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
from pyspark import Broadcast, SparkContext, SparkFiles

import ovl_audit
from ovl_audit import Baseline, InputError, Settings, Stages
from ovl_audit_spark import tree
from ovl_audit_spark.frame import CHECKSUM_MASK, HASH, PARTITION, PartitionSpan

#: What :func:`scan` gives: the chunks of a summary or, with no number, scanned and carried rows.
RECORD = "number long, place long, content binary, carried binary"
_RECORD = pa.schema(
    {"number": pa.int64(), "place": pa.int64(), "content": pa.binary(), "carried": pa.binary()}
)
_CHANGED = (
    "A partition of the current data had other rows when Spark computed it again. Its source "
    "changed, or it is not deterministic. Write it to a table, and audit that."
)

_Files = dict[str, bytes]

# Spark passes on only the text of a traceback, so the message travels quoted, on one line.
_MARK = "ovl-audit cannot use this input:"
_QUOTED = re.compile(rf'{_MARK} ("(?:[^"\\\n]|\\.)*")')


def scan(
    batches: Iterable[pa.RecordBatch],
    *,
    broadcast: dict[str, Any],
    names: Sequence[str],
    spans: Broadcast[dict[int, PartitionSpan]],
    total: int,
) -> Iterator[pa.RecordBatch]:
    """Run the model on a partition, whose first columns are called ``names``."""
    batches = (batch for batch in batches if batch.num_rows)
    if (first := next(batches, None)) is None:
        return
    with _marking_input_errors():
        number, start, rows, checksum = spans.value.get(first[PARTITION][0].as_py(), (0, 0, 0, 0))
        part = _load_stages(**broadcast).scan(start=start, total=total)
        for batch in chain([first], batches):
            scanned = part.add(pa.record_batch(batch.columns[: len(names)], names=names))
            carried = batch.select(range(len(names), batch.schema.get_field_index(PARTITION)))
            yield _record(None, None, _encode(scanned), _encode(pa.table(carried)))
            rows -= batch.num_rows
            checksum -= int((batch[HASH].to_numpy() & CHECKSUM_MASK).sum())
        if rows or checksum:
            raise InputError(_CHANGED)
    for chunk in tree.split(number, part.summary()):
        yield _record(*chunk, None)


def rescore(records: Iterable[Any], *, ranking: Broadcast[bytes]) -> Iterator[tuple[bytes]]:
    """Give the final scores of a partition's rows, followed by the columns that they carry."""
    rescorer = Stages.rescorer(ranking.value)
    for number, _, content, carried in records:
        if number is None:
            scores = rescorer(decode(content))
            others = decode(carried)
            names = scores.column_names + others.column_names
            yield (_encode(pa.table(scores.columns + others.columns, names=names)),)


def match(
    batches: Iterable[pa.RecordBatch],
    *,
    broadcast: dict[str, Any],
    names: Sequence[str],
    spans: Broadcast[dict[int, PartitionSpan]],
    wanted: Callable[[Any], Any],
) -> Iterator[pa.RecordBatch]:
    """Give the positions of a partition's rows that carry a trigger, and which they carry."""
    batches = (batch for batch in batches if batch.num_rows)
    if (first := next(batches, None)) is None:
        return
    with _marking_input_errors():
        stages = _load_stages(**broadcast)
        start = spans.value[first[PARTITION][0].as_py()][1]
        for batch in chain([first], batches):
            rows = pa.record_batch(batch.columns[: len(names)], names=names)
            numbers = stages.match(wanted, rows).astype(np.int64)
            held = np.flatnonzero(numbers >= 0)
            yield pa.record_batch({"row": start + held, "match": numbers[held]})
            start += batch.num_rows


def flag(
    batches: Iterable[pa.RecordBatch], *, carriers: Broadcast[Any]
) -> Iterator[pa.RecordBatch]:
    """Flag the rows whose positions are among the sorted ``carriers`` too."""
    for batch in batches:
        rows = batch["row"].to_numpy()
        column = batch.schema.get_field_index("flagged")
        held = np.searchsorted(carriers.value, rows, "right") - np.searchsorted(
            carriers.value, rows
        )
        flagged = pa.array(batch["flagged"].to_numpy() | held)
        yield batch.set_column(column, batch.schema.field(column), flagged)


def expand(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Turn what :func:`rescore` gave into columns for Spark."""
    for batch in batches:
        for content in batch.column(0):
            yield from decode(content.as_py()).to_batches()


@dataclass(frozen=True)
class BroadcastBaseline:
    """A broadcast baseline. Its fields are plain values, for a task's closure to hold."""

    files: Broadcast[_Files]
    digest: str
    options: str
    version: str

    @classmethod
    def of(cls, baseline: Baseline, settings: Settings, context: SparkContext) -> Self:
        """Broadcast the files of a baseline, external weights included."""
        if baseline.model is not None and baseline.model.sha256 is None:
            raise InputError(
                f"Only an ONNX model can be sent to Spark's executors, and {baseline.model.name} "
                "is a Python one. Export it to ONNX, and fit the baseline on that."
            )
        with tempfile.TemporaryDirectory(prefix="ovl-audit-") as name:
            baseline.save(folder := Path(name))
            paths = sorted(path for path in folder.rglob("*") if path.is_file())
            files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        digest = hashlib.sha256()
        for content in files.values():
            digest.update(content)
        # Spark runs one task on each core, so more threads would only fight.
        options = settings.model_dump(mode="json") | {"threads": settings.threads or 1}
        return cls(
            context.broadcast(files), digest.hexdigest(), json.dumps(options), ovl_audit.__version__
        )


#: The last baseline that this process loaded, with the folder that its weights are read from.
_loaded: dict[tuple[str, str], tuple[Stages, "tempfile.TemporaryDirectory[str]"]] = {}


def _load_stages(files: Broadcast[_Files], digest: str, options: str, version: str) -> Stages:
    """On an executor, give a broadcast baseline's stages. Later tasks of the process reuse them."""
    if version != ovl_audit.__version__:
        raise InputError(
            f"The driver has ovl-audit {version}, but an executor has {ovl_audit.__version__}. "
            "Install the same release on both."
        )
    key = (digest, options)
    if key not in _loaded:
        if _loaded:
            _loaded.popitem()[1][1].cleanup()
        # Workers end without running finalizers, but Spark removes this folder itself.
        folder = tempfile.TemporaryDirectory(prefix="ovl-audit-", dir=SparkFiles.getRootDirectory())
        for name, content in files.value.items():
            path = Path(folder.name, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        _loaded[key] = Baseline.load(folder.name, **json.loads(options)).stages(), folder
    return _loaded[key][0]


@contextmanager
def _marking_input_errors() -> Iterator[None]:
    """On an executor, mark the message of an :class:`InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{_MARK} {json.dumps(str(error))}") from None


@contextmanager
def reraising_input_errors() -> Iterator[None]:
    """On the driver, raise a marked message as an :class:`InputError` again."""
    try:
        yield
    except Exception as error:
        if found := _QUOTED.search(str(error)):
            raise InputError(json.loads(found[1])) from None
        raise


def _encode(table: pa.Table) -> bytes:
    """Write a table as an Arrow stream."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def decode(content: bytes) -> pa.Table:
    """Read what :func:`_encode` wrote."""
    return pa.ipc.open_stream(content).read_all()


def _record(*values: object) -> pa.RecordBatch:
    return pa.record_batch([[value] for value in values], schema=_RECORD)
