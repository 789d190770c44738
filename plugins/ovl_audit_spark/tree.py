"""Merges the partitions' summaries on the executors, until the driver has only one to fetch.

Spark's own ``treeReduce`` leaves the driver a number of them that grows with the partitions.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby

from pyspark import RDD, StorageLevel

from ovl_audit import Stages

_FAN_IN = 8
#: A summary travels in chunks, since the JVM makes several copies of each value that it handles.
CHUNK_BYTES = 4 << 20
_CHUNKS_PER_FETCH = 8

#: The number of a summary, the place of the chunk in it, and its bytes.
Chunk = tuple[int, int, bytes]


def split(number: int, summary: bytes) -> Iterator[Chunk]:
    """Cut a summary into chunks."""
    for place, start in enumerate(range(0, len(summary), CHUNK_BYTES)):
        yield number, place, summary[start : start + CHUNK_BYTES]


def merged(chunks: "RDD[Chunk]", count: int) -> bytes:
    """Merge the summaries that are numbered from 0 to ``count - 1``, and fetch the result."""
    while count > 1:
        count = math.ceil(count / _FAN_IN)
        groups = chunks.keyBy(lambda chunk: chunk[0] // _FAN_IN).partitionBy(count, int)
        chunks = groups.values().mapPartitionsWithIndex(_merge)
    chunks.persist(StorageLevel.DISK_ONLY)
    try:
        fetched: list[Chunk] = []
        while len(fetched) % _CHUNKS_PER_FETCH == 0:
            if not (more := chunks.filter(partial(_is_next, len(fetched))).collect()):
                break
            fetched += more
        return next(_joined(fetched))
    finally:
        chunks.unpersist()


def _is_next(start: int, chunk: Chunk) -> bool:
    return start <= chunk[1] < start + _CHUNKS_PER_FETCH


def _merge(group: int, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    return split(group, Stages.merge(_joined(chunks)))


def _joined(chunks: Iterable[Chunk]) -> Iterator[bytes]:
    # Sorted, so that sums are taken in the same order on every run.
    for _, parts in groupby(sorted(chunks), key=lambda chunk: chunk[0]):
        yield b"".join(part[2] for part in parts)
