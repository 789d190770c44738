"""The SHA-256 of a file."""

import hashlib
import threading
from concurrent.futures import CancelledError
from pathlib import Path

_CHUNK_BYTES = 1 << 20


def hash_file(path: Path, abandoned: threading.Event | None = None) -> "hashlib._Hash":
    """Hash a file's content in bounded memory. More may be added to the hash that it gives.

    Once ``abandoned`` is set, it stops with `CancelledError`.
    """
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            if abandoned and abandoned.is_set():
                raise CancelledError
            digest.update(chunk)
    return digest
