"""Per-row values, kept in memory while they are few and in a temporary file after that."""

import tempfile
import threading
import weakref
from collections.abc import Iterator

import pyarrow as pa

_IN_MEMORY_BYTES = 16 << 20


class Spill:
    """An append-only run of Arrow tables that can be read any number of times."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._spans: list[tuple[int, int]] = []
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, table: pa.Table) -> None:
        """Add a table at the end."""
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        with self._lock:
            start = self._file.seek(0, 2)
            self._spans.append((start, self._file.write(sink.getvalue())))

    def __iter__(self) -> Iterator[pa.Table]:
        for start, size in self._spans:
            with self._lock:
                self._file.seek(start)
                content = self._file.read(size)
            yield pa.ipc.open_stream(content).read_all()

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Give the same rows as record batches."""
        return (batch for table in self for batch in table.to_batches())
