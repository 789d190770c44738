"""The SHA-256 that identifies data."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ovl_audit.rows import Rows
from ovl_audit.spaces import Array
from ovl_audit.storage.digest import hash_file

# float64 holds every integer below this.
_EXACT_FLOATS = 2**53


def hash_files(root: Path, files: Sequence[Path], abandoned: threading.Event) -> str:
    """Give the hash of a file as `sha256sum` does, and for a folder that of its listing.

    Once ``abandoned`` is set, it stops with :class:`CancelledError`.
    """
    if list(files) == [root]:
        return hash_file(root, abandoned).hexdigest()
    listing = hashlib.sha256()
    for path in files:
        digest = hash_file(path, abandoned).hexdigest()
        line = f"{digest}  {path.relative_to(root).as_posix()}\n"
        listing.update(line.encode(errors="surrogateescape"))
    return listing.hexdigest()


class RowDigest:
    """Hashes each field on its own, so that the result does not depend on the batching."""

    def __init__(self) -> None:
        self._streams: dict[str, hashlib._Hash] = defaultdict(hashlib.sha256)

    def add(self, batch: Rows) -> None:
        """Take in the next rows. Contiguous arrays are hashed in place."""
        for name, values in batch.fields.items():
            self._add(f"field {name!r} {values.shape[1:]}", values)
        if batch.labels is not None:
            self._add("labels", batch.labels)

    def hexdigest(self) -> str:
        """Give the hash of all rows so far."""
        lines = sorted(f"{key} {stream.hexdigest()}" for key, stream in self._streams.items())
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()

    def _add(self, key: str, values: Array) -> None:
        if values.dtype == object:
            text = pa.array(values.ravel(), pa.large_string())
            lengths = pc.binary_length(text).fill_null(-1).to_numpy()
            self._update(f"{key} lengths", lengths)
            self._streams[key].update(text.buffers()[2][: int(lengths.clip(0).sum())])
        elif values.ndim > 1 or values.dtype.kind == "M":
            self._update(f"{key} {values.dtype}", values)
        else:
            # A missing value turns a batch of integers into floats, so all are hashed as floats.
            floats = values.astype(np.float64)
            self._update(key, np.where(np.isnan(floats), np.nan, floats))
            if values.dtype.kind in "iu" and (large := abs(floats) >= _EXACT_FLOATS).any():
                self._update(f"{key} exact", values[large])

    def _update(self, key: str, values: Array) -> None:
        self._streams[key].update(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)
