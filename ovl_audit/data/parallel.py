"""Works on several batches at once, on threads. NumPy and onnxruntime both release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

#: Each holds a batch in memory, and more would only wait for the GIL.
MAX_WORKERS = 8
# The limit is the whole process's. Two that overlapped would restore it in the wrong order.
_BLAS_LOCK = threading.Lock()


def thread_count(asked: int | None) -> int:
    """Give the option ``threads``, or by default the processors that this process may use."""
    if asked:
        return asked
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def parallel_map(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Do as ``map`` does, reading only a few items ahead, so that memory stays bounded.

    >>> list(parallel_map(abs, range(-3, 1), threads=2))
    [3, 2, 1, 0]
    """
    workers = min(threads, MAX_WORKERS)
    if workers == 1:
        yield from map(work, items)
        return
    pending: deque[Future[R]] = deque()
    with one_blas_thread(), ThreadPoolExecutor(workers) as pool:
        try:
            for item in items:
                # The context carries NumPy's error state.
                pending.append(pool.submit(copy_context().run, work, item))
                # One waits its turn, so that no worker idles while a result is taken in.
                if len(pending) > workers + 1:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Multiply matrices on the calling thread alone. A limit that is in place already is shared.

    Once woken, the other threads spin through the model's next run. That costs far more than
    they save on the small products of one batch.
    """
    if not _BLAS_LOCK.acquire(blocking=False):
        yield
        return
    try:
        with _blas_libraries().limit(limits=1):
            yield
    finally:
        _BLAS_LOCK.release()


@cache
def _blas_libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
